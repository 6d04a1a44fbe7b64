import type { Rows } from '../executor/rows.js';
import type { ElementType } from '../executor/task.js';
import type { Callback, TaskContext } from '../executor/transform.js';
import { type Builtin, builtin, type PlanNode } from '../lineage/node.js';
import { traceMethods } from '../lineage/origin.js';
import { coalesce, element, transform, union } from '../operators/elements.js';
import { BOOLEAN, callback, check, checkOptions, integer, PARTITION_COUNT } from './arguments.js';
import type { Dataset } from './dataset.js';
import { DatasetBase, type Pair, type Row } from './dataset-base.js';

export interface ConcurrencyOptions {
  /** How many calls of an async callback each task keeps under way. Results keep their order. The default is 1. */
  readonly concurrency?: number;
}

export interface PartitionOptions {
  /** Promises that the callback leaves every key as it is, so that the partitioner still holds. */
  readonly preservesPartitioning?: boolean;
}

export type Awaitable<T> = T | PromiseLike<T>;
/** What a callback may return where rows are expected. */
export type Produced<T> = Awaitable<Iterable<Awaitable<T>> | AsyncIterable<T>>;

/** Transformations in which each partition is made from a few others, with no shuffle. */
export class NarrowMethods<T> extends DatasetBase {
  /**
   * Transforms each row. A returned promise is awaited.
   * @example urls.map((url) => fetch(url).then((response) => response.status), { concurrency: 8 })
   */
  map<U extends Row>(fn: (row: T) => Awaitable<U>, options?: ConcurrencyOptions): Dataset<U>;
  map<U>(fn: (row: T) => U, options?: ConcurrencyOptions): Dataset<Awaited<U>>;
  map(fn: Callback, options?: ConcurrencyOptions): Dataset<unknown> {
    return this.derive(rowByRow(this.node, 'map', fn, options));
  }

  /**
   * Makes any number of rows of each row. The callback returns an iterable, async or not, which is read lazily.
   * @example lines.flatMap((line) => line.split(' '))
   */
  flatMap<U extends Row>(fn: (row: T) => Produced<U>, options?: ConcurrencyOptions): Dataset<U>;
  flatMap<U>(fn: (row: T) => Produced<U>, options?: ConcurrencyOptions): Dataset<U>;
  flatMap(fn: Callback, options?: ConcurrencyOptions): Dataset<unknown> {
    return this.derive(rowByRow(this.node, 'flatMap', fn, options));
  }

  /**
   * Keeps the rows for which the callback's result, awaited, is truthy.
   * @example words.filter((word) => word.length > 3)
   */
  filter<U extends T>(fn: (row: T) => row is U, options?: ConcurrencyOptions): Dataset<U>;
  filter(fn: (row: T) => unknown, options?: ConcurrencyOptions): Dataset<T>;
  filter(fn: Callback, options?: ConcurrencyOptions): Dataset<unknown> {
    return this.derive(rowByRow(this.node, 'filter', fn, options));
  }

  /**
   * Transforms each value and leaves its key, so the partitioner still holds.
   * @example totals.mapValues(({ sum, count }) => sum / count)
   */
  mapValues<K, V, U extends Row>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V) => Awaitable<U>,
    options?: ConcurrencyOptions,
  ): Dataset<[K, U]>;
  mapValues<K, V, U>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V) => U,
    options?: ConcurrencyOptions,
  ): Dataset<[K, Awaited<U>]>;
  mapValues(fn: Callback, options?: ConcurrencyOptions): Dataset<unknown> {
    return this.derive(rowByRow(this.node, 'mapValues', fn, options));
  }

  /**
   * Makes any number of values of each value, each paired with its key.
   * @example posts.flatMapValues((post) => post.tags)
   */
  flatMapValues<K, V, U>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V) => Produced<U>,
    options?: ConcurrencyOptions,
  ): Dataset<[K, U]> {
    return this.derive(rowByRow(this.node, 'flatMapValues', fn, options));
  }

  /**
   * Transforms a whole partition. The callback may be a generator, async or not, or return any iterable.
   * @example
   * rows.mapPartitions(async function* (rows) {
   *   const parser = await loadParser();
   *   for await (const row of rows) yield parser.parse(row);
   * })
   */
  mapPartitions<U extends Row>(
    fn: (rows: Rows<T>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  mapPartitions<U>(fn: (rows: Rows<T>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  mapPartitions(fn: Callback, options?: PartitionOptions): Dataset<unknown> {
    return this.derive(wholePartitions(this.node, builtin('mapPartitions', callback(fn), false), options));
  }

  /**
   * As `mapPartitions`, with the partition's index first.
   * @example rows.mapPartitionsWithIndex(async function* (index, rows) { for await (const row of rows) yield [index, row]; })
   */
  mapPartitionsWithIndex<U extends Row>(
    fn: (index: number, rows: Rows<T>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  mapPartitionsWithIndex<U>(
    fn: (index: number, rows: Rows<T>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  mapPartitionsWithIndex(fn: Callback, options?: PartitionOptions): Dataset<unknown> {
    return this.derive(wholePartitions(this.node, builtin('mapPartitions', callback(fn), true), options));
  }

  /**
   * Transforms an array of rows at a time. Without `size`, batches are as they come: at times of one row.
   * @example ids.mapBatches((batch) => lookUpAll(batch), { size: 500 })
   */
  mapBatches<U extends Row>(fn: (rows: T[], task: TaskContext) => Produced<U>, options?: BatchOptions): Dataset<U>;
  mapBatches<U>(fn: (rows: T[], task: TaskContext) => Produced<U>, options?: BatchOptions): Dataset<U>;
  mapBatches(fn: Callback, options?: BatchOptions): Dataset<unknown> {
    const { size, ...rest } = checkOptions(options, { size: integer(1), preservesPartitioning: BOOLEAN });
    return this.derive(wholePartitions(this.node, builtin('mapBatches', callback(fn), size), rest));
  }

  /**
   * Pairs each row with a key.
   * @example users.keyBy((user) => user.id) // [id, user]
   */
  keyBy<K extends Row>(key: (row: T) => Awaitable<K>): Dataset<[K, T]>;
  keyBy<K>(key: (row: T) => K): Dataset<[Awaited<K>, T]>;
  keyBy(key: Callback): Dataset<unknown> {
    return this.derive(element(this.node, 'map', builtin('keyBy', callback(key))));
  }

  /**
   * The key of each pair.
   * @example counts.keys()
   */
  keys<K>(this: Dataset<Pair<K, unknown>>): Dataset<K> {
    return this.derive(element(this.node, 'map', builtin('keyOfPair')));
  }

  /**
   * The value of each pair.
   * @example counts.values()
   */
  values<V>(this: Dataset<Pair<unknown, V>>): Dataset<V> {
    return this.derive(element(this.node, 'map', builtin('valueOfPair')));
  }

  /**
   * The rows of both datasets, duplicates included.
   * @example january.union(february)
   */
  union<U = T>(other: Dataset<U>): Dataset<T | U> {
    return this.derive(union([this.node, this.nodeOf(other)]));
  }

  /**
   * Merges neighbouring partitions, with no shuffle. It never makes more; `repartition` does.
   * @example rows.filter(isRare).coalesce(1)
   */
  coalesce(partitions: number | { readonly partitions: number }): Dataset<T> {
    const count = checkOptions(partitions, { partitions: PARTITION_COUNT }).partitions;
    return this.derive(coalesce(this.node, check('The partition count', count, PARTITION_COUNT)));
  }

  static {
    traceMethods(NarrowMethods.prototype);
  }
}

export interface BatchOptions extends PartitionOptions {
  /** Gives every batch but a partition's last exactly this many rows. */
  readonly size?: number;
}

function rowByRow(
  parent: PlanNode,
  type: ElementType,
  fn: Callback,
  options: ConcurrencyOptions | undefined,
): PlanNode {
  return element(parent, type, callback(fn), checkOptions(options, { concurrency: integer(1) }));
}

function wholePartitions(parent: PlanNode, fn: Builtin, options: PartitionOptions | undefined): PlanNode {
  const { preservesPartitioning } = checkOptions(options, { preservesPartitioning: BOOLEAN });
  return transform([parent], fn, { partitioner: preservesPartitioning ? parent.partitioner : undefined });
}
