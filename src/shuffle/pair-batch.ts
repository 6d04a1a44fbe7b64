import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { finishHash, HASH_START, mixWord, SHORT_STRING_LIMIT } from '../codec/key-words.js';
import type { PairSink } from './workspace.js';

const PAIRS = 256;
/** A short string's words. There is always this much room for each pair that is still to come. */
const SHORT_WORDS = 17;

/** What takes keyed pairs. Both `add` methods are true when `drain` must run before the next. */
export interface KeyedConsumer {
  add(key: unknown, value: unknown): boolean;
  /** Moves `batch.at`, to the end unless it gives true. */
  addBatch(batch: PairBatch): boolean;
  drain(): Promise<void> | undefined;
}

/**
 * Gathers pairs whose values are numbers, with their keys in canonical form, and hands them on together. A table can
 * then wait for many cache misses at once, and the fused loop holds so little of the shuffle that V8 compiles it once
 * and quickly. Other values go on at once, as a callback may change an object after returning it.
 */
export class PairBatch implements PairSink {
  readonly pairs = true;
  words = new Int32Array(PAIRS * SHORT_WORDS);
  /** Where each key's words start, and then where the last one's end. */
  readonly starts = new Int32Array(PAIRS + 1);
  /** How many of a key's words identify it. */
  readonly sizes = new Int32Array(PAIRS);
  readonly hashes = new Int32Array(PAIRS);
  readonly numbers = new Float64Array(PAIRS);
  /** For the consumer's use. */
  readonly indices = new Int32Array(PAIRS);
  count = 0;
  /** The first pair that has not been consumed. */
  at = 0;
  private readonly key: KeyBuffer;
  /** A pair that must follow the batch, which is waiting for a drain. */
  private late: [unknown, unknown] | undefined = undefined;

  constructor(
    private readonly consumer: KeyedConsumer,
    classes: readonly Class[],
  ) {
    this.key = new KeyBuffer(classes);
  }

  add(key: unknown, value: unknown): boolean {
    if (typeof value !== 'number') return this.count === 0 ? this.consumer.add(key, value) : this.addAfter(key, value);
    const index = this.count;
    this.numbers[index] = value;
    if (typeof key === 'string') {
      if (!this.putShortString(key, index) && this.putAny(key, index)) return this.offer();
    } else if (typeof key === 'number' && key !== 0 && (key << 1) >> 1 === key) this.putWord((key << 1) | 1, index);
    else if (this.putAny(key, index)) return this.offer();
    return ++this.count === PAIRS && this.offer();
  }

  async drain(): Promise<void> {
    do await this.consumer.drain();
    while (this.offer());
    const { late } = this;
    this.late = undefined;
    if (late && this.consumer.add(late[0], late[1])) await this.consumer.drain();
  }

  /** Hands on what is left. */
  async finish(): Promise<void> {
    if (this.offer()) await this.drain();
  }

  /** Puts one of the keys into a buffer, which lasts until the next call. */
  keyAt(index: number): KeyBuffer {
    const start = this.starts[index];
    this.key.load(this.words, start, this.sizes[index], this.starts[index + 1] - start, this.hashes[index]);
    return this.key;
  }

  private offer(): boolean {
    if (this.at < this.count && this.consumer.addBatch(this)) return true;
    this.at = 0;
    this.count = 0;
    return false;
  }

  private addAfter(key: unknown, value: unknown): boolean {
    if (!this.offer()) return this.consumer.add(key, value);
    this.late = [key, value];
    return true;
  }

  /** What `KeyBuffer.set` does for such a string, with the hash made along the way. False for any other. */
  private putShortString(text: string, index: number): boolean {
    const length = text.length;
    if (length >= SHORT_STRING_LIMIT) return false;
    const { words, starts } = this;
    const start = starts[index];
    let end = start;
    let current = (length << 2) | 2;
    let hash = HASH_START;
    let seen = 0;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      const shift = ((i + 1) & 3) << 3;
      seen |= code;
      if (shift === 0) {
        words[end++] = current;
        hash = mixWord(hash, current);
        current = 0;
      }
      current |= code << shift;
    }
    words[end++] = current;
    starts[index + 1] = end;
    this.sizes[index] = end - start;
    this.hashes[index] = finishHash(mixWord(hash, current));
    return seen <= 0xff;
  }

  private putWord(word: number, index: number): void {
    const start = this.starts[index];
    this.words[start] = word;
    this.starts[index + 1] = start + 1;
    this.sizes[index] = 1;
    this.hashes[index] = finishHash(mixWord(HASH_START, word));
  }

  /** True if the key took room that was meant for later ones. It has then been counted, and ends the batch. */
  private putAny(value: unknown, index: number): boolean {
    const { key } = this;
    key.set(value);
    const start = this.starts[index];
    const end = start + key.fullSize;
    if (end > this.words.length) {
      const grown = new Int32Array(end + PAIRS * SHORT_WORDS);
      grown.set(this.words.subarray(0, start));
      this.words = grown;
    }
    const { words } = this;
    const source = key.words;
    for (let i = start; i < end; i++) words[i] = source[i - start];
    this.starts[index + 1] = end;
    this.sizes[index] = key.size;
    this.hashes[index] = key.hash;
    if (end + (PAIRS - index - 1) * SHORT_WORDS <= words.length) return false;
    this.count++;
    return true;
  }
}

/** Runs `feed` into a consumer, to the last pair. */
export async function feedKeyed(
  feed: (sink: PairSink) => Promise<void>,
  consumer: KeyedConsumer,
  classes: readonly Class[],
): Promise<void> {
  const batch = new PairBatch(consumer, classes);
  await feed(batch);
  await batch.finish();
}
