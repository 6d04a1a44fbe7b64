import type { Decoder } from '../codec/decoder.js';
import { HeapEstimate } from './heap-estimate.js';
import { mergeSorted, type Pair } from './merge-sorted.js';
import { readPlain } from './plain-reader.js';
import { type Bucket, RunReader } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import { sortedIndices } from './sort-keys.js';
import { comparator, type SortOrder } from './sort-order.js';
import { BATCH_BYTES, BATCH_ROWS, type Workspace } from './workspace.js';

/** How many sorted files one merge reads. More are merged in several passes. */
const FAN_IN = 32;

/** Sorts each bucket in turn, stably. One that does not fit is sorted in pieces, which are then merged. */
export async function* readSorted(
  buckets: readonly Bucket[],
  order: SortOrder,
  workspace: Workspace,
): AsyncIterable<Pair[]> {
  const buffer = new SortBuffer(workspace.limits.operator);
  const reservation = workspace.reserve();
  // All the files of a merge are open at once, so their blocks are small.
  const blockBytes = Math.max(4096, Math.floor(workspace.limits.operator / FAN_IN / 8));
  const limits = { ...workspace.limits, writeBuffer: blockBytes, maxBytesInFlight: blockBytes };
  const fileSpace: Workspace = { ...workspace, limits };
  const merge = async function* (files: RunReader[]): AsyncIterable<Pair[]> {
    const sources = files.map((file) => readPlain(file.buckets[0], 'pairs') as AsyncIterable<Pair[]>);
    yield* mergeSorted(sources, comparator(order));
    await Promise.all(files.map((file) => file.drop()));
  };

  for (const bucket of buckets) {
    let files: RunReader[] = [];
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count } of segments) {
        for (let left = buffer.read(decoder, count); left > 0; left = buffer.read(decoder, left)) {
          reservation.set(buffer.bytes);
          files.push(await writeFile(buffer.sorted(order), fileSpace));
        }
      }
    }
    reservation.set(buffer.bytes);
    if (files.length === 0) {
      yield* buffer.sorted(order);
      continue;
    }
    files.push(await writeFile(buffer.sorted(order), fileSpace));
    while (files.length > FAN_IN) {
      const merged: RunReader[] = [];
      for (let i = 0; i < files.length; i += FAN_IN) {
        merged.push(await writeFile(merge(files.slice(i, i + FAN_IN)), fileSpace));
      }
      files = merged;
    }
    yield* merge(files);
  }
  reservation.set(0);
}

async function writeFile(batches: Iterable<Pair[]> | AsyncIterable<Pair[]>, workspace: Workspace): Promise<RunReader> {
  const writer = new RunWriter(1, workspace);
  for await (const batch of batches) {
    for (const pair of batch) if (writer.addPair(0, pair[0], pair[1])) await writer.flush();
  }
  return new RunReader(await writer.finish(), 1, workspace);
}

class SortBuffer {
  private keys: unknown[] = [];
  private values: unknown[] = [];
  private readonly keyBytes = new HeapEstimate(24);
  private readonly valueBytes = new HeapEstimate(8);

  constructor(private readonly limit: number) {}

  get bytes(): number {
    return this.keyBytes.bytes + this.valueBytes.bytes;
  }

  /** Reads pairs until full, and gives how many are left. */
  read(decoder: Decoder, count: number): number {
    const { keys, values, keyBytes, valueBytes, limit } = this;
    for (let left = count; left > 0; left--) {
      if (this.bytes > limit) return left;
      const start = decoder.pos;
      const key = decoder.read();
      const middle = decoder.pos;
      const value = decoder.read();
      keyBytes.add(key, middle - start);
      valueBytes.add(value, decoder.pos - middle);
      keys.push(key);
      values.push(value);
    }
    return 0;
  }

  /** Gives the pairs in order and leaves the buffer empty. */
  *sorted(order: SortOrder): Iterable<Pair[]> {
    const { keys, values } = this;
    if (keys.length === 0) return;
    const indices = sortedIndices(keys, order);
    const batchRows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * keys.length) / this.bytes));
    this.keys = [];
    this.values = [];
    this.keyBytes.clear();
    this.valueBytes.clear();
    for (let i = 0; i < indices.length; ) {
      const batch: Pair[] = [];
      for (const end = Math.min(indices.length, i + batchRows); i < end; i++) {
        batch.push([keys[indices[i]], values[indices[i]]]);
      }
      yield batch;
    }
  }
}
