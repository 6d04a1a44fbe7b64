// AssemblyScript. A stable radix sort of strings or doubles, for src/shuffle/kernel-sort.ts.

export const MAX_KEYS = 1 << 16;
export const TEXT_BYTES = 2 << 20;
/** An item is eight bytes of its key, as a number that orders them, and then the key's index. */
const ITEM = 16;
/** Up to this many items, insertion costs less than counting passes. */
const FEW = 24;

// Memory.
const COUNTS = 1024;
/** Doubles, or where in the text each string ends. The indices replace them. */
export const KEYS = COUNTS + 1024 + 8;
const ITEMS = KEYS + MAX_KEYS * 8 + 8;
const SPARE = ITEMS + MAX_KEYS * ITEM;
/** Stretches of items that are yet to be sorted: their start, their end, and the bytes that they share. */
const PENDING = SPARE + MAX_KEYS * ITEM;
export const TEXT = PENDING + (MAX_KEYS / 2) * 12;

function insertionSort(start: i32, end: i32): void {
  for (let next = start + ITEM; next < end; next += ITEM) {
    const item = v128.load(next);
    const digits = load<u64>(next);
    let at = next;
    for (; at > start && load<u64>(at - ITEM) > digits; at -= ITEM) v128.store(at, v128.load(at - ITEM));
    v128.store(at, item);
  }
}

function sortItems(start: i32, end: i32): void {
  const length = end - start;
  if (length <= FEW * ITEM) {
    insertionSort(start, end);
    return;
  }
  let differing: u64 = 0;
  for (let at = start; at < end; at += ITEM) differing |= load<u64>(at) ^ load<u64>(start);
  let from = start;
  let to = SPARE;
  for (let byte = 0; differing !== 0; byte++, differing >>= 8) {
    if ((differing & 255) === 0) continue;
    memory.fill(COUNTS, 0, 1024);
    for (let at = from; at < from + length; at += ITEM) {
      const count = (<i32>load<u8>(at + byte)) << 2;
      store<i32>(count, load<i32>(count, COUNTS) + ITEM, COUNTS);
    }
    for (let count = 0, place = to; count < 1024; count += 4) {
      const bytes = load<i32>(count, COUNTS);
      store<i32>(count, place, COUNTS);
      place += bytes;
    }
    for (let at = from; at < from + length; at += ITEM) {
      const count = (<i32>load<u8>(at + byte)) << 2;
      const place = load<i32>(count, COUNTS);
      v128.store(place, v128.load(at));
      store<i32>(count, place + ITEM, COUNTS);
    }
    const filled = to;
    to = from;
    from = filled;
  }
  if (from !== start) memory.copy(start, from, length);
}

function writeIndices(count: i32): void {
  for (let i = 0; i < count; i++) store<i32>(i << 2, load<i32>(i * ITEM, ITEMS + 8), KEYS);
}

/** NaN is the greatest, and -0 equals 0. `flip` is -1 to sort downwards, and else 0. */
export function sortNumbers(count: i32, flip: i32): void {
  for (let i = 0; i < count; i++) {
    const value = load<f64>(i << 3, KEYS);
    const bits = value === 0 ? <i64>0 : reinterpret<i64>(value);
    const digits = isNaN<f64>(value) ? <i64>-1 : bits ^ ((bits >> 63) | i64.MIN_VALUE);
    store<i64>(i * ITEM, digits ^ <i64>flip, ITEMS);
    store<i32>(i * ITEM, i, ITEMS + 8);
  }
  sortItems(ITEMS, ITEMS + count * ITEM);
  writeIndices(count);
}

/** Sorts by seven bytes at a time. The eighth says how many of them the string has, or is 8 if it goes on. */
export function sortStrings(count: i32, width: i32, flip: i32): void {
  const length = load<i32>((count - 1) << 2, KEYS) * width;
  if (width === 2) for (let at = TEXT; at < TEXT + length; at += 2) store<u16>(at, bswap<u16>(load<u16>(at)));
  for (let i = 0; i < count; i++) store<i32>(i * ITEM, i, ITEMS + 8);
  let pending = push(PENDING, ITEMS, ITEMS + count * ITEM, 0);
  while (pending > PENDING) {
    pending -= 12;
    const start = load<i32>(pending);
    const end = load<i32>(pending, 4);
    const shared = load<i32>(pending, 8);
    for (let at = start; at < end; at += ITEM) {
      const key = KEYS + (load<i32>(at, 8) << 2);
      const from = load<i32>(key - 4) * width + shared;
      const left = load<i32>(key) * width - from;
      const kept = ((<u64>1) << (<u64>(min<i32>(left, 7) << 3))) - 1;
      store<u64>(at, (bswap<u64>(load<u64>(from, TEXT) & kept) | <u64>min<i32>(left, 8)) ^ <u64>(<i64>flip));
    }
    sortItems(start, end);
    for (let from = start, to = start + ITEM; from < end; from = to, to += ITEM) {
      while (to < end && load<u64>(to) === load<u64>(from)) to += ITEM;
      if (to - from > ITEM && ((<i32>load<u8>(from) ^ flip) & 255) === 8) pending = push(pending, from, to, shared + 7);
    }
  }
  writeIndices(count);
}

function push(pending: i32, start: i32, end: i32, shared: i32): i32 {
  store<i32>(pending, start);
  store<i32>(pending, end, 4);
  store<i32>(pending, shared, 8);
  return pending + 12;
}
