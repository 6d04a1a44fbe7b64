import { MillraceError } from '../errors.js';
import { boundIndex } from '../shuffle/routing.js';
import { sortedIndices } from '../shuffle/sort-keys.js';
import { type Compare, comparator, type SortOrder } from '../shuffle/sort-order.js';
import { type Builtin, builtin } from './builtin.js';
import { deferred, type PlanNode, type Planning, transform } from './node.js';
import { Partitioner } from './partitioners.js';

/** Ranges are cut into slices of about this many rows, which sort within the CPU cache, up to a limit on slices. */
const SLICE_ROWS = 16_384;
const MAX_SLICES = 1024;
/** Each slice's part of each run is indexed on the driver and read by itself, so a small budget takes fewer slices. */
const MIN_SEGMENT = 8192;
const SAMPLE_KEYS = 8192;

export interface SortOptions<K> {
  readonly descending?: boolean;
  /** Replaces the default order, as for `Array.prototype.sort`. */
  readonly compare?: (a: K, b: K) => number;
}

/** A dataset of pairs, as far as a partitioner needs to know. */
interface Keyed<K> {
  /** @internal */
  readonly node: PlanNode;
  collect(): Promise<(readonly [K, unknown])[]>;
}

/**
 * Places keys in ascending ranges of about equal size, found by sampling a dataset when a job first needs them.
 * It equals only itself.
 * @example events.partitionBy(new RangePartitioner(8, events))
 */
export class RangePartitioner<K = unknown> extends Partitioner {
  readonly kind = 'range';
  /** @internal */
  readonly order: SortOrder;
  /** @internal How many sorted slices each partition has. */
  slices = 1;
  /** Bounds are sampled once; from then on the dataset is not needed. */
  private sample: PlanNode | undefined;
  private bounds: unknown[] | undefined;
  private made: Builtin | undefined;

  constructor(partitions: number, dataset: Keyed<K>, options: SortOptions<K> = {}) {
    super(partitions);
    if (!dataset?.node)
      throw new MillraceError('INVALID_ARGUMENT', 'RangePartitioner needs a dataset of pairs to sample.');
    this.order = { descending: options.descending ?? false, compare: options.compare as Compare | undefined };
    const { node } = dataset;
    this.sample = deferred([node], { resembles: builtin('sampleKeys', 0) }, async (planning, here) => {
      const size = Math.ceil(Math.max(SAMPLE_KEYS, 20 * partitions) / Math.max(1, await planning.partitions(node)));
      return here(() => transform([node], builtin('sampleKeys', Math.max(16, size))));
    });
  }

  /** Works once a job has sampled the ranges. */
  getPartition(key: unknown): number {
    if (!this.bounds)
      throw new MillraceError('UNSUPPORTED', 'A RangePartitioner has no ranges until a job has used it.');
    return Math.floor(boundIndex(this.bounds, key, comparator(this.order)) / this.slices);
  }

  /** @internal */
  route(): Builtin | undefined {
    return this.made;
  }

  /** @internal */
  async prepare(planning: Pick<Planning, 'rows' | 'writeBuffer'>): Promise<void> {
    const { sample, numPartitions, order } = this;
    if (!sample) return;
    const needless = numPartitions === 1 && order.compare;
    const samples = needless
      ? []
      : await planning.rows<{ count: number; keys: unknown[] }>(sample, { preliminary: true });
    if (this.bounds) return;
    const total = samples.reduce((sum, { count }) => sum + count, 0);
    const keys = samples.flatMap((part) => part.keys);
    const weights = samples.flatMap((part) => part.keys.map(() => part.count / part.keys.length));
    const slices = Math.min(MAX_SLICES, total / SLICE_ROWS, planning.writeBuffer / MIN_SEGMENT);
    this.slices = Math.max(1, Math.floor(slices / numPartitions));
    const ranges = this.slices * numPartitions;
    const bounds: unknown[] = [];
    let seen = 0;
    for (const index of sortedIndices(keys, order)) {
      seen += weights[index];
      while (bounds.length < ranges - 1 && seen >= ((bounds.length + 1) * total) / ranges) bounds.push(keys[index]);
    }
    this.bounds = bounds;
    this.made = builtin('rangeRoute', bounds, order.descending, order.compare);
    this.sample = undefined;
  }
}
