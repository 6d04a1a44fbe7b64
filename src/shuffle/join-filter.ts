import type { Class } from '../codec/classes.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { FILTER_BYTES_PER_KEY } from './join-filter-size.js';
import { type Bucket, segmentsOf } from './run-reader.js';

/** A filter that drops few of this many rows stands aside for a multiple of them. */
const TRIAL_ROWS = 8192;
const REST_ROWS = 16 * TRIAL_ROWS;

/** A Bloom filter of the keys in one partition of a keyed shuffle. */
export async function bitsOfKeys(buckets: readonly Bucket[], classes: readonly Class[]): Promise<Int32Array> {
  const records = buckets.reduce((sum, { count }) => sum + count, 0);
  const bits = new Int32Array(2 ** Math.floor(Math.log2(Math.max(2, (records * FILTER_BYTES_PER_KEY) / 4))));
  const key = new KeyBuffer(classes);
  for (const bucket of buckets)
    for await (const { decoder, count } of segmentsOf(bucket)) mark(bits, decoder, count, key);
  return bits;
}

function mark(bits: Int32Array, decoder: Decoder, count: number, key: KeyBuffer): void {
  for (let i = 0; i < count; i++) {
    decoder.pos = key.read(decoder.view, decoder.pos);
    decoder.skip();
    bits[wordOf(key.hash, bits)] |= maskOf(key.hash);
  }
}

/** Tells one task which keys cannot be on the other side of a join. What it passes depends on the task's rows alone. */
export class KeyFilter {
  private readonly key: KeyBuffer;
  /** Negative while it stands aside. */
  private tested = 0;
  private dropped = 0;

  /** `partitions` has the bits of each partition of a hashed shuffle. */
  constructor(
    private readonly partitions: readonly Int32Array[],
    classes: readonly Class[],
  ) {
    this.key = new KeyBuffer(classes);
  }

  passes(rowKey: unknown): boolean {
    if (++this.tested <= 0) return true;
    if (this.tested === TRIAL_ROWS) {
      this.tested = this.dropped < TRIAL_ROWS / 4 ? -REST_ROWS : 0;
      this.dropped = 0;
    }
    const { key, partitions } = this;
    key.set(rowKey);
    const bits = partitions[key.partition(partitions.length)];
    const mask = maskOf(key.hash);
    if ((bits[wordOf(key.hash, bits)] & mask) === mask) return true;
    this.dropped++;
    return false;
  }
}

/** Mixed again, because the keys of one partition share bits of their hashes. */
function wordOf(hash: number, bits: Int32Array): number {
  return Math.imul(hash, 0x9e3779b1) >>> (Math.clz32(bits.length) + 1);
}

function maskOf(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17));
}
