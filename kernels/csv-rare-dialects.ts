// Finds the separators a field at a time, where there are stray quotes, escapes, comments, a delimiter of several bytes,
// or CRs that are text. It also lists each escape, comment and byte after a closing quote. That makes their records
// unusual, so the cursor alone knows what they mean.

export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
const LETTER_N = 78;

// Bytes that UTF-8 never has. A long delimiter is overwritten with fillers and then one byte that stands for it.
export const NO_BYTE = 0xff;
export const FILLER = 0xfe;
export const LONG_DELIMITER = 0xfd;

/** Each has room for 16 characters. */
export const DELIMITER: i32 = <i32>memory.data(64);
export const COMMENT: i32 = <i32>memory.data(64);

/** How many bytes a delimiter has before its last. */
export let fillers = 0;
let commentLength = 0;
let escapeByte = NO_BYTE;
/** The escape, if it also works outside quotes. */
let bareEscape = NO_BYTE;
/** LF, where a CR is text. */
let otherEnd = CR;

export function setDialect(delimiterBytes: i32, commentBytes: i32, escaping: i32, bare: bool, crIsText: bool): void {
  fillers = delimiterBytes - 1;
  commentLength = commentBytes;
  escapeByte = escaping;
  bareEscape = bare ? escaping : NO_BYTE;
  otherEnd = crIsText ? LF : CR;
}

/** The first `byte` from `from` on that `unless` does not follow, or else an address that is at least `end`. */
export function findByte(from: i32, end: i32, byte: i32, unless: i32): i32 {
  const wanted = i8x16.splat(<i8>byte);
  const harmless = i8x16.splat(<i8>unless);
  let p = from;
  for (; p < end; p += 16) {
    const found = v128.andnot(i8x16.eq(v128.load(p), wanted), i8x16.eq(v128.load(p, 1), harmless));
    if (v128.any_true(found)) return p + ctz(i8x16.bitmask(found));
  }
  return p;
}

/** Whether the usual search would go wrong on this input. `\N` is left as it is written, so it needs no care. */
export function isRare(start: i32, end: i32): bool {
  return (
    fillers > 0 ||
    (escapeByte !== NO_BYTE && findByte(start, end, escapeByte, LETTER_N) < end) ||
    (commentLength > 0 && findByte(start, end, load<u8>(COMMENT), NO_BYTE) < end) ||
    (otherEnd === LF && findByte(start, end, CR, NO_BYTE) < end)
  );
}

/** The first of four bytes from `from` on, or else an address that is at least `end`. */
function seek(from: i32, end: i32, a: i32, b: i32, c: i32, d: i32): i32 {
  let p = from;
  for (; p < end; p += 16) {
    const bytes = v128.load(p);
    const some = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>a)), i8x16.eq(bytes, i8x16.splat(<i8>b)));
    const more = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>c)), i8x16.eq(bytes, i8x16.splat(<i8>d)));
    const found = i8x16.bitmask(v128.or(some, more));
    if (found !== 0) return p + ctz(found);
  }
  return p;
}

function matches(p: i32, end: i32, text: i32, length: i32): bool {
  let same = 0;
  while (same < length && load<u8>(p + same) === load<u8>(text + same)) same++;
  return same === length && p + length <= end;
}

function endsLine(p: i32): bool {
  return <i32>load<u8>(p) === LF || <i32>load<u8>(p) === otherEnd;
}

function list(out: i32, p: i32): i32 {
  store<i32>(out, p);
  return out + 4;
}

/** Gives the end of the list that starts at `first`. */
export function listRareSeparators(start: i32, end: i32, first: i32, quote: i32, trim: bool): i32 {
  const lead = <i32>load<u8>(DELIMITER);
  let out = first;
  let startsLine = true;
  for (let p = start; p < end; p++) {
    if (startsLine && commentLength > 0 && matches(p, end, COMMENT, commentLength)) {
      out = list(out, p);
      p = seek(p, end, LF, LF, otherEnd, otherEnd);
    } else {
      if (trim) while (load<u8>(p) === SPACE) p++;
      if (<i32>load<u8>(p) === quote) {
        for (p++; ; p += 2) {
          p = inline.always(seek(p, end, quote, quote, escapeByte, escapeByte));
          if (p >= end) return out;
          if (<i32>load<u8>(p) !== quote) out = list(out, p);
          else if (<i32>load<u8>(p, 1) !== quote) break;
        }
        if (++p < end && !endsLine(p) && !matches(p, end, DELIMITER, fillers + 1)) out = list(out, p);
      }
      for (; ; p++) {
        p = inline.always(seek(p, end, lead, LF, otherEnd, bareEscape));
        if (p >= end) break;
        if (<i32>load<u8>(p) === bareEscape) {
          if (load<u8>(p, 1) !== LETTER_N) out = list(out, p);
          if (load<u8>(++p) === CR && load<u8>(p, 1) === LF) p++;
        } else if (<i32>load<u8>(p) !== lead || inline.always(matches(p, end, DELIMITER, fillers + 1))) break;
      }
    }
    if (p >= end) break;
    startsLine = inline.always(endsLine(p));
    if (!startsLine && fillers > 0) {
      for (let left = fillers; left > 0; left--) store<u8>(p++, FILLER);
      store<u8>(p, LONG_DELIMITER);
    }
    out = inline.always(list(out, p));
  }
  return out;
}
