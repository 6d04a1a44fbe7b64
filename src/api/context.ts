import { Advisor } from '../advisor/advisor.js';
import type { Advice } from '../advisor/finding.js';
import { Engine } from '../driver/engine.js';
import type { TaskContext } from '../executor/transform.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import type { FileSource, TextSource } from '../io/files.js';
import type { SavedFile } from '../io/outputs.js';
import { builtin } from '../lineage/builtin.js';
import { transform } from '../lineage/node.js';
import { currentOrigin, traceMethods, withOrigin } from '../lineage/origin.js';
import { slice, union } from '../operators/elements.js';
import { type FileOptions, savedFiles } from '../operators/files.js';
import { microBatches } from '../operators/micro-batches.js';
import { from, parallelize, type RowSource } from '../operators/sources.js';
import type { ContextEvents, JobInfo, MemoryInfo, PersistedInfo } from '../scheduler/metrics.js';
import type { Platform } from '../scheduler/platform.js';
import {
  BOOLEAN,
  callback,
  check,
  checkOptions,
  FINITE,
  integer,
  MILLISECONDS,
  oneOf,
  PARTITION_COUNT,
  rule,
  SIGNAL,
  STRING,
} from './arguments.js';
import { type ArrowOptions, type ArrowSource, type Bytes, readArrow } from './arrow-arguments.js';
import { AVRO_READ, PARQUET_READ } from './binary-arguments.js';
import { type ContextOptions, checkContextOptions, settingsFrom } from './context-options.js';
import { CSV_READ } from './csv-arguments.js';
import type { CsvRow } from './csv-row.js';
import { Dataset, nodeIn } from './dataset.js';
import type { Awaitable, Produced, Row } from './dataset-options.js';
import { createDeadLetters, type DeadLetterOptions, type DeadLetters } from './dead-letters.js';
import { describeContext, INSPECT } from './descriptions.js';
import { readFiles, type Unchecked } from './file-arguments.js';
import { platformWithS3 } from './s3-option.js';
import { type Accumulator, type Broadcast, createAccumulator, createBroadcast } from './shared-variables.js';
import {
  type AvroOptions,
  type CsvOptions,
  type FromOptions,
  ITERABLE,
  type JsonOptions,
  type MicroBatchOptions,
  type ParquetOptions,
  ROW_SOURCE,
  type Slicing,
  SPAN,
  STEP,
  type TextOptions,
  type WholeTextOptions,
} from './source-options.js';
import { DECODING, JSON_READ, TEXT_READ } from './text-arguments.js';
import { readXlsx, type XlsxOptions } from './xlsx-arguments.js';

/** Makes datasets, and owns the workers, memory and temporary storage that their jobs use. */
export class Context implements AsyncDisposable {
  /** @internal */
  declare readonly engine: Engine;
  /** @internal */
  declare dashboard: Promise<{ readonly url: string } | undefined> | undefined;
  /** @internal */
  declare readonly advisor: Advisor;

  /** @internal */
  constructor(engine: Engine) {
    const advisor = new Advisor(engine);
    // Not enumerable, so that printing or copying a context does not reach into the engine.
    Object.defineProperties(this, {
      engine: { value: engine },
      advisor: { value: advisor },
      dashboard: { writable: true },
    });
    engine.reviewer = advisor;
  }

  // Datasets of values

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
   * Makes each partition in its worker.
   * @example ctx.generate(8, async function* (index) { yield* await fetchPage(index); })
   */
  generate<T extends Row>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  generate<T>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  generate<T>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T> {
    check('The partition count', partitions, PARTITION_COUNT);
    return new Dataset(this.engine, transform([], builtin('generate', callback(produce)), { count: () => partitions }));
  }

  /**
   * Streams a source, which may be slow or endless, into one partition. With `parallel`, all workers share the row-by-row
   * operators that follow, and the rows keep their order.
   * An iterator or stream can be read by one job only. Pass a function that makes a fresh one, or `persist` the dataset.
   * @example ctx.from(() => database.cursor('select * from orders'), { parallel: true })
   */
  from<T>(source: RowSource<T> | (() => Awaitable<RowSource<T>>), options?: FromOptions): Dataset<T> {
    // As in sources.map(ctx.from, ctx), the second argument may be an index.
    const { parallel } = checkOptions(typeof options === 'number' ? undefined : options, { parallel: BOOLEAN });
    const node = from(check('The source', source, ROW_SOURCE), this.engine.settings.classes, parallel);
    return new Dataset(this.engine, node);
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

  // Datasets of text files, which may be gzipped, and of whole files

  /**
   * The lines of files or of a stream such as `process.stdin`, without their line ends. Large files are split, and small ones share partitions.
   * @example ctx.textFile('logs/*.log')
   */
  textFile(source: TextSource, options?: TextOptions | number): Dataset<string> {
    return readFiles<string, TextOptions>(this.engine, 'text', source, options, TEXT_READ);
  }

  /**
   * The rows of CSV files or a stream, as objects. Fields are strings unless `schema` says otherwise, and an empty typed one is null.
   * @example ctx.csv('sales.csv', { schema: { qty: 'number', day: 'date' }, columns: ['city', 'qty', 'day'] })
   */
  csv<const Options extends CsvOptions = Record<never, never>>(
    source: TextSource,
    options?: (Options & Record<Exclude<keyof Options, keyof CsvOptions>, never>) | number,
  ): Dataset<CsvRow<Options>> {
    return readFiles<CsvRow<Options>, CsvOptions>(this.engine, 'csv', source, options, CSV_READ, (given) => {
      const other = rule('another character than the quote', (delimiter) => delimiter !== (given.quote ?? '"'));
      check('The option delimiter', given.delimiter, other);
      return structuredClone(given);
    });
  }

  /**
   * The values of JSON Lines, or the items of a top-level array, in files or a stream. The type parameter is the caller's word for them.
   * @example ctx.json<{ user: string }>('events/*.jsonl.gz', { onError: 'skip' })
   */
  json<T = Unchecked>(source: TextSource, options?: JsonOptions | number): Dataset<T> {
    return readFiles<T, JsonOptions>(this.engine, 'json', source, options, JSON_READ);
  }

  /**
   * The name and the text of each file.
   * @example ctx.wholeTextFiles('notes/*.md').mapValues((text) => text.length)
   */
  wholeTextFiles(source: FileSource, options?: WholeTextOptions | number): Dataset<[name: string, text: string]> {
    return readFiles<[string, string], WholeTextOptions>(this.engine, 'whole', source, options, DECODING);
  }

  /**
   * The name and the bytes of each file, as they are stored.
   * @example ctx.binaryFiles('photos/*.jpg').mapValues((bytes) => bytes.length)
   */
  binaryFiles(source: FileSource, options?: FileOptions | number): Dataset<[name: string, bytes: Uint8Array]> {
    const binary = () => ({ binary: true });
    return readFiles<[string, Uint8Array], FileOptions>(this.engine, 'whole', source, options, {}, binary);
  }

  // Datasets of files that carry their own types. The type parameter is the caller's word for what they hold.

  /**
   * The rows of Parquet files, split by row group. `columns` and `where` skip what is not needed.
   * 64-bit integers are bigints and decimals are strings, so that both stay exact, unless options say otherwise.
   * @example ctx.parquet('flights/', { columns: ['origin', 'delay'], where: { delay: { gt: 60 } }, int64: 'number' })
   */
  parquet<T = Record<string, Unchecked>>(source: FileSource, options?: ParquetOptions | number): Dataset<T> {
    return readFiles<T, ParquetOptions>(this.engine, 'parquet', source, options, PARQUET_READ);
  }

  /**
   * The rows of Avro container files, split by block. Values are as `parquet` gives them.
   * @example ctx.avro('events/*.avro', { timestamps: 'truncate' })
   */
  avro<T = Record<string, Unchecked>>(source: FileSource, options?: AvroOptions | number): Dataset<T> {
    return readFiles<T, AvroOptions>(this.engine, 'avro', source, options, AVRO_READ);
  }

  /**
   * The rows of Arrow IPC files and streams, of their bytes, or of a table. Values are as `parquet` gives them.
   * @example ctx.arrow('trips.feather', { columns: ['fare', 'day'], int64: 'number' })
   */
  arrow<T = Record<string, Unchecked>>(source: ArrowSource, options?: ArrowOptions | number): Dataset<T> {
    return readArrow(this.engine, source, options);
  }

  /**
   * The rows of one sheet in each Excel workbook, as objects. Cells keep their own types, and an empty one is null.
   * @example ctx.xlsx('report.xlsx', { sheet: 'Sales', range: 'B3:F', schema: { zip: 'string' } })
   */
  xlsx<T = Record<string, Unchecked>>(source: FileSource | Bytes, options?: XlsxOptions | number): Dataset<T> {
    return readXlsx(this.engine, source, options);
  }

  /**
   * The rows that `saveAsObjectFile` wrote. In a browser, the source may be the name that they were saved under.
   * @example ctx.objectFile<[string, number]>('counts')
   */
  objectFile<T = Unchecked>(source: FileSource, options?: FileOptions | number): Dataset<T> {
    return readFiles<T, FileOptions>(this.engine, 'object', source, options, {});
  }

  /**
   * In a browser: the object files that this origin has saved, by name.
   * @example for (const { name, bytes, savedAt } of await ctx.listObjectFiles()) show(name, bytes, savedAt);
   */
  async listObjectFiles(): Promise<SavedFile[]> {
    return (await savedFiles(this.engine)).list();
  }

  /**
   * In a browser: deletes an object file, and says whether there was one of that name.
   * @example await ctx.deleteObjectFile('counts');
   */
  async deleteObjectFile(name: string): Promise<boolean> {
    check('The name', name, STRING);
    return (await savedFiles(this.engine)).delete(name);
  }

  // Shared variables

  /**
   * Sends a value to each worker once, as it is now. Callbacks read it as `.value`, and must not change it.
   * @example
   * const names = ctx.broadcast(new Map([['fr', 'France']]));
   * codes.map((code) => names.value.get(code));
   */
  broadcast<T>(value: T): Broadcast<T> {
    return createBroadcast(this.engine, value);
  }

  /**
   * A total that callbacks add to. Each partition of a stage counts once in a job, whatever was retried.
   * Your own `add` runs on the driver, once for each value.
   * @example
   * const blank = ctx.accumulator(0);
   * await lines.foreach((line) => { if (line === '') blank.add(1); });
   */
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T, Added = T>(zero: T, add: (total: T, value: Added) => T): Accumulator<T, Added>;
  accumulator<T, Added>(zero: T, add?: (total: T, value: Added) => T): Accumulator<T, Added> {
    return createAccumulator(this.engine, zero, add === undefined ? undefined : callback(add));
  }

  /**
   * Keeps the rows that fail in the operators and sources which have it as their `onError`.
   * @example
   * const failed = ctx.deadLetters({ limit: 0.01 });
   * await orders.map(lookUp, { retry: 3, onError: failed }).saveAsParquet('out');
   * await failed.rows.saveAsJson('failed');
   */
  deadLetters<T = Unchecked>(options?: DeadLetterOptions): DeadLetters<T> {
    return createDeadLetters(this.engine, options);
  }

  // Watching jobs

  /** How many workers run at once. */
  get workers(): number {
    return this.engine.settings.workers;
  }

  /** The default partition count. */
  get parallelism(): number {
    return this.engine.settings.parallelism;
  }

  /** The last 100 jobs, oldest first. Those that are running keep changing. */
  get jobs(): readonly JobInfo[] {
    return [...this.engine.jobs];
  }

  /**
   * Listens to jobs, and gives a function that stops listening.
   * @example ctx.on('progress', ({ completedTasks, totalTasks }) => show(completedTasks / totalTasks));
   */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): () => void {
    this.engine.listeners[check('The event', name, oneOf(...Object.keys(this.engine.listeners)))].add(
      callback(listener),
    );
    return () => this.off(name, listener);
  }

  off<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): void {
    this.engine.listeners[name]?.delete(listener);
  }

  /** The persisted datasets, and how much of each is kept where. */
  persisted(): PersistedInfo[] {
    return this.engine.persisted();
  }

  /** How much of the `memory` budget is in use now, and how much is in the store. */
  memoryUsage(): MemoryInfo {
    return this.engine.backend.memory();
  }

  /**
   * What to change in the jobs that have run so far, each with its line and the evidence. It is empty for most.
   * @example for (const { rule, message, site } of ctx.advice()) console.log(rule, site?.line, message);
   */
  advice(): Advice[] {
    return this.advisor.advice();
  }

  /** Where the `ui` option serves the dashboard. Undefined if it is off, or could not start. */
  async uiUrl(): Promise<string | undefined> {
    return (await this.dashboard)?.url;
  }

  /** A short description, such as `Context (2 workers, 1.0 GB)`. */
  toString(): string {
    return describeContext(this.engine.settings);
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }

  // Ending

  /** Cancels running jobs, stops the workers and removes temporary data. A script that forgets to still exits. */
  close(): Promise<void> {
    return this.engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'a context cannot be used inside a callback. Make datasets and run actions outside callbacks';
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
  const settings = settingsFrom(options, platform);
  return new Context(new Engine(settings, platformWithS3(platform, settings.s3), options.backend));
}
