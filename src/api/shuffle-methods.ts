import { copyValue } from '../codec/copy.js';
import type { Rows } from '../executor/rows.js';
import { element } from '../plan/narrow.js';
import { type Builtin, builtin, type PlanNode } from '../plan/node.js';
import { traceMethods } from '../plan/origin.js';
import { defaultPartitioner, type Partitioner } from '../plan/partitioners.js';
import type { SortOptions } from '../plan/range-partitioner.js';
import { cogroup, combine, mapGroups, partitionBy, repartition, sortByKey } from '../plan/shuffles.js';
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
import { type Awaitable, NarrowMethods } from './narrow-methods.js';

/** A partition count or partitioner, bare or as an option. By default an input's partitioner, or `parallelism`. */
export type Partitioning = number | Partitioner | { readonly partitions?: number | Partitioner };

export type Sorting<K> = number | (SortOptions<K> & { readonly partitions?: number });

/** Transformations that move rows between partitions. All of them spill what does not fit in memory. */
export class ShuffleMethods<T> extends NarrowMethods<T> {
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

  /** @internal */
  partitionerFor(partitions: Partitioning | undefined, others: readonly PlanNode[] = []): Partitioner {
    const given = checkOptions<{ partitions?: number | Partitioner }>(partitions, {
      partitions: PARTITIONS,
    }).partitions;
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
    // Spark keeps the input's partition count. That of a stream, or of files not yet listed, is no guide.
    const count =
      partitions ?? (pairs.partitions && pairs.partitions > 1 ? pairs.partitions : this.engine.settings.parallelism);
    return sortByKey(this.engine, pairs, count, { descending, compare: compare as Compare | undefined });
  }

  static {
    traceMethods(ShuffleMethods.prototype);
  }
}
