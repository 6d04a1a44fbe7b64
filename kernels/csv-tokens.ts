// AssemblyScript. Takes CSV records apart in passes that are each one tight loop: it lists the separators, groups them
// into records, and reads one column at a time. It follows the grammar of src/formats/csv/cursor.ts only as far as where
// fields end, and leaves all that is unusual to that cursor. src/formats/csv/tokens.ts says what goes in and comes out.

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const MINUS = 45;
/** Follows the input. No delimiter or quote is this byte. */
const PADDING: u8 = 0x80;

const ASK: u64 = 0xffffffff00000000;
const EMPTY: u64 = 0xfffffffe00000000;

export const INPUT_BYTES = 48 << 10;
export const HEADER_BYTES = 1024;
export const MAX_FIELDS = 1000;
export const OUTPUT_BYTES = 128 << 10;

// Memory. Loops read a little before the input, and up to a header's length after it.
export const HEADER = 2048;
export const PLAN = HEADER + HEADER_BYTES;
export const INPUT = PLAN + MAX_FIELDS * 8 + 64;
/** The address of each separator, after that of the byte before the input. */
const SEPARATORS = INPUT + INPUT_BYTES + 2 * HEADER_BYTES;
/** For each record, the address in that list of its first field's end, or 0 if it is unusual. */
const RECORDS = SEPARATORS + INPUT_BYTES * 4 + 128;
/** For each 64 bytes: the shift before them, and which of them add to it and take from it. */
const SHIFTS = RECORDS + OUTPUT_BYTES / 2;
export const OUTPUT = SHIFTS + INPUT_BYTES / 2 + 64;

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);

let delimiter = 0;
let quote = 0;
let trim = false;
let ascii = true;
/** Whether any field may have quotes or spaces around it. */
let wrapped = false;

/**
 * Gives the number of records. PLAN has two words for each of `fields`: its column, and its decimal mark, or 0 for
 * text. Columns from `columns` on must be empty. `origin` is the offset in the text at which the input starts.
 */
export function tokenise(
  length: i32,
  origin: i32,
  isAscii: bool,
  fields: i32,
  columns: i32,
  headerLength: i32,
  delimiterByte: i32,
  quoteByte: i32,
  trims: bool,
): i32 {
  delimiter = delimiterByte;
  quote = quoteByte;
  trim = trims;
  wrapped = trims;
  ascii = isAscii;
  const end = INPUT + length;
  const stride = (fields + 1) * 8;
  store<u8>(INPUT - 1, LF);
  memory.fill(end, PADDING, 80);
  store<i32>(SEPARATORS, INPUT - 1);
  let last = listSeparators(end);
  if (last === 0) last = listSeparatorsSlowly(end);
  store<i32>(last, end);
  if (!ascii) listShifts(end);
  const count = listRecords(last, OUTPUT_BYTES / stride - 1, stride, columns, headerLength);
  for (let field = 0; field < fields; field++) {
    const column = load<i32>(PLAN + field * 8) * 4;
    const mark = load<i32>(PLAN + field * 8, 4);
    if (mark === 0) readTexts(count, column, OUTPUT + field * 8 + 8, stride, origin - INPUT);
    else readNumbers(count, column, OUTPUT + field * 8 + 8, stride, mark);
  }
  return count;
}

function bitsOf(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = <u32>(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16));
  const high = <u32>(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
  return <u64>low | ((<u64>high) << 32);
}

function anyOf(bytes: v128, a: v128, b: v128, c: v128): v128 {
  return v128.or(i8x16.eq(bytes, a), v128.or(i8x16.eq(bytes, b), i8x16.eq(bytes, c)));
}

function isSeparator(byte: i32): bool {
  return byte === delimiter || byte === LF || byte === CR;
}

function mayTouchQuote(at: i32): u64 {
  const byte = <i32>load<u8>(at);
  return <u64>(byte === quote || isSeparator(byte));
}

/** Gives the end of the list, or 0 if some quote neither opens nor closes a whole field. */
function listSeparators(end: i32): i32 {
  const delimiters = i8x16.splat(<i8>delimiter);
  const quotes = i8x16.splat(<i8>quote);
  const feeds = v128.load8_splat(INPUT - 1);
  const returns = i8x16.splat(<i8>CR);
  let out = SEPARATORS + 4;
  let inside: u64 = 0;
  for (let p = INPUT; p < end; p += 64) {
    const a = v128.load(p);
    const b = v128.load(p, 16);
    const c = v128.load(p, 32);
    const d = v128.load(p, 48);
    let found = inline.always(
      bitsOf(
        inline.always(anyOf(a, delimiters, feeds, returns)),
        inline.always(anyOf(b, delimiters, feeds, returns)),
        inline.always(anyOf(c, delimiters, feeds, returns)),
        inline.always(anyOf(d, delimiters, feeds, returns)),
      ),
    );
    const marks = inline.always(
      bitsOf(i8x16.eq(a, quotes), i8x16.eq(b, quotes), i8x16.eq(c, quotes), i8x16.eq(d, quotes)),
    );
    if ((marks | inside) !== 0) {
      // Set from each opening quote up to its closing one.
      let quoted = marks ^ (marks << 1);
      quoted ^= quoted << 2;
      quoted ^= quoted << 4;
      quoted ^= quoted << 8;
      quoted ^= quoted << 16;
      quoted ^= (quoted << 32) ^ inside;
      const edges = found | marks;
      const mayOpen = (edges << 1) | inline.always(mayTouchQuote(p - 1));
      const mayClose = (edges >> 1) | (inline.always(mayTouchQuote(p + 64)) << 63);
      if ((marks & ~((quoted & mayOpen) | (~quoted & mayClose))) !== 0) return 0;
      found &= ~quoted;
      inside = <u64>(<i64>quoted >> 63);
      wrapped = true;
    }
    // Four at a time, wanted or not, since a loop that stopped at the exact count would be mispredicted.
    const next = out + ((<i32>popcnt(found)) << 2);
    do {
      store<i32>(out, p + <i32>ctz(found));
      found &= found - 1;
      store<i32>(out, p + <i32>ctz(found), 4);
      found &= found - 1;
      store<i32>(out, p + <i32>ctz(found), 8);
      found &= found - 1;
      store<i32>(out, p + <i32>ctz(found), 12);
      found &= found - 1;
      out += 16;
    } while (found !== 0);
    out = next;
  }
  return out;
}

/** Lists any byte that follows a closing quote too, which makes its record unusual. */
function listSeparatorsSlowly(end: i32): i32 {
  let out = SEPARATORS + 4;
  wrapped = true;
  for (let p = INPUT; p < end; p++) {
    if (trim) while (load<u8>(p) === SPACE) p++;
    if (<i32>load<u8>(p) === quote) {
      do {
        do if (++p >= end) return out;
        while (<i32>load<u8>(p) !== quote);
      } while (<i32>load<u8>(++p) === quote);
      if (p < end && !isSeparator(load<u8>(p))) {
        store<i32>(out, p);
        out += 4;
      }
    }
    while (p < end && !inline.always(isSeparator(load<u8>(p)))) p++;
    if (p >= end) break;
    store<i32>(out, p);
    out += 4;
  }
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

function shiftAt(p: i32): i32 {
  const block = SHIFTS + (((p - INPUT) >> 6) << 5);
  const before = ((<u64>1) << (<u64>(p - INPUT))) - 1;
  return load<i32>(block) + <i32>(popcnt(load<u64>(block, 8) & before) - popcnt(load<u64>(block, 16) & before));
}

function placeOf(p: i32): u32 {
  return ascii ? p - INPUT : (p - INPUT) | (inline.always(shiftAt(p)) << 16);
}

/** Writes each record's first token, and the place after the last. */
function listRecords(last: i32, most: i32, stride: i32, columns: i32, headerLength: i32): i32 {
  const separator = delimiter;
  const headerStart = headerLength > 0 ? <i32>load<u8>(HEADER) : -1;
  let next = SEPARATORS + 4;
  let out = OUTPUT;
  let start = INPUT;
  let count = 0;
  store<i32>(out, 0);
  for (; count < most; count++) {
    const first = next;
    let usual = true;
    let byte = 0;
    for (; ; next += 4) {
      byte = <i32>load<u8>(load<i32>(next));
      if (byte === separator) continue;
      if (byte === LF || byte === CR) break;
      if (next >= last) return count;
      usual = false;
    }
    const lineEnd = load<i32>(next);
    const extra = ((next - first) >> 2) + 1 - columns;
    if (extra !== 0 && (extra < 0 || lineEnd - load<i32>(next - extra * 4) !== extra)) usual = false;
    const lead = <i32>load<u8>(start);
    if (lead <= SPACE || lead === separator || lead === headerStart || lead === 0xef) {
      if (inline.always(isBlank(start)) || (headerLength > 0 && inline.always(isHeader(start, headerLength))))
        usual = false;
    }
    const endBytes = byte === CR && load<u8>(lineEnd, 1) === LF ? 2 : 1;
    next += endBytes << 2;
    start = lineEnd + endBytes;
    store<i32>(RECORDS + (count << 2), usual ? first : 0);
    store<i32>(out, <i32>!usual, 4);
    out += stride;
    store<u32>(out, inline.always(placeOf(start)));
  }
  return count;
}

function isBlank(start: i32): bool {
  let p = start;
  let byte = <i32>load<u8>(p);
  while (byte === delimiter || byte === SPACE || byte === TAB) byte = <i32>load<u8>(++p);
  return byte === LF || byte === CR;
}

function isHeader(start: i32, length: i32): bool {
  const p = (load<u32>(start) & 0xffffff) === 0xbfbbef ? start + 3 : start;
  let same = 0;
  while (same < length && load<u8>(p + same) === load<u8>(HEADER + same)) same++;
  return same === length;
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
    if (to !== end - 1) return 0;
  } else if (trim) while (to > from && load<u8>(to - 1) === SPACE) to--;
  return <u64>from | ((<u64>to) << 32);
}

function readTexts(count: i32, column: i32, firstToken: i32, stride: i32, toText: i32): void {
  for (let record = 0, out = firstToken; record < count; record++, out += stride) {
    const first = load<i32>(RECORDS + (record << 2));
    if (first === 0) continue;
    let from = load<i32>(first + column - 4) + 1;
    let to = load<i32>(first + column);
    if (wrapped) {
      const span = inline.always(unwrap(from, to));
      if (span === 0) {
        store<u64>(out, ASK | <u64>inline.always(placeOf(from)));
        continue;
      }
      from = <i32>span;
      to = <i32>(span >> 32);
    }
    if (!ascii) {
      from -= inline.always(shiftAt(from));
      to -= inline.always(shiftAt(to));
    }
    store<i32>(out, from + toText);
    store<i32>(out, to + toText, 4);
  }
}

function readNumbers(count: i32, column: i32, firstToken: i32, stride: i32, mark: i32): void {
  for (let record = 0, out = firstToken; record < count; record++, out += stride) {
    const first = load<i32>(RECORDS + (record << 2));
    if (first === 0) continue;
    const start = load<i32>(first + column - 4) + 1;
    let from = start;
    let to = load<i32>(first + column);
    if (wrapped) {
      const span = inline.always(unwrap(from, to));
      from = <i32>span;
      to = <i32>(span >> 32);
    }
    let token = from === 0 ? ASK : inline.always(numberToken(from, to, mark));
    if (token === ASK) token |= <u64>inline.always(placeOf(start));
    store<u64>(out, token);
  }
}

/** Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly. */
function numberToken(from: i32, to: i32, mark: i32): u64 {
  const negative = <i32>(load<u8>(from) === MINUS);
  const length = to - from - negative;
  let digits: i64 = 0;
  let scale = 0;
  if (<u32>(length - 1) < 8) {
    // All digits at once, since their number follows no pattern that a processor could predict.
    let word = (load<u64>(to - 8) ^ 0x3030303030303030) & ((<u64>-1) << (<u64>(-length << 3)));
    const others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
    if (others !== 0) {
      scale = <i32>clz(others) >> 3;
      if ((others & (others - 1)) !== 0 || scale === length - 1 || <i32>load<u8>(to - 1 - scale) !== mark) return ASK;
      word = (word & ~((others << 1) - 1)) | ((word & ((others >> 7) - 1)) << 8);
    }
    word = ((word * ((10 << 8) + 1)) >> 8) & 0x00ff00ff00ff00ff;
    word = ((word * ((100 << 16) + 1)) >> 16) & 0x0000ffff0000ffff;
    digits = <i64>((word * (((<u64>10000) << 32) + 1)) >> 32);
  } else {
    if (<u32>(length - 1) >= 16) return from === to ? EMPTY : ASK;
    let point = 0;
    for (let p = to - length; p < to; p++) {
      const byte = <i32>load<u8>(p);
      if (<u32>(byte - 48) < 10) digits = digits * 10 + <i64>(byte - 48);
      else if (byte === mark && point === 0 && p > to - length) point = p;
      else return ASK;
    }
    if (point !== 0) scale = to - 1 - point;
    else if (length === 16) return ASK;
  }
  // The caller makes whole numbers small integers, which would lose the sign of -0.
  if (digits < <i64>negative) return ASK;
  const value = <f64>digits / load<f64>(POWERS_OF_TEN + ((<usize>scale) << 3));
  return reinterpret<u64>(value) | ((<u64>negative) << 63);
}
