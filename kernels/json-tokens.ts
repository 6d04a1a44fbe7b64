// AssemblyScript. Checks rows against the whole grammar of JSON, and writes tokens for only the parts that a plan names.
// It stops at a row that is bad or very unusual, which JSON.parse then judges. src/formats/json/tokens.ts says what goes
// in and comes out.
//
// Every function that passes over something gives the address after it, or 0 if it is not valid. The bytes at 0 are
// zeros, as are those after the input. No rule of the grammar takes a zero, so a failure ends the row by itself.

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;
const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const COLON = 58;
const OPEN_BRACKET = 91;
const BACKSLASH = 92;
const CLOSE_BRACKET = 93;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;
const WITHIN_LINE: u64 = ((<u64>1) << SPACE) | (1 << TAB);
const ANY_SPACE: u64 = WITHIN_LINE | (1 << LF) | (1 << CR);

// The kinds of token.
const INTEGER = 1;
const DOUBLE = 2;
const STRING = 3;
const NULL = 4;
const TRUE = 5;
const FALSE = 6;
const OBJECT = 7;
const ARRAY = 8;
const NUMERAL = 9;
const ESCAPED = 10;
const SOURCE = 11;

const TOKEN_BYTES = 16;
const MAX_DEPTH = 200;
const KEY_BYTES = 1024;
/** Tokens are handed over once there are this many bytes of them, so that they stay in the CPU cache. */
const BATCH_BYTES = 32 << 10;
export const PLAN_BYTES = 256 << 10;
export const INPUT_BYTES = 1 << 20;

// Memory.
const KEY = 2048;
export const PLAN = KEY + KEY_BYTES + 64;
export const INPUT = PLAN + PLAN_BYTES + 64;
export const TEXT = INPUT + INPUT_BYTES + 64;
export const OUTPUT = TEXT + INPUT_BYTES + 64;
const OUTPUT_END = OUTPUT + (1 << 20);

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);
/** V8 would build a constant vector anew at each use, which takes longer than loading it. */
const VECTORS = memory.data(80, 16);

/** The end of the text that has been copied, as an address and in UTF-16 units. */
let textEnd = 0;
let textUnits = 0;
let spaces: u64 = 0;
/** Where the next token goes. */
let top = 0;
/** Whether the last string had an escape. */
let escaped = false;

export function endInput(length: i32): void {
  memory.fill(INPUT + length, 0, 64);
  v128.store(VECTORS, i8x16.splat(<i8>QUOTE));
  v128.store(VECTORS, i8x16.splat(<i8>BACKSLASH), 16);
  v128.store(VECTORS, i8x16.splat(<i8>(SPACE - 1)), 32);
  v128.store(VECTORS, i8x16.splat(<i8>0xc0), 48);
  v128.store(VECTORS, i8x16.splat(<i8>0xf0), 64);
}

/** Whether the input, of this length, is valid UTF-8. */
export function isUtf8(length: i32): bool {
  for (let p = INPUT; p < INPUT + length; ) {
    const wide = i8x16.bitmask(v128.load(p)) | (i8x16.bitmask(v128.load(p, 16)) << 16);
    if (wide === 0) {
      p += 32;
      continue;
    }
    p += ctz(wide);
    do {
      // The first two bytes tell whether a character is overlong, a surrogate, or beyond U+10FFFF.
      const word = bswap(load<u32>(p));
      const start = word >> 16;
      if ((word & 0xe0c00000) === 0xc0800000 && start >= 0xc280) p += 2;
      else if ((word & 0xf0c0c000) === 0xe0808000 && start >= 0xe0a0 && (start & 0xffe0) !== 0xeda0) p += 3;
      else if ((word & 0xf8c0c0c0) === 0xf0808080 && start >= 0xf090 && start < 0xf490) p += 4;
      else return false;
    } while (load<i8>(p) < 0);
  }
  return true;
}

/** Takes rows from the address `start` on, and gives the address after their tokens. `root` is 0 if none are wanted. */
export function tokenise(start: i32, root: i32, oneLine: bool, commas: bool): i32 {
  textEnd = TEXT;
  textUnits = 0;
  spaces = oneLine ? WITHIN_LINE : ANY_SPACE;
  let p = start;
  let row = OUTPUT;
  while (row < OUTPUT + BATCH_BYTES) {
    top = row + 2 * TOKEN_BYTES;
    p = inline.always(value(p, root, row + TOKEN_BYTES, 0));
    p = inline.always(pass(p, commas ? ANY_SPACE : WITHIN_LINE));
    const next = <i32>load<u8>(p);
    if (commas ? next === COMMA : next === LF || next === CR) p = inline.always(pass(p + 1, ANY_SPACE));
    // Among values, one object may follow another at once.
    else if (commas || oneLine || next !== OPEN_BRACE || <i32>load<u8>(p - 1) !== CLOSE_BRACE) break;
    store<i32>(row, top);
    store<i32>(row, p, 4);
    store<i32>(OUTPUT, textEnd, 8);
    row = top;
  }
  return row;
}

function pass(start: i32, set: u64): i32 {
  let p = start;
  for (let byte = <i32>load<u8>(p); byte <= SPACE && ((set >> <u64>byte) & 1) !== 0; byte = <i32>load<u8>(p)) p++;
  return p;
}

/** Copies part of the input to the text, which is all that has to be decoded. */
function putText(token: i32, kind: i32, start: i32, end: i32): void {
  let units = textUnits;
  let out = textEnd;
  store<i32>(token, kind);
  store<i32>(token, units, 8);
  for (let p = start; p < end; p += 16) {
    const bytes = v128.load(p);
    const length = min(16, end - p);
    v128.store(out, bytes);
    out += length;
    units += length;
    const wide = i8x16.bitmask(bytes) & ((1 << length) - 1);
    if (wide === 0) continue;
    // A continuing byte makes no unit, and the first of four makes two.
    units -= popcnt(i8x16.bitmask(i8x16.lt_s(bytes, v128.load(VECTORS, 48))) & wide);
    units += popcnt(i8x16.bitmask(i8x16.ge_u(bytes, v128.load(VECTORS, 64))) & wide);
  }
  store<i32>(token, units, 12);
  textUnits = units;
  textEnd = out;
}

/** Passes over any value. Unless `node` is 0, it describes it in `token`. */
function value(p: i32, node: i32, token: i32, depth: i32): i32 {
  const byte = <i32>load<u8>(p);
  if (byte === QUOTE) {
    if (node === 0) return inline.always(string(p + 1));
    escaped = false;
    const end = inline.always(string(p + 1));
    if (escaped) putText(token, ESCAPED, p, end);
    else inline.always(putText(token, STRING, p + 1, end - 1));
    return end;
  }
  if (byte <= ZERO + 9) return inline.always(number(p, node, token));
  if (byte === OPEN_BRACE) return object(p, node, token, depth + 1);
  if (byte === OPEN_BRACKET) return array(p, node, token, depth + 1);
  const word = load<u32>(p);
  const isFalse = word === 0x736c6166 && load<u8>(p, 4) === 0x65;
  const kind = word === 0x6c6c756e ? NULL : word === 0x65757274 ? TRUE : isFalse ? FALSE : 0;
  if (node !== 0) store<i32>(token, kind);
  return kind === 0 ? 0 : p + 4 + <i32>isFalse;
}

/** `start` follows the opening quote. */
function string(start: i32): i32 {
  const p = inline.always(plainText(start));
  return load<u8>(p) === QUOTE ? p + 1 : restOfString(p);
}

/** Up to a quote, a backslash or a control character. */
function plainText(start: i32): i32 {
  let p = start - 16;
  let found = 0;
  do {
    p += 16;
    const bytes = v128.load(p);
    const marks = v128.or(i8x16.eq(bytes, v128.load(VECTORS)), i8x16.eq(bytes, v128.load(VECTORS, 16)));
    found = i8x16.bitmask(v128.or(marks, i8x16.le_u(bytes, v128.load(VECTORS, 32))));
  } while (found === 0);
  return p + ctz(found);
}

function restOfString(start: i32): i32 {
  let p = start;
  escaped = true;
  while (load<u8>(p) === BACKSLASH && inline.always(escapedUnit(p)) >= 0) {
    p = inline.always(plainText(p + (load<u8>(p, 1) === 0x75 ? 6 : 2)));
  }
  return load<u8>(p) === QUOTE ? p + 1 : 0;
}

/** The UTF-16 unit that the escape at `p` stands for, or a negative number. */
function escapedUnit(p: i32): i32 {
  const letter = <i32>load<u8>(p, 1);
  if (letter === QUOTE || letter === BACKSLASH || letter === 0x2f) return letter;
  if (letter === 0x6e) return LF;
  if (letter === 0x72) return CR;
  if (letter === 0x74) return TAB;
  if (letter !== 0x75) return letter === 0x62 ? 8 : letter === 0x66 ? 12 : -1;
  let unit = 0;
  for (let at = p + 2; at < p + 6; at++) {
    const byte = <i32>load<u8>(at);
    const hex = (byte | 32) - 0x61;
    unit = (unit << 4) | (<u32>(byte - ZERO) < 10 ? byte - ZERO : <u32>hex < 6 ? hex + 10 : -1);
  }
  return unit;
}

/** Eight at a time, since their number follows no pattern that a processor could predict. */
function digits(start: i32): i32 {
  let p = start - 8;
  let others: u64 = 0;
  do {
    p += 8;
    const word = load<u64>(p) ^ 0x3030303030303030;
    others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
  } while (others === 0);
  return p + (<i32>ctz(others) >> 3);
}

function number(start: i32, node: i32, token: i32): i32 {
  const first = start + <i32>(load<u8>(start) === MINUS);
  const point = inline.always(digits(first));
  if (point === first || (load<u8>(first) === ZERO && point > first + 1)) return 0;
  let p = point;
  if (load<u8>(p) === POINT) {
    p = inline.always(digits(p + 1));
    if (p === point + 1) return 0;
  }
  if ((load<u8>(p) | 32) === 0x65) return exponent(start, p + 1, node, token);
  if (node !== 0) putNumber(start, first, point, p, token);
  return p;
}

function exponent(start: i32, sign: i32, node: i32, token: i32): i32 {
  const first = sign + <i32>(load<u8>(sign) === MINUS || load<u8>(sign) === PLUS);
  const end = digits(first);
  if (node !== 0) putText(token, NUMERAL, start, end);
  return end === first ? 0 : end;
}

/** Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly. */
function putNumber(start: i32, first: i32, point: i32, end: i32, token: i32): void {
  const scale = end === point ? 0 : end - point - 1;
  if (point - first + scale > 15) {
    // A long integer may have to become a bigint.
    putText(token, scale === 0 ? SOURCE : NUMERAL, start, end);
    return;
  }
  let whole: i64 = 0;
  for (let p = first; p < point; p++) whole = whole * 10 + <i64>(load<u8>(p) & 15);
  if (scale === 0 && whole < 1 << 30 && (whole !== 0 || first === start)) {
    store<i32>(token, INTEGER);
    store<i32>(token, first === start ? <i32>whole : -(<i32>whole), 8);
    return;
  }
  for (let p = point + 1; p < end; p++) whole = whole * 10 + <i64>(load<u8>(p) & 15);
  const size = <f64>whole / load<f64>(POWERS_OF_TEN + ((<usize>scale) << 3));
  store<i32>(token, DOUBLE);
  store<f64>(token, first === start ? size : -size, 8);
}

function object(start: i32, plan: i32, token: i32, depth: i32): i32 {
  const whole = plan !== 0 && load<i32>(plan) < 0;
  const node = whole ? 0 : plan;
  const slots = top;
  if (node !== 0) {
    top += load<i32>(node) * TOKEN_BYTES;
    if (top > OUTPUT_END) return 0;
    for (let slot = slots; slot < top; slot += TOKEN_BYTES) store<i32>(slot, 0);
    store<i32>(token, OBJECT);
    store<i32>(token, slots, 8);
  }
  if (depth > MAX_DEPTH) return 0;
  let p = inline.always(pass(start + 1, spaces));
  if (load<u8>(p) !== CLOSE_BRACE) {
    while (true) {
      if (load<u8>(p) !== QUOTE) return 0;
      const key = p + 1;
      escaped = false;
      p = inline.always(string(key));
      let field = 0;
      if (node !== 0 && p !== 0) {
        field = escaped ? findEscaped(node, key, p - 1) : inline.always(find(node, key, p - 1 - key));
        if (field < 0) return 0;
      }
      p = inline.always(pass(p, spaces));
      if (load<u8>(p) !== COLON) return 0;
      p = inline.always(pass(p + 1, spaces));
      // A key that comes again takes the same slot, so the last one counts.
      p = inline.always(value(p, load<i32>(field, 12), slots + load<i32>(field, 8), depth));
      p = inline.always(pass(p, spaces));
      if (load<u8>(p) !== COMMA) break;
      p = inline.always(pass(p + 1, spaces));
    }
    if (load<u8>(p) !== CLOSE_BRACE) return 0;
  }
  if (whole) putText(token, SOURCE, start, p + 1);
  return p + 1;
}

/** Which of a node's 64 lists has the field of this name. */
export function listOf(name: i32, length: i32): i32 {
  return length === 0 ? 0 : (length + <i32>load<u8>(name) * 3 + <i32>load<u8>(name + length - 1) * 9) & 63;
}

/** The node's field of this name, or 0. */
function find(node: i32, name: i32, length: i32): i32 {
  let field = load<i32>(node + (inline.always(listOf(name, length)) << 2), 8);
  for (; field !== 0; field = load<i32>(field)) {
    if (load<i32>(field, 4) !== length) continue;
    let same = 0;
    let run = 0;
    do {
      run = ctz(~i8x16.bitmask(i8x16.eq(v128.load(name + same), v128.load(field + same, 16))));
      same += run;
    } while (run === 16 && same < length);
    if (same >= length) break;
  }
  return field;
}

/** As `find`, but -1 for a name that is very long or has an escaped surrogate. */
function findEscaped(node: i32, start: i32, end: i32): i32 {
  if (end - start > KEY_BYTES) return -1;
  let out = KEY;
  for (let p = start; p < end; ) {
    if (load<u8>(p) !== BACKSLASH) {
      store<u8>(out++, load<u8>(p++));
      continue;
    }
    const unit = escapedUnit(p);
    p += load<u8>(p, 1) === 0x75 ? 6 : 2;
    if ((unit & 0xf800) === 0xd800) return -1;
    if (unit >= 0x800) store<u8>(out++, 0xe0 | (unit >> 12));
    if (unit >= 0x80) store<u8>(out++, unit >= 0x800 ? 0x80 | ((unit >> 6) & 63) : 0xc0 | (unit >> 6));
    store<u8>(out++, unit >= 0x80 ? 0x80 | (unit & 63) : unit);
  }
  return find(node, KEY, out - KEY);
}

function array(start: i32, node: i32, token: i32, depth: i32): i32 {
  if (depth > MAX_DEPTH) return 0;
  const items = node === 0 ? 0 : load<i32>(node, 4);
  let count = 0;
  let p = inline.always(pass(start + 1, spaces));
  if (load<u8>(p) !== CLOSE_BRACKET) {
    // Where the next item's address goes.
    let link = token + 8;
    while (true) {
      const item = top;
      if (items !== 0) {
        top += TOKEN_BYTES;
        if (top > OUTPUT_END) return 0;
        store<i32>(link, item);
        link = item + 4;
      }
      count++;
      p = inline.always(value(p, items, item, depth));
      p = inline.always(pass(p, spaces));
      if (load<u8>(p) !== COMMA) break;
      p = inline.always(pass(p + 1, spaces));
    }
    if (load<u8>(p) !== CLOSE_BRACKET) return 0;
  }
  if (node !== 0) {
    store<i32>(token, ARRAY);
    store<i32>(token, count, 12);
  }
  return p + 1;
}
