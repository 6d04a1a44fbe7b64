import type { Class } from '../codec/classes.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { putText } from '../codec/strings.js';
import { type Kernel, secondResult, shuffleKernel } from './kernel.js';

export const PAIRS = 1024;
const MAX_READ_BYTES = 64 << 10;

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
 * Pairs as columns, their values numbers or still encoded. Each step that they go through is then one tight loop, and a table can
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
  /** After `readAny`: where each value is in `source`, counted from `origin`, or 0 for one of `numbers`. */
  private readonly offsets = new Int32Array(PAIRS);
  private source: Decoder | undefined = undefined;
  private origin = 0;
  /** How much to copy into the kernel for each record. */
  private recordBytes = 24;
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
    const { words, OTHERS } = kernel;
    this.claim();
    kernel.heads.set(heads);
    words.set(others, OTHERS >> 2);
    kernel.pack(count, putText(text, kernel.input));
    this.filled(count);
  }

  /** Replaces the pairs with up to `most` keyed records whose values are numbers, and gives how many. */
  read(decoder: Decoder, most: number): number {
    return this.decode(decoder, most, false);
  }

  /** As `read`, with values of nearly any kind, for `valueAt`. If it takes none, the caller must read one by itself. */
  readAny(decoder: Decoder, most: number): number {
    this.source = decoder;
    this.origin = decoder.pos;
    const count = this.decode(decoder, most, true);
    this.offsets.set(this.kernel.heads);
    return count;
  }

  /** Decodes a value of the last `readAny`, whose decoder must still be on the same segment. */
  valueAt(index: number): unknown {
    const offset = this.offsets[index];
    if (offset === 0) return unboxed(this.numbers[index]);
    const source = this.source as Decoder;
    const { pos } = source;
    source.pos = this.origin + offset;
    const value = source.read();
    source.pos = pos;
    return value;
  }

  /** Takes up to `most` keys from the table at `address` in the kernel, and gives the entry after them. */
  list(address: number, entry: number, most: number): number {
    this.claim();
    this.filled(this.kernel.listKeys(address, entry, Math.min(most, PAIRS)));
    return secondResult(this.kernel);
  }

  private decode(decoder: Decoder, most: number, any: boolean): number {
    const { kernel } = this;
    const wanted = Math.min(most, PAIRS);
    const length = Math.min(wanted * this.recordBytes + 1024, MAX_READ_BYTES);
    const bytes = decoder.bytes.subarray(decoder.pos, decoder.pos + length);
    this.claim();
    kernel.bytes.set(bytes, kernel.INPUT);
    this.filled(kernel.decode(bytes.length, wanted, Number(any)));
    this.numbers.set(kernel.numbers);
    const used = secondResult(kernel);
    if (this.count > 0) this.recordBytes = Math.ceil((used * 1.25) / this.count);
    decoder.pos += used;
    return this.count;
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

/** As an integer, a whole number needs no box. */
export function unboxed(number: number): number {
  return Object.is(number | 0, number) ? number | 0 : number;
}

function keyColumns(length: number, { KEYS, SIZES, HASHES, STARTS, WORDS }: Kernel): KeyColumns {
  const all = new Int32Array(length);
  const from = (address: number) => all.subarray((address - KEYS) >> 2);
  return { sizes: from(SIZES), hashes: from(HASHES), starts: from(STARTS), words: from(WORDS), all };
}
