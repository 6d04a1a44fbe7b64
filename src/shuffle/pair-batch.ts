import type { Class } from '../codec/classes.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { finishHash, HASH_START, mixWord } from '../codec/key-words.js';
import { type Kernel, secondResult, shuffleKernel } from './kernel.js';

export const PAIRS = 256;
/** The words of a short string in UTF-16. There is always this much room for each pair that is still to come. */
const SHORT_WORDS = 33;

/**
 * Pairs whose values are numbers, as columns, with their keys in canonical form. Each step that they go through is
 * then one tight loop, and a table can wait for many cache misses at once.
 */
export class PairBatch {
  words = new Int32Array(PAIRS * SHORT_WORDS);
  /** All the other columns, laid out as the kernel has them. */
  private readonly columns = new Int32Array(PAIRS * 6 + 1);
  readonly numbers = new Float64Array(this.columns.buffer, 0, PAIRS);
  /** For the consumer's use. */
  readonly indices = this.columns.subarray(PAIRS * 2, PAIRS * 3);
  /** How many of a key's words identify it. */
  readonly sizes = this.columns.subarray(PAIRS * 3, PAIRS * 4);
  readonly hashes = this.columns.subarray(PAIRS * 4, PAIRS * 5);
  /** Where each key's words start, and then where the last one's end. */
  readonly starts = this.columns.subarray(PAIRS * 5);
  count = 0;
  /** The first pair that has not been consumed. */
  at = 0;
  private readonly key: KeyBuffer;

  constructor(classes: readonly Class[]) {
    this.key = new KeyBuffer(classes);
  }

  /** Puts one of the keys into a buffer, which lasts until the next call. */
  keyAt(index: number): KeyBuffer {
    const start = this.starts[index];
    this.key.load(this.words, start, this.sizes[index], this.starts[index + 1] - start, this.hashes[index]);
    return this.key;
  }

  /** Adds `keys` from `count` up to `end`. Each is a short string or a 31-bit integer other than 0. */
  putShortKeys(keys: readonly (string | number)[], end: number): void {
    while (this.putNarrowKeys(keys, end) < end) this.putKey(keys[this.count]);
  }

  /** Adds any key. False if it took room that was meant for later ones, and so must be the last. */
  putKey(value: unknown): boolean {
    const { key, count } = this;
    key.set(value);
    const start = this.starts[count];
    const end = start + key.fullSize;
    if (end > this.words.length) {
      const grown = new Int32Array(end + PAIRS * SHORT_WORDS);
      grown.set(this.words.subarray(0, start));
      this.words = grown;
    }
    const { words } = this;
    const source = key.words;
    for (let i = start; i < end; i++) words[i] = source[i - start];
    this.starts[count + 1] = end;
    this.sizes[count] = key.size;
    this.hashes[count] = key.hash;
    return end + (PAIRS - ++this.count) * SHORT_WORDS <= words.length;
  }

  /** Replaces the pairs with up to `most` keyed records, and gives how many. It leaves all but the plainest. */
  read(decoder: Decoder, most: number): number {
    const kernel = shuffleKernel();
    if (!kernel) return 0;
    const wanted = Math.min(most, PAIRS);
    const bytes = decoder.bytes.subarray(decoder.pos, decoder.pos + wanted * 24 + 256);
    kernel.bytes.set(bytes, kernel.INPUT);
    this.download(kernel, kernel.decode(bytes.length, wanted));
    decoder.pos += secondResult(kernel);
    return this.count;
  }

  /** Copies it into the kernel's memory. False if its keys are too long for that. */
  upload({ words, COLUMNS, WORDS, BATCH_WORDS }: Kernel): boolean {
    const used = this.starts[this.count];
    if (used > BATCH_WORDS) return false;
    words.set(this.columns, COLUMNS >> 2);
    words.set(this.words.subarray(0, used), WORDS >> 2);
    return true;
  }

  /** Replaces the pairs with those in the kernel's memory. */
  download({ words, COLUMNS, WORDS }: Kernel, count: number): void {
    this.columns.set(words.subarray(COLUMNS >> 2, (COLUMNS >> 2) + this.columns.length));
    this.words.set(words.subarray(WORDS >> 2, (WORDS >> 2) + this.starts[count]));
    this.at = 0;
    this.count = count;
  }

  downloadIndices({ words, INDICES }: Kernel): void {
    this.indices.set(words.subarray(INDICES >> 2, (INDICES >> 2) + PAIRS));
  }

  /** What `KeyBuffer.set` does, for keys up to the first string that is not Latin-1. Gives the new count. */
  private putNarrowKeys(keys: readonly (string | number)[], end: number): number {
    const { words, starts, sizes, hashes } = this;
    let { count } = this;
    for (let start = starts[count]; count < end; count++) {
      const key = keys[count];
      let at = start;
      let hash = HASH_START;
      let word: number;
      if (typeof key === 'number') word = (key << 1) | 1;
      else {
        const { length } = key;
        let seen = 0;
        let i = 0;
        word = (length << 2) | 2;
        for (; i + 4 <= length; i += 4) {
          const a = key.charCodeAt(i);
          const b = key.charCodeAt(i + 1);
          const c = key.charCodeAt(i + 2);
          const d = key.charCodeAt(i + 3);
          seen |= a | b | c | d;
          word |= (a << 8) | (b << 16) | (c << 24);
          words[at++] = word;
          hash = mixWord(hash, word);
          word = d;
        }
        for (let shift = 8; i < length; i++, shift += 8) {
          const code = key.charCodeAt(i);
          seen |= code;
          word |= code << shift;
        }
        if (seen > 0xff) break;
      }
      words[at++] = word;
      starts[count + 1] = at;
      sizes[count] = at - start;
      hashes[count] = finishHash(mixWord(hash, word));
      start = at;
    }
    this.count = count;
    return count;
  }
}
