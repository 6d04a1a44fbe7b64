import { Engine } from '../driver/engine.js';
import type { TaskContext } from '../executor/transform.js';
import { builtin } from '../lineage/node.js';
import { currentOrigin, traceMethods, withOrigin } from '../lineage/origin.js';
import { slice, transform, union } from '../operators/elements.js';
import { microBatches } from '../operators/micro-batches.js';
import { from, parallelize, type RowSource } from '../operators/sources.js';
import type { Platform } from '../scheduler/platform.js';
import {
  callback,
  check,
  checkOptions,
  FINITE,
  integer,
  MILLISECONDS,
  PARTITION_COUNT,
  rule,
  SIGNAL,
} from './arguments.js';
import { BinarySources } from './binary-sources.js';
import { type ContextOptions, checkContextOptions, settingsFrom } from './context-options.js';
import { Dataset } from './dataset.js';
import { nodeIn, type Row } from './dataset-base.js';
import type { Awaitable, Produced } from './narrow-methods.js';

/** A partition count, bare or as an option. The default is `parallelism`. */
export type Slicing = number | { readonly partitions?: number };

export interface MicroBatchOptions {
  /** The most rows in a batch. The default is 10,000. */
  readonly size?: number;
  /** How long after its first row a batch is given, even if it is not full. The default is 1,000 milliseconds. */
  readonly ms?: number;
  /** Of each batch. The default is `parallelism`. */
  readonly partitions?: number;
  /** Closes the source, and makes the loop throw the signal's reason. */
  readonly signal?: AbortSignal;
}

const ITERABLE = rule('an array or other iterable', (value) => typeof Object(value)[Symbol.iterator] === 'function');
const ROW_SOURCE = rule(
  'an iterable, an async iterable, a ReadableStream or a function that returns one',
  (value) =>
    typeof value === 'function' ||
    [Symbol.iterator, Symbol.asyncIterator, 'getReader'].some((key) => key in Object(value)),
);
const STEP = rule('a finite number other than 0', (value) => Number.isFinite(value) && value !== 0);
const SPAN = rule('at most 2^53 numbers', (value) => (value as number) <= Number.MAX_SAFE_INTEGER);

/** Makes datasets, and owns the workers, memory and temporary storage that their jobs use. */
export class Context extends BinarySources {
  /**
   * The rows of an array, cut into consecutive slices as Spark cuts them. Workers get copies.
   * @example ctx.parallelize([['a', 1], ['b', 2]], 2)
   */
  parallelize<T extends Row>(rows: readonly T[] | Iterable<T>, options?: Slicing): Dataset<T>;
  parallelize<T>(rows: Iterable<T>, options?: Slicing): Dataset<T>;
  parallelize<T>(rows: Iterable<T>, options?: Slicing): Dataset<T> {
    const copy = [...check('The rows', rows, ITERABLE)];
    return new Dataset(this.engine, parallelize(copy, this.slices(options), this.engine.settings.classes));
  }

  /**
   * The numbers from `start` up to, but not including, `end`. With one number, from 0 up to that.
   * @example ctx.range(0, 10, 2) // 0, 2, 4, 6, 8
   */
  range(end: number, options?: Exclude<Slicing, number>): Dataset<number>;
  range(start: number, end: number, options?: Exclude<Slicing, number>): Dataset<number>;
  range(start: number, end: number | undefined, step: number | undefined, options?: Slicing): Dataset<number>;
  range(...args: (Slicing | undefined)[]): Dataset<number> {
    const last = args.findIndex((arg, index) => index === 3 || (index > 0 && typeof arg === 'object'));
    const [first, second, step = 1] = (last < 0 ? args : args.slice(0, last)) as (number | undefined)[];
    const [start, end] = (second === undefined ? [0, first] : [first, second]) as number[];
    const span = check('The end', end, FINITE) - check('The start', start, FINITE);
    let length = check('The length', Math.max(0, Math.ceil(span / check('The step', step, STEP))), SPAN);
    // With a fractional step, rounding can put the last number on the end itself.
    if (length > 0 && (start + (length - 1) * step - end) * step >= 0) length--;
    const partitions = this.slices(args[last]);
    const param = (partition: number) => slice(length, partition, partitions);
    const node = transform([], builtin('range', start, step), { count: () => partitions, param, bytes: length * 5 });
    return new Dataset(this.engine, node);
  }

  /**
   * A dataset with no partitions.
   * @example let all = ctx.empty<string>();
   */
  empty<T = never>(): Dataset<T> {
    return new Dataset(this.engine, transform([], builtin('concat'), { count: () => 0, bytes: 0 }));
  }

  /**
   * The rows of all the datasets.
   * @example ctx.union(years.map((year) => ctx.csv(`${year}.csv`)))
   */
  union<T>(datasets: Iterable<Dataset<T>>): Dataset<T> {
    const nodes = [...check('The datasets', datasets, ITERABLE)].map((dataset) => nodeIn(this.engine, dataset));
    return nodes.length === 0 ? this.empty() : new Dataset(this.engine, union(nodes));
  }

  /**
   * Streams a source, which may be slow or endless, into one partition; `repartition` spreads a finite one out.
   * An iterator or stream can be read by one job only. Pass a function that makes a fresh one, or `persist` the dataset.
   * @example ctx.from(() => database.cursor('select * from orders'))
   */
  from<T>(source: RowSource<T> | (() => Awaitable<RowSource<T>>)): Dataset<T> {
    return new Dataset(this.engine, from(check('The source', source, ROW_SOURCE), this.engine.settings.classes));
  }

  /**
   * Cuts a source that may never end into datasets, none of them empty, so that each can be aggregated.
   * The source waits while the loop's body runs, and leaving the loop closes it.
   * @example
   * for await (const batch of ctx.microBatches(events, { size: 5000, ms: 200 })) show(await batch.countByValue());
   */
  microBatches<T>(
    source: RowSource<T> | (() => Awaitable<RowSource<T>>),
    options?: MicroBatchOptions,
  ): AsyncIterable<Dataset<T>> {
    const rules = { size: integer(1), ms: MILLISECONDS, partitions: PARTITION_COUNT, signal: SIGNAL };
    const { size = 10_000, ms = 1000, partitions, signal } = checkOptions(options, rules);
    const batches = microBatches(this.engine, check('The source', source, ROW_SOURCE), { size, ms, signal });
    const origin = currentOrigin();
    const toDataset = (rows: unknown[]) => withOrigin(origin, () => this.parallelize(rows as T[], { partitions }));
    return (async function* () {
      for await (const rows of batches) yield toDataset(rows);
    })();
  }

  /**
   * Makes each partition in its worker.
   * @example ctx.generate(8, async function* (index) { yield* await fetchPage(index); })
   */
  generate<T extends Row>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  generate<T>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  generate<T>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T> {
    check('The partition count', partitions, PARTITION_COUNT);
    return new Dataset(this.engine, transform([], builtin('generate', callback(produce)), { count: () => partitions }));
  }

  /** @internal */
  slices(options: Slicing | undefined): number {
    return (
      checkOptions<{ partitions?: number }>(options, { partitions: PARTITION_COUNT }).partitions ?? this.parallelism
    );
  }

  static {
    traceMethods(Context.prototype);
  }
}

export function contextOn(platform: Platform, given: ContextOptions | undefined): Context {
  const options = checkContextOptions(given);
  return new Context(new Engine(settingsFrom(options, platform), platform, options.backend));
}
