// AssemblyScript. Inflates a deflate stream (RFC 1951), and computes gzip's checksum. All that it knows between two calls
// is in its memory, from STATE to STATE_END, so that another thread can go on from a copy. No platform's inflater allows
// that. src/io/compression/inflater.ts drives it.

// What `inflate` gives.
const PAUSED = 0;
const ENDED = 1;
const BAD = 2;

// Where in a block the stream is.
const AT_HEADER = 0;
const IN_STORED = 1;
const IN_CODES = 2;

// An entry of a table has the bits that it takes in its low byte, those of its code alone in the next four bits, and its
// value in the high half. An entry of 0 stands for no code.
const LITERAL = 1 << 31;
const BASE = 0x8000;
const SUBTABLE = 0x4000;
const END_OF_BLOCK = 0x2000;

/** A code of up to this many bits is found in one step. */
const SYMBOL_BITS = 11;
const DISTANCE_BITS = 9;
const LENGTH_CODE_BITS = 7;
const MAX_BITS = 15;

export const HISTORY_BYTES = 32 << 10;
export const INPUT_BYTES = 256 << 10;
export const OUTPUT_BYTES = 256 << 10;
/** How far it may read and write beyond its limits: a block's header, or a match. */
export const OVERRUN_BYTES = 1024;

// Memory. The first words of the state are the addresses that input and output have reached.
const CRC_TABLE = 2048;
const COUNTS = CRC_TABLE + 1024;
const LENGTHS = COUNTS + 64;
export const STATE = LENGTHS + 512;
const BIT = STATE + 8;
const MODE = STATE + 12;
const LAST_BLOCK = STATE + 16;
const STORED_LEFT = STATE + 20;
// In a complete code, each subtable has at least two symbols.
const SYMBOLS = STATE + 32;
const DISTANCES = SYMBOLS + 4 * ((1 << SYMBOL_BITS) + (144 << (MAX_BITS - SYMBOL_BITS)));
export const STATE_END = DISTANCES + 4 * ((1 << DISTANCE_BITS) + (16 << (MAX_BITS - DISTANCE_BITS)));
export const OUTPUT = STATE_END + HISTORY_BYTES;
export const INPUT = OUTPUT + OUTPUT_BYTES + OVERRUN_BYTES;
const FOLD_BYTES = 300 * 16;
const REMAINDER = INPUT + INPUT_BYTES + 2 * OVERRUN_BYTES;
const FOLDED = REMAINDER + 2 * FOLD_BYTES;

const LENGTH_CODE_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

/**
 * Goes on from the addresses in the state until input or output reaches its limit, or the stream ends on a whole byte.
 * No match may reach back before `floor`.
 */
export function inflate(inputLimit: i32, outputLimit: i32, floor: i32): i32 {
  while (load<i32>(STATE) < inputLimit && load<i32>(STATE, 4) < outputLimit) {
    const mode = load<i32>(MODE);
    if (mode === AT_HEADER) {
      if (!readHeader()) return BAD;
      continue;
    }
    const status = mode === IN_STORED ? copyStored(inputLimit, outputLimit) : decode(inputLimit, outputLimit, floor);
    if (status !== ENDED) return status;
    store<i32>(MODE, AT_HEADER);
    if (load<i32>(LAST_BLOCK) === 0) continue;
    take(-load<i32>(BIT) & 7);
    return ENDED;
  }
  return PAUSED;
}

function peek(): i32 {
  return <i32>(load<u32>(load<i32>(STATE)) >> load<u32>(BIT));
}

/** The next `count` bits, of which there may be 16. */
function take(count: i32): i32 {
  const value = peek() & ((1 << count) - 1);
  const end = load<i32>(BIT) + count;
  store<i32>(STATE, load<i32>(STATE) + (end >> 3));
  store<i32>(BIT, end & 7);
  return value;
}

function readHeader(): bool {
  store<i32>(LAST_BLOCK, take(1));
  const type = take(2);
  store<i32>(MODE, type === 0 ? IN_STORED : IN_CODES);
  if (type === 0) {
    take(-load<i32>(BIT) & 7);
    store<i32>(STORED_LEFT, take(16));
    return (take(16) ^ load<i32>(STORED_LEFT)) === 0xffff;
  }
  if (type !== 1) return type === 2 && readCodes();
  for (let i = 0; i < 320; i++) store<u8>(LENGTHS + i, i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < 288 ? 8 : 5);
  return buildTables(288, 32);
}

function readCodes(): bool {
  const symbols = take(5) + 257;
  const distances = take(5) + 1;
  const listed = take(4) + 4;
  if (symbols > 286 || distances > 30) return false;
  for (let i = 0; i < 19; i++) store<u8>(LENGTHS + load<u8>(LENGTH_CODE_ORDER + i), i < listed ? take(3) : 0);
  if (!buildTable(SYMBOLS, LENGTH_CODE_BITS, LENGTHS, 19)) return false;
  for (let i = 0; i < symbols + distances; ) {
    const entry = load<i32>(SYMBOLS + ((peek() & ((1 << LENGTH_CODE_BITS) - 1)) << 2));
    const code = (entry >> 16) & 255;
    if (entry === 0 || (code === 16 && i === 0)) return false;
    take(entry & 255);
    const length = code < 16 ? code : code === 16 ? <i32>load<u8>(LENGTHS + i - 1) : 0;
    const end = i + (code < 16 ? 1 : code === 16 ? 3 + take(2) : code === 17 ? 3 + take(3) : 11 + take(7));
    if (end > symbols + distances) return false;
    while (i < end) store<u8>(LENGTHS + i++, length);
  }
  return load<u8>(LENGTHS + 256) !== 0 && buildTables(symbols, distances);
}

function buildTables(symbols: i32, distances: i32): bool {
  return (
    buildTable(SYMBOLS, SYMBOL_BITS, LENGTHS, symbols) &&
    buildTable(DISTANCES, DISTANCE_BITS, LENGTHS + symbols, distances)
  );
}

/** An entry without the bits of its code. */
function meaningOf(table: i32, symbol: i32): i32 {
  if (table === DISTANCES) {
    const extra = max(0, (symbol >> 1) - 1);
    const base = symbol < 2 ? symbol : (2 + (symbol & 1)) << extra;
    return symbol < 30 ? ((base + 1) << 16) | BASE | extra : 0;
  }
  if (symbol <= 256) return symbol < 256 ? LITERAL | (symbol << 16) : END_OF_BLOCK;
  if (symbol >= 285) return symbol === 285 ? (258 << 16) | BASE : 0;
  const index = symbol - 257;
  const extra = max(0, (index >> 2) - 1);
  return (((index < 4 ? index : (4 + (index & 3)) << extra) + 3) << 16) | BASE | extra;
}

function reversed(code: i32, bits: i32): i32 {
  let word = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
  word = ((word & 0x3333) << 2) | ((word >> 2) & 0x3333);
  word = ((word & 0x0f0f) << 4) | ((word >> 4) & 0x0f0f);
  return (((word & 255) << 8) | (word >> 8)) >> (16 - bits);
}

/** False unless the code is complete, or as zlib allows for distances, has one symbol or none. */
function buildTable(table: i32, rootBits: i32, lengths: i32, count: i32): bool {
  memory.fill(COUNTS, 0, 64);
  for (let symbol = 0; symbol < count; symbol++) {
    const counter = COUNTS + ((<i32>load<u8>(lengths + symbol)) << 2);
    store<i32>(counter, load<i32>(counter) + 1);
  }
  const used = count - load<i32>(COUNTS);
  const sparse = table === DISTANCES && used <= 1 && used === load<i32>(COUNTS, 4);
  // Each count gives way to the first code of that length.
  let next = 0;
  for (let bits = 1; bits <= MAX_BITS; bits++) {
    const codes = load<i32>(COUNTS + (bits << 2));
    store<i32>(COUNTS + (bits << 2), next);
    next = (next + codes) << 1;
  }
  if (next !== 2 << MAX_BITS && !sparse) return false;

  const rootSize = 1 << rootBits;
  let top = rootSize;
  memory.fill(table, 0, rootSize << 2);
  for (let symbol = 0; symbol < count; symbol++) {
    let bits = <i32>load<u8>(lengths + symbol);
    if (bits === 0) continue;
    const code = load<i32>(COUNTS + (bits << 2));
    store<i32>(COUNTS + (bits << 2), code + 1);
    let index = inline.always(reversed(code, bits));
    let first = table;
    let size = rootSize;
    if (bits > rootBits) {
      const root = table + ((index & (rootSize - 1)) << 2);
      size = 1 << (MAX_BITS - rootBits);
      if (load<i32>(root) === 0) {
        store<i32>(root, (top << 16) | SUBTABLE);
        top += size;
      }
      first += (load<i32>(root) >> 16) << 2;
      index >>= rootBits;
      bits -= rootBits;
    }
    const entry = meaningOf(table, symbol) + bits + (bits << 8);
    for (; index < size; index += 1 << bits) store<i32>(first + (index << 2), entry);
  }
  return true;
}

function copyStored(inputLimit: i32, outputLimit: i32): i32 {
  const p = load<i32>(STATE);
  const out = load<i32>(STATE, 4);
  const left = load<i32>(STORED_LEFT);
  const count = min(left, min(inputLimit - p, outputLimit - out));
  memory.copy(out, p, count);
  store<i32>(STATE, p + count);
  store<i32>(STATE, out + count, 4);
  store<i32>(STORED_LEFT, left - count);
  return count === left ? ENDED : PAUSED;
}

function lookUp(table: i32, bits: u64, width: i32): i32 {
  return load<i32>(table + ((<i32>bits & ((1 << width) - 1)) << 2));
}

/** The base in `entry` plus the extra bits that follow its code. */
function baseAndExtra(entry: i32, bits: u64): i32 {
  return (entry >> 16) + ((<i32>bits & ((1 << entry) - 1)) >> ((entry >> 8) & 15));
}

/**
 * The codes of a block. Shifts use only the low bits of their count, so an entry serves as its own. For the same reason
 * `held`, the number of bits in `bits`, is right only in its low six bits.
 */
function decode(inputLimit: i32, outputLimit: i32, floor: i32): i32 {
  let p = load<i32>(STATE) + 1;
  let out = load<i32>(STATE, 4);
  let held = 8 - load<i32>(BIT);
  let bits = <u64>load<u8>(p - 1) >> <u64>load<i32>(BIT);
  let status = PAUSED;
  do {
    // Tops up to at least 56 bits with no branch, which is enough for a length and a distance.
    bits |= load<u64>(p) << (<u64>held);
    p += (~held & 63) >> 3;
    held |= 56;
    let entry = inline.always(lookUp(SYMBOLS, bits, SYMBOL_BITS));
    if (entry < 0) {
      store<u8>(out++, entry >> 16);
      bits >>= <u64>entry;
      held -= entry;
      entry = inline.always(lookUp(SYMBOLS, bits, SYMBOL_BITS));
      if (entry < 0) {
        store<u8>(out++, entry >> 16);
        bits >>= <u64>entry;
        held -= entry;
        continue;
      }
      bits |= load<u64>(p) << (<u64>held);
      p += (~held & 63) >> 3;
      held |= 56;
    }
    if ((entry & BASE) === 0) {
      if ((entry & SUBTABLE) !== 0) {
        bits >>= SYMBOL_BITS;
        held -= SYMBOL_BITS;
        entry = inline.always(lookUp(SYMBOLS + ((entry >> 16) << 2), bits, MAX_BITS - SYMBOL_BITS));
      }
      if ((entry & BASE) === 0) {
        bits >>= <u64>entry;
        held -= entry;
        if (entry < 0) {
          store<u8>(out++, entry >> 16);
          continue;
        }
        status = (entry & END_OF_BLOCK) !== 0 ? ENDED : BAD;
        break;
      }
    }
    const end = out + inline.always(baseAndExtra(entry, bits));
    bits >>= <u64>entry;
    held -= entry;

    entry = inline.always(lookUp(DISTANCES, bits, DISTANCE_BITS));
    if ((entry & BASE) === 0) {
      if ((entry & SUBTABLE) === 0) return BAD;
      bits >>= DISTANCE_BITS;
      held -= DISTANCE_BITS;
      entry = inline.always(lookUp(DISTANCES + ((entry >> 16) << 2), bits, MAX_BITS - DISTANCE_BITS));
    }
    const distance = inline.always(baseAndExtra(entry, bits));
    bits >>= <u64>entry;
    held -= entry;
    if (out - distance < floor) return BAD;

    // More than is wanted, since a loop that stopped at the exact length would be mispredicted.
    if (distance >= 16) {
      do {
        v128.store(out, v128.load(out - distance));
        v128.store(out, v128.load(out - distance, 16), 16);
        out += 32;
      } while (out < end);
    } else {
      // Each store is right for `distance` bytes, and the next one mends the rest.
      const pattern = v128.load(out - distance);
      for (; out < end; out += distance) v128.store(out, pattern);
    }
    out = end;
  } while (p < inputLimit && out < outputLimit);
  const position = (p << 3) - (held & 63);
  store<i32>(STATE, position >> 3);
  store<i32>(STATE, out, 4);
  store<i32>(BIT, position & 7);
  return status;
}

/**
 * The CRC-32 of the output from `start` to `end`, after bytes whose CRC-32 was `before`.
 *
 * WebAssembly cannot multiply without carries. But x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the polynomial, and
 * so is its 128th power. So adding a vector to those 145, 183, 211 and 300 places on, and dropping it, keeps the CRC.
 * Only the last 300 vectors then go through the table.
 */
export function crc32(start: i32, end: i32, before: i32): i32 {
  const folded = ((end - start) & ~15) - FOLD_BYTES;
  if (folded <= 0) return ~crcByTable(start, end, ~before);
  store<i32>(FOLDED - FOLD_BYTES, ~before);
  for (let at = 0; at < folded; at += 16) v128.store(at, inline.always(foldedInto(start, at)), FOLDED);
  memory.fill(FOLDED + folded, 0, FOLD_BYTES);
  for (let at = 0; at < FOLD_BYTES; at += 16) v128.store(at, inline.always(foldedInto(start, folded + at)), REMAINDER);
  return ~crcByTable(start + folded + FOLD_BYTES, end, crcByTable(REMAINDER, REMAINDER + FOLD_BYTES, 0));
}

function foldedInto(start: i32, at: i32): v128 {
  const near = v128.xor(v128.load(at, FOLDED - 145 * 16), v128.load(at, FOLDED - 183 * 16));
  const far = v128.xor(v128.load(at, FOLDED - 211 * 16), v128.load(at, FOLDED - 300 * 16));
  return v128.xor(v128.load(start + at), v128.xor(near, far));
}

function crcByTable(start: i32, end: i32, before: i32): i32 {
  if (load<i32>(CRC_TABLE, 4) === 0) {
    for (let byte = 0; byte < 256; byte++) {
      let entry = byte;
      for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (-(entry & 1) & 0xedb88320);
      store<i32>(CRC_TABLE + (byte << 2), entry);
    }
  }
  let crc = before;
  for (let p = start; p < end; p++) crc = (crc >>> 8) ^ load<i32>(((crc ^ load<u8>(p)) & 255) << 2, CRC_TABLE);
  return crc;
}
