// AssemblyScript. Puts packed keys into the canonical form of src/codec/key-words.ts, for src/summaries/column-keys.ts.

import { HASHES, MISSING, NULL, PACKED, PARTS, SIZES, STARTS, WORDS } from './summary-layout';

/** The kinds of a part, besides those that are left to the plain code. */
export const TEXT_PART = 1;
export const NUMBER_PART = 2;

const NULL_WORD = 1 << 6;
const SHORT_STRING_LIMIT = 64;

/** Gives the address after its words, or 0 unless the text is ASCII. The bytes behind it are zeros. */
function putText(from: i32, size: i32, length: i32, to: i32): i32 {
  // The words are the length's byte and then the text's. That moves the part's last byte, the length, out of them.
  let seen = 0;
  for (let k = 0; k < size; k += 16) {
    const bytes = v128.load(from + k);
    v128.store(to + k, bytes, 1);
    seen |= i8x16.bitmask(bytes);
  }
  store<u8>(to, (length << 2) | 2);
  return seen ? 0 : to + ((length + 4) & ~3);
}

/** Gives the address after its word, or 0 unless it is an integer of 31 bits. */
function putNumber(from: i32, to: i32): i32 {
  // Adding this rounds a small double, and leaves that integer in the low word.
  const whole = ((<i32>reinterpret<i64>(load<f64>(from) + 6755399441055744)) << 1) >> 1;
  store<i32>(to, (whole << 1) | 1);
  return reinterpret<i64>(<f64>whole) === load<i64>(from) ? to + 4 : 0;
}

function hashAll(count: i32): void {
  for (let at = 0; at < count << 2; at += 4) {
    let hash = 0x2545f491;
    const end = load<i32>(at, STARTS + 4) << 2;
    for (let from = load<i32>(at, STARTS) << 2; from < end; from += 4) {
      hash = (hash ^ load<i32>(from, WORDS)) * 0x9e3779b1;
      hash ^= hash >>> 15;
    }
    hash *= 0x85ebca6b;
    store<i32>(at, hash ^ (hash >>> 13), HASHES);
  }
}

/**
 * Lists the keys of the rows in MISSING from `first` on, up to `end` or an unusual one, and gives how many. `header` is
 * the first word of a tuple, or 0. PARTS has each part's kind and size.
 */
export function listKeys(first: i32, end: i32, width: i32, header: i32): i32 {
  let count = 0;
  for (let to = WORDS; first + count < end; count++) {
    const start = to;
    let from = PACKED + load<i32>((first + count) << 2, MISSING) * width;
    store<i32>(to, header);
    if (header) to += 4;
    for (let part = PARTS, last = from + width; from < last && to; part += 8) {
      const size = load<i32>(part, 4);
      const length = <i32>load<u8>(from + size - 1);
      if (length === NULL) {
        store<i32>(to, NULL_WORD);
        to += 4;
      } else if (load<i32>(part) === NUMBER_PART) to = inline.always(putNumber(from, to));
      else if (load<i32>(part) === TEXT_PART && length < SHORT_STRING_LIMIT)
        to = inline.always(putText(from, size, length, to));
      else to = 0;
      from += size;
    }
    if (!to) break;
    store<i32>(count << 2, (to - start) >> 2, SIZES);
    store<i32>(count << 2, (to - WORDS) >> 2, STARTS + 4);
  }
  hashAll(count);
  return count;
}
