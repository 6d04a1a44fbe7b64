// AssemblyScript. A shuffle's loops over many small records. In JavaScript, each access to a typed array costs about
// twelve instructions, and each loop has to warm up in every worker. src/shuffle/kernel.ts says who calls what.

const PAIRS = 1024;
/** The words of a short string in UTF-16. */
const SHORT_WORDS = 33;
/** For the keys of a batch that are neither short strings nor small integers. */
export const OTHER_WORDS = 8192;
const BATCH_WORDS = PAIRS * SHORT_WORDS + OTHER_WORDS;
export const MAX_BUCKETS = 4096;
export const PIECE_BYTES = 1 << 20;
export const SLOT_BYTES = 2 << 20;
export const ENTRY_BYTES = 4 << 20;
/** Copies go 16 bytes at a time, and so past the end. */
const SLACK = 16;

// Memory. A second result of some functions, then a batch.
export const RESULT = 1024;
export const NUMBERS = RESULT + 64;
export const INDICES = NUMBERS + PAIRS * 8;
export const KEYS = INDICES + PAIRS * 4;
export const SIZES = KEYS;
export const HASHES = SIZES + PAIRS * 4;
export const STARTS = HASHES + PAIRS * 4;
export const WORDS = STARTS + PAIRS * 4 + 64;
export const HEADS = WORDS + BATCH_WORDS * 4 + 64;
export const OTHERS = HEADS + PAIRS * 4;
/** Two words for each bucket. */
export const TALLIES = OTHERS + OTHER_WORDS * 4 + 64;
export const INPUT = TALLIES + MAX_BUCKETS * 8;
export const OUTPUT = INPUT + PIECE_BYTES + 64;
/** Each table's slots, then its entries. */
export const TABLES = OUTPUT + PIECE_BYTES + MAX_BUCKETS * SLACK + 64;

// As in src/codec/key-words.ts and tags.ts.
const UTF16 = 3;
const SHORT_STRING = 0x40;
const SHAPE = 0x80;
const FLOAT64 = 0xd0;
const INT16 = 0xd1;
const INT32 = 0xd2;
const UTF8 = 0xd7;
const BIGINT64 = 0xd9;
const SIZED = 0xf0;

function copy(to: i32, from: i32, length: i32): void {
  v128.store(to, v128.load(from));
  for (let at = 16; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}

function home(hash: i32, shift: i32): i32 {
  return ((hash * <i32>0x9e3779b1) >>> shift) << 3;
}

function mixWord(hash: i32, word: i32): i32 {
  const mixed = (hash ^ word) * <i32>0x9e3779b1;
  return mixed ^ (mixed >>> 15);
}

/** As in src/codec/key-words.ts. The first three words take no branch, since lengths follow no pattern. */
function hashWords(words: i32, size: i32): i32 {
  const one = inline.always(mixWord(0x2545f491, load<i32>(words)));
  const two = inline.always(mixWord(one, load<i32>(words, 4)));
  const three = inline.always(mixWord(two, load<i32>(words, 8)));
  let hash = select<i32>(one, select<i32>(two, three, size === 2), size === 1);
  for (let i = 3; i < size; i++) hash = inline.always(mixWord(hash, load<i32>(words + (i << 2))));
  hash *= <i32>0x85ebca6b;
  return hash ^ (hash >>> 13);
}

/** Writes a short string's characters, which are UTF-16 at `text`, and gives its words. */
function packUnits(key: i32, head: i32, text: i32): i32 {
  const length = head >> 2;
  let seen = 0;
  for (let i = 0; i < length; i++) {
    const unit = <i32>load<u16>(text + (i << 1));
    store<u8>(key + i, unit, 1);
    seen |= unit;
  }
  if (seen <= 0xff) {
    store<i32>(key + length, 0, 1);
    return (length >> 2) + 1;
  }
  store<i32>(key, (length << 6) | (UTF16 << 2));
  copy(key + 4, text, length << 1);
  store<i32>(key + (length << 1), 0, 4);
  return (length + 3) >> 1;
}

/**
 * `KeyBuffer.set` for a batch. Each of HEADS is a small integer's word; or a short string's first byte, with its
 * characters next in INPUT, `width` bytes each; or 0 for the next of OTHERS: its size, full size and words.
 */
export function pack(count: i32, width: i32): void {
  let text = INPUT;
  let other = OTHERS;
  let start = 0;
  store<i32>(STARTS, 0);
  for (let i = 0; i < count << 2; i += 4) {
    const head = load<i32>(i, HEADS);
    const key = WORDS + (start << 2);
    let size = 1;
    store<i32>(key, head);
    if ((head & 3) === 2) {
      const length = head >> 2;
      if (width === 1) {
        inline.always(copy(key + 1, text, length));
        store<i32>(key + length, 0, 1);
        size += length >> 2;
      } else size = inline.always(packUnits(key, head, text));
      text += length * width;
    } else if (head === 0) {
      const fullSize = load<i32>(other, 4);
      size = load<i32>(other);
      inline.always(copy(key, other + 8, fullSize << 2));
      other += 8 + (fullSize << 2);
      start += fullSize - size;
    }
    start += size;
    store<i32>(i, start, STARTS + 4);
    store<i32>(i, size, SIZES);
  }
  // Apart, as a load would have to wait for the narrower stores just before it.
  for (let i = 0; i < count << 2; i += 4) {
    store<i32>(i, inline.always(hashWords(WORDS + (load<i32>(i, STARTS) << 2), load<i32>(i, SIZES))), HASHES);
  }
}

/** `KeyTable.lookUpHere`. Gives the table's new size, and its new end as the second result. */
export function lookUp(at: i32, end: i32, slots: i32, shift: i32, count: i32, tableEnd: i32, adding: bool): i32 {
  const entries = slots + SLOT_BYTES;
  const mask = (8 << (32 - shift)) - 1;
  let size = count;
  let free = tableEnd;
  if (size > 2048) {
    for (let i = at << 2; i < end << 2; i += 4) {
      const entry = load<i32>(slots + inline.always(home(load<i32>(i, HASHES), shift)), 4);
      store<i32>(i, load<i32>(entries + (entry << 2), 16), INDICES);
    }
  }
  for (let i = at << 2; i < end << 2; i += 4) {
    const hash = load<i32>(i, HASHES);
    const key = WORDS + (load<i32>(i, STARTS) << 2);
    const words = load<i32>(i, SIZES);
    let index = -1;
    for (let slot = inline.always(home(hash, shift)); ; slot = (slot + 8) & mask) {
      const entry = load<i32>(slots + slot, 4);
      if (entry === 0) {
        if (!adding) break;
        const fullSize = load<i32>(i, STARTS + 4) - load<i32>(i, STARTS);
        const made = entries + (free << 2);
        index = size++;
        store<i32>(slots + slot, hash);
        store<i32>(slots + slot, free, 4);
        store<i32>(made, index);
        store<i32>(made, hash, 4);
        store<i32>(made, words, 8);
        store<i32>(made, fullSize, 12);
        inline.always(copy(made + 16, key, fullSize << 2));
        free += 4 + fullSize;
        break;
      }
      if (load<i32>(slots + slot) !== hash) continue;
      const held = entries + (entry << 2);
      let same = ctz(~i32x4.bitmask(i32x4.eq(v128.load(held, 16), v128.load(key))));
      if (words > 4) while (same < words && load<i32>(held + (same << 2), 16) === load<i32>(key + (same << 2))) same++;
      if (same < words) continue;
      index = load<i32>(held);
      break;
    }
    store<i32>(i, index, INDICES);
  }
  store<i32>(RESULT, free);
  return size;
}

/** Makes a batch's keys of up to `most` entries, and gives how many. The next entry is the second result. */
export function listKeys(slots: i32, firstEntry: i32, most: i32): i32 {
  let entry = firstEntry;
  let start = 0;
  let i = 0;
  store<i32>(STARTS, 0);
  for (; i < most << 2; i += 4) {
    const held = slots + SLOT_BYTES + (entry << 2);
    const fullSize = load<i32>(held, 12);
    if (start + fullSize > BATCH_WORDS) break;
    inline.always(copy(WORDS + (start << 2), held + 16, fullSize << 2));
    start += fullSize;
    entry += 4 + fullSize;
    store<i32>(i, start, STARTS + 4);
    store<i32>(i, load<i32>(held, 4), HASHES);
    store<i32>(i, load<i32>(held, 8), SIZES);
  }
  store<i32>(RESULT, entry);
  return i >> 2;
}

/** `HashRouter.bucketOf` for a batch. */
export function route(at: i32, end: i32, partitions: i32, buckets: i32): void {
  for (let i = at << 2; i < end << 2; i += 4) {
    const first = load<i32>(load<i32>(i, STARTS) << 2, WORDS);
    const hash = load<i32>(i, HASHES);
    const remainder = select<i32>(first >> 1, hash & 0xffffff, first & 1) % partitions;
    const partition = remainder + (partitions & (remainder >> 31));
    store<i32>(i, partition * buckets + ((hash >>> 24) & (buckets - 1)), INDICES);
  }
}

/**
 * `RunWriter.addKeyed` for a batch whose indices are buckets, as if OUTPUT were at `origin` in the writer's buffer.
 * It adds to each bucket's count and, `buckets` words on, its bytes. Gives the bytes that it wrote.
 */
export function encode(at: i32, end: i32, origin: i32, buckets: i32): i32 {
  let out = OUTPUT;
  for (let i = at << 2; i < end << 2; i += 4) {
    const record = out;
    const start = load<i32>(i, STARTS);
    const fullSize = load<i32>(i, STARTS + 4) - start;
    const size = load<i32>(i, SIZES);
    store<u8>(out, size, 8);
    out += 9;
    if (size !== fullSize || size >= 255) {
      store<u8>(out - 1, 255);
      store<i32>(out, size);
      store<i32>(out, fullSize, 4);
      out += 8;
    }
    inline.always(copy(out, WORDS + (start << 2), fullSize << 2));
    out += fullSize << 2;

    const number = load<f64>(i << 1, NUMBERS);
    const integer = <i32>number;
    const whole = reinterpret<i64>(<f64>integer) === reinterpret<i64>(number);
    const small = <u32>integer < <u32>SHORT_STRING;
    const wide = <i32>((integer << 16) >> 16 !== integer);
    store<u8>(out, select<i32>(select<i32>(integer, INT16 + wide, small), FLOAT64, whole));
    store<i64>(out, select<i64>(<i64>integer, reinterpret<i64>(number), whole), 1);
    out += select<i32>(select<i32>(1, 3 + wide * 2, small), 9, whole);

    const bucket = load<i32>(i, INDICES);
    store<i32>(record, bucket);
    store<i32>(record, out - OUTPUT + origin, 4);
    store<i32>(bucket << 2, load<i32>(bucket << 2, TALLIES) + 1, TALLIES);
    const bytes = (bucket + buckets) << 2;
    store<i32>(bytes, load<i32>(bytes, TALLIES) + out - record - 8, TALLIES);
  }
  return out - OUTPUT;
}

/** Where a value that is no number ends, or 0 if that is not plain to see. `value` is just after its tag. */
function endOfValue(tag: i32, value: i32): i32 {
  if (tag >= SIZED) return select<i32>(value + 2 + <i32>load<u16>(value), 0, load<u16>(value) !== 0);
  if (tag < SHAPE) return value + tag - SHORT_STRING;
  if (tag === UTF8) return select<i32>(value + 4 + load<i32>(value), 0, load<u32>(value) < <u32>PIECE_BYTES);
  if (tag === BIGINT64) return value + 8;
  return select<i32>(value, 0, tag > INT32 && tag < UTF8);
}

/**
 * Makes a batch of up to `most` keyed records in INPUT, and gives how many. The bytes that it used are the second result.
 * It stops at a value that is no number, unless it may take `any`. HEADS has the offset of each such value, and else 0.
 */
export function decode(length: i32, most: i32, any: bool): i32 {
  const limit = INPUT + length;
  let p = INPUT;
  let start = 0;
  let i = 0;
  store<i32>(STARTS, 0);
  for (; i < most << 2; i += 4) {
    let size = <i32>load<u8>(p);
    let fullSize = size;
    let key = p + 1;
    if (size === 255) {
      if (p + 9 > limit) break;
      size = load<i32>(key);
      fullSize = load<i32>(key, 4);
      key += 8;
    }
    if (start + fullSize > BATCH_WORDS) break;
    const value = key + 1 + (fullSize << 2);
    const tag = <i32>load<u8>(value - 1);
    let next = value;
    let number = <f64>tag;
    let offset = 0;
    if (tag === FLOAT64) {
      number = load<f64>(value);
      next += 8;
    } else if (tag === INT16 || tag === INT32) {
      next += (tag - FLOAT64) * 2;
      number = <f64>(load<i32>(next - 4) >> ((INT32 - tag) << 4));
    } else if (tag >= SHORT_STRING) {
      next = inline.always(endOfValue(tag, value));
      if (!any || next === 0) break;
      offset = value - 1 - INPUT;
    }
    if (next > limit) break;
    inline.always(copy(WORDS + (start << 2), key, fullSize << 2));
    start += fullSize;
    store<i32>(i, start, STARTS + 4);
    store<i32>(i, size, SIZES);
    store<i32>(i, inline.always(hashWords(key, size)), HASHES);
    store<i32>(i, offset, HEADS);
    store<f64>(i << 1, number, NUMBERS);
    p = next;
  }
  store<i32>(RESULT, p - INPUT);
  return i >> 2;
}

/**
 * Sorts the whole records in INPUT, which was at `origin` in a writer's buffer, by bucket. TALLIES then holds where in
 * memory each bucket's records start and end. Gives the bytes that it used.
 */
export function deal(length: i32, origin: i32, buckets: i32): i32 {
  memory.fill(TALLIES, 0, buckets << 3);
  let used = 0;
  while (used + 8 <= length) {
    const next = load<i32>(used, INPUT + 4) - origin;
    if (next > length) break;
    const tally = load<i32>(used, INPUT) << 3;
    store<i32>(tally, load<i32>(tally, TALLIES) + next - used - 8, TALLIES);
    used = next;
  }
  for (let tally = 0, start = OUTPUT; tally < buckets << 3; tally += 8) {
    const bytes = load<i32>(tally, TALLIES);
    store<i32>(tally, start, TALLIES);
    store<i32>(tally, start, TALLIES + 4);
    start += bytes + SLACK;
  }
  for (let record = 0; record < used; ) {
    const next = load<i32>(record, INPUT + 4) - origin;
    const tally = load<i32>(record, INPUT) << 3;
    const to = load<i32>(tally, TALLIES + 4);
    inline.always(copy(to, INPUT + record + 8, next - record - 8));
    store<i32>(tally, to + next - record - 8, TALLIES + 4);
    record = next;
  }
  return used;
}
