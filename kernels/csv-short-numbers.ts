// Reads the numbers of two records at once, each in one half of a vector, for as long as they have at most 8 characters.
// That takes half the instructions of reading them one by one.

import { MINUS, ZERO } from './csv-digits';
import { hasPlainQuote, RECORDS } from './csv-records';

// Loaded before the loop, as V8 would build a vector that is a literal again in each round.
const CONSTANTS = memory.data<u64>([
  // How far each byte is from its field's end.
  0x0102030405060708,
  // The character 0, and the greatest digit.
  0x3030303030303030, 0x0909090909090909,
  // Factors that join digits into twos, fours and eights.
  0x0a010a010a010a01, 0x0001006400010064, 0x0001271000012710,
  // One, and a swizzle that spreads the first byte of each half over it.
  1, 0, 0x0808080808080808,
]);

/** Inlined twice. Unless it `reads`, it only checks, and also refuses leading zeros. */
function shortNumbers(column: i32, first: i32, out: i32, reads: bool, mark: i32): i32 {
  if (!hasPlainQuote()) return first;
  const distances = v128.load64_splat(CONSTANTS);
  const zeros = v128.load64_splat(CONSTANTS, 8);
  const nines = v128.load64_splat(CONSTANTS, 16);
  const tens = v128.load64_splat(CONSTANTS, 24);
  const hundreds = v128.load64_splat(CONSTANTS, 32);
  const myriads = v128.load64_splat(CONSTANTS, 40);
  const ones = v128.load64_splat(CONSTANTS, 48);
  const spread = v128.load(CONSTANTS, 56);
  const marks = i8x16.splat(<i8>(mark ^ ZERO));
  const minuses = v128.xor(zeros, i8x16.splat(<i8>MINUS));
  const none = v128.xor(zeros, zeros);
  const offset = (column << 2) - 4;
  let record = first;
  for (; ; record += 2) {
    const a = load<i32>(record << 2, RECORDS);
    if (a === 0) break;
    const b = load<i32>(record << 2, RECORDS + 4);
    if (b === 0) break;
    const spans = v128.load64_lane(b + offset, v128.load64_zero(a + offset), 1);
    const text = v128.load64_lane(load<i32>(b + offset, 4) - 8, v128.load64_zero(load<i32>(a + offset, 4) - 8), 1);
    // One more than each length, in the low word of its half.
    const sizes = i32x4.sub(i64x2.shr_u(spans, 32), v128.and(spans, i64x2.shr_u(i8x16.eq(none, none), 32)));
    const inside = i8x16.gt_s(i8x16.swizzle(sizes, spread), distances);
    const values = v128.xor(text, zeros);
    const isDigit = v128.and(i8x16.eq(i8x16.min_u(values, nines), values), inside);
    const isMark = v128.and(i8x16.eq(values, marks), inside);
    const isMinus = v128.and(i8x16.eq(values, minuses), v128.andnot(inside, i64x2.shl(inside, 8)));
    // All bits below the first mark, or all if there is none.
    const whole = v128.andnot(i64x2.sub(isMark, ones), isMark);
    let wrong = v128.andnot(inside, v128.or(isDigit, v128.or(isMark, isMinus)));
    // A mark comes just after a digit of the whole part, and a digit comes last.
    wrong = v128.or(wrong, v128.andnot(isMark, i64x2.shl(v128.and(isDigit, whole), 8)));
    wrong = v128.or(wrong, v128.andnot(ones, i64x2.shr_u(isDigit, 56)));
    wrong = v128.or(wrong, i32x4.gt_s(sizes, i64x2.shr_u(nines, 56)));
    const digits = v128.and(values, isDigit);
    if (!reads) {
      const leading = v128.andnot(v128.and(isDigit, whole), i64x2.shl(isDigit, 8));
      const padding = v128.and(v128.and(leading, i8x16.eq(digits, none)), i64x2.shr_u(isDigit, 8));
      if (v128.any_true(v128.or(wrong, padding))) break;
      continue;
    }
    const isPositive = i64x2.eq(isMinus, none);
    // The caller makes whole numbers small integers, which would lose the sign of -0.
    if (v128.any_true(v128.or(wrong, v128.andnot(i64x2.eq(digits, none), isPositive)))) break;
    // The fraction moves up into the place of the mark, which leaves a zero at its end.
    const joined = v128.or(v128.and(digits, whole), i64x2.shr_u(v128.andnot(digits, whole), 8));
    // A 1 where the last whole digit is spells the power of ten to divide by.
    const unit = v128.and(v128.andnot(whole, i64x2.shr_u(whole, 8)), i8x16.abs(whole));
    const fours = i16x8.narrow_i32x4_u(
      i32x4.dot_i16x8_s(i16x8.shr_u(i16x8.mul(joined, tens), 8), hundreds),
      i32x4.dot_i16x8_s(i16x8.shr_u(i16x8.mul(unit, tens), 8), hundreds),
    );
    const eights = i32x4.dot_i16x8_s(fours, myriads);
    const powers = f64x2.convert_low_i32x4_s(i64x2.shuffle(eights, eights, 1, 1));
    const sizeOnly = f64x2.div(f64x2.convert_low_i32x4_s(eights), powers);
    v128.store(out + (record << 3), v128.or(sizeOnly, v128.andnot(i64x2.shl(ones, 63), isPositive)));
  }
  return record;
}

/** Writes tokens from `first` on, and gives the record at which it stopped. */
export function readShortNumbers(column: i32, first: i32, out: i32, mark: i32): i32 {
  return inline.always(shortNumbers(column, first, out, true, mark));
}

/** Passes over what `infer` takes for numbers, and gives the record at which it stopped. */
export function checkShortNumbers(column: i32, first: i32, mark: i32): i32 {
  return inline.always(shortNumbers(column, first, 0, false, mark));
}
