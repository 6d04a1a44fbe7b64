import { copyValue } from '../codec/copy.js';
import type { Engine } from '../driver/engine.js';
import { explain } from '../driver/explain.js';
import { MillraceError } from '../errors.js';
import type { Rows } from '../executor/rows.js';
import type { Callback, TaskContext } from '../executor/transform.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import type { SaveTarget } from '../io/commit.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { currentOrigin, traceMethods } from '../lineage/origin.js';
import { defaultPartitioner, HashPartitioner, type Partitioner } from '../lineage/partitioners.js';
import type { SortOptions } from '../lineage/range-partitioner.js';
import * as actions from '../operators/actions.js';
import { collect, type Target, takeSample } from '../operators/actions.js';
import { coalesce, element, union } from '../operators/elements.js';
import { join } from '../operators/joins.js';
import { collectAsMap, filterByRange, lookup } from '../operators/key-search.js';
import type { SaveResult } from '../operators/saving.js';
import { distinct, intersection, keyCounts, rowCounts, subtract, subtractByKey } from '../operators/sets.js';
import { cogroup, combine, mapGroups, partitionBy, repartition, sortByKey, sortWithin } from '../operators/shuffles.js';
import {
  countApproxDistinct,
  evenHistogram,
  type Histogram,
  histogram,
  type Stats,
  stats,
  sum,
} from '../operators/statistics.js';
import { describe, distinctBy, show, summarize, summarizeBy } from '../operators/summaries.js';
import { cartesian, zipPartitions, zipWithIndex, zipWithUniqueId } from '../operators/zips.js';
import type { Outer } from '../shuffle/join-probe.js';
import type { Compare } from '../shuffle/sort-order.js';
import { checkLevel, type StorageLevel } from '../storage/storage-level.js';
import type { FieldDescription } from '../summaries/profile.js';
import { keyOf, SOURCE, specsOf } from './agg.js';
import type { Aggregates, KeyFrom, KeySource, Summarized } from './aggregate-types.js';
import {
  BOOLEAN,
  callback,
  check,
  checkOptions,
  FRACTION,
  FUNCTION,
  integer,
  oneOf,
  PARTITION_COUNT,
  PARTITIONS,
  SIGNAL,
  STRING,
  toPartitioner,
} from './arguments.js';
import { ARROW_WRITE, type SaveArrowOptions, type ToArrowOptions, toArrow } from './arrow-rules.js';
import { AVRO_WRITE, PARQUET_WRITE } from './binary-arguments.js';
import { CALL_RULES, type CallContext, type SomeFailureOptions } from './call-options.js';
import { CSV_WRITE } from './csv-arguments.js';
import {
  ACCURACY,
  anySeed,
  BUCKETS,
  COMMAND,
  COPIES,
  eachBatch,
  eachRow,
  FRACTIONS,
  givenPartitions,
  MAX_SAMPLE,
  noInitialValue,
  SAMPLING,
  SEED,
  VARIABLES,
  WEIGHTS,
  wholePartitions,
} from './dataset-arguments.js';
import type {
  ActionOptions,
  ApproximateOptions,
  Awaitable,
  BatchOptions,
  Fractions,
  GroupOptions,
  Joining,
  JoinOptions,
  KeyOf,
  Pair,
  Partitioning,
  PartitionOptions,
  PipeOptions,
  Produced,
  Row,
  RowOptions,
  SampleOptions,
  Sorting,
  TreeOptions,
} from './dataset-options.js';
import { describeDataset, INSPECT } from './descriptions.js';
import {
  type SaveAvroOptions,
  type SaveCsvOptions,
  type SaveOptions,
  type SaveParquetOptions,
  type SaveTextOptions,
  saveFiles,
} from './save-arguments.js';

/**
 * A lazy, partitioned collection of rows: Spark's RDD. Transformations give a new dataset at once and compute nothing.
 * Actions run a job and return a promise. Methods on keys take datasets of `[key, value]` pairs.
 */
export class Dataset<T> {
  /** @internal */
  declare readonly engine: Engine;
  /** @internal */
  declare readonly node: PlanNode;

  /** @internal */
  constructor(engine: Engine, node: PlanNode) {
    // Not enumerable, so that printing or copying a dataset does not reach into the engine.
    Object.defineProperties(this, { engine: { value: engine }, node: { value: node } });
  }

  // What a dataset is

  get name(): string | undefined {
    return this.node.name;
  }

  /**
   * Names the dataset in `ctx.persisted()`, `explain()` and the dashboard.
   * @example const users = ctx.csv('users.csv').setName('users').cache();
   */
  setName(name: string): this {
    this.node.name = check('The name', name, STRING);
    if (this.node.persisted) this.node.persisted.name = name;
    return this;
  }

  /** The partitioner that this dataset's keys are known to follow, if any. */
  get partitioner(): Partitioner | undefined {
    return this.node.partitioner;
  }

  /**
   * Lists files if it must, and for a join that plans itself, measures the sides.
   * @example await ctx.range(0, 100, 1, { partitions: 4 }).getNumPartitions(); // 4
   */
  async getNumPartitions(options?: ActionOptions): Promise<number> {
    return this.engine.run({ signal: this.target(options).signal }, (planner) => planner.partitions(this.node));
  }

  /**
   * The plan as text: its stages, fused operators, partitioners, cached datasets and join strategies. It runs what planning
   * needs, such as measuring a join's sides, and a later action reuses that work.
   * @example console.log(await orders.join(users).explain());
   */
  async explain(options?: ActionOptions): Promise<string> {
    return this.engine.run({ signal: this.target(options).signal }, (planner) => explain(planner, this.node));
  }

  /** A short description, such as `Dataset "users" (csv → filter at etl.js:12, 4 partitions, MEMORY_ONLY)`. */
  toString(): string {
    return describeDataset(this.node);
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }

  // Row by row

  /**
   * Transforms each row. A returned promise is awaited.
   * @example urls.map((url) => fetch(url).then((response) => response.status), { concurrency: 8 })
   */
  map<U extends Row>(
    fn: (row: T, call: CallContext) => Awaitable<U>,
    options: RowOptions & SomeFailureOptions,
  ): Dataset<U>;
  map<U extends Row>(fn: (row: T) => Awaitable<U>, options?: RowOptions): Dataset<U>;
  map<U>(fn: (row: T) => U, options?: RowOptions): Dataset<Awaited<U>>;
  map(fn: Callback, options?: RowOptions): Dataset<unknown> {
    return this.derive(eachRow(this, 'map', fn, options));
  }

  /**
   * Makes any number of rows of each row. The callback returns an iterable, async or not, which is read lazily.
   * @example lines.flatMap((line) => line.split(' '))
   */
  flatMap<U extends Row>(
    fn: (row: T, call: CallContext) => Produced<U>,
    options: RowOptions & SomeFailureOptions,
  ): Dataset<U>;
  flatMap<U extends Row>(fn: (row: T) => Produced<U>, options?: RowOptions): Dataset<U>;
  flatMap<U>(fn: (row: T) => Produced<U>, options?: RowOptions): Dataset<U>;
  flatMap(fn: Callback, options?: RowOptions): Dataset<unknown> {
    return this.derive(eachRow(this, 'flatMap', fn, options));
  }

  /**
   * Keeps the rows for which the callback's result, awaited, is truthy.
   * @example words.filter((word) => word.length > 3)
   */
  filter<U extends T>(
    fn: (row: T, call: CallContext) => row is U,
    options: RowOptions & SomeFailureOptions,
  ): Dataset<U>;
  filter(fn: (row: T, call: CallContext) => unknown, options: RowOptions & SomeFailureOptions): Dataset<T>;
  filter<U extends T>(fn: (row: T) => row is U, options?: RowOptions): Dataset<U>;
  filter(fn: (row: T) => unknown, options?: RowOptions): Dataset<T>;
  filter(fn: Callback, options?: RowOptions): Dataset<unknown> {
    return this.derive(eachRow(this, 'filter', fn, options));
  }

  /**
   * Transforms each value and leaves its key, so the partitioner still holds.
   * @example totals.mapValues(({ sum, count }) => sum / count)
   */
  mapValues<K, V, U extends Row>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V, call: CallContext) => Awaitable<U>,
    options: RowOptions & SomeFailureOptions,
  ): Dataset<[K, U]>;
  mapValues<K, V, U extends Row>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V) => Awaitable<U>,
    options?: RowOptions,
  ): Dataset<[K, U]>;
  mapValues<K, V, U>(this: Dataset<Pair<K, V>>, fn: (value: V) => U, options?: RowOptions): Dataset<[K, Awaited<U>]>;
  mapValues(fn: Callback, options?: RowOptions): Dataset<unknown> {
    return this.derive(eachRow(this, 'mapValues', fn, options));
  }

  /**
   * Makes any number of values of each value, each paired with its key.
   * @example posts.flatMapValues((post) => post.tags)
   */
  flatMapValues<K, V, U>(
    this: Dataset<Pair<K, V>>,
    fn: (value: V) => Produced<U>,
    options?: RowOptions,
  ): Dataset<[K, U]> {
    return this.derive(eachRow(this, 'flatMapValues', fn, options));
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

  // Partition by partition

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
    return this.derive(eachBatch(this, fn, options));
  }

  /**
   * Makes one array of each partition, even of an empty one. A partition must fit in memory.
   * @example await ctx.parallelize([1, 2, 3], 2).glom().collect(); // [[1], [2, 3]]
   */
  glom(): Dataset<T[]> {
    return this.derive(transform([this.node], builtin('glom'), { shrinks: false }));
  }

  /**
   * Runs a command for each partition, in Node only. Rows go to it as lines of text, and the lines that it prints are the
   * new rows. No shell is involved, and an exit status other than 0 fails the task.
   * @example lines.pipe(['tr', 'a-z', 'A-Z'])
   */
  pipe(
    this: Dataset<string | number | bigint | boolean>,
    command: readonly string[],
    options?: PipeOptions,
  ): Dataset<string> {
    const argv = [...check('The command', command, COMMAND)];
    const { env, cwd } = checkOptions(options, { env: VARIABLES, cwd: STRING });
    const fn = builtin('pipe', { argv, env: { ...env }, cwd });
    return this.derive(transform([this.node], fn, { sideEffects: true, detail: argv[0] }));
  }

  // Several datasets, and rows by their places. None of these shuffles.

  /**
   * The rows of both datasets, duplicates included.
   * @example january.union(february)
   */
  union<U = T>(other: Dataset<U>): Dataset<T | U> {
    return this.derive(union([this.node, this.nodeOf(other)]));
  }

  /**
   * Pairs every row with every row of another dataset. The partition counts multiply.
   * @example sizes.cartesian(colours) // [size, colour]
   */
  cartesian<U>(other: Dataset<U>): Dataset<[T, U]> {
    return this.derive(cartesian(this.engine, this.node, this.nodeOf(other)));
  }

  /**
   * Pairs rows by position. Both datasets must have equally many partitions, and equally many rows in each.
   * @example points.zip(points.map(classify)) // [point, label]
   */
  zip<U>(other: Dataset<U>): Dataset<[T, U]> {
    return this.derive(zipPartitions([this.node, this.nodeOf(other)], builtin('zip'), { shrinks: false }));
  }

  /**
   * As `mapPartitions`, over the same partition of up to four datasets. They must have equally many partitions.
   * @example heads.zipPartitions(bodies, async function* (heads, bodies) { yield* heads; yield* bodies; })
   */
  zipPartitions<B, U extends Row>(
    other: Dataset<B>,
    fn: (rows: Rows<T>, others: Rows<B>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions<B, C, U extends Row>(
    second: Dataset<B>,
    third: Dataset<C>,
    fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions<B, C, D, U extends Row>(
    second: Dataset<B>,
    third: Dataset<C>,
    fourth: Dataset<D>,
    fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, fourths: Rows<D>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions(...args: unknown[]): Dataset<unknown> {
    const count = Math.max(1, args.findLastIndex((arg) => arg instanceof Dataset) + 1);
    const parents = [this.node, ...args.slice(0, count).map((other) => this.nodeOf(other))];
    const fn = builtin('mapPartitions', callback(args[count] as Callback), false);
    const options = checkOptions(args[count + 1] as PartitionOptions, { preservesPartitioning: BOOLEAN });
    const partitioner = options.preservesPartitioning ? this.partitioner : undefined;
    return this.derive(zipPartitions(parents, fn, { partitioner }));
  }

  /**
   * Pairs each row with its index in the whole dataset. A first pass counts the rows of all partitions but the last.
   * @example scores.sortBy((score) => -score).zipWithIndex() // [score, rank]
   */
  zipWithIndex(): Dataset<[T, number]> {
    return this.derive(zipWithIndex(this.engine, this.node));
  }

  /**
   * Pairs each row with a number of its own, with no first pass. Partition k of n uses k, n + k, 2n + k and so on.
   * @example names.zipWithUniqueId() // [name, id]
   */
  zipWithUniqueId(): Dataset<[T, number]> {
    return this.derive(zipWithUniqueId(this.node));
  }

  // Samples. A sampled dataset has the same rows in every job, and keeps its partitioner.

  /**
   * Keeps each row with probability `fraction`. With replacement, that is how many copies it has on average.
   * @example events.sample(0.01, { seed: 7 })
   */
  sample(fraction: number, options?: SampleOptions): Dataset<T> {
    const { seed = anySeed(), withReplacement } = checkOptions(options, SAMPLING);
    check('The fraction', fraction, withReplacement ? COPIES : FRACTION);
    return this.sampled(
      withReplacement ? builtin('sampleWithReplacement', seed, fraction) : builtin('sampleRange', seed, 0, fraction),
    );
  }

  /**
   * As `sample`, with a fraction for each key. A key that has none is an error.
   * @example labelled.sampleByKey({ spam: 1, ham: 0.1 })
   */
  sampleByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    fractions: NoInfer<Fractions<K>>,
    options?: SampleOptions,
  ): Dataset<[K, V]> {
    const { seed = anySeed(), withReplacement = false } = checkOptions(options, SAMPLING);
    const given: object = check('The fractions', fractions, FRACTIONS);
    const entries: [unknown, number][] = given instanceof Map ? [...given] : Object.entries(given);
    for (const [, fraction] of entries) check('Each fraction', fraction, withReplacement ? COPIES : FRACTION);
    const copy = copyValue(entries, this.engine.settings.classes);
    return this.sampled(builtin('sampleByKey', seed, copy, withReplacement));
  }

  /**
   * Deals every row to exactly one of several datasets, in proportion to their weights.
   * @example const [training, testing] = rows.randomSplit([0.8, 0.2], { seed: 7 });
   */
  randomSplit(weights: readonly number[], options?: Pick<SampleOptions, 'seed'>): Dataset<T>[] {
    const { seed = anySeed() } = checkOptions(options, { seed: SEED });
    const ends = [0];
    for (const [index, weight] of check('The weights', weights, WEIGHTS).entries()) ends.push(ends[index] + weight);
    const total = ends[weights.length];
    return weights.map((_, at) => this.sampled(builtin('sampleRange', seed, ends[at] / total, ends[at + 1] / total)));
  }

  // Moving rows between partitions

  /**
   * Merges neighbouring partitions, with no shuffle. It never makes more; `repartition` does.
   * @example rows.filter(isRare).coalesce(1)
   */
  coalesce(partitions: number | { readonly partitions: number }): Dataset<T> {
    const count = checkOptions(partitions, { partitions: PARTITION_COUNT }).partitions;
    return this.derive(coalesce(this.node, check('The partition count', count, PARTITION_COUNT)));
  }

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

  // By key. These and all that follow spill what does not fit in memory.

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
   * Summarises the rows of each key. The key is a field, an array of fields or a function.
   * @example orders.summarizeBy('city', { n: agg.count(), slow: agg.quantile('ms', 0.95) }) // [city, { n, slow }]
   */
  summarizeBy<R, K extends Row, A extends Aggregates<R>>(
    this: Dataset<R>,
    key: (row: R) => Awaitable<K>,
    aggregates: A,
    partitions?: Partitioning,
  ): Dataset<[K, Summarized<R, A>]>;
  summarizeBy<R, const K extends KeySource<R>, A extends Aggregates<R>>(
    this: Dataset<R>,
    key: K,
    aggregates: A,
    partitions?: Partitioning,
  ): Dataset<[KeyFrom<R, K>, Summarized<R, A>]>;
  summarizeBy(key: unknown, aggregates: object, partitions?: Partitioning): Dataset<unknown> {
    return this.derive(
      summarizeBy(
        this.node,
        { key: keyOf(key), specs: specsOf(aggregates) },
        this.partitionerOfNewKeys(partitions),
        this.engine.settings,
      ),
    );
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
    return this.keyBy(key).groupByKey(this.partitionerOfNewKeys(partitions));
  }

  /**
   * Makes one row of each key and its values. They are streamed, in input order or that of `sortBy`, so a group may be
   * larger than memory.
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
    options?: Partitioning | GroupOptions<V>,
  ): Dataset<U> {
    const rules = { partitions: PARTITIONS, sortBy: SOURCE, descending: BOOLEAN };
    const { partitions, sortBy, descending } = checkOptions(options as GroupOptions<unknown>, rules);
    if (descending) check('With descending, the option sortBy', sortBy, SOURCE);
    return this.derive(mapGroups([this.node], callback(fn), this.partitionerFor(partitions), sortBy, descending));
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
    const hasOptions = args.length > 1 && !(args.at(-1) instanceof Dataset);
    const others = (hasOptions ? args.slice(0, -1) : args).map((other) => this.nodeOf(other));
    const partitions = hasOptions ? (args.at(-1) as Partitioning) : undefined;
    return this.derive(cogroup([this.node, ...others], this.partitionerFor(partitions, others)));
  }

  // Joins. Each gives `[key, [left, right]]` for every pair of rows that match, in no set order.

  /**
   * Only the keys that both sides have.
   * @example orders.join(users) // [userId, [order, user]]
   */
  join<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V, W]]> {
    return this.joined(other, [false, false], options);
  }

  /**
   * Also this side's rows that have no match, with `undefined` on the right.
   * @example users.leftOuterJoin(orders).filter(([, [, order]]) => order === undefined)
   */
  leftOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V, W | undefined]]> {
    return this.joined(other, [true, false], options);
  }

  /**
   * Also the other side's rows that have no match, with `undefined` on the left.
   * @example orders.rightOuterJoin(users)
   */
  rightOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V | undefined, W]]> {
    return this.joined(other, [false, true], options);
  }

  /**
   * Also the rows of either side that have no match.
   * @example before.fullOuterJoin(after).filter(([, [a, b]]) => a !== b)
   */
  fullOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V | undefined, W | undefined]]> {
    return this.joined(other, [true, true], options);
  }

  // Sets. Rows compare by content, as keys do, and come out in no set order.

  /**
   * Each different row once. Partitioned pairs need no shuffle, and keep their partitioner.
   * @example visits.map((visit) => [visit.user, visit.page]).distinct()
   */
  distinct(options?: number | { readonly partitions?: number }): Dataset<T> {
    const { partitions } = checkOptions(options, { partitions: PARTITION_COUNT });
    const own = this.partitioner;
    const inPlace = own && (partitions ?? own.numPartitions) === own.numPartitions;
    return this.derive(distinct(this.node, inPlace ? own : new HashPartitioner(partitions ?? this.ownCount())));
  }

  /**
   * The first row of each key. The key is a field, an array of fields or a function.
   * @example signups.distinctBy((signup) => signup.email.toLowerCase())
   */
  distinctBy<R>(this: Dataset<R>, key: KeySource<R>, partitions?: Partitioning): Dataset<R> {
    return this.derive(distinctBy(this.node, keyOf(key), this.partitionerOfNewKeys(partitions)));
  }

  /**
   * Each row that both datasets have, once.
   * @example buyers.intersection(subscribers)
   */
  intersection(other: Dataset<T>, partitions?: Partitioning): Dataset<T> {
    const partitioner =
      toPartitioner(givenPartitions(partitions)) ?? new HashPartitioner(this.engine.settings.parallelism);
    return this.derive(intersection(this.node, this.nodeOf(other), partitioner));
  }

  /**
   * The rows that the other dataset lacks. As in Spark, they keep their duplicates.
   * @example words.subtract(stopWords)
   */
  subtract(other: Dataset<T>, partitions?: Partitioning): Dataset<T> {
    const count = this.partitioner?.numPartitions ?? this.ownCount();
    const partitioner = toPartitioner(givenPartitions(partitions)) ?? new HashPartitioner(count);
    return this.derive(subtract(this.node, this.nodeOf(other), partitioner));
  }

  /**
   * The pairs whose key the other dataset lacks: an anti join.
   * @example users.subtractByKey(orders)
   */
  subtractByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, unknown>>,
    partitions?: Partitioning,
  ): Dataset<[K, V]> {
    const given = toPartitioner(givenPartitions(partitions));
    const partitioner = given ?? this.partitioner ?? new HashPartitioner(this.ownCount());
    return this.derive(subtractByKey(this.node, this.nodeOf(other), partitioner));
  }

  // Sorting

  /**
   * Sorts rows by a key, stably. Numbers go by value, strings by code unit, dates by time, arrays element by element.
   * @example orders.sortBy((order) => [order.city, -order.total])
   */
  sortBy<K>(key: (row: T) => Awaitable<K>, options?: Sorting<K>): Dataset<T> {
    return this.derive<[K, T]>(this.sorted(this.keyBy(key).node, options)).values();
  }

  /**
   * Sorts pairs by key, stably, into ranges that are found by a first pass over the input.
   * @example counts.sortByKey({ descending: true })
   */
  sortByKey<K, V>(this: Dataset<Pair<K, V>>, options?: Sorting<K>): Dataset<[K, V]> {
    return this.derive(this.sorted(this.node, options));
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

  // Keeping rows between jobs

  /**
   * Keeps each partition once it is computed, in columns in its worker, and recomputes those that do not fit.
   * Every reading makes new rows, with only the fields that it needs, so callbacks may change them.
   * @example const points = ctx.json('points.jsonl').cache();
   */
  cache(): this {
    return this.persist('MEMORY_ONLY');
  }

  /**
   * Keeps each partition once it is computed. As in Spark, changing the level needs `unpersist()` first.
   * @example const parsed = lines.map(parse).persist('MEMORY_AND_DISK_SER');
   */
  persist(level: StorageLevel = 'MEMORY_ONLY'): this {
    const current = this.storageLevel;
    if (checkLevel(level) === current) return this;
    if (current !== 'NONE') {
      const message = `This dataset is persisted as ${current}. Call unpersist() before changing that to ${level}.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    this.node.persisted = this.engine.persist(level, this.node.name);
    return this;
  }

  /**
   * Frees what was kept. The dataset stays usable, and is computed again when needed.
   * @example previous.unpersist();
   */
  unpersist(): this {
    if (this.node.persisted) this.engine.unpersist(this.node.persisted);
    this.node.persisted = undefined;
    return this;
  }

  get storageLevel(): StorageLevel {
    return this.node.persisted?.level ?? 'NONE';
  }

  /**
   * Has the next action that computes the whole dataset write it to the store, twice over, and then forget its lineage.
   * That frees the shuffles behind it, and fixes the rows of callbacks that are not repeatable.
   * @example if (round % 20 === 0) await ranks.checkpoint().count();
   */
  checkpoint(): this {
    this.node.checkpoint ??= this.engine.persist('DISK_ONLY_2', this.node.name, false);
    return this;
  }

  /** Whether a checkpoint has been written and the lineage cut. */
  get isCheckpointed(): boolean {
    return this.node.operator.kind === 'checkpointed';
  }

  // Actions that give rows. Every action runs a job, and takes `{ signal }` last.

  /**
   * All the rows, in order. A result larger than `maxResultSize` is refused; `for await` has no such limit.
   * @example await ctx.range(3).collect(); // [0, 1, 2]
   */
  async collect(options?: ActionOptions): Promise<T[]> {
    return actions.collect(this.target(options));
  }

  /**
   * The rows in order, computed only a little ahead of the loop. Leaving the loop ends the job.
   * @example for await (const row of rows) console.log(row);
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return actions.iterate(this.target(undefined));
  }

  /**
   * The rows as a web stream. The job starts at the first read, and cancelling the stream ends it.
   * @example await lines.toStream({ signal }).pipeTo(destination);
   */
  toStream(options?: ActionOptions): ReadableStream<T> {
    const rows = actions.iterate<T>(this.target(options));
    const pull = async (controller: ReadableStreamDefaultController<T>): Promise<void> => {
      const next = await rows.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    };
    return new ReadableStream<T>({ pull, cancel: async () => void (await rows.return?.()) }, { highWaterMark: 0 });
  }

  /**
   * The first row. The dataset must not be empty.
   * @example await lines.first();
   */
  async first(options?: ActionOptions): Promise<T> {
    return actions.only(await this.take(1, options), 'first');
  }

  /**
   * The first `n` rows. It reads only the partitions that it needs, and closes an endless source.
   * @example await ctx.range(1e12).take(2); // [0, 1]
   */
  async take(n: number, options?: ActionOptions): Promise<T[]> {
    return actions.take(this.target(options), check('The count', n, integer(0)));
  }

  /**
   * Exactly `n` random rows in random order, from one pass. Without replacement, all the rows if there are fewer.
   * @example await points.takeSample(10, { seed: 7 });
   */
  async takeSample(n: number, options?: SampleOptions & ActionOptions): Promise<T[]> {
    const { seed = anySeed(), withReplacement, signal } = checkOptions(options, { ...SAMPLING, signal: SIGNAL });
    check('The count', n, withReplacement ? integer(0, MAX_SAMPLE) : integer(0));
    return takeSample(this.target({ signal }), n, seed, withReplacement === true);
  }

  /**
   * The `n` highest rows, by themselves or by a key, highest first. Of equal ones the earlier comes first.
   * @example await counts.top(10, ([, count]) => count);
   */
  top(n: number, options?: ActionOptions): Promise<T[]>;
  top(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  async top(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.leading(n, true, key, options);
  }

  /**
   * The `n` lowest rows, by themselves or by a key, lowest first. Of equal ones the earlier comes first.
   * @example await flights.takeOrdered(3, (flight) => flight.price);
   */
  takeOrdered(n: number, options?: ActionOptions): Promise<T[]>;
  takeOrdered(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  async takeOrdered(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.leading(n, false, key, options);
  }

  /**
   * The first of the lowest rows, by itself or by a key. The dataset must not be empty.
   * @example await flights.min((flight) => flight.price);
   */
  min(options?: ActionOptions): Promise<T>;
  min(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  async min(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.only(await this.leading(1, false, key, options), 'min');
  }

  /**
   * The first of the highest rows, by itself or by a key. The dataset must not be empty.
   * @example await words.max((word) => word.length);
   */
  max(options?: ActionOptions): Promise<T>;
  max(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  async max(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.only(await this.leading(1, true, key, options), 'max');
  }

  /**
   * Prints the first `n` rows as a table.
   * @example await orders.show(5);
   */
  async show(n = 20, options?: ActionOptions): Promise<void> {
    return show(this.target(options), check('The count', n, integer(1)));
  }

  // Actions that merge rows

  /**
   * Computes several aggregates of all the rows, in one pass.
   * @example const { n, revenue } = await orders.summarize({ n: agg.count(), revenue: agg.sum('price') });
   */
  async summarize<R, A extends Aggregates<R>>(
    this: Dataset<R>,
    aggregates: A,
    options?: ActionOptions,
  ): Promise<Summarized<R, A, null>> {
    return summarize(this.target(options), specsOf(aggregates));
  }

  /**
   * Each field's type, nulls, distinct count, range and quartiles, from one pass.
   * @example console.table(await orders.describe());
   */
  async describe(options?: ActionOptions): Promise<FieldDescription[]> {
    return describe(this.target(options));
  }

  /**
   * How many rows there are.
   * @example await ctx.range(3).count(); // 3
   */
  async count(options?: ActionOptions): Promise<number> {
    return actions.count(this.target(options));
  }

  /**
   * Whether there are no rows. It stops at the first.
   * @example await rows.filter(isInvalid).isEmpty();
   */
  async isEmpty(options?: ActionOptions): Promise<boolean> {
    const node = element(this.node, 'map', builtin('constant', true));
    return (await actions.take({ ...this.target(options), node }, 1)).length === 0;
  }

  /**
   * Merges all the rows in order. `merge` must be associative, and the dataset must not be empty.
   * @example await ctx.range(5).reduce((a, b) => a + b); // 10
   */
  async reduce(merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return actions.reduce(this.target(noInitialValue(options)), callback(merge));
  }

  /**
   * Merges each partition into a copy of `zero`, and the results into one more copy. So `zero` should be neutral.
   * @example await ctx.range(5).fold(0, (a, b) => a + b); // 10
   */
  async fold(zero: T, merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate(zero, merge, merge, options);
  }

  /**
   * Adds each partition's rows to a copy of `zero`, and merges the results into one more copy.
   * @example await words.aggregate(0, (letters, word) => letters + word.length, (a, b) => a + b);
   */
  async aggregate<U>(
    zero: U,
    add: (total: U, row: T) => U,
    merge: (a: U, b: U) => U,
    options?: ActionOptions,
  ): Promise<U> {
    return actions.aggregate(this.target(options), zero, callback(add), callback(merge));
  }

  /**
   * As `reduce`, but workers merge the partitions' results, level by level, and only the last comes to the driver.
   * @example await vectors.treeReduce((a, b) => a.map((x, i) => x + b[i]));
   */
  async treeReduce(merge: (a: T, b: T) => T, options?: TreeOptions): Promise<T> {
    return this.foldTree<T>([], merge, merge, noInitialValue(options));
  }

  /**
   * As `aggregate`, but workers merge the partitions' results. It pays when those are many and large.
   * @example await points.treeAggregate(new Float64Array(1000), addGradient, addVectors, { depth: 3 });
   */
  async treeAggregate<U>(
    zero: U,
    add: (total: U, row: T) => U,
    merge: (a: U, b: U) => U,
    options?: TreeOptions,
  ): Promise<U> {
    return this.foldTree([zero], add, merge, options);
  }

  // Actions on pairs. A `Map` finds an object key by identity, so iterate over one that has such keys.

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

  // Actions on numbers

  /**
   * The count, sum, mean, extremes and spread of the numbers, from one pass.
   * @example const { mean, stdev, max } = await delays.stats();
   */
  async stats(this: Dataset<number | bigint>, options?: ActionOptions): Promise<Stats> {
    return stats(this.target(options));
  }

  /**
   * The sum of the numbers, or 0 if there are none. That of bigints is an exact bigint.
   * @example await ctx.range(5).sum(); // 10
   */
  sum(this: Dataset<number>, options?: ActionOptions): Promise<number>;
  sum(this: Dataset<bigint>, options?: ActionOptions): Promise<bigint | 0>;
  async sum(options?: ActionOptions): Promise<number | bigint> {
    return sum(this.target(options));
  }

  /**
   * The mean of the numbers. As in Spark, it is 0 if there are none.
   * @example await ctx.range(5).mean(); // 2
   */
  async mean(this: Dataset<number | bigint>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).mean;
  }

  /**
   * The population variance, or NaN if there are no numbers. `stats` also has the sample variance.
   * @example await ctx.range(5).variance(); // 2
   */
  async variance(this: Dataset<number | bigint>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).variance;
  }

  /**
   * The population standard deviation, or NaN if there are no numbers.
   * @example await ctx.parallelize([1, 5]).stdev(); // 2
   */
  async stdev(this: Dataset<number | bigint>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).stdev;
  }

  /**
   * Counts the numbers in even buckets from the lowest to the highest, which takes two passes, or between given edges.
   * Only the last bucket includes its upper edge. NaN, and numbers outside given edges, are not counted.
   * @example await ctx.range(5).histogram(2); // { edges: [0, 2, 4], counts: [2, 3] }
   */
  async histogram(
    this: Dataset<number | bigint>,
    buckets: number | readonly number[],
    options?: ActionOptions,
  ): Promise<Histogram> {
    check('The buckets', buckets, BUCKETS);
    const target = this.target(options);
    return typeof buckets === 'number' ? evenHistogram(target, buckets) : histogram(target, [...buckets]);
  }

  // Actions with side effects

  /**
   * Calls `fn` for each row, in the workers. A returned promise is awaited.
   * @example await orders.foreach((order) => notify(order), { concurrency: 4 });
   */
  foreach(
    fn: (row: T, call: CallContext) => unknown,
    options: ActionOptions & RowOptions & SomeFailureOptions,
  ): Promise<void>;
  foreach(fn: (row: T) => unknown, options?: ActionOptions & RowOptions): Promise<void>;
  async foreach(fn: Callback, options?: ActionOptions & RowOptions): Promise<void> {
    const { signal, ...rest } = checkOptions(options, { ...CALL_RULES, signal: SIGNAL });
    return actions.discard(this.target({ signal }), eachRow(this, 'map', fn, rest, { sideEffects: true }));
  }

  /**
   * Calls `fn` for each partition, in the workers. It runs again if its worker is lost, so make its writes idempotent.
   * @example await rows.foreachPartition(async (rows) => { for await (const batch of rows.batches()) await upsert(batch); });
   */
  async foreachPartition(fn: (rows: Rows<T>, task: TaskContext) => unknown, options?: ActionOptions): Promise<void> {
    return actions.foreachPartition(this.target(options), callback(fn));
  }

  // Saves. Each writes a directory with a part for each partition and `_SUCCESS`, all or nothing. With `singleFile`, or
  // a `WritableStream` as the target, it writes one file.

  /**
   * Writes a line for each row: a string as it is, and an array or object as JSON.
   * @example await lines.saveAsTextFile('out/lines');
   */
  async saveAsTextFile(target: SaveTarget, options?: SaveTextOptions): Promise<SaveResult> {
    return saveFiles(this, 'text', '', target, options, {});
  }

  /**
   * Writes objects, arrays or single values as CSV. Text that a spreadsheet would run as a formula is kept as text.
   * @example const { escapedCells } = await sales.saveAsCsv('sales.csv', { singleFile: true });
   */
  async saveAsCsv(target: SaveTarget, options?: SaveCsvOptions): Promise<SaveResult> {
    return saveFiles(this, 'csv', '.csv', target, options, CSV_WRITE);
  }

  /**
   * Writes JSON Lines.
   * @example await events.saveAsJson('out/events', { overwrite: true });
   */
  async saveAsJson(target: SaveTarget, options?: SaveTextOptions): Promise<SaveResult> {
    return saveFiles(this, 'json', '.jsonl', target, options, {});
  }

  /**
   * Writes objects as Parquet. Types that `schema` does not give are taken from the first rows.
   * @example await sales.saveAsParquet('out/sales', { schema: { price: 'decimal(10,2)' } });
   */
  async saveAsParquet(target: SaveTarget, options?: SaveParquetOptions): Promise<SaveResult> {
    return saveFiles(this, 'parquet', '.parquet', target, options, PARQUET_WRITE);
  }

  /**
   * Writes objects as Avro container files. Types are settled as for Parquet, or given as `avroSchema`.
   * @example await events.saveAsAvro('out/events', { compression: 'snappy' });
   */
  async saveAsAvro(target: SaveTarget, options?: SaveAvroOptions): Promise<SaveResult> {
    return saveFiles(this, 'avro', '.avro', target, options, AVRO_WRITE);
  }

  /**
   * Writes objects as Arrow IPC files, which are also Feather files. Types are settled as for Parquet.
   * @example await trips.saveAsArrow('trips.arrow', { singleFile: true, compression: 'lz4' });
   */
  async saveAsArrow(target: SaveTarget, options?: SaveArrowOptions): Promise<SaveResult> {
    return saveFiles(this, 'arrow', options?.format === 'stream' ? '.arrows' : '.arrow', target, options, ARROW_WRITE);
  }

  /**
   * All the rows as the bytes of an Arrow IPC stream, for Arquero, DuckDB-Wasm or apache-arrow.
   * @example const table = tableFromIPC(await totals.toArrow());
   */
  async toArrow(options?: ToArrowOptions): Promise<Uint8Array> {
    return toArrow(this, options);
  }

  /**
   * Writes any rows, which `objectFile` gives back exactly. In a browser the target may be a name that outlasts the page.
   * @example await counts.saveAsObjectFile('counts');
   */
  async saveAsObjectFile(target: SaveTarget, options?: SaveOptions): Promise<SaveResult> {
    return saveFiles(this, 'object', '.millrace', target, options, {});
  }

  // What the methods above share

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'a dataset cannot be used inside a callback. Join the two, or collect this one first and use the result';
  }

  /** @internal */
  derive<U>(node: PlanNode): Dataset<U> {
    return new Dataset<U>(this.engine, node);
  }

  /** @internal For an action whose only option is `signal`. */
  target(options: ActionOptions | undefined): Target {
    return { engine: this.engine, node: this.node, signal: checkOptions(options, { signal: SIGNAL }).signal };
  }

  /** @internal The node of another dataset of this context. */
  nodeOf(other: unknown): PlanNode {
    return nodeIn(this.engine, other);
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

  /** @internal This dataset's partitioner is for other keys, so only its count carries over. */
  partitionerOfNewKeys(partitions: Partitioning | undefined): Partitioner {
    return this.partitionerFor(givenPartitions(partitions) ?? this.partitionerFor(undefined).numPartitions);
  }

  /** @internal */
  sampled<U>(fn: Builtin): Dataset<U> {
    return this.derive(transform([this.node], fn, { partitioner: this.partitioner }));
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

  /** @internal */
  joined<U>(other: unknown, outer: Outer, options: Joining | undefined): Dataset<U> {
    const rules = { partitions: PARTITIONS, strategy: oneOf('broadcast', 'hash', 'sortMerge') };
    const { partitions, strategy } = checkOptions<JoinOptions>(options, rules);
    const plan = { outer, strategy, partitioner: toPartitioner(partitions) };
    return this.derive(join([this.node, this.nodeOf(other)], plan, this.engine.settings));
  }

  /** @internal */
  foldTree<U>(seed: U[], add: Callback, merge: Callback, options: TreeOptions | undefined): Promise<U> {
    const { depth = 2, signal } = checkOptions(options, { depth: integer(1), signal: SIGNAL });
    return actions.foldTree(this.target({ signal }), seed, callback(add), callback(merge), depth);
  }

  /** @internal For methods whose optional key comes before their options. */
  leading(n: number, descending: boolean, key: unknown, options: ActionOptions | undefined): Promise<T[]> {
    const keyless = typeof key === 'object' && options === undefined;
    const target = this.target(keyless ? (key as ActionOptions) : options);
    const keyOf = keyless || key === undefined ? undefined : callback(key as KeyOf<T>);
    return actions.leading(target, check('The count', n, integer(0)), keyOf, descending);
  }

  static {
    traceMethods(Dataset.prototype);
  }
}

export function nodeIn(engine: Engine, dataset: unknown): PlanNode {
  if (dataset instanceof Dataset && dataset.engine === engine) return dataset.node;
  const expected =
    dataset instanceof Dataset
      ? 'datasets of the same context'
      : dataset instanceof Promise
        ? 'a dataset, not a promise. Pass the dataset before its action, or await what gives it'
        : 'a dataset';
  throw new MillraceError('INVALID_ARGUMENT', `${currentOrigin().name} needs ${expected}.`);
}
