// AssemblyScript. Takes CSV records apart in passes that are each one tight loop: it lists the separators, groups them
// into records, and reads one column at a time. It follows the grammar of src/formats/csv/cursor.ts only as far as where
// fields end, and leaves all that is unusual to that cursor. src/formats/csv/kernel.ts says what goes in and comes out.

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
/** Follows the input. No delimiter or quote is this byte. */
const PADDING: u8 = 0x80;

export const INPUT_BYTES = 48 << 10;
export const HEADER_BYTES = 1024;
export const MAX_RECORDS = 8192;
export const TOKEN_COUNT = 32 << 10;

// Memory. Loops read a little before the input, and up to a header's length after it.
export const HEADER = 2048;
export const INPUT = HEADER + HEADER_BYTES + 64;
/** The address of each separator, after that of the byte before the input. */
const SEPARATORS = INPUT + INPUT_BYTES + 2 * HEADER_BYTES;
/** For each record, the address in that list of its first field's end, or 0 if it is unusual. A 0 follows the last. */
export const RECORDS = SEPARATORS + INPUT_BYTES * 4 + 128;
/** The place of each record, and the one after the last. */
export const PLACES = RECORDS + MAX_RECORDS * 4 + 64;
/** For each 64 bytes: the shift before them, and which of them add to it and take from it. */
const SHIFTS = PLACES + MAX_RECORDS * 4 + 64;
/** One text that is not in the input as it is. */
export const SCRATCH = SHIFTS + INPUT_BYTES / 2 + 64;
/** One column's texts end to end, and a word for each record. */
export const TEXTS = SCRATCH + INPUT_BYTES + 64;
export const WORDS = TEXTS + INPUT_BYTES + 64;
export const TOKENS = WORDS + MAX_RECORDS * 4;
export const DICTIONARIES = TOKENS + TOKEN_COUNT * 8;

let delimiter = 0;
let quote = 0;
let trim = false;
let ascii = true;
/** Whether any field may have quotes or spaces around it. */
let wrapped = false;

/** Gives the number of records, up to `most`. Fields from `columns` on must be empty. */
export function findRecords(
  length: i32,
  isAscii: bool,
  most: i32,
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
  store<u8>(INPUT - 1, LF);
  memory.fill(end, PADDING, 80);
  store<i32>(SEPARATORS, INPUT - 1);
  let last = listSeparators(end);
  if (last === 0) last = listSeparatorsSlowly(end);
  store<i32>(last, end);
  if (!ascii) listShifts(end);
  const count = listRecords(last, most, columns, headerLength);
  store<i32>(RECORDS + (count << 2), 0);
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

function listRecords(last: i32, most: i32, columns: i32, headerLength: i32): i32 {
  const separator = delimiter;
  const headerStart = headerLength > 0 ? <i32>load<u8>(HEADER) : -1;
  let next = SEPARATORS + 4;
  let start = INPUT;
  let count = 0;
  store<i32>(PLACES, 0);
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
    store<u32>(PLACES + (count << 2), inline.always(placeOf(start)), 4);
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

/** The address of the separator after a field, or 0 if its record is unusual. */
function separatorOf(record: i32, column: i32): i32 {
  const first = load<i32>(RECORDS + (record << 2));
  return first === 0 ? 0 : first + (column << 2);
}

/** As `unwrap`, for the field before a separator. */
function spanOf(separator: i32): u64 {
  const span = load<u64>(separator - 4) + 1;
  return wrapped ? inline.always(unwrap(<i32>span, <i32>(span >> 32))) : span;
}

/** As `spanOf`, but a field with doubled quotes is copied out with single ones. */
function textOf(separator: i32): u64 {
  const span = inline.always(spanOf(separator));
  return span === 0 ? undouble(load<i32>(separator - 4) + 1, load<i32>(separator) - 1) : span;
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

export function placeOfField(record: i32, column: i32): u32 {
  return placeOf(load<i32>(separatorOf(record, column) - 4) + 1);
}

const PLUS = 43;
const MINUS = 45;
const POINT = 46;
const SLASH = 47;
const ZERO = 48;
const COLON = 58;

/** The high word of a token that is no value. As a double it is a NaN, and as an integer it is more than any that is read. */
export const OTHER = 0x7ff80001;
const EMPTY: u64 = (<u64>OTHER) << 32;
const ASK: u64 = EMPTY | 1;

export const DAY_FIRST = 1;
export const MONTH_FIRST = 2;
/** In place of an order: only the dates that `infer` takes. */
const ISO_ONLY = -1;

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
]);
const MONTH_DAYS = memory.data<u8>([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const DAYS_SINCE_MARCH = memory.data<u16>([306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275]);
const NOT_DIGITS: u64 = <u64>-1;

function byteAt(p: i32): i32 {
  return <i32>load<u8>(p);
}

function isDigit(p: i32): bool {
  return <u32>(load<u8>(p) - ZERO) < 10;
}

/** The 1 to 8 bytes before `end`, with each digit as its value, after zeros. */
function wordBefore(end: i32, length: i32): u64 {
  return (load<u64>(end - 8) ^ 0x3030303030303030) & ((<u64>-1) << (<u64>(-length << 3)));
}

/** The high bit of each byte that is more than 9. */
function nonDigits(word: u64): u64 {
  return ((word + 0x7676767676767676) | word) & 0x8080808080808080;
}

/** All digits at once, since their number follows no pattern that a processor could predict. */
function eightDigits(word: u64): u64 {
  const pairs = ((word * ((10 << 8) + 1)) >> 8) & 0x00ff00ff00ff00ff;
  const fours = ((pairs * ((100 << 16) + 1)) >> 16) & 0x0000ffff0000ffff;
  return (fours * (((<u64>10000) << 32) + 1)) >> 32;
}

/** The value of up to 19 digits. */
function digitsOf(from: i32, to: i32): u64 {
  let value: u64 = 0;
  for (let length = ((to - from - 1) & 7) + 1, end = from + length; end <= to; end += 8, length = 8) {
    const word = inline.always(wordBefore(end, length));
    if (inline.always(nonDigits(word)) !== 0) return NOT_DIGITS;
    value = value * 100000000 + inline.always(eightDigits(word));
  }
  return value;
}

/** Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly. */
function numberToken(from: i32, to: i32, mark: i32): u64 {
  const negative = <i32>(load<u8>(from) === MINUS);
  const length = to - from - negative;
  let value: f64 = 0;
  if (<u32>(length - 1) < 8) {
    let word = inline.always(wordBefore(to, length));
    let scale = 0;
    const others = inline.always(nonDigits(word));
    if (others !== 0) {
      scale = <i32>clz(others) >> 3;
      if ((others & (others - 1)) !== 0 || scale === length - 1 || byteAt(to - 1 - scale) !== mark) return ASK;
      word = (word & ~((others << 1) - 1)) | ((word & ((others >> 7) - 1)) << 8);
    }
    value = <f64>(<i32>inline.always(eightDigits(word))) / load<f64>(POWERS_OF_TEN + ((<usize>scale) << 3));
  } else {
    value = longNumber(from + negative, to, mark);
    if (value < 0) return ASK;
  }
  // The caller makes whole numbers small integers, which would lose the sign of -0.
  if (negative !== 0 && value === 0) return ASK;
  return reinterpret<u64>(value) | ((<u64>negative) << 63);
}

/** Where `mark` is among the 16 bytes from `from` on, or else `to`. */
function pointOf(from: i32, to: i32, mark: i32): i32 {
  const found = i8x16.bitmask(i8x16.eq(v128.load(from), i8x16.splat(<i8>mark)));
  return found === 0 ? to : min(to, from + ctz(found));
}

/** A number with no sign, up to 15 digits before the mark and 19 in all. Otherwise -1. */
function longNumber(from: i32, to: i32, mark: i32): f64 {
  const point = inline.always(pointOf(from, to, mark));
  const scale = max(0, to - point - 1);
  if (<u32>(point - from - 1) >= 15 || scale > 19) return -1;
  const whole = inline.always(digitsOf(from, point));
  const fraction = inline.always(digitsOf(to - scale, to));
  if (whole === NOT_DIGITS || fraction === NOT_DIGITS || (whole !== 0 && point - from + scale > 19)) return -1;
  const power = load<f64>(POWERS_OF_TEN + ((<usize>scale) << 3));
  const digits = whole * <u64>power + fraction;
  return digits >> 53 === 0 ? <f64>(<i64>digits) / power : quotient(digits, power);
}

/** The high 26 bits of a double, whose products are exact. */
function highHalf(value: f64): f64 {
  const spread = value * 134217729;
  return spread - (spread - value);
}

/** Divides digits that no double holds, and corrects the result by its remainder. -1 if it is too near a tie to tell. */
function quotient(digits: u64, power: f64): f64 {
  const high = <f64>(digits & ~0x7ff);
  const guess = high / power;
  const product = guess * power;
  const a = highHalf(guess);
  const b = highHalf(power);
  // Dekker's sum, which is exactly what the product lost in rounding.
  const lost = a * b - product + a * (power - b) + (guess - a) * b + (guess - a) * (power - b);
  const correction = (high - product - lost + <f64>(digits & 0x7ff)) / power;
  const doubt = guess * 1e-24;
  const value = guess + (correction + doubt);
  return value === guess + (correction - doubt) ? value : -1;
}

function bigintToken(from: i32, to: i32): u64 {
  const start = from + <i32>(load<u8>(from) === MINUS);
  if (<u32>(to - start - 1) >= 19) return ASK;
  const value = inline.always(digitsOf(start, to));
  return value >= EMPTY ? ASK : start === from ? value : 0 - value;
}

/** A word of up to five letters in lower case, or 0. */
function lettersOf(from: i32, to: i32): u64 {
  return to - from > 5 ? 0 : (load<u64>(from) | 0x2020202020) & (((<u64>1) << (<u64>((to - from) << 3))) - 1);
}

const TRUE: u64 = 0x65757274;
const FALSE: u64 = 0x65736c6166;
const YES: u64 = 0x736579;
const NO: u64 = 0x6f6e;

/** The double 1 or 0. */
function booleanToken(from: i32, to: i32): u64 {
  const word = inline.always(lettersOf(from, to));
  const digit = to - from === 1 ? byteAt(from) - ZERO : -1;
  const yes =
    <i32>(word === TRUE) | <i32>(word === YES) | <i32>(word === 0x74) | <i32>(word === 0x79) | <i32>(digit === 1);
  const no =
    <i32>(word === FALSE) | <i32>(word === NO) | <i32>(word === 0x66) | <i32>(word === 0x6e) | <i32>(digit === 0);
  return (yes | no) === 0 ? ASK : reinterpret<u64>(<f64>yes);
}

/** Milliseconds as a double. Parts may be read past `to`, since the last must end just there. */
function dateToken(from: i32, to: i32, order: i32): u64 {
  // Against "0000-00-" and "00".
  const head = load<u64>(from) ^ 0x2d30302d30303030;
  const tail = <u64>load<u16>(from, 8) ^ 0x3030;
  if ((inline.always(nonDigits(head)) | inline.always(nonDigits(tail)) | (head & 0xff0000ff00000000)) !== 0) {
    return order === ISO_ONLY ? ASK : spelledDate(from, to, order);
  }
  const pairs = head * 10 + (head >> 8);
  const year = <u32>(pairs & 0xff) * 100 + <u32>((pairs >> 16) & 0xff);
  const day = <u32>((tail * 10 + (tail >> 8)) & 0xff);
  return inline.always(timeToken(year, <u32>((pairs >> 40) & 0xff), day, from + 10, to, order));
}

function endOfDigits(from: i32): i32 {
  let p = from;
  while (inline.always(isDigit(p))) p++;
  return p;
}

/** `2024/3/15`, and `15.03.2024` or `3/15/2024` if the order is known. */
function spelledDate(from: i32, to: i32, order: i32): u64 {
  const second = endOfDigits(from) + 1;
  const between = byteAt(second - 1);
  if (between !== MINUS && between !== POINT && between !== SLASH) return ASK;
  const third = endOfDigits(second) + 1;
  if (byteAt(third - 1) !== between || <u32>(third - second - 2) > 1) return ASK;
  const end = endOfDigits(third);
  const a = <u32>digitsOf(from, second - 1);
  const b = <u32>digitsOf(second, third - 1);
  const c = <u32>digitsOf(third, end);
  if (second - from === 5 && end - third <= 2) return timeToken(a, b, c, end, to, order);
  if (second - from > 3 || end - third !== 4 || order === 0) return ASK;
  return order === DAY_FIRST ? timeToken(c, b, a, end, to, order) : timeToken(c, a, b, end, to, order);
}

/** A day, and whatever time of day follows it from `p` on. */
function timeToken(year: u32, month: u32, day: u32, p: i32, to: i32, order: i32): u64 {
  if (month - 1 >= 12) return ASK;
  if (day - 1 >= <u32>load<u8>(MONTH_DAYS + month - 1)) {
    if (month !== 2 || day !== 29 || year % (year % 100 === 0 ? 400 : 4) !== 0) return ASK;
  }
  // Counting years from March puts the leap day last. Adding one cycle of the calendar keeps them positive.
  const years = year + 400 - <u32>(month < 3);
  const centuries = years / 100;
  const dayOfYear = <u32>load<u16>(DAYS_SINCE_MARCH + ((month - 1) << 1)) + day - 1;
  const days = <i32>(years * 365 + (years >> 2) - centuries + (centuries >> 2) + dayOfYear) - 719468 - 146097;
  const time = p === to ? 0 : timeOfDay(p, to, order === ISO_ONLY);
  return time === NO_TIME ? ASK : reinterpret<u64>(<f64>days * 86400000 + <f64>time);
}

const NO_TIME = 1 << 30;

/** More than 99 if they are not digits. */
function twoDigits(p: i32): i32 {
  return inline.always(isDigit(p)) && inline.always(isDigit(p + 1)) ? byteAt(p) * 10 + byteAt(p + 1) - ZERO * 11 : 100;
}

/** `T12:00`, with seconds, a fraction and a zone or without. If it must be `exact`, nothing may be below a millisecond. */
function timeOfDay(from: i32, to: i32, exact: bool): i32 {
  const hour = inline.always(twoDigits(from + 1));
  const minute = inline.always(twoDigits(from + 4));
  const lead = byteAt(from);
  if ((lead !== 0x54 && lead !== SPACE) || byteAt(from + 3) !== COLON || hour > 23 || minute > 59) return NO_TIME;
  let time = (hour * 60 + minute) * 60000;
  let p = from + 6;
  if (p < to && byteAt(p) === COLON) {
    const second = inline.always(twoDigits(p + 1));
    if (second > 59) return NO_TIME;
    time += second * 1000;
    p += 3;
    if (p < to && byteAt(p) === POINT && inline.always(isDigit(p + 1))) {
      let unit = 100;
      for (p++; inline.always(isDigit(p)); p++, unit /= 10) {
        if (exact && unit === 0 && byteAt(p) !== ZERO) return NO_TIME;
        time += (byteAt(p) - ZERO) * unit;
      }
    }
  }
  if (p === to) return time;
  const sign = byteAt(p);
  const length = to - p;
  if (sign === 0x5a) return length === 1 ? time : NO_TIME;
  if (length !== 3 && length !== 5 && (length !== 6 || byteAt(p + 3) !== COLON)) return NO_TIME;
  const hours = twoDigits(p + 1);
  const minutes = length === 3 ? 0 : twoDigits(to - 2);
  if ((sign !== PLUS && sign !== MINUS) || hours > 23 || minutes > 59) return NO_TIME;
  return time + (hours * 60 + minutes) * (sign === PLUS ? -60000 : 60000);
}

/** Whether `infer` surely takes this for a number: it has no leading zero, no bare mark, and at most 17 digits that count. */
function isSafeNumber(from: i32, to: i32, mark: i32): bool {
  const start = from + <i32>(load<u8>(from) === MINUS);
  const padded = byteAt(start) === ZERO && to - start > 1 && byteAt(start + 1) !== mark;
  if (padded || !inline.always(isDigit(to - 1))) return false;
  if (to - start > 18) {
    let first = start;
    while (byteAt(first) === ZERO || byteAt(first) === mark) first++;
    if (first === start || to - first > 17) return false;
  }
  return inline.always(numberToken(from, to, mark)) !== ASK;
}

const MAX_ENTRIES = 4096;
const ENTRY_BYTES = 64 << 10;
const SLOT_BITS = 13;

// From a dictionary's address, where its number of entries is: a hash table, each entry's offset, and their bytes.
const SLOTS = 16;
export const ENTRY_OFFSETS = SLOTS + (2 << SLOT_BITS);
export const ENTRY_TEXTS = ENTRY_OFFSETS + MAX_ENTRIES * 4 + 16;
export const DICTIONARY_BYTES = ENTRY_TEXTS + ENTRY_BYTES + 32;

const LEADING_ONES = memory.data<i64>([-1, -1, 0, 0]);

/** A text's first 16 bytes, with zeros after its end. */
function headOf(from: i32, length: i32): v128 {
  return v128.and(v128.load(from), v128.load(LEADING_ONES + 16 - min(length, 16)));
}

/** The entry that holds a text. If there is none, it gives `~slot` for the free slot where that would go. */
function findEntry(dictionary: i32, from: i32, length: i32): i32 {
  const head = inline.always(headOf(from, length));
  let hash = <u64>i64x2.extract_lane(head, 0) * 0x9e3779b97f4a7c15 + <u64>i64x2.extract_lane(head, 1);
  for (let p = 16; p < length; p += 8)
    hash = rotl(hash * 0x9e3779b97f4a7c15, 29) + load<u64>(from + min(p, length - 8));
  let slot = <i32>(((hash ^ (hash >> 32)) * 0xd6e8feb86659fd93) >> (64 - SLOT_BITS));
  let entry = 0;
  for (; ; slot = (slot + 1) & ((1 << SLOT_BITS) - 1)) {
    entry = <i32>load<u16>(dictionary + (slot << 1), SLOTS) - 1;
    if (entry < 0) break;
    const offset = load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS);
    if (load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS + 4) - offset !== length) continue;
    const text = dictionary + ENTRY_TEXTS + offset;
    let different = v128.xor(head, inline.always(headOf(text, length)));
    for (let p = 16; p < length; p += 16) {
      const at = min(p, length - 16);
      different = v128.or(different, v128.xor(v128.load(from + at), v128.load(text + at)));
    }
    if (!v128.any_true(different)) break;
  }
  return entry < 0 ? ~slot : entry;
}

function addEntry(dictionary: i32, slot: i32, from: i32, length: i32): i32 {
  const entry = load<i32>(dictionary);
  const offset = load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS);
  if (entry === MAX_ENTRIES || offset + length > ENTRY_BYTES) return -1;
  memory.copy(dictionary + ENTRY_TEXTS + offset, from, length);
  store<i32>(dictionary + (entry << 2), offset + length, ENTRY_OFFSETS + 4);
  store<u16>(dictionary + (slot << 1), entry + 1, SLOTS);
  store<i32>(dictionary, entry + 1);
  return entry;
}

/** The entry that holds a text, which is added if it is new. -1 if there is no room for it. */
export function entryOf(dictionary: i32, from: i32, length: i32): i32 {
  const found = inline.always(findEntry(dictionary, from, length));
  return found >= 0 ? found : addEntry(dictionary, ~found, from, length);
}

// Types, as the bits that src/formats/csv/infer.ts uses too.
const NUMBER = 1;
const BOOLEAN = 2;
const DATE = 4;
const BIGINT = 8;

/** Whether a field is empty or is in the dictionary at `nulls`, if there is one. */
function isNull(from: i32, to: i32, nulls: i32): bool {
  return from === to || (nulls !== 0 && findEntry(nulls, from, to - from) >= 0);
}

/** Inlined for each type, so that each has a loop of its own. */
function readValues(type: i32, column: i32, count: i32, out: i32, nulls: i32, style: i32): i32 {
  let found = 0;
  for (let record = 0; record < count; record++) {
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(spanOf(separator));
    const from = <i32>span;
    const to = <i32>(span >> 32);
    let token = ASK;
    if (span === 0) token = ASK;
    else if (inline.always(isNull(from, to, nulls))) token = EMPTY;
    else if (type === NUMBER) token = inline.always(numberToken(from, to, style));
    else if (type === DATE) token = inline.always(dateToken(from, to, style));
    else if (type === BIGINT) token = inline.always(bigintToken(from, to));
    else token = inline.always(booleanToken(from, to));
    if (token >> 1 === EMPTY >> 1) found |= 1 << (<i32>token);
    store<u64>(out + (record << 3), token);
  }
  return found;
}

export function readNumbers(column: i32, count: i32, out: i32, nulls: i32, mark: i32): i32 {
  return inline.always(readValues(NUMBER, column, count, out, nulls, mark));
}

export function readDates(column: i32, count: i32, out: i32, nulls: i32, order: i32): i32 {
  return inline.always(readValues(DATE, column, count, out, nulls, order));
}

export function readBigints(column: i32, count: i32, out: i32, nulls: i32): i32 {
  return inline.always(readValues(BIGINT, column, count, out, nulls, 0));
}

export function readBooleans(column: i32, count: i32, out: i32, nulls: i32): i32 {
  return inline.always(readValues(BOOLEAN, column, count, out, nulls, 0));
}

export function readSpans(column: i32, count: i32, out: i32, origin: i32): i32 {
  let found = 0;
  for (let record = 0; record < count; record++) {
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(spanOf(separator));
    if (span === 0) {
      store<u64>(out + (record << 3), ASK);
      found = 2;
      continue;
    }
    let from = <i32>span;
    let to = <i32>(span >> 32);
    if (!ascii) {
      from -= inline.always(shiftAt(from));
      to -= inline.always(shiftAt(to));
    }
    store<i32>(out + (record << 3), from + origin - INPUT);
    store<i32>(out + (record << 3), to + origin - INPUT, 4);
  }
  return found;
}

export function readCodes(column: i32, first: i32, end: i32, out: i32, dictionary: i32): bool {
  for (let record = first; record < end; record++) {
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(textOf(separator));
    const entry = inline.always(entryOf(dictionary, <i32>span, <i32>(span >> 32) - <i32>span));
    if (entry < 0) return false;
    store<i32>(out + ((record - first) << 2), entry);
  }
  return true;
}

export function copyTexts(column: i32, first: i32, end: i32, offset: i32): i32 {
  let size = 0;
  for (let record = first; record < end; record++) {
    const span = inline.always(textOf(inline.always(separatorOf(record, column))));
    const from = <i32>span;
    const length = <i32>(span >> 32) - from;
    let copied = 0;
    do {
      v128.store(size + copied, v128.load(from + copied), TEXTS);
      v128.store(size + copied, v128.load(from + copied, 16), TEXTS + 16);
      copied += 32;
    } while (copied < length);
    size += length;
    store<i32>(WORDS + ((record - first) << 2), offset + size);
  }
  return size;
}

export function findDoubt(column: i32, first: i32, end: i32, types: i32, nulls: i32, mark: i32): i32 {
  let record = first;
  for (; record < end; record++) {
    const span = inline.always(spanOf(inline.always(separatorOf(record, column))));
    const from = <i32>span;
    const to = <i32>(span >> 32);
    if (span === 0) break;
    if (inline.always(isNull(from, to, nulls))) continue;
    if (types === NUMBER) {
      if (!inline.always(isSafeNumber(from, to, mark))) break;
    } else if (types === DATE) {
      if (inline.always(dateToken(from, to, ISO_ONLY)) === ASK) break;
    } else {
      const word = inline.always(lettersOf(from, to));
      if (types !== BOOLEAN || (word !== TRUE && word !== FALSE)) break;
    }
  }
  return record;
}
