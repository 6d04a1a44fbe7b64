import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { MillraceError } from '../errors.js';
import { checkedPartition } from '../shuffle/routing.js';
import { type Builtin, builtin } from './builtin.js';

/** A task's inputs grow with the square of this, and each partition costs about a millisecond. */
export const MAX_PARTITIONS = 100_000;

/** Says which partition each key belongs to. Datasets with equal partitioners are joined with no shuffle. */
export abstract class Partitioner {
  readonly numPartitions: number;
  abstract readonly kind: 'hash' | 'range' | 'custom';

  constructor(partitions: number) {
    if (!Number.isInteger(partitions) || partitions < 1 || partitions > MAX_PARTITIONS) {
      const message = `The number of partitions must be an integer from 1 to ${MAX_PARTITIONS}, not ${String(partitions)}.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    this.numPartitions = partitions;
  }

  /** `classes` matters only for keys that are instances of a context's classes. */
  abstract getPartition(key: unknown, classes?: readonly Class[]): number;

  equals(other: Partitioner | undefined): boolean {
    return other === this;
  }

  /** As `explain` shows it, such as `hash(4)`. */
  toString(): string {
    return `${this.kind}(${this.numPartitions})`;
  }

  /** @internal How workers route keys. Undefined for ranges that are not yet sampled. */
  abstract route(): Builtin | undefined;
}

/** Places keys by a hash of their content. As in Spark, a small integer goes to its remainder. */
export class HashPartitioner extends Partitioner {
  readonly kind = 'hash';

  getPartition(key: unknown, classes: readonly Class[] = []): number {
    const buffer = new KeyBuffer(classes);
    buffer.set(key);
    return buffer.partition(this.numPartitions);
  }

  override equals(other: Partitioner | undefined): boolean {
    return other instanceof HashPartitioner && other.numPartitions === this.numPartitions;
  }

  /** @internal */
  route(): Builtin {
    return builtin('plainRoute', 'hash');
  }
}

class CustomPartitioner extends Partitioner {
  readonly kind = 'custom';

  constructor(
    partitions: number,
    private readonly keyToIndex: (key: never) => number,
  ) {
    super(partitions);
  }

  getPartition(key: unknown): number {
    return checkedPartition(this.keyToIndex(key as never), this.numPartitions);
  }

  override equals(other: Partitioner | undefined): boolean {
    return (
      other instanceof CustomPartitioner &&
      other.numPartitions === this.numPartitions &&
      other.keyToIndex === this.keyToIndex
    );
  }

  route(): Builtin {
    return builtin('customRoute', this.keyToIndex);
  }
}

/**
 * A partitioner of your own. `keyToIndex` must always give equal keys the same index, from 0 to `count - 1`.
 * Two are equal when they have the same count and the very same function.
 * @example orders.partitionBy(partitioner(12, (day: Date) => day.getUTCMonth()))
 */
export function partitioner<K>(count: number, keyToIndex: (key: K) => number): Partitioner {
  if (typeof keyToIndex !== 'function') {
    throw new MillraceError('INVALID_ARGUMENT', 'partitioner needs a function from a key to a partition index.');
  }
  return new CustomPartitioner(count, keyToIndex);
}

/**
 * Spark's rule: the largest partitioner among the inputs, unless it has ten times fewer partitions than the largest input
 * and also fewer than `parallelism`. Files that are not yet listed do not count as the largest input.
 */
export function defaultPartitioner(
  inputs: readonly { readonly partitioner?: Partitioner; readonly partitions: number | undefined }[],
  parallelism: number,
): Partitioner {
  const existing = inputs.flatMap((input) => input.partitioner ?? []);
  const largest = existing.sort((a, b) => b.numPartitions - a.numPartitions)[0];
  const most = Math.max(...inputs.map((input) => input.partitions ?? 0));
  const eligible = largest && (most < largest.numPartitions * 10 || parallelism <= largest.numPartitions);
  return eligible ? largest : new HashPartitioner(parallelism);
}
