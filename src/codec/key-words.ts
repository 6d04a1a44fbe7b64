// A key is a run of 32-bit words, the same for all keys that are equal by content. Its first word is one of:
//   ...............1  a 31-bit integer
//   ccc..llllll10     a Latin-1 string shorter than 64: its length, then three characters
//   length..tttt00    a type below, and a length
// Restoring words may follow. They take no part in equality, and bring back what the canonical form drops.

export const SHORT_STRING_LIMIT = 64;
export const MAX_LENGTH = 2 ** 26 - 1;

export const CONSTANT = 0;
export const DOUBLE = 1;
export const LATIN1 = 2;
export const UTF16 = 3;
export const ARRAY = 4;
export const OBJECT = 5;
export const DATE = 6;
export const BIGINT = 7;
/** From here on, a key is restored from its original encoding. */
export const BYTES = 8;
export const COLLECTION = 9;
export const INSTANCE = 10;
export const OPAQUE = 11;

/** Indexed by a CONSTANT's length. */
export const CONSTANTS: readonly unknown[] = [undefined, null, false, true, Number.NaN];
export const FALSE = 2;
export const TRUE = 3;

/** The first restoring word: field positions follow, or the byte length and bytes of the original. */
export const RESTORE_FIELD_ORDER = 0;
export const RESTORE_ORIGINAL = 1;

export const HASH_START = 0x2545f491;

export function mixWord(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

export function finishHash(hash: number): number {
  const mixed = Math.imul(hash, 0x85ebca6b);
  return mixed ^ (mixed >>> 13);
}

export function hashWords(words: Int32Array, size: number, seed: number): number {
  let hash = seed ^ HASH_START;
  for (let i = 0; i < size; i++) hash = mixWord(hash, words[i]);
  return finishHash(hash);
}

/** As in Spark, a small integer goes to its remainder. `first` is the key's first word. */
export function partitionOfKey(first: number, hash: number, count: number): number {
  if ((first & 1) === 0) return (hash & 0xffffff) % count;
  const remainder = ((first >> 1) % count) | 0;
  return remainder < 0 ? remainder + count : remainder;
}

/** Writes a key as a length and its words, and gives the position after it. It takes 9 bytes and the words at most. */
export function writeKey(
  view: DataView,
  at: number,
  words: Int32Array,
  start: number,
  size: number,
  fullSize: number,
): number {
  let pos = at;
  if (fullSize === size && size < 255) {
    view.setUint8(pos++, size);
  } else {
    view.setUint8(pos, 255);
    view.setInt32(pos + 1, size, true);
    view.setInt32(pos + 5, fullSize, true);
    pos += 9;
  }
  for (let i = 0; i < fullSize; i++, pos += 4) view.setInt32(pos, words[start + i], true);
  return pos;
}
