import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { SHORT_STRING_LIMIT } from '../codec/key-words.js';
import { PAIRS, PairBatch } from './pair-batch.js';
import type { PairSink } from './workspace.js';

/** What takes keyed pairs. Both `add` methods are true when `drain` must run before the next. */
export interface KeyedConsumer {
  add(key: unknown, value: unknown): boolean;
  /** Moves `batch.at`, to the end unless it gives true. */
  addBatch(batch: PairBatch): boolean;
  drain(): Promise<void> | undefined;
}

/**
 * Gathers pairs whose values are numbers into batches, so that the fused loop holds little of the shuffle, and V8
 * compiles it once and quickly. Other values go on at once, as a callback may change an object after returning it.
 */
class KeyedSink implements PairSink {
  readonly pairs = true;
  private readonly numbers: Float64Array;
  /** The keys, as `pack` in kernels/shuffle.ts takes them. V8 joins strings faster than JavaScript can read them. */
  private readonly heads = new Int32Array(PAIRS);
  /** Made anew for each batch, as storing a new string in an old object is work for the collector. */
  private joined = { text: '' };
  private others = new Int32Array(0);
  private otherWords = 0;
  private count = 0;
  private unpinnedAt = 0;
  /** A pair that must follow the batch, which is waiting for a drain. */
  private late: [unknown, unknown] | undefined = undefined;

  constructor(
    private readonly consumer: KeyedConsumer,
    private readonly batch: PairBatch,
    private readonly key: KeyBuffer,
  ) {
    this.numbers = batch.numbers;
  }

  add(key: unknown, value: unknown): boolean {
    if (typeof value !== 'number') return this.count === 0 ? this.consumer.add(key, value) : this.addAfter(key, value);
    let head = 0;
    if (typeof key === 'string' && key.length < SHORT_STRING_LIMIT) {
      head = (key.length << 2) | 2;
      this.joined.text += key;
      if (key.length > 12 && (this.count & 15) === 15) this.unpin();
    } else if (typeof key === 'number' && Object.is((key << 1) >> 1, key)) head = (key << 1) | 1;
    else if (!this.putOther(key)) return this.addAfter(key, value);
    const index = this.count++;
    this.heads[index] = head;
    this.numbers[index] = value;
    return index === PAIRS - 1 && offerApart(this);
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

  /** Keys that come slowly may be slices of long strings. Reading the joined text copies it into one piece, which frees those. */
  private unpin(): void {
    const now = Date.now() & 0xffff;
    if (now !== this.unpinnedAt && this.joined.text.charCodeAt(0) >= 0) this.unpinnedAt = now;
  }

  /** False if there is no room for it. */
  private putOther(rowKey: unknown): boolean {
    const { key, otherWords } = this;
    key.setWords(rowKey);
    const { words, size, fullSize } = key;
    if (this.others.length === 0) this.others = new Int32Array(this.batch.kernel.OTHER_WORDS);
    const { others } = this;
    if (otherWords + 2 + fullSize > others.length) return false;
    others[otherWords] = size;
    others[otherWords + 1] = fullSize;
    for (let i = 0; i < fullSize; i++) others[otherWords + 2 + i] = words[i];
    this.otherWords += 2 + fullSize;
    return true;
  }

  /** Hands on what has been gathered, and is true if the consumer must be drained. */
  offer(): boolean {
    const { batch } = this;
    if (this.count > 0) {
      batch.pack(this.heads, this.count, this.joined.text, this.others.subarray(0, this.otherWords));
      this.count = 0;
      this.joined = { text: '' };
      this.otherWords = 0;
    }
    return batch.at < batch.count && this.consumer.addBatch(batch);
  }

  private addAfter(key: unknown, value: unknown): boolean {
    if (!this.offer()) return this.consumer.add(key, value);
    this.late = [key, value];
    return true;
  }
}

/**
 * V8 inlines nothing through a proxy. With the consumer inside, the fused loop would be compiled again and again, and so
 * it would with a new proxy for each task.
 */
const offerApart = new Proxy((sink: KeyedSink) => sink.offer(), {});

/** Runs `feed` into a consumer, to the last pair. */
export async function feedKeyed(
  feed: (sink: PairSink) => Promise<void>,
  consumer: KeyedConsumer,
  classes: readonly Class[],
): Promise<void> {
  const batch = PairBatch.create(classes);
  if (!batch)
    return feed({ pairs: true, add: (key, value) => consumer.add(key, value), drain: () => consumer.drain() });
  const sink = new KeyedSink(consumer, batch, new KeyBuffer(classes));
  await feed(sink);
  await sink.finish();
}
