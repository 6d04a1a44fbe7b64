// The public declarations of ca520f9, from scripts/record-release.mjs.
import { AsyncIterableX } from 'ix/asynciterable/asynciterablex';

interface Accumulator<T, Added = T> {
  add(value: Added): void;
  readonly value: T;
}

interface ActionOptions {
  readonly signal?: AbortSignal;
}

interface Advice {
  readonly rule: AdviceRule;
  readonly message: string;
  readonly site: Site | undefined;
}

type AdviceRule = 'duplicate-source' | 'recomputed' | 'unused-cache' | 'cache-eviction' | 'group-then-reduce' | 'allocating-reducer' | 'filter-after-join' | 'repeated-shuffle' | 'skew' | 'low-parallelism' | 'tiny-partitions' | 'spill' | 'slow-async' | 'lost-mutation';

interface ApproximateOptions extends ActionOptions {
  readonly relativeSD?: number;
}

interface AvroOptions extends FileOptions, AvroReadOptions {
}

interface AvroReadOptions extends ValueOptions {
  readonly columns?: readonly string[];
}

type AvroSchema = string | readonly AvroSchema[] | { readonly type: AvroSchema; readonly [key: string]: unknown; };

interface AvroWriteOptions extends SchemaOptions {
  readonly avroSchema?: AvroSchema;
  readonly compression?: 'deflate' | 'snappy' | 'none';
}

type Awaitable<T> = T | PromiseLike<T>;

interface BackendFactory {
  readonly defaults?: { readonly workers?: number; readonly memory?: number; };
}

declare const Base: typeof HTMLElement;

interface BatchOptions extends PartitionOptions {
  readonly size?: number;
}

interface BlockStore {
  put(key: string, bytes: Uint8Array): Promise<void>;
  get(key: string, start: number, end: number): Promise<Uint8Array | undefined>;
  delete(key: string): Promise<void>;
  close?(): Promise<void>;
}

interface Broadcast<T> {
  readonly value: T;
  unpersist(): void;
  destroy(): void;
}

type ByteSize = number | string;

type Class = abstract new (...args: never[]) => unknown;

type ColumnType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

interface Comparisons {
  readonly eq?: WhereValue | null;
  readonly ne?: WhereValue | null;
  readonly lt?: WhereValue;
  readonly lte?: WhereValue;
  readonly gt?: WhereValue;
  readonly gte?: WhereValue;
  readonly in?: readonly (WhereValue | null)[];
}

interface ConcurrencyOptions {
  readonly concurrency?: number;
}

declare class Context {
  parallelize<T extends Row>(rows: readonly T[] | Iterable<T>, options?: Slicing): Dataset<T>;
  parallelize<T>(rows: Iterable<T>, options?: Slicing): Dataset<T>;
  range(end: number, options?: Exclude<Slicing, number>): Dataset<number>;
  range(start: number, end: number, options?: Exclude<Slicing, number>): Dataset<number>;
  range(start: number, end: number | undefined, step: number | undefined, options?: Slicing): Dataset<number>;
  empty<T = never>(): Dataset<T>;
  union<T>(datasets: Iterable<Dataset<T>>): Dataset<T>;
  from<T>(source: RowSource<T> | (() => Awaitable<RowSource<T>>)): Dataset<T>;
  microBatches<T>(source: RowSource<T> | (() => Awaitable<RowSource<T>>), options?: MicroBatchOptions): AsyncIterable<Dataset<T>>;
  generate<T extends Row>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  generate<T>(partitions: number, produce: (index: number, task: TaskContext) => Produced<T>): Dataset<T>;
  parquet<T = Record<string, Unchecked>>(source: FileSource, options?: ParquetOptions | number): Dataset<T>;
  avro<T = Record<string, Unchecked>>(source: FileSource, options?: AvroOptions | number): Dataset<T>;
  objectFile<T = Unchecked>(source: FileSource, options?: FileOptions | number): Dataset<T>;
  listObjectFiles(): Promise<SavedFile[]>;
  deleteObjectFile(name: string): Promise<boolean>;
  textFile(source: FileSource, options?: TextOptions | number): Dataset<string>;
  csv<const Options extends CsvOptions = Record<never, never>>(source: FileSource, options?: (Options & Record<Exclude<keyof Options, keyof CsvOptions>, never>) | number): Dataset<CsvRow<Options>>;
  json<T = Unchecked>(source: FileSource, options?: JsonOptions | number): Dataset<T>;
  wholeTextFiles(source: FileSource, options?: WholeTextOptions | number): Dataset<[name: string, text: string]>;
  binaryFiles(source: FileSource, options?: FileOptions | number): Dataset<[name: string, bytes: Uint8Array]>;
  get workers(): number;
  get parallelism(): number;
  get jobs(): readonly JobInfo[];
  broadcast<T>(value: T): Broadcast<T>;
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T, Added = T>(zero: T, add: (total: T, value: Added) => T): Accumulator<T, Added>;
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): () => void;
  off<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): void;
  persisted(): PersistedInfo[];
  memoryUsage(): MemoryInfo;
  advice(): Advice[];
  uiUrl(): Promise<string | undefined>;
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

interface ContextEvents {
  progress: ProgressEvent;
  jobEnd: JobInfo;
}

interface ContextOptions {
  readonly workers?: number;
  readonly memory?: ByteSize;
  readonly parallelism?: number;
  readonly storage?: 'auto' | 'fs' | 'indexeddb' | 'opfs' | 'memory' | (() => BlockStore | Promise<BlockStore>);
  readonly tempDir?: string;
  readonly storageFraction?: number;
  readonly compress?: boolean;
  readonly broadcastThreshold?: ByteSize;
  readonly maxResultSize?: ByteSize;
  readonly maxBytesInFlight?: ByteSize;
  readonly writeBuffer?: ByteSize;
  readonly retries?: number;
  readonly speculation?: boolean;
  readonly localityWait?: number;
  readonly idleTimeout?: number;
  readonly classes?: readonly Class[];
  readonly advice?: boolean;
  readonly progress?: boolean;
  readonly ui?: boolean | number;
  readonly worker?: () => object;
  readonly functions?: Readonly<Record<string, unknown>>;
  readonly backend?: BackendFactory;
}

interface Counts {
  inputRecords: number;
  cacheReadRecords: number;
  shuffleReadBytes: number;
  shuffleWriteRecords: number;
  shuffleWriteBytes: number;
  spillBytes: number;
}

interface CsvOptions extends FileOptions, CsvReadOptions {
}

interface CsvReadOptions extends DecodingOptions {
  readonly schema?: { readonly [column: string]: ColumnType; };
  readonly columns?: readonly string[];
  readonly header?: boolean | readonly string[];
  readonly delimiter?: string;
  readonly quote?: string | false;
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly nullValues?: readonly string[];
  readonly trim?: boolean;
  readonly skipRows?: number;
  readonly repeatedHeader?: 'fail' | 'skip' | 'keep';
  readonly infer?: boolean;
  readonly onError?: 'fail' | 'skip';
}

type CsvRow<Options extends CsvReadOptions> = Options extends { readonly columns: readonly (infer Names)[]; } ? string extends Names ? Open<Options> : Named<Options, Names> : Options extends { readonly header: readonly (infer Names)[]; } ? string extends Names ? Open<Options> : Named<Options, Names> : Open<Options>;

interface CsvWriteOptions {
  readonly columns?: readonly string[];
  readonly header?: boolean;
  readonly delimiter?: string;
  readonly escapeFormulas?: boolean;
  readonly bom?: boolean;
}

declare class Dataset<T> {
  collectAsMap<K, V>(this: Dataset<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>>;
  lookup<K, V>(this: Dataset<Pair<K, V>>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]>;
  countByKey<K>(this: Dataset<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>>;
  countByValue(options?: ActionOptions): Promise<Map<T, number>>;
  countApproxDistinct(options?: number | ApproximateOptions): Promise<number>;
  stats(this: Dataset<number>, options?: ActionOptions): Promise<Stats>;
  sum(this: Dataset<number>, options?: ActionOptions): Promise<number>;
  mean(this: Dataset<number>, options?: ActionOptions): Promise<number>;
  variance(this: Dataset<number>, options?: ActionOptions): Promise<number>;
  stdev(this: Dataset<number>, options?: ActionOptions): Promise<number>;
  histogram(this: Dataset<number>, buckets: number | readonly number[], options?: ActionOptions): Promise<Histogram>;
  saveAsTextFile(target: SaveTarget, options?: SaveOptions): Promise<SaveResult>;
  saveAsCsv(target: SaveTarget, options?: SaveCsvOptions): Promise<SaveResult>;
  saveAsJson(target: SaveTarget, options?: SaveOptions): Promise<SaveResult>;
  saveAsParquet(target: SaveTarget, options?: SaveParquetOptions): Promise<SaveResult>;
  saveAsAvro(target: SaveTarget, options?: SaveAvroOptions): Promise<SaveResult>;
  saveAsObjectFile(target: SaveTarget, options?: SaveOptions): Promise<SaveResult>;
  collect(options?: ActionOptions): Promise<T[]>;
  count(options?: ActionOptions): Promise<number>;
  reduce(merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T>;
  aggregate<U>(zero: U, add: (total: U, row: T) => U, merge: (a: U, b: U) => U, options?: ActionOptions): Promise<U>;
  fold(zero: T, merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T>;
  treeReduce(merge: (a: T, b: T) => T, options?: TreeOptions): Promise<T>;
  treeAggregate<U>(zero: U, add: (total: U, row: T) => U, merge: (a: U, b: U) => U, options?: TreeOptions): Promise<U>;
  isEmpty(options?: ActionOptions): Promise<boolean>;
  first(options?: ActionOptions): Promise<T>;
  take(n: number, options?: ActionOptions): Promise<T[]>;
  top(n: number, options?: ActionOptions): Promise<T[]>;
  top(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  takeOrdered(n: number, options?: ActionOptions): Promise<T[]>;
  takeOrdered(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  min(options?: ActionOptions): Promise<T>;
  min(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  max(options?: ActionOptions): Promise<T>;
  max(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  foreach(fn: (row: T) => unknown, options?: ActionOptions & ConcurrencyOptions): Promise<void>;
  foreachPartition(fn: (rows: Rows<T>, task: TaskContext) => unknown, options?: ActionOptions): Promise<void>;
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
  toStream(options?: ActionOptions): ReadableStream<T>;
  join<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V, W]]>;
  leftOuterJoin<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V, W | undefined]]>;
  rightOuterJoin<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V | undefined, W]]>;
  fullOuterJoin<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V | undefined, W | undefined]]>;
  distinct(options?: number | { readonly partitions?: number; }): Dataset<T>;
  intersection(other: Dataset<T>, partitions?: Partitioning): Dataset<T>;
  subtract(other: Dataset<T>, partitions?: Partitioning): Dataset<T>;
  subtractByKey<K, V>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, unknown>>, partitions?: Partitioning): Dataset<[K, V]>;
  repartition(partitions: number | { readonly partitions: number; }): Dataset<T>;
  partitionBy<K, V>(this: Dataset<Pair<K, V>>, partitions: Partitioning): Dataset<[K, V]>;
  combineByKey<K, V, C extends Row>(this: Dataset<Pair<K, V>>, create: (value: V) => C, mergeValue: (accumulator: C, value: V) => C, mergeCombiners: (a: C, b: C) => C, partitions?: Partitioning): Dataset<[K, C]>;
  reduceByKey<K, V>(this: Dataset<Pair<K, V>>, merge: (a: V, b: V) => V, partitions?: Partitioning): Dataset<[K, V]>;
  foldByKey<K, V>(this: Dataset<Pair<K, V>>, zero: NoInfer<V>, merge: (a: V, b: V) => V, partitions?: Partitioning): Dataset<[K, V]>;
  aggregateByKey<K, V, U>(this: Dataset<Pair<K, V>>, zero: U, add: (accumulator: U, value: V) => U, merge: (a: U, b: U) => U, partitions?: Partitioning): Dataset<[K, U]>;
  groupByKey<K, V>(this: Dataset<Pair<K, V>>, partitions?: Partitioning): Dataset<[K, V[]]>;
  groupBy<K extends Row>(key: (row: T) => Awaitable<K>, partitions?: Partitioning): Dataset<[K, T[]]>;
  groupBy<K>(key: (row: T) => K, partitions?: Partitioning): Dataset<[Awaited<K>, T[]]>;
  mapGroups<K, V, U extends Row>(this: Dataset<Pair<K, V>>, fn: (key: K, values: Rows<V>) => Awaitable<U>, partitions?: Partitioning): Dataset<U>;
  cogroup<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, partitions?: Partitioning): Dataset<[K, [V[], W[]]]>;
  cogroup<K, V, W, X>(this: Dataset<Pair<K, V>>, second: Dataset<Pair<K, W>>, third: Dataset<Pair<K, X>>, partitions?: Partitioning): Dataset<[K, [V[], W[], X[]]]>;
  cogroup<K, V, W, X, Y>(this: Dataset<Pair<K, V>>, second: Dataset<Pair<K, W>>, third: Dataset<Pair<K, X>>, fourth: Dataset<Pair<K, Y>>, partitions?: Partitioning): Dataset<[K, [V[], W[], X[], Y[]]]>;
  sortByKey<K, V>(this: Dataset<Pair<K, V>>, options?: Sorting<K>): Dataset<[K, V]>;
  sortBy<K>(key: (row: T) => Awaitable<K>, options?: Sorting<K>): Dataset<T>;
  repartitionAndSortWithinPartitions<K, V>(this: Dataset<Pair<K, V>>, partitions: Partitioning, options?: SortOptions<K>): Dataset<[K, V]>;
  filterByRange<K, V>(this: Dataset<Pair<K, V>>, lower: NoInfer<K>, upper: NoInfer<K>, options?: Pick<SortOptions<K>, 'compare'>): Dataset<[K, V]>;
  sample(fraction: number, options?: SampleOptions): Dataset<T>;
  sampleByKey<K, V>(this: Dataset<Pair<K, V>>, fractions: NoInfer<Fractions<K>>, options?: SampleOptions): Dataset<[K, V]>;
  randomSplit(weights: readonly number[], options?: Pick<SampleOptions, 'seed'>): Dataset<T>[];
  takeSample(n: number, options?: SampleOptions & ActionOptions): Promise<T[]>;
  glom(): Dataset<T[]>;
  cartesian<U>(other: Dataset<U>): Dataset<[T, U]>;
  zip<U>(other: Dataset<U>): Dataset<[T, U]>;
  zipPartitions<B, U extends Row>(other: Dataset<B>, fn: (rows: Rows<T>, others: Rows<B>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  zipPartitions<B, C, U extends Row>(second: Dataset<B>, third: Dataset<C>, fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  zipPartitions<B, C, D, U extends Row>(second: Dataset<B>, third: Dataset<C>, fourth: Dataset<D>, fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, fourths: Rows<D>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  zipWithIndex(): Dataset<[T, number]>;
  zipWithUniqueId(): Dataset<[T, number]>;
  pipe(this: Dataset<string | number | bigint | boolean>, command: readonly string[], options?: PipeOptions): Dataset<string>;
  map<U extends Row>(fn: (row: T) => Awaitable<U>, options?: ConcurrencyOptions): Dataset<U>;
  map<U>(fn: (row: T) => U, options?: ConcurrencyOptions): Dataset<Awaited<U>>;
  flatMap<U extends Row>(fn: (row: T) => Produced<U>, options?: ConcurrencyOptions): Dataset<U>;
  flatMap<U>(fn: (row: T) => Produced<U>, options?: ConcurrencyOptions): Dataset<U>;
  filter<U extends T>(fn: (row: T) => row is U, options?: ConcurrencyOptions): Dataset<U>;
  filter(fn: (row: T) => unknown, options?: ConcurrencyOptions): Dataset<T>;
  mapValues<K, V, U extends Row>(this: Dataset<Pair<K, V>>, fn: (value: V) => Awaitable<U>, options?: ConcurrencyOptions): Dataset<[K, U]>;
  mapValues<K, V, U>(this: Dataset<Pair<K, V>>, fn: (value: V) => U, options?: ConcurrencyOptions): Dataset<[K, Awaited<U>]>;
  flatMapValues<K, V, U>(this: Dataset<Pair<K, V>>, fn: (value: V) => Produced<U>, options?: ConcurrencyOptions): Dataset<[K, U]>;
  mapPartitions<U extends Row>(fn: (rows: Rows<T>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  mapPartitions<U>(fn: (rows: Rows<T>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  mapPartitionsWithIndex<U extends Row>(fn: (index: number, rows: Rows<T>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  mapPartitionsWithIndex<U>(fn: (index: number, rows: Rows<T>, task: TaskContext) => Produced<U>, options?: PartitionOptions): Dataset<U>;
  mapBatches<U extends Row>(fn: (rows: T[], task: TaskContext) => Produced<U>, options?: BatchOptions): Dataset<U>;
  mapBatches<U>(fn: (rows: T[], task: TaskContext) => Produced<U>, options?: BatchOptions): Dataset<U>;
  keyBy<K extends Row>(key: (row: T) => Awaitable<K>): Dataset<[K, T]>;
  keyBy<K>(key: (row: T) => K): Dataset<[Awaited<K>, T]>;
  keys<K>(this: Dataset<Pair<K, unknown>>): Dataset<K>;
  values<V>(this: Dataset<Pair<unknown, V>>): Dataset<V>;
  union<U = T>(other: Dataset<U>): Dataset<T | U>;
  coalesce(partitions: number | { readonly partitions: number; }): Dataset<T>;
  get partitioner(): Partitioner | undefined;
  get storageLevel(): StorageLevel;
  get name(): string | undefined;
  setName(name: string): this;
  cache(): this;
  persist(level?: StorageLevel): this;
  unpersist(): this;
  checkpoint(): this;
  get isCheckpointed(): boolean;
  getNumPartitions(options?: ActionOptions): Promise<number>;
  explain(options?: ActionOptions): Promise<string>;
}

type DateOrder = 'dmy' | 'mdy';

type DecimalMark = '.' | ',';

interface DecodingOptions {
  readonly encoding?: string;
  readonly maxRecordBytes?: number;
}

type ErrorCode = 'INVALID_ARGUMENT' | 'CONTEXT_CLOSED' | 'UNSUPPORTED' | 'CALLBACK_FAILED' | 'NOT_SHIPPABLE' | 'NOT_CAPTURED' | 'OUTER_ASSIGNMENT' | 'NOT_SERIALIZABLE' | 'NOT_A_PAIR' | 'EMPTY_DATASET' | 'SOURCE_SPENT' | 'NO_INPUT' | 'READ_FAILED' | 'BAD_INPUT' | 'AMBIGUOUS_INPUT' | 'LIMIT_EXCEEDED' | 'OUTPUT_EXISTS' | 'WRITE_FAILED' | 'RESULT_TOO_LARGE' | 'STORAGE_FULL' | 'STORAGE_FAILED' | 'BLOCK_LOST' | 'WORKER_LOST' | 'NONDETERMINISTIC' | 'BACKEND_FAILED';

type FieldType = Scalar | `decimal(${number},${string})` | readonly [FieldType] | readonly ['map', FieldType, FieldType] | { readonly [field: string]: FieldType; };

interface FileOptions extends HttpOptions {
  readonly partitions?: number;
}

type FileSource = string | URL | Blob | readonly (string | URL | Blob)[];

interface Finding {
  readonly rule: string;
  readonly message: string;
  readonly site: Site | undefined;
}

type Fractions<K> = ReadonlyMap<K, number> | ([K] extends [string] ? Readonly<Record<K, number>> : never);

type Given<Options, Name extends string> = Options extends { readonly [Key in Name]: infer Value; } ? Value : unknown;

declare class HashPartitioner extends Partitioner {
  readonly kind = "hash";
  getPartition(key: unknown, classes?: readonly Class[]): number;
  equals(other: Partitioner | undefined): boolean;
}

interface Histogram {
  readonly edges: number[];
  readonly counts: number[];
}

interface HttpOptions {
  readonly headers?: Readonly<Record<string, string>>;
}

interface JobInfo extends Timing {
  readonly id: number;
  readonly name: string;
  readonly site: Site | undefined;
  status: Status;
  error?: string;
  readonly stages: StageInfo[];
  readonly counters: Record<string, { count: number; example?: string; }>;
}

interface JoinOptions {
  readonly partitions?: number | Partitioner;
  readonly strategy?: JoinStrategy;
}

type JoinStrategy = 'broadcast' | 'hash' | 'sortMerge';

type Joining = number | Partitioner | JoinOptions;

interface JsonOptions extends FileOptions, JsonReadOptions {
}

interface JsonReadOptions extends DecodingOptions {
  readonly format?: 'lines' | 'array';
  readonly largeIntegers?: 'bigint' | 'number';
  readonly onError?: 'fail' | 'skip';
}

type KeyOf<T> = (row: T) => unknown;

interface Keyed<K> {
  collect(): Promise<(readonly [K, unknown])[]>;
}

interface MemoryInfo {
  readonly budget: number;
  readonly execution: number;
  readonly storage: number;
  readonly stored: number;
}

interface MicroBatchOptions {
  readonly size?: number;
  readonly ms?: number;
  readonly partitions?: number;
  readonly signal?: AbortSignal;
}

declare class MillraceDashboard extends Base {
  constructor();
  get context(): Observed | undefined;
  set context(context: Observed | null | undefined);
  connectedCallback(): void;
  disconnectedCallback(): void;
}

declare class MillraceError extends Error {
  name: string;
  readonly code: ErrorCode;
  constructor(code: ErrorCode, message: string, details?: { cause?: unknown; [field: string]: unknown; });
  static [Symbol.hasInstance](value: unknown): value is MillraceError;
}

type Named<Options, Names, Schema = Given<Options, 'schema'>> = { [Name in Names & string]: Name extends keyof Schema ? ValueOf<Schema[Name]> : Untyped<Options>; };

interface Observed {
  readonly workers: number;
  readonly jobs: readonly JobInfo[];
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): () => void;
  persisted(): PersistedInfo[];
  memoryUsage(): MemoryInfo;
  advice(): readonly Finding[];
}

type Open<Options> = Options extends { readonly schema: infer Schema; } ? Typed<Schema> & Record<string, Untyped<Options>> : Record<string, Untyped<Options>>;

type Pair<K, V> = readonly [K, V];

interface ParquetOptions extends FileOptions, ParquetReadOptions {
}

interface ParquetReadOptions extends ValueOptions {
  readonly columns?: readonly string[];
  readonly where?: Where;
}

interface ParquetWriteOptions extends SchemaOptions {
  readonly compression?: 'snappy' | 'gzip' | 'none';
  readonly rowGroupSize?: number;
}

interface PartitionOptions {
  readonly preservesPartitioning?: boolean;
}

declare abstract class Partitioner {
  readonly numPartitions: number;
  abstract readonly kind: 'hash' | 'range' | 'custom';
  constructor(partitions: number);
  abstract getPartition(key: unknown, classes?: readonly Class[]): number;
  equals(other: Partitioner | undefined): boolean;
  toString(): string;
}

type Partitioning = number | Partitioner | { readonly partitions?: number | Partitioner; };

interface PerWorker<T> {
  get(): T;
}

interface PersistedInfo {
  readonly id: number;
  readonly name: string;
  readonly site: Site | undefined;
  readonly level: string;
  readonly partitions: number;
  readonly cachedPartitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

interface PipeOptions {
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string;
}

type Produced<T> = Awaitable<Iterable<Awaitable<T>> | AsyncIterable<T>>;

interface ProgressEvent {
  readonly job: JobInfo;
  readonly completedTasks: number;
  readonly totalTasks: number;
  readonly memory: MemoryInfo;
}

declare class RangePartitioner<K = unknown> extends Partitioner {
  readonly kind = "range";
  constructor(partitions: number, dataset: Keyed<K>, options?: SortOptions<K>);
  getPartition(key: unknown): number;
}

type Row = [] | {} | null | undefined;

type RowSource<T> = Iterable<T | PromiseLike<T>> | AsyncIterable<T> | ReadableStream<T>;

interface Rows<T> extends AsyncIterableX<T> {
  batches(): AsyncIterable<T[]>;
}

declare const SCALARS: readonly ['string', 'number', 'bigint', 'boolean', 'date', 'bytes', 'int32', 'float32', 'day', 'timestamp-micros', 'timestamp-nanos'];

interface SampleOptions {
  readonly seed?: number;
  readonly withReplacement?: boolean;
}

interface SaveAvroOptions extends SaveOptions, AvroWriteOptions {
}

interface SaveCsvOptions extends SaveOptions, CsvWriteOptions {
}

interface SaveOptions extends ActionOptions {
  readonly overwrite?: boolean;
  readonly singleFile?: boolean;
}

interface SaveParquetOptions extends SaveOptions, ParquetWriteOptions {
}

interface SaveResult extends SaveTotals {
  readonly skippedRows: number;
  readonly escapedCells: number;
}

type SaveTarget = string | URL | WritableStream<Uint8Array>;

interface SaveTotals {
  readonly rows: number;
  readonly bytes: number;
  readonly files: number;
}

interface SavedFile {
  readonly name: string;
  readonly bytes: number;
  readonly savedAt: Date;
}

type Scalar = (typeof SCALARS)[number];

interface SchemaOptions {
  readonly columns?: readonly string[];
  readonly schema?: { readonly [field: string]: FieldType; };
}

interface ServeOptions {
  readonly generateCode?: boolean;
}

interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

type Slicing = number | { readonly partitions?: number; };

interface SortOptions<K> {
  readonly descending?: boolean;
  readonly compare?: (a: K, b: K) => number;
}

type Sorting<K> = number | (SortOptions<K> & { readonly partitions?: number; });

interface SparkOptions {
  readonly master: string;
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
  readonly executors?: number;
  readonly executorCores?: number;
  readonly executorMemory?: ByteSize;
  readonly node?: string;
  readonly external?: readonly string[];
  readonly startTimeout?: number;
  readonly log?: boolean;
}

interface StageInfo extends Counts, Timing {
  readonly id: number;
  readonly name: string;
  readonly site: Site | undefined;
  readonly parents: number[];
  skipped: boolean;
  status: Status;
  tasks: number;
  completedTasks: number;
  readonly attempts: TaskInfo[];
}

interface Stats {
  readonly count: number;
  readonly sum: number;
  readonly mean: number;
  readonly min: number;
  readonly max: number;
  readonly variance: number;
  readonly stdev: number;
  readonly sampleVariance: number;
  readonly sampleStdev: number;
}

type Status = 'running' | 'succeeded' | 'failed' | 'cancelled';

type StorageLevel = keyof typeof StorageLevel;

declare const StorageLevel: { readonly NONE: 'NONE'; readonly MEMORY_ONLY: 'MEMORY_ONLY'; readonly MEMORY_ONLY_2: 'MEMORY_ONLY_2'; readonly MEMORY_ONLY_SER: 'MEMORY_ONLY_SER'; readonly MEMORY_ONLY_SER_2: 'MEMORY_ONLY_SER_2'; readonly MEMORY_AND_DISK: 'MEMORY_AND_DISK'; readonly MEMORY_AND_DISK_2: 'MEMORY_AND_DISK_2'; readonly MEMORY_AND_DISK_SER: 'MEMORY_AND_DISK_SER'; readonly MEMORY_AND_DISK_SER_2: 'MEMORY_AND_DISK_SER_2'; readonly DISK_ONLY: 'DISK_ONLY'; readonly DISK_ONLY_2: 'DISK_ONLY_2'; readonly OFF_HEAP: 'OFF_HEAP'; };

interface TaskContext {
  readonly partition: number;
  readonly attempt: number;
  readonly signal: AbortSignal;
  onComplete(listener: () => unknown): void;
}

interface TaskInfo extends Counts, Timing {
  readonly partition: number;
  readonly attempt: number;
  readonly worker: number;
  readonly speculative: boolean;
  status: Status;
  error?: string;
  peakMemory: number;
}

interface TextOptions extends FileOptions, DecodingOptions {
}

type Thunk = () => readonly unknown[];

interface Timing {
  startTime: number;
  duration: number;
}

interface TreeOptions extends ActionOptions {
  readonly depth?: number;
}

type Typed<Schema> = { -readonly [Name in keyof Schema]: ValueOf<Schema[Name]>; };

type Unchecked = any;

type Untyped<Options> = true extends Given<Options, 'infer'> & boolean ? 'infer' extends keyof Options ? string | number | boolean | Date | null : string : string;

type ValueOf<Type> = Type extends keyof Values ? Values[Type] : never;

interface ValueOptions {
  readonly int64?: 'bigint' | 'number';
  readonly decimals?: 'string' | 'number';
  readonly timestamps?: 'date' | 'truncate' | 'bigint' | 'string';
}

interface Values {
  string: string;
  number: number | null;
  bigint: bigint | null;
  boolean: boolean | null;
  date: Date | null;
}

type Where = { readonly [column: string]: WhereValue | null | Comparisons; };

type WhereValue = string | number | bigint | boolean | Date;

interface WholeTextOptions extends FileOptions, Pick<DecodingOptions, 'encoding'> {
}

declare function capture<F extends object>(variables: Thunk, fn: F): F;

declare function createContext(options?: ContextOptions): Context;

declare function partitioner<K>(count: number, keyToIndex: (key: K) => number): Partitioner;

declare function perWorker<T>(create: () => T, dispose?: (resource: Awaited<T>) => unknown): PerWorker<T>;

declare function serve(functions?: object, options?: ServeOptions): void;

declare function spark(options: SparkOptions): BackendFactory;
