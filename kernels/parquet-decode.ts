// AssemblyScript. Turns the pages of a Parquet file into arrays, for src/formats/parquet/arena.ts.
// Every function may read and write up to SLACK bytes past the ends that it is given.

export { unsnappy } from './snappy-unpack';

export const SLACK = 64;
/** The four words of a decoder of runs. See `readRuns`. */
export const RUNS = 1024;
const LANES = 1088;
/** From here on, the memory is the caller's. */
export const FREE = 4096;

// How integers are stored.
export const INT32 = 0;
export const UINT32 = 1;
export const INT64 = 2;
export const UINT64 = 3;
export const INT96 = 4;
export const BIG_ENDIAN = 5;

// What a conversion found.
export const FAILED = 0;
const FRACTIONS = 1;
export const WHOLE = 2;

function valueAt(run: i32, place: i32, width: i32): i32 {
  const bit = (place & 7) * width;
  const word = load<u64>(run + (place >> 3) * width + (bit >> 3)) >> <u64>(bit & 7);
  return <i32>(word & (((<u64>1) << (<u64>width)) - 1));
}

/**
 * For each of eight packed values: the four bytes that hold it, and a factor that moves it to the top of its lane.
 * Lanes cannot be shifted by different amounts, but they can be multiplied so.
 */
function describeLanes(width: i32): void {
  for (let lane = 0; lane < 8; lane++) {
    const bit = lane * width - (lane < 4 ? 0 : (width >> 1) << 3);
    store<i32>(LANES + (lane << 2), (bit >> 3) * 0x01010101 + 0x03020100);
    store<i32>(LANES + (lane << 2), 1 << (32 - width - (bit & 7)), 32);
  }
}

function unpack(run: i32, first: i32, count: i32, width: i32, output: i32): void {
  const end = output + (count << 2);
  let place = first;
  let to = output;
  for (; to < end && (width > 25 || (place & 7) !== 0); to += 4)
    store<i32>(to, inline.always(valueAt(run, place++, width)));
  const lowBytes = v128.load(LANES);
  const highBytes = v128.load(LANES, 16);
  const lowFactors = v128.load(LANES, 32);
  const highFactors = v128.load(LANES, 48);
  for (let from = run + (place >> 3) * width; to < end; to += 32, from += width) {
    const low = i32x4.mul(i8x16.swizzle(v128.load(from), lowBytes), lowFactors);
    const high = i32x4.mul(i8x16.swizzle(v128.load(from + (width >> 1)), highBytes), highFactors);
    v128.store(to, i32x4.shr_u(low, 32 - width));
    v128.store(to, i32x4.shr_u(high, 32 - width), 16);
  }
}

/**
 * Decodes `count` values of repeated and bit-packed runs. False if the bytes end first. The words at RUNS are where the
 * current run's bytes start, its header, how many of its values have been given, and where the next run starts.
 */
export function readRuns(inputEnd: i32, width: i32, output: i32, count: i32): bool {
  let run = load<i32>(RUNS);
  let header = load<i32>(RUNS, 4);
  let given = load<i32>(RUNS, 8);
  let next = load<i32>(RUNS, 12);
  describeLanes(width);
  for (let to = output, wanted = count; wanted > 0; ) {
    const left = (header & 1 ? (header >> 1) << 3 : header >>> 1) - given;
    if (left === 0) {
      header = 0;
      for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
        if (next >= inputEnd) return false;
        byte = load<u8>(next++);
        header |= (byte & 127) << shift;
      }
      if (header & 1 && header >>> 29) return false;
      run = next;
      given = 0;
      next += <i32>min<i64>(header & 1 ? <i64>(header >> 1) * width : (width + 7) >> 3, inputEnd - run + 1);
      continue;
    }
    const taken = min(left, wanted);
    if (header & 1 && width > 0) {
      if (<i64>(given + taken) * width > (<i64>(inputEnd - run)) << 3) return false;
      unpack(run, given, taken, width, to);
    } else {
      if (next > inputEnd) return false;
      const value = i32x4.splat(inline.always(valueAt(run, 0, (width + 7) & ~7)));
      for (let i = 0; i < taken << 2; i += 16) v128.store(to + i, value);
    }
    given += taken;
    wanted -= taken;
    to += taken << 2;
  }
  store<i32>(RUNS, run);
  store<i32>(RUNS, header, 4);
  store<i32>(RUNS, given, 8);
  store<i32>(RUNS, next, 12);
  return true;
}

export function allBelow(words: i32, count: i32, bound: u32): bool {
  v128.store(words + (count << 2), i32x4.splat(0));
  let most = i32x4.splat(0);
  for (let i = 0; i < count << 2; i += 16) most = i32x4.max_u(most, v128.load(words + i));
  return count === 0 || i32x4.all_true(i32x4.lt_u(most, i32x4.splat(bound)));
}

export function countEqual(words: i32, count: i32, value: i32): i32 {
  v128.store(words + (count << 2), i32x4.splat(~value));
  let total = 0;
  for (let i = 0; i < count << 2; i += 16)
    total += popcnt(i32x4.bitmask(i32x4.eq(v128.load(words + i), i32x4.splat(value))));
  return total;
}

/** Where `varint` reads. */
let cursor = 0;

function varint(): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 70; shift += 7) {
    const byte = <u64>load<u8>(cursor++);
    value |= (byte & 127) << shift;
    if (byte < 128) break;
  }
  return value;
}

function zigzag(): u64 {
  const value = varint();
  return (value >> 1) ^ -(value & 1);
}

/** Turns DELTA_BINARY_PACKED into plain integers of `bytes` each. False for anything unusual. */
export function undelta(input: i32, inputEnd: i32, count: i32, bytes: i32, output: i32): bool {
  cursor = input;
  const blockSize = varint();
  const parts = varint();
  if (blockSize > 1 << 20 || parts === 0 || parts > blockSize || blockSize % (parts << 3) !== 0) return false;
  if (varint() !== <u64>count) return false;
  const partSize = <i32>(blockSize / parts);
  const end = output + count * bytes;
  let value = zigzag();
  // Each store may run into the next value's place, which is then written.
  store<u64>(output, value);
  for (let to = output + bytes; to < end; ) {
    const least = zigzag();
    const widths = cursor;
    cursor += <i32>parts;
    if (cursor > inputEnd) return false;
    for (let part = 0; part < <i32>parts && to < end; part++) {
      const width = <i32>load<u8>(widths + part);
      const taken = min(partSize, (end - to) / bytes);
      if (width > 64 || (taken * width + 7) >> 3 > inputEnd - cursor) return false;
      const mask: u64 = width === 64 ? -1 : ((<u64>1) << (<u64>width)) - 1;
      for (let i = 0, bit = 0; i < taken; i++, bit += width, to += bytes) {
        const at = cursor + (bit >> 3);
        const shift = <u64>(bit & 7);
        value += least + (((load<u64>(at) >> shift) | (((<u64>load<u8>(at, 8)) << 1) << (63 - shift))) & mask);
        store<u64>(to, value);
      }
      cursor += (taken * width + 7) >> 3;
    }
  }
  return cursor <= inputEnd;
}

/** Gives the address of the integers as 64-bit ones: `input` or `output`. It gives 0 if one is too large. */
export function widen(storage: i32, width: i32, input: i32, count: i32, output: i32): i32 {
  if (storage === INT64) return input;
  for (let i = 0, from = input; i < count; i++, from += width) {
    let value: i64;
    if (storage === INT32) value = load<i32>(from);
    else if (storage === UINT32) value = load<u32>(from);
    else if (storage === UINT64) {
      value = load<i64>(from);
      if (value < 0) return 0;
    } else if (storage === INT96) {
      const days = <i64>load<i32>(from, 8) - 2440588;
      if (abs(days) > 106000 || load<u64>(from) > 86400000000000) return 0;
      value = days * 86400000000000 + load<i64>(from);
    } else if (width <= 8) value = bswap(load<i64>(from)) >> <i64>(64 - 8 * width);
    else {
      value = bswap(load<i64>(from + width - 8));
      if (bswap(load<i64>(from)) >> <i64>(128 - 8 * width) !== value >> 63) return 0;
    }
    store<i64>(output + (i << 3), value);
  }
  return output;
}

/** Divides 64-bit integers, rounding down. False if that must be `exact` and is not. */
export function coarsen(input: i32, count: i32, output: i32, divisor: i32, exact: bool): bool {
  for (let i = 0; i < count << 3; i += 8) {
    const value = load<i64>(input + i);
    const quotient = value / divisor;
    const rest = value - quotient * divisor;
    if (exact && rest !== 0) return false;
    store<i64>(output + i, quotient + (rest >> 63));
  }
  return true;
}

/** WHOLE if all of the doubles are integers of 32 bits. */
function kindOf(doubles: i32, count: i32): i32 {
  for (let i = 0; i < count << 3; i += 8) {
    if (reinterpret<i64>(<f64>(<i32>load<f64>(doubles + i))) !== load<i64>(doubles + i)) return FRACTIONS;
  }
  return WHOLE;
}

/** Makes doubles of 64-bit integers, none of which may be beyond `limit`. */
export function toNumbers(input: i32, count: i32, output: i32, limit: f64, times: f64, over: f64): i32 {
  const most = <i64>limit;
  let spread: i64 = 0;
  for (let i = 0; i < count << 3; i += 8) {
    const value = load<i64>(input + i);
    if (<u64>(value + most) > <u64>(most << 1)) return FAILED;
    spread |= value + 0x80000000;
    if (over === 1) store<f64>(output + i, <f64>value * times);
    else store<f64>(output + i, <f64>value / over);
  }
  return spread >> 32 === 0 && times === 1 && over === 1 ? WHOLE : kindOf(output, count);
}

/** Widens floats, or moves doubles to where they are aligned. */
export function toDoubles(width: i32, input: i32, count: i32, output: i32): i32 {
  if (width === 8) memory.copy(output, input, count << 3);
  else for (let i = 0; i < count; i++) store<f64>(output + (i << 3), load<f32>(input + (i << 2)));
  return kindOf(output, count);
}

/** Writes 64-bit integers as decimals, each in at most `scale` + 22 bytes. */
export function toDecimals(input: i32, count: i32, scale: i32, offsets: i32, output: i32): void {
  let to = output;
  store<i32>(offsets, 0);
  for (let i = 0; i < count; i++) {
    const value = load<i64>(input + (i << 3));
    let rest = <u64>abs(value);
    let digits = 1;
    for (let power: u64 = 10; digits < 19 && power <= rest; power *= 10) digits++;
    digits = max(digits, scale + 1);
    store<u8>(to, 45);
    to += <i32>(value < 0) + digits + <i32>(scale > 0);
    for (let digit = 0, at = to; digit < digits; digit++) {
      if (digit === scale && scale > 0) store<u8>(--at, 46);
      const tens = rest / 10;
      store<u8>(--at, <i32>(rest - tens * 10) + 48);
      rest = tens;
    }
    store<i32>(offsets + (i << 2), to - output, 4);
  }
}

/** Copies strings from behind their lengths, to lie end to end. False if the bytes end first. */
export function joinStrings(input: i32, inputEnd: i32, count: i32, offsets: i32, output: i32): bool {
  let from = input;
  let to = output;
  store<i32>(offsets, 0);
  for (let i = 0; i < count; i++) {
    const length = load<i32>(from);
    from += 4;
    if (length < 0 || length > inputEnd - from) return false;
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    if (length > 48) memory.copy(to, from, length);
    from += length;
    to += length;
    store<i32>(offsets + (i << 2), to - output, 4);
  }
  return true;
}

export function isAscii(bytes: i32, length: i32): bool {
  v128.store(bytes + length, i32x4.splat(0));
  let seen = i32x4.splat(0);
  for (let i = 0; i < length; i += 16) seen = v128.or(seen, v128.load(bytes + i));
  return i8x16.bitmask(seen) === 0;
}

/** Whether each of the strings is valid UTF-8 by itself. */
export function areUtf8(bytes: i32, offsets: i32, count: i32): bool {
  for (let i = 0, at = bytes; i < count; i++) {
    const end = bytes + load<i32>(offsets + (i << 2), 4);
    while (at < end) {
      const lead = <i32>load<u8>(at++);
      if (lead < 0x80) continue;
      const more = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
      if (lead < 0xc2 || lead > 0xf4 || more > end - at) return false;
      let code = lead & (0x3f >> more);
      for (let k = 0; k < more; k++) {
        const byte = <i32>load<u8>(at++);
        if (byte >> 6 !== 2) return false;
        code = (code << 6) | (byte & 0x3f);
      }
      if (more === 2 && (code < 0x800 || code >> 11 === 0x1b)) return false;
      if (more === 3 && (code < 0x10000 || code > 0x10ffff)) return false;
    }
  }
  return true;
}

/** Copies to `kept` those of `rows` whose number lies in a closed range, and counts them. A negative index is a null. */
export function keepBetween(
  numbers: i32,
  index: i32,
  rows: i32,
  count: i32,
  kept: i32,
  low: f64,
  high: f64,
  keepNulls: i32,
): i32 {
  let to = kept;
  for (let i = 0; i < count << 2; i += 4) {
    const row = load<i32>(rows + i);
    const entry = load<i32>(index + (row << 2));
    const value = load<f64>(numbers + (entry << 3));
    store<i32>(to, row);
    to += select<i32>(keepNulls, <i32>(value >= low) & <i32>(value <= high), entry < 0) << 2;
  }
  return (to - kept) >> 2;
}

/** Copies the double of each entry. */
export function gatherDoubles(doubles: i32, entries: i32, count: i32, output: i32): void {
  for (let i = 0; i < count << 2; i += 4)
    store<i64>(output + (i << 1), load<i64>(doubles + (load<i32>(entries + i) << 3)));
}
