import type { Class } from '../codec/classes.js';
import { SHORT_STRING_LIMIT } from '../codec/key-words.js';
import { PAIRS, PairBatch } from './pair-batch.js';
import type { PairSink } from './workspace.js';

const NO_KEYS: readonly (string | number)[] = /* @__PURE__ */ Array.from({ length: PAIRS }, () => '');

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
export class KeyedSink implements PairSink {
  readonly pairs = true;
  private readonly batch: PairBatch;
  private readonly numbers: Float64Array;
  /** From `batch.count` up to `count`: keys that cannot change, and are put in canonical form together. */
  private keys = NO_KEYS.slice();
  private count = 0;
  /** A pair that must follow the batch, which is waiting for a drain. */
  private late: [unknown, unknown] | undefined = undefined;

  constructor(
    private readonly consumer: KeyedConsumer,
    classes: readonly Class[],
  ) {
    this.batch = new PairBatch(classes);
    this.numbers = this.batch.numbers;
  }

  add(key: unknown, value: unknown): boolean {
    if (typeof value !== 'number') return this.count === 0 ? this.consumer.add(key, value) : this.addAfter(key, value);
    const index = this.count;
    this.numbers[index] = value;
    if (typeof key === 'string' ? key.length < SHORT_STRING_LIMIT : isShortInteger(key)) {
      this.keys[index] = key as string | number;
    } else if (!this.putAny(key)) {
      this.count = index + 1;
      return this.offer();
    }
    this.count = index + 1;
    return index === PAIRS - 1 && this.offer();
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

  private putAny(key: unknown): boolean {
    const { batch, count } = this;
    if (batch.count < count) batch.putShortKeys(this.keys, count);
    return batch.putKey(key);
  }

  private offer(): boolean {
    const { batch, count } = this;
    batch.putShortKeys(this.keys, count);
    if (batch.at < count && this.consumer.addBatch(batch)) return true;
    // Storing a new string in an old array is work for the collector.
    if (count === PAIRS) this.keys = NO_KEYS.slice();
    batch.at = 0;
    batch.count = 0;
    this.count = 0;
    return false;
  }

  private addAfter(key: unknown, value: unknown): boolean {
    if (!this.offer()) return this.consumer.add(key, value);
    this.late = [key, value];
    return true;
  }
}

/** 0 is left out, as it may be -0. */
function isShortInteger(key: unknown): boolean {
  return typeof key === 'number' && key !== 0 && (key << 1) >> 1 === key;
}

/** Runs `feed` into a consumer, to the last pair. */
export async function feedKeyed(
  feed: (sink: PairSink) => Promise<void>,
  consumer: KeyedConsumer,
  classes: readonly Class[],
): Promise<void> {
  const sink = new KeyedSink(consumer, classes);
  await feed(sink);
  await sink.finish();
}
