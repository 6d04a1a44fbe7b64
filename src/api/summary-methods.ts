import { traceMethods } from '../lineage/origin.js';
import { HashPartitioner } from '../lineage/partitioners.js';
import { collect } from '../operators/actions.js';
import { collectAsMap, lookup } from '../operators/key-search.js';
import { keyCounts, rowCounts } from '../operators/sets.js';
import {
  countApproxDistinct,
  evenHistogram,
  type Histogram,
  histogram,
  type Stats,
  stats,
} from '../operators/statistics.js';
import { check, checkOptions, integer, rule, SIGNAL } from './arguments.js';
import type { Dataset } from './dataset.js';
import type { ActionOptions, Pair } from './dataset-base.js';
import { SaveMethods } from './save-methods.js';

export interface ApproximateOptions extends ActionOptions {
  /** The standard error, as a share of the answer, from 0.001 to 1. The default is 0.05. */
  readonly relativeSD?: number;
}

const BUCKET_COUNT = integer(1, 1_000_000);
const BUCKETS = rule(
  `${BUCKET_COUNT.expected}, or an array of at least two ascending edges`,
  (value) =>
    BUCKET_COUNT.test(value) ||
    (Array.isArray(value) &&
      value.length > 1 &&
      value.every((edge, index) => typeof edge === 'number' && (index === 0 || edge > value[index - 1]))),
);
const ACCURACY = rule('a number from 0.001 to 1', (value) => typeof value === 'number' && value >= 0.001 && value <= 1);

/** Actions on pairs and on numbers. A `Map` finds an object key by identity, so iterate over one that has such keys. */
export class SummaryMethods<T> extends SaveMethods<T> {
  /**
   * The pairs as a `Map`. Of the values of one key, the last wins.
   * @example const names = await users.map((user) => [user.id, user.name]).collectAsMap();
   */
  async collectAsMap<K, V>(this: Dataset<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return collectAsMap(this.target(options));
  }

  /**
   * The values of one key, in order. With a partitioner, it reads only that key's partition.
   * @example await orders.partitionBy(64).cache().lookup('ada');
   */
  async lookup<K, V>(this: Dataset<Pair<K, V>>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]> {
    return lookup(this.target(options), key);
  }

  /**
   * How many pairs have each key.
   * @example await orders.keyBy((order) => order.city).countByKey(); // Map { 'Oslo' => 2, … }
   */
  async countByKey<K>(this: Dataset<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>> {
    const counts = keyCounts(this.node, this.partitionerFor(undefined));
    return new Map(await collect<[K, number]>(this.target(options), counts));
  }

  /**
   * How often each row occurs.
   * @example await words.countByValue(); // Map { 'the' => 2, … }
   */
  async countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    const counts = rowCounts(this.node, new HashPartitioner(this.engine.settings.parallelism));
    return new Map(await collect<[T, number]>(this.target(options), counts));
  }

  /**
   * About how many different rows there are, from a HyperLogLog sketch: one pass, and no row is shuffled.
   * @example await visitors.countApproxDistinct({ relativeSD: 0.01 });
   */
  async countApproxDistinct(options?: number | ApproximateOptions): Promise<number> {
    const given = typeof options === 'number' ? { relativeSD: options } : options;
    const { relativeSD = 0.05, signal } = checkOptions(given, { relativeSD: ACCURACY, signal: SIGNAL });
    return countApproxDistinct(this.target({ signal }), relativeSD);
  }

  /**
   * The count, sum, mean, extremes and spread of the numbers, from one pass.
   * @example const { mean, stdev, max } = await delays.stats();
   */
  async stats(this: Dataset<number>, options?: ActionOptions): Promise<Stats> {
    return stats(this.target(options));
  }

  /**
   * The sum of the numbers, or 0 if there are none.
   * @example await ctx.range(5).sum(); // 10
   */
  async sum(this: Dataset<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sum;
  }

  /**
   * The mean of the numbers. As in Spark, it is 0 if there are none.
   * @example await ctx.range(5).mean(); // 2
   */
  async mean(this: Dataset<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).mean;
  }

  /**
   * The population variance, or NaN if there are no numbers. `stats` also has the sample variance.
   * @example await ctx.range(5).variance(); // 2
   */
  async variance(this: Dataset<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).variance;
  }

  /**
   * The population standard deviation, or NaN if there are no numbers.
   * @example await ctx.parallelize([1, 5]).stdev(); // 2
   */
  async stdev(this: Dataset<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).stdev;
  }

  /**
   * Counts the numbers in even buckets from the lowest to the highest, which takes two passes, or between given edges.
   * Only the last bucket includes its upper edge. NaN, and numbers outside given edges, are not counted.
   * @example await ctx.range(5).histogram(2); // { edges: [0, 2, 4], counts: [2, 3] }
   */
  async histogram(
    this: Dataset<number>,
    buckets: number | readonly number[],
    options?: ActionOptions,
  ): Promise<Histogram> {
    check('The buckets', buckets, BUCKETS);
    const target = this.target(options);
    return typeof buckets === 'number' ? evenHistogram(target, buckets) : histogram(target, [...buckets]);
  }

  static {
    traceMethods(SummaryMethods.prototype);
  }
}
