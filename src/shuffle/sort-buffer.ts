import { ByteWriter } from '../codec/bytes.js';
import type { Decoder } from '../codec/decoder.js';
import { HeapEstimate } from './heap-estimate.js';
import type { Pair } from './merge-sorted.js';
import { sortedIndices } from './sort-keys.js';
import type { SortOrder } from './sort-order.js';
import { BATCH_BYTES, BATCH_ROWS } from './workspace.js';

/** What the buffer and the sort spend on each pair. */
const PAIR_BYTES = 40;

/**
 * Pairs that wait to be sorted. Values stay encoded until they leave in order: they take less room, the collector never
 * moves them, and later operators find them side by side in memory.
 */
export class SortBuffer {
  private keys: unknown[] = [];
  private readonly encoded = new ByteWriter();
  /** For each pair: where its value is in `encoded`, and which decoder knows its shapes. */
  private offsets: number[] = [];
  private sources: Decoder[] = [];
  private readonly twins = new Map<Decoder, Decoder>();
  private readonly keyBytes = new HeapEstimate(PAIR_BYTES);

  constructor(private readonly limit: number) {}

  /** Counts encoded bytes twice, as their buffer grows by doubling. */
  get bytes(): number {
    return this.keyBytes.bytes + this.encoded.pos * 2;
  }

  /** Reads pairs until full, and gives how many are left. */
  read(decoder: Decoder, count: number): number {
    const start = decoder.pos;
    const twin = this.twins.get(decoder) ?? decoder.twin();
    this.twins.set(decoder, twin);
    const left = this.index(decoder, count, twin);
    this.encoded.append(decoder.bytes.subarray(start, decoder.pos));
    return left;
  }

  /** Gives the pairs in order, and then is empty. */
  *sorted(order: SortOrder): Iterable<Pair[]> {
    const { keys, encoded } = this;
    if (keys.length === 0) return;
    const indices = sortedIndices(keys, order);
    const batchRows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * keys.length) / encoded.pos));
    for (const twin of this.twins.values()) twin.reset(encoded.bytes);
    for (let at = 0; at < indices.length; at += batchRows) yield this.pairs(indices.subarray(at, at + batchRows));
    this.keys = [];
    this.offsets = [];
    this.sources = [];
    encoded.pos = 0;
    this.keyBytes.clear();
  }

  private index(decoder: Decoder, count: number, twin: Decoder): number {
    const { keys, offsets, sources, keyBytes, limit } = this;
    const shift = this.encoded.pos - decoder.pos;
    let left = count;
    for (; left > 0 && keyBytes.bytes + (decoder.pos + shift) * 2 <= limit; left--) {
      const start = decoder.pos;
      const key = decoder.read();
      keyBytes.add(key, decoder.pos - start);
      keys.push(key);
      offsets.push(decoder.pos + shift);
      sources.push(twin);
      decoder.skip();
    }
    return left;
  }

  private pairs(indices: Uint32Array): Pair[] {
    const { keys, offsets, sources } = this;
    const batch: Pair[] = [];
    for (let i = 0; i < indices.length; i++) {
      const index = indices[i];
      const decoder = sources[index];
      decoder.pos = offsets[index];
      batch.push([keys[index], decoder.read()]);
    }
    return batch;
  }
}
