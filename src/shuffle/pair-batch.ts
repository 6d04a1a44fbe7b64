import type { Class } from '../codec/classes.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { putText } from '../codec/strings.js';
import { type Kernel, secondResult, shuffleKernel } from './kernel.js';

export const PAIRS = 1024;

/** A batch's keys in canonical form, laid out as in the kernel. */
export interface KeyColumns {
  /** How many of a key's words identify it. */
  readonly sizes: Int32Array;
  readonly hashes: Int32Array;
  /** Where each key's words start, and then where the last one's end. */
  readonly starts: Int32Array;
  readonly words: Int32Array;
  readonly all: Int32Array;
}

/** The batch whose keys are in the kernel's memory. */
let resident: PairBatch | undefined;

/**
 * Pairs whose values are numbers, as columns. Each step that they go through is then one tight loop, and a table can
 * wait for many cache misses at once. The keys stay in the kernel until JavaScript needs them, or another batch their room.
 */
export class PairBatch {
  readonly numbers = new Float64Array(PAIRS);
  /** For the consumer's use. */
  readonly indices = new Int32Array(PAIRS);
  count = 0;
  /** The first pair that has not been consumed. */
  at = 0;
  /** Of all its keys together. */
  wordCount = 0;
  private copy: KeyColumns | undefined = undefined;
  private copied = false;
  private readonly key: KeyBuffer;

  private constructor(
    readonly kernel: Kernel,
    classes: readonly Class[],
  ) {
    this.key = new KeyBuffer(classes);
  }

  /** Undefined where the kernel cannot run. Pairs then go one by one, as those with other values do. */
  static create(classes: readonly Class[]): PairBatch | undefined {
    const kernel = shuffleKernel();
    return kernel ? new PairBatch(kernel, classes) : undefined;
  }

  /** Puts one of the keys into a buffer, which lasts until the next call. */
  keyAt(index: number): KeyBuffer {
    const { words, starts, sizes, hashes } = this.keys();
    this.key.load(words, starts[index], sizes[index], starts[index + 1] - starts[index], hashes[index]);
    return this.key;
  }

  keys(): KeyColumns {
    return this.copied ? (this.copy as KeyColumns) : this.copyKeys();
  }

  /** Makes sure that its keys are in the kernel, for a call that reads them. */
  enter(): Kernel {
    const { kernel } = this;
    if (resident === this) return kernel;
    this.claim();
    kernel.words.set((this.copy as KeyColumns).all.subarray(0, this.keyWords()), kernel.KEYS >> 2);
    return kernel;
  }

  /** Takes its keys from what a `KeyedSink` gathered. */
  pack(heads: Int32Array, count: number, text: string, others: Int32Array): void {
    const { kernel } = this;
    const { words, HEADS, OTHERS } = kernel;
    this.claim();
    words.set(heads, HEADS >> 2);
    words.set(others, OTHERS >> 2);
    kernel.pack(count, putText(text, kernel.input));
    this.filled(count);
  }

  /** Replaces the pairs with up to `most` keyed records, and gives how many. It leaves all but the plainest. */
  read(decoder: Decoder, most: number): number {
    const { kernel } = this;
    const wanted = Math.min(most, PAIRS);
    const bytes = decoder.bytes.subarray(decoder.pos, decoder.pos + wanted * 24 + 1024);
    this.claim();
    kernel.bytes.set(bytes, kernel.INPUT);
    this.filled(kernel.decode(bytes.length, wanted));
    this.numbers.set(kernel.numbers);
    decoder.pos += secondResult(kernel);
    return this.count;
  }

  /** Takes up to `most` keys from the table at `address` in the kernel, and gives the entry after them. */
  list(address: number, entry: number, most: number): number {
    this.claim();
    this.filled(this.kernel.listKeys(address, entry, Math.min(most, PAIRS)));
    return secondResult(this.kernel);
  }

  private claim(): void {
    if (resident !== this && resident && resident.at < resident.count) resident.keys();
    resident = this;
  }

  private filled(count: number): void {
    this.at = 0;
    this.count = count;
    this.wordCount = this.kernel.words[(this.kernel.STARTS >> 2) + count];
    this.copied = false;
  }

  private keyWords(): number {
    return ((this.kernel.WORDS - this.kernel.KEYS) >> 2) + this.wordCount;
  }

  private copyKeys(): KeyColumns {
    const { words, KEYS } = this.kernel;
    const length = this.keyWords();
    if (!this.copy || this.copy.all.length < length) this.copy = keyColumns(length * 2, this.kernel);
    this.copy.all.set(words.subarray(KEYS >> 2, (KEYS >> 2) + length));
    this.copied = true;
    return this.copy;
  }
}

function keyColumns(length: number, { KEYS, SIZES, HASHES, STARTS, WORDS }: Kernel): KeyColumns {
  const all = new Int32Array(length);
  const from = (address: number) => all.subarray((address - KEYS) >> 2);
  return { sizes: from(SIZES), hashes: from(HASHES), starts: from(STARTS), words: from(WORDS), all };
}
