import type { KeyBuffer } from '../codec/key-buffer.js';
import type { KeyWords } from '../shuffle/key-table.js';

/** `array` itself, or a longer copy. */
export function roomFor(array: Int32Array, length: number): Int32Array {
  if (length <= array.length) return array;
  const grown = new Int32Array(length * 2);
  grown.set(array);
  return grown;
}

/** Keys in canonical form, one after another. */
export class KeyList implements KeyWords {
  count = 0;
  sizes: Int32Array = new Int32Array(64);
  hashes: Int32Array = new Int32Array(64);
  starts: Int32Array = new Int32Array(64);
  words: Int32Array = new Int32Array(256);

  /** Counts them twice, as its arrays grow by doubling. */
  get bytes(): number {
    return (this.count * 3 + this.starts[this.count]) * 8;
  }

  /** Makes room for so many more keys and words. */
  reserve(keys: number, words: number): void {
    if (this.count + keys >= this.starts.length) {
      this.starts = roomFor(this.starts, this.count + keys + 1);
      this.sizes = roomFor(this.sizes, this.starts.length);
      this.hashes = roomFor(this.hashes, this.starts.length);
    }
    this.words = roomFor(this.words, this.starts[this.count] + words);
  }

  /** Gives the key's index. */
  push({ words: given, size, fullSize, hash }: KeyBuffer): number {
    this.reserve(1, fullSize);
    const { words, starts, count } = this;
    const start = starts[count];
    for (let i = 0; i < fullSize; i++) words[start + i] = given[i];
    this.sizes[count] = size;
    this.hashes[count] = hash;
    starts[count + 1] = start + fullSize;
    return this.count++;
  }

  pushAll(other: KeyWords, added: number): void {
    this.reserve(added, other.starts[added]);
    const { starts, count } = this;
    const base = starts[count];
    this.words.set(other.words.subarray(0, other.starts[added]), base);
    this.sizes.set(other.sizes.subarray(0, added), count);
    this.hashes.set(other.hashes.subarray(0, added), count);
    for (let i = 1; i <= added; i++) starts[count + i] = base + other.starts[i];
    this.count += added;
  }
}
