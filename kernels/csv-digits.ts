// What the readers of values share. Each gives a token: the value in 8 bytes, or `ASK` if only JavaScript can read it.

/** The high word of a token that is no value. As a double it is a NaN, and as an integer it is more than any that is read. */
export const OTHER = 0x7ff80001;
export const EMPTY: u64 = (<u64>OTHER) << 32;
export const ASK: u64 = EMPTY | 1;

export const MINUS = 45;
export const ZERO = 48;

export const NOT_DIGITS: u64 = <u64>-1;

export function byteAt(p: i32): i32 {
  return <i32>load<u8>(p);
}

export function isDigit(p: i32): bool {
  return <u32>(load<u8>(p) - ZERO) < 10;
}

/** The 1 to 8 bytes before `end`, with each digit as its value, after zeros. */
export function wordBefore(end: i32, length: i32): u64 {
  return (load<u64>(end - 8) ^ 0x3030303030303030) & ((<u64>-1) << (<u64>(-length << 3)));
}

/** The high bit of each byte that is more than 9. */
export function nonDigits(word: u64): u64 {
  return ((word + 0x7676767676767676) | word) & 0x8080808080808080;
}

/** All digits at once, since their number follows no pattern that a processor could predict. */
export function eightDigits(word: u64): u64 {
  const pairs = ((word * ((10 << 8) + 1)) >> 8) & 0x00ff00ff00ff00ff;
  const fours = ((pairs * ((100 << 16) + 1)) >> 16) & 0x0000ffff0000ffff;
  return (fours * (((<u64>10000) << 32) + 1)) >> 32;
}

/** The value of up to 19 digits. */
export function digitsOf(from: i32, to: i32): u64 {
  let value: u64 = 0;
  for (let length = ((to - from - 1) & 7) + 1, end = from + length; end <= to; end += 8, length = 8) {
    const word = inline.always(wordBefore(end, length));
    if (inline.always(nonDigits(word)) !== 0) return NOT_DIGITS;
    value = value * 100000000 + inline.always(eightDigits(word));
  }
  return value;
}
