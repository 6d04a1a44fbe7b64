// Finds the fields of CSV records. It follows the grammar of src/formats/csv/cursor.ts only as far as where fields end,
// and leaves all that is unusual to that cursor.

import { CR, FILLER, fillers, isRare, LF, LONG_DELIMITER, listRareSeparators, SPACE, TAB } from './csv-rare-dialects';

/** Follows the input. No delimiter or quote is this byte. */
const PADDING: u8 = 0x80;

export const INPUT_BYTES = 128 << 10;
export const HEADER_BYTES = 1024;
export const MAX_RECORDS = 32 << 10;
export const TOKEN_COUNT = 96 << 10;

// Memory. Loops read a little before the input, and up to a header's length after it.
export const HEADER = 2048;
export const INPUT = HEADER + HEADER_BYTES + 64;
/** The address of each separator, after that of the byte before the input. */
const SEPARATORS = INPUT + INPUT_BYTES + 2 * HEADER_BYTES;
/** For each record, the address in that list of its first field's end, or 0 if it is unusual. A 0 follows the last. */
export const RECORDS = SEPARATORS + INPUT_BYTES * 4 + 128;
/** The address of each record, and the one after the last. */
export const STARTS = RECORDS + MAX_RECORDS * 4 + 64;
/** For each 64 bytes: the shift before them, and which of them add to it and take from it. */
const SHIFTS = STARTS + MAX_RECORDS * 4 + 64;
/** One text that is not in the input as it is. */
export const SCRATCH = SHIFTS + INPUT_BYTES / 2 + 64;
/** One column's texts end to end, and a word for each record. */
export const TEXTS = SCRATCH + INPUT_BYTES + 64;
export const WORDS = TEXTS + INPUT_BYTES + 64;
export const TOKENS = WORDS + MAX_RECORDS * 4;
/** For 2,048 months that dates were in: 16 bytes each. */
export const MONTHS = TOKENS + TOKEN_COUNT * 8;
export const DICTIONARIES = MONTHS + (16 << 11);

let delimiter = 0;
let quote = 0;
let trim = false;
export let ascii = true;
/** Whether any field may have quotes or spaces around it. */
let wrapped = false;
/** How many LFs and CRs the input has. */
let lineEnds = 0;
/** Whether any record may have a line end inside quotes. */
export let mayHideLines = false;
/** How many of the separators in the records that `listRecords` found are line ends, and how many are not. */
let listedEnds = 0;
export let listedDelimiters = 0;

export function isAscii(length: i32): bool {
  const end = INPUT + length;
  memory.fill(end, 0, 64);
  let seen = i8x16.splat(0);
  for (let p = INPUT; p < end; p += 64) {
    seen = v128.or(seen, v128.or(v128.or(v128.load(p), v128.load(p, 16)), v128.or(v128.load(p, 32), v128.load(p, 48))));
  }
  return i8x16.bitmask(seen) === 0;
}

/** Gives the number of records, up to `most`. Fields from `columns` on must be empty. */
export function findRecords(
  length: i32,
  allAscii: bool,
  most: i32,
  columns: i32,
  headerLength: i32,
  delimiterByte: i32,
  quoteByte: i32,
  trims: bool,
): i32 {
  delimiter = fillers > 0 ? LONG_DELIMITER : delimiterByte;
  quote = quoteByte;
  trim = trims;
  wrapped = trims;
  ascii = allAscii;
  const end = INPUT + length;
  store<u8>(INPUT - 1, LF);
  memory.fill(end, PADDING, 80);
  store<i32>(SEPARATORS, INPUT - 1);
  // Before long delimiters are overwritten.
  if (!ascii) listShifts(end);
  let last = isRare(INPUT, end) ? 0 : listSeparators(end);
  const tidy = last !== 0;
  if (!tidy) {
    last = listRareSeparators(INPUT, end, SEPARATORS + 4, quote, trim);
    wrapped = true;
  }
  store<i32>(last, end);
  // A line end inside quotes would make that a wasted pass, and the input before is the best guess.
  let count = tidy && !mayHideLines ? listEvenRecords(last, most, columns, headerLength) : -1;
  if (count < 0) {
    count = listRecords(last, most, columns, headerLength);
    mayHideLines = wrapped && (!tidy || listedEnds !== lineEnds);
    // The other search lists more than delimiters.
    if (!tidy) listedDelimiters = 0;
  }
  store<i32>(RECORDS + (count << 2), 0);
  return count;
}

function bitsOf(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = <u32>(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16));
  const high = <u32>(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
  return <u64>low | ((<u64>high) << 32);
}

/** Lists the first four of `found`, whether or not it has so many, and gives the rest. */
function listFour(out: i32, p: i32, found: u64): u64 {
  store<i32>(out, p + <i32>ctz(found));
  const second = found & (found - 1);
  store<i32>(out, p + <i32>ctz(second), 4);
  const third = second & (second - 1);
  store<i32>(out, p + <i32>ctz(third), 8);
  const fourth = third & (third - 1);
  store<i32>(out, p + <i32>ctz(fourth), 12);
  return fourth & (fourth - 1);
}

/** Gives the end of the list, or 0 if some quote neither opens nor closes a whole field. */
function listSeparators(end: i32): i32 {
  const delimiters = i8x16.splat(<i8>delimiter);
  const quotes = i8x16.splat(<i8>quote);
  const feeds = v128.load8_splat(INPUT - 1);
  const returns = i8x16.splat(<i8>CR);
  let out = SEPARATORS + 4;
  let inside: u64 = 0;
  let anyQuotes: u64 = 0;
  // Of the block before: its separators and quotes, and its closing quotes.
  let edgesBefore: u64 = <u64>-1;
  let closingBefore: u64 = 0;
  let endCounts = i16x8.splat(0);
  for (let p = INPUT; p < end; p += 64) {
    const a = v128.load(p);
    const b = v128.load(p, 16);
    const c = v128.load(p, 32);
    const d = v128.load(p, 48);
    const endsA = v128.or(i8x16.eq(a, feeds), i8x16.eq(a, returns));
    const endsB = v128.or(i8x16.eq(b, feeds), i8x16.eq(b, returns));
    const endsC = v128.or(i8x16.eq(c, feeds), i8x16.eq(c, returns));
    const endsD = v128.or(i8x16.eq(d, feeds), i8x16.eq(d, returns));
    const ends = i8x16.add(i8x16.add(endsA, endsB), i8x16.add(endsC, endsD));
    endCounts = i16x8.sub(endCounts, i16x8.extadd_pairwise_i8x16_s(ends));
    let found = inline.always(
      bitsOf(
        v128.or(endsA, i8x16.eq(a, delimiters)),
        v128.or(endsB, i8x16.eq(b, delimiters)),
        v128.or(endsC, i8x16.eq(c, delimiters)),
        v128.or(endsD, i8x16.eq(d, delimiters)),
      ),
    );
    const marks = inline.always(
      bitsOf(i8x16.eq(a, quotes), i8x16.eq(b, quotes), i8x16.eq(c, quotes), i8x16.eq(d, quotes)),
    );
    const edges = found | marks;
    // Once there are quotes, looking at them in every block costs less than guessing wrongly which have some.
    anyQuotes |= marks;
    if (anyQuotes !== 0) {
      // Set from each opening quote up to its closing one.
      let quoted = marks ^ (marks << 1);
      quoted ^= quoted << 2;
      quoted ^= quoted << 4;
      quoted ^= quoted << 8;
      quoted ^= quoted << 16;
      quoted ^= (quoted << 32) ^ inside;
      const closing = marks & ~quoted;
      const mayOpen = (edges << 1) | (edgesBefore >> 63);
      const afterClosing = (closing << 1) | (closingBefore >> 63);
      if (((marks & quoted & ~mayOpen) | (afterClosing & ~edges)) !== 0) return 0;
      closingBefore = closing;
      found &= ~quoted;
      inside = <u64>(<i64>quoted >> 63);
    }
    edgesBefore = edges;
    // More than are wanted, since a loop that stopped at the exact count would be mispredicted.
    const next = out + ((<i32>popcnt(found)) << 2);
    found = inline.always(listFour(out, p, found));
    found = inline.always(listFour(out + 16, p, found));
    for (out += 32; found !== 0; out += 16) found = inline.always(listFour(out, p, found));
    out = next;
  }
  if (anyQuotes !== 0) wrapped = true;
  const sums = i32x4.extadd_pairwise_i16x8_u(endCounts);
  lineEnds =
    i32x4.extract_lane(sums, 0) +
    i32x4.extract_lane(sums, 1) +
    i32x4.extract_lane(sums, 2) +
    i32x4.extract_lane(sums, 3);
  return out;
}

/** A shift is how much longer the input is so far as UTF-8 than as UTF-16. */
function listShifts(end: i32): void {
  const firstLead = i8x16.splat(<i8>0xc0);
  const longLead = i8x16.splat(<i8>0xf0);
  let shift = 0;
  for (let p = INPUT, out = SHIFTS; p <= end; p += 64, out += 32) {
    const a = v128.load(p);
    const b = v128.load(p, 16);
    const c = v128.load(p, 32);
    const d = v128.load(p, 48);
    const continuing = inline.always(
      bitsOf(i8x16.lt_s(a, firstLead), i8x16.lt_s(b, firstLead), i8x16.lt_s(c, firstLead), i8x16.lt_s(d, firstLead)),
    );
    const long = inline.always(
      bitsOf(i8x16.ge_u(a, longLead), i8x16.ge_u(b, longLead), i8x16.ge_u(c, longLead), i8x16.ge_u(d, longLead)),
    );
    store<i32>(out, shift);
    store<u64>(out, continuing, 8);
    store<u64>(out, long, 16);
    shift += <i32>(popcnt(continuing) - popcnt(long));
  }
}

export function shiftAt(p: i32): i32 {
  const block = SHIFTS + (((p - INPUT) >> 6) << 5);
  const before = ((<u64>1) << (<u64>(p - INPUT))) - 1;
  return load<i32>(block) + <i32>(popcnt(load<u64>(block, 8) & before) - popcnt(load<u64>(block, 16) & before));
}

/**
 * Takes it that every record has `columns` fields, and looks only where each should end. That was so if it has met all
 * the line ends. Otherwise it gives -1.
 */
function listEvenRecords(last: i32, most: i32, columns: i32, headerLength: i32): i32 {
  const headerStart = headerLength > 0 ? <i32>load<u8>(HEADER) : -1;
  const size = (columns - 1) << 2;
  let first = SEPARATORS + 4;
  let start = INPUT;
  let count = 0;
  let met = 0;
  if (lineEnds > most << 1) return -1;
  store<i32>(STARTS, INPUT);
  for (; count < most && first + size < last; count++) {
    const lineEnd = load<i32>(first + size);
    const byte = <i32>load<u8>(lineEnd);
    if (byte === delimiter) return -1;
    store<i32>(count << 2, inline.always(holdsNoRow(start, headerStart, headerLength)) ? 0 : first, RECORDS);
    const endBytes = byte === CR && load<u8>(lineEnd, 1) === LF ? 2 : 1;
    met += endBytes;
    first += size + (endBytes << 2);
    start = lineEnd + endBytes;
    store<i32>(count << 2, start, STARTS + 4);
  }
  return met === lineEnds ? count : -1;
}

function listRecords(last: i32, most: i32, columns: i32, headerLength: i32): i32 {
  const separator = delimiter;
  const headerStart = headerLength > 0 ? <i32>load<u8>(HEADER) : -1;
  let next = SEPARATORS + 4;
  let start = INPUT;
  let count = 0;
  let ends = 0;
  store<i32>(STARTS, INPUT);
  for (; count < most; count++) {
    const first = next;
    let usual = true;
    let byte = 0;
    for (; ; next += 4) {
      byte = <i32>load<u8>(load<i32>(next));
      if (byte === separator) continue;
      if (byte === LF || byte === CR) break;
      if (next >= last) return listed(count, first, ends);
      usual = false;
    }
    const lineEnd = load<i32>(next);
    const extra = ((next - first) >> 2) + 1 - columns;
    if (extra !== 0 && (extra < 0 || lineEnd - load<i32>(next - extra * 4) !== extra)) usual = false;
    if (inline.always(holdsNoRow(start, headerStart, headerLength))) usual = false;
    const endBytes = byte === CR && load<u8>(lineEnd, 1) === LF ? 2 : 1;
    next += endBytes << 2;
    ends += endBytes;
    start = lineEnd + endBytes;
    store<i32>(RECORDS + (count << 2), usual ? first : 0);
    store<i32>(STARTS + (count << 2), start, 4);
  }
  return listed(count, next, ends);
}

/** Notes what `count` records had, whose separators are listed before `next`. */
function listed(count: i32, next: i32, ends: i32): i32 {
  listedEnds = ends;
  listedDelimiters = ((next - SEPARATORS - 4) >> 2) - ends;
  return count;
}

/** Whether a record is blank, or may be the header again. Its first byte mostly tells. */
function holdsNoRow(start: i32, headerStart: i32, headerLength: i32): bool {
  const lead = <i32>load<u8>(start);
  if (lead > SPACE && lead !== delimiter && lead !== headerStart && lead < 0xef) return false;
  return inline.always(isBlank(start)) || (headerLength > 0 && inline.always(isHeader(start, headerLength)));
}

function isBlank(start: i32): bool {
  let p = start;
  let byte = <i32>load<u8>(p);
  while (byte === delimiter || byte === SPACE || byte === TAB || byte === FILLER) byte = <i32>load<u8>(++p);
  return byte === LF || byte === CR;
}

function isHeader(start: i32, length: i32): bool {
  const p = (load<u32>(start) & 0xffffff) === 0xbfbbef ? start + 3 : start;
  let same = 0;
  // A long delimiter has been overwritten, so it matches anything.
  while (same < length && (load<u8>(p + same) === load<u8>(HEADER + same) || <i32>load<u8>(p + same) >= LONG_DELIMITER))
    same++;
  return same === length;
}

/** Where a field ends, given the address that is listed for its separator. */
function endBefore(listed: i32): i32 {
  return fillers > 0 && load<u8>(listed) === LONG_DELIMITER ? listed - fillers : listed;
}

/** A field's start and end without its quotes and spaces, or 0 if it has doubled quotes. */
function unwrap(start: i32, end: i32): u64 {
  let from = start;
  let to = end;
  if (trim) while (from < to && load<u8>(from) === SPACE) from++;
  if (<i32>load<u8>(from) === quote) {
    const quotes = i8x16.splat(<i8>quote);
    let found = 0;
    for (to = ++from - 16; found === 0; found = i8x16.bitmask(i8x16.eq(v128.load(to), quotes))) to += 16;
    to += ctz(found);
    if (to !== end - 1 && load<u8>(to, 1) !== FILLER) return 0;
  } else {
    to = inline.always(endBefore(end));
    if (trim) while (to > from && load<u8>(to - 1) === SPACE) to--;
  }
  return <u64>from | ((<u64>to) << 32);
}

/** The address of the separator after a field, or 0 if its record is unusual. */
export function separatorOf(record: i32, column: i32): i32 {
  const first = load<i32>(RECORDS + (record << 2));
  return first === 0 ? 0 : first + (column << 2);
}

/** Whether a field that looks like a number or a date can have no quotes around it. */
export function hasPlainQuote(): bool {
  return quote < 44 || quote > 57;
}

/** As `unwrap`, for the field before a separator. */
export function spanOf(separator: i32): u64 {
  const span = load<u64>(separator - 4) + 1;
  return wrapped ? inline.always(unwrap(<i32>span, <i32>(span >> 32))) : span;
}

/** As `spanOf`, but a field with doubled quotes is copied out with single ones. */
export function textOf(separator: i32): u64 {
  const span = inline.always(spanOf(separator));
  return span === 0 ? undouble(load<i32>(separator - 4) + 1, endBefore(load<i32>(separator)) - 1) : span;
}

function undouble(start: i32, closing: i32): u64 {
  let p = start;
  while (<i32>load<u8>(p++) !== quote);
  let out = SCRATCH;
  while (p < closing) {
    const byte = <i32>load<u8>(p);
    store<u8>(out++, byte);
    p += 1 + <i32>(byte === quote);
  }
  return <u64>SCRATCH | ((<u64>out) << 32);
}

export function startOfField(record: i32, column: i32): i32 {
  return load<i32>(separatorOf(record, column) - 4) + 1;
}

export function endOfField(record: i32, column: i32): i32 {
  return endBefore(load<i32>(separatorOf(record, column)));
}
