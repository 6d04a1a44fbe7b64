import { ASK, byteAt, ZERO } from './csv-digits';

/** A word of up to five letters in lower case, or 0. */
function lettersOf(from: i32, to: i32): u64 {
  return to - from > 5 ? 0 : (load<u64>(from) | 0x2020202020) & (((<u64>1) << (<u64>((to - from) << 3))) - 1);
}

const TRUE: u64 = 0x65757274;
const FALSE: u64 = 0x65736c6166;
const YES: u64 = 0x736579;
const NO: u64 = 0x6f6e;

/** The double 1 or 0. */
export function booleanToken(from: i32, to: i32): u64 {
  const word = inline.always(lettersOf(from, to));
  const digit = to - from === 1 ? byteAt(from) - ZERO : -1;
  const yes =
    <i32>(word === TRUE) | <i32>(word === YES) | <i32>(word === 0x74) | <i32>(word === 0x79) | <i32>(digit === 1);
  const no =
    <i32>(word === FALSE) | <i32>(word === NO) | <i32>(word === 0x66) | <i32>(word === 0x6e) | <i32>(digit === 0);
  return (yes | no) === 0 ? ASK : reinterpret<u64>(<f64>yes);
}

/** Whether `infer` takes this for a boolean. */
export function isTrueOrFalse(from: i32, to: i32): bool {
  const word = inline.always(lettersOf(from, to));
  return word === TRUE || word === FALSE;
}
