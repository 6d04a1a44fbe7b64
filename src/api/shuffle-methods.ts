import { copyValue } from '../codec/copy.js';
import type { Rows } from '../executor/rows.js';
import { type Builtin, builtin, type PlanNode } from '../lineage/node.js';
import { traceMethods } from '../lineage/origin.js';
import { defaultPartitioner, type Partitioner } from '../lineage/partitioners.js';
import type { SortOptions } from '../lineage/range-partitioner.js';
import { element } from '../operators/elements.js';
import { filterByRange } from '../operators/key-search.js';
import { cogroup, combine, mapGroups, partitionBy, repartition, sortByKey, sortWithin } from '../operators/shuffles.js';
import type { Compare } from '../shuffle/sort-order.js';
import {
  BOOLEAN,
  callback,
  check,
  checkOptions,
  FUNCTION,
  PARTITION_COUNT,
  PARTITIONS,
  toPartitioner,
} from './arguments.js';
import type { Dataset } from './dataset.js';
import type { Pair, Row } from './dataset-base.js';
import type { Awaitable } from './narrow-methods.js';
import { SampleMethods } from './sample-methods.js';

/** A partition count or partitioner, bare or as an option. By default an input's partitioner, or `parallelism`. */
export type Partitioning = number | Partitioner | { readonly partitions?: number | Partitioner };

export type Sorting<K> = number | (SortOptions<K> & { readonly partitions?: number });

/** Transformations that move rows between partitions. All of them spill what does not fit in memory. */
export class ShuffleMethods<T> extends SampleMethods<T> {
  /**
   * Spreads the rows evenly over a new number of partitions.
   * @example ctx.textFile('log.gz').repartition(16)
   */
  repartition(partitions: number | { readonly partitions: number }): Dataset<T> {
    const count = checkOptions(partitions, { partitions: PARTITION_COUNT }).partitions;
    return this.derive(repartition(this.node, check('The partition count', count, PARTITION_COUNT)));
  }

  /**
   * Moves each pair to its key's partition, so that later operators on the same keys need no shuffle.
   * @example const links = edges.partitionBy(8).cache();
   */
  partitionBy<K, V>(this: Dataset<Pair<K, V>>, partitions: Partitioning): Dataset<[K, V]> {
    return this.derive(partitionBy(this.node, this.partitionerFor(partitions)));
  }

  /**
   * Combines the values of each key, in input order, before and after the shuffle. Both merges may mutate their first
   * argument.
   * @example scores.combineByKey((x) => [x, 1], ([sum, n], x) => [sum + x, n + 1], (a, b) => [a[0] + b[0], a[1] + b[1]])
   */
  combineByKey<K, V, C extends Row>(
    this: Dataset<Pair<K, V>>,
    create: (value: V) => C,
    mergeValue: (accumulator: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitions?: Partitioning,
  ): Dataset<[K, C]> {
    return this.combined(
      builtin('aggregator', callback(create), callback(mergeValue), callback(mergeCombiners)),
      partitions,
    );
  }

  /**
   * Merges the values of each key. `merge` must be associative; it need not be commutative.
   * @example words.map((word) => [word, 1]).reduceByKey((a, b) => a + b)
   */
  reduceByKey<K, V>(this: Dataset<Pair<K, V>>, merge: (a: V, b: V) => V, partitions?: Partitioning): Dataset<[K, V]> {
    return this.combined(builtin('aggregator', undefined, callback(merge), merge), partitions);
  }

  /**
   * Merges the values of each key into a copy of `zero`. It is used once or more for each key, so it must be neutral.
   * @example scores.foldByKey(-Infinity, (a, b) => Math.max(a, b))
   */
  foldByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    zero: NoInfer<V>,
    merge: (a: V, b: V) => V,
    partitions?: Partitioning,
  ): Dataset<[K, V]> {
    return this.aggregateByKey(zero, merge, merge, partitions);
  }

  /**
   * Adds the values of each key to a copy of `zero`. It is used once or more for each key, so it must be neutral.
   * @example visits.aggregateByKey(new Set<string>(), (seen, user) => seen.add(user), (a, b) => new Set([...a, ...b]))
   */
  aggregateByKey<K, V, U>(
    this: Dataset<Pair<K, V>>,
    zero: U,
    add: (accumulator: U, value: V) => U,
    merge: (a: U, b: U) => U,
    partitions?: Partitioning,
  ): Dataset<[K, U]> {
    const start = copyValue(zero, this.engine.settings.classes);
    return this.combined(builtin('seededAggregator', start, callback(add), callback(merge)), partitions);
  }

  /**
   * Gathers each key's values into an array, in input order. One group must fit in memory; `mapGroups` needs not.
   * @example edges.groupByKey() // [from, [to, to, …]]
   */
  groupByKey<K, V>(this: Dataset<Pair<K, V>>, partitions?: Partitioning): Dataset<[K, V[]]> {
    const groups = cogroup([this.node], this.partitionerFor(partitions));
    return this.derive(element(groups, 'mapValues', builtin('elementAt', 0)));
  }

  /**
   * Gathers the rows that have the same key into an array, in input order.
   * @example words.groupBy((word) => word.length) // [length, [word, word, …]]
   */
  groupBy<K extends Row>(key: (row: T) => Awaitable<K>, partitions?: Partitioning): Dataset<[K, T[]]>;
  groupBy<K>(key: (row: T) => K, partitions?: Partitioning): Dataset<[Awaited<K>, T[]]>;
  groupBy(key: (row: T) => unknown, partitions?: Partitioning): Dataset<unknown> {
    // This dataset's partitioner is for other keys, so only its count carries over.
    return this.keyBy(key).groupByKey(givenPartitions(partitions) ?? this.partitionerFor(undefined).numPartitions);
  }

  /**
   * Makes one row of each key and its values. They are streamed in input order, so a group may be larger than memory.
   * @example
   * events.mapGroups(async (user, events) => {
   *   let last;
   *   for await (const event of events) last = event;
   *   return [user, last];
   * })
   */
  mapGroups<K, V, U extends Row>(
    this: Dataset<Pair<K, V>>,
    fn: (key: K, values: Rows<V>) => Awaitable<U>,
    partitions?: Partitioning,
  ): Dataset<U> {
    return this.derive(mapGroups([this.node], callback(fn), this.partitionerFor(partitions)));
  }

  /**
   * For each key of any of the datasets, an array of its values in each.
   * @example users.cogroup(orders) // [id, [[user], [order, order]]]
   */
  cogroup<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    partitions?: Partitioning,
  ): Dataset<[K, [V[], W[]]]>;
  cogroup<K, V, W, X>(
    this: Dataset<Pair<K, V>>,
    second: Dataset<Pair<K, W>>,
    third: Dataset<Pair<K, X>>,
    partitions?: Partitioning,
  ): Dataset<[K, [V[], W[], X[]]]>;
  cogroup<K, V, W, X, Y>(
    this: Dataset<Pair<K, V>>,
    second: Dataset<Pair<K, W>>,
    third: Dataset<Pair<K, X>>,
    fourth: Dataset<Pair<K, Y>>,
    partitions?: Partitioning,
  ): Dataset<[K, [V[], W[], X[], Y[]]]>;
  cogroup(...args: unknown[]): Dataset<unknown> {
    const hasOptions = args.length > 1 && !(args.at(-1) instanceof ShuffleMethods);
    const others = (hasOptions ? args.slice(0, -1) : args).map((other) => this.nodeOf(other));
    const partitions = hasOptions ? (args.at(-1) as Partitioning) : undefined;
    return this.derive(cogroup([this.node, ...others], this.partitionerFor(partitions, others)));
  }

  /**
   * Sorts pairs by key, stably, into ranges that are found by a first pass over the input.
   * @example counts.sortByKey({ descending: true })
   */
  sortByKey<K, V>(this: Dataset<Pair<K, V>>, options?: Sorting<K>): Dataset<[K, V]> {
    return this.derive(this.sorted(this.node, options));
  }

  /**
   * Sorts rows by a key, stably. Numbers go by value, strings by code unit, dates by time, arrays element by element.
   * @example orders.sortBy((order) => [order.city, -order.total])
   */
  sortBy<K>(key: (row: T) => Awaitable<K>, options?: Sorting<K>): Dataset<T> {
    return this.derive<[K, T]>(this.sorted(this.keyBy(key).node, options)).values();
  }

  /**
   * Moves each pair to its key's partition, and sorts each partition by key, stably.
   * @example
   * clicks.keyBy((click) => [click.user, click.time])
   *   .repartitionAndSortWithinPartitions(partitioner(8, ([user]: number[]) => user % 8))
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: Dataset<Pair<K, V>>,
    partitions: Partitioning,
    options?: SortOptions<K>,
  ): Dataset<[K, V]> {
    const { descending = false, compare } = checkOptions(options, { descending: BOOLEAN, compare: FUNCTION });
    const order = { descending, compare: compare as Compare | undefined };
    return this.derive(sortWithin(this.node, this.partitionerFor(partitions), order));
  }

  /**
   * Keeps the pairs whose key is from `lower` to `upper`, both included. After `sortByKey` with the same `compare`, or
   * with none, it reads only the partitions that can hold them.
   * @example events.sortByKey().filterByRange('2024-03-01', '2024-03-31')
   */
  filterByRange<K, V>(
    this: Dataset<Pair<K, V>>,
    lower: NoInfer<K>,
    upper: NoInfer<K>,
    options?: Pick<SortOptions<K>, 'compare'>,
  ): Dataset<[K, V]> {
    const { compare } = checkOptions(options, { compare: FUNCTION });
    const [low, high] = copyValue([lower, upper], this.engine.settings.classes);
    return this.derive(filterByRange(this.node, low, high, compare as Compare | undefined));
  }

  /** @internal For operators that keep their input's partition count. That of a stream, or of unlisted files, is no guide. */
  ownCount(): number {
    const { partitions = 0 } = this.node;
    return partitions > 1 ? partitions : this.engine.settings.parallelism;
  }

  /** @internal */
  partitionerFor(partitions: Partitioning | undefined, others: readonly PlanNode[] = []): Partitioner {
    const given = givenPartitions(partitions);
    return toPartitioner(given) ?? defaultPartitioner([this.node, ...others], this.engine.settings.parallelism);
  }

  /** @internal */
  combined<U>(aggregator: Builtin, partitions: Partitioning | undefined): Dataset<U> {
    return this.derive(combine(this.node, aggregator, this.partitionerFor(partitions)));
  }

  /** @internal */
  sorted<K>(pairs: PlanNode, options: Sorting<K> | undefined): PlanNode {
    const rules = { partitions: PARTITION_COUNT, descending: BOOLEAN, compare: FUNCTION };
    const { partitions, descending = false, compare } = checkOptions<Exclude<Sorting<K>, number>>(options, rules);
    const count = partitions ?? this.ownCount();
    return sortByKey(this.engine, pairs, count, { descending, compare: compare as Compare | undefined });
  }

  static {
    traceMethods(ShuffleMethods.prototype);
  }
}

export function givenPartitions(options: Partitioning | undefined): number | Partitioner | undefined {
  return checkOptions<{ partitions?: number | Partitioner }>(options, { partitions: PARTITIONS }).partitions;
}
