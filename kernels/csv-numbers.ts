import {
  ASK,
  byteAt,
  digitsOf,
  EMPTY,
  eightDigits,
  isDigit,
  MINUS,
  NOT_DIGITS,
  nonDigits,
  wordBefore,
  ZERO,
} from './csv-digits';

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
]);

/** Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly. */
export function numberToken(from: i32, to: i32, mark: i32): u64 {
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

export function bigintToken(from: i32, to: i32): u64 {
  const start = from + <i32>(load<u8>(from) === MINUS);
  if (<u32>(to - start - 1) >= 19) return ASK;
  const value = inline.always(digitsOf(start, to));
  return value >= EMPTY ? ASK : start === from ? value : 0 - value;
}

/** Whether `infer` surely takes this for a number: it has no leading zero, no bare mark, and at most 17 digits that count. */
export function isSafeNumber(from: i32, to: i32, mark: i32): bool {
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
