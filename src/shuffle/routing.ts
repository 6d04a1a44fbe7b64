import type { KeyBuffer } from '../codec/key-buffer.js';
import { hashWords } from '../codec/key-words.js';
import { MillraceError } from '../errors.js';
import type { Compare } from './sort-order.js';

/** About this many buckets in all keep one bucket's table in the CPU cache and a writer's buffers near it. */
const TOTAL_BUCKETS = 256;
/** How many ways an oversized bucket is split. */
export const SPLIT_BUCKETS = 32;

/** How many buckets each partition of a hashed shuffle has. Equal partitioners therefore have equal buckets. */
export function bucketsPerPartition(partitions: number): number {
  return 2 ** Math.max(0, Math.floor(Math.log2(TOTAL_BUCKETS / partitions)));
}

/** Picks a bucket for a key in canonical form. */
export interface KeyRouter {
  bucketOf(key: KeyBuffer): number;
}

/** The hash partitioner, and within a partition further bits of the hash. */
export class HashRouter implements KeyRouter {
  constructor(
    readonly partitions: number,
    readonly buckets: number,
  ) {}

  bucketOf(key: KeyBuffer): number {
    return key.partition(this.partitions) * this.buckets + ((key.hash >>> 24) & (this.buckets - 1));
  }
}

/** For any other partitioner. Within a partition, the hash still picks the bucket. */
export function routerFor(partitionOf: (key: unknown) => number, buckets: number): KeyRouter {
  const within = new HashRouter(1, buckets);
  return { bucketOf: (key) => partitionOf(key.get()) * buckets + within.bucketOf(key) };
}

/** Hashes anew for each depth, so that keys which have stayed together so far come apart. */
export function splitRouter(depth: number): KeyRouter {
  const seed = Math.imul(depth + 1, 0x632be5ab);
  return { bucketOf: (key) => hashWords(key.words, key.size, seed) & (SPLIT_BUCKETS - 1) };
}

/** The index of the first of the sorted `bounds` that is not below `key`. */
export function boundIndex(bounds: readonly unknown[], key: unknown, compare: Compare): number {
  let low = 0;
  let high = bounds.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compare(key, bounds[middle]) > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function checkedPartition(index: unknown, partitions: number): number {
  if (Number.isInteger(index) && (index as number) >= 0 && (index as number) < partitions) return index as number;
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `A partitioner returned ${String(index)}; it must return an integer from 0 to ${partitions - 1}.`,
  );
}
