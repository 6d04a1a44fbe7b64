// What `millrace` exports on every platform, besides createContext.

export type { Advice, AdviceRule } from '../advisor/finding.js';
export { type ErrorCode, MillraceError } from '../errors.js';
export type { Rows } from '../executor/rows.js';
export type { TaskContext } from '../executor/transform.js';
export type { AvroSchema } from '../formats/avro/schema.js';
export type { ColumnType } from '../formats/csv/options.js';
export type { Where } from '../formats/parquet/options.js';
export { capture } from '../functions/capture.js';
export { perWorker } from '../functions/per-worker.js';
export type { SaveTarget } from '../io/commit.js';
export type { FileSource, StreamSource, TextSource } from '../io/files.js';
export type { SavedFile } from '../io/outputs.js';
export type { S3Credentials, S3Options } from '../io/s3/options.js';
export { HashPartitioner, type Partitioner, partitioner } from '../lineage/partitioners.js';
export { RangePartitioner, type SortOptions } from '../lineage/range-partitioner.js';
export type { FileOptions, RecordFileOptions } from '../operators/files.js';
export type { JoinStrategy } from '../operators/joins.js';
export type { SaveResult } from '../operators/saving.js';
export type { Histogram, Stats } from '../operators/statistics.js';
export type {
  JobInfo,
  MemoryInfo,
  PersistedInfo,
  ProgressEvent,
  Site,
  StageInfo,
  TaskInfo,
  Warning,
} from '../scheduler/metrics.js';
export type { FieldType } from '../schema/record-schema.js';
export type { BlockStore } from '../storage/block-store.js';
export { StorageLevel } from '../storage/storage-level.js';
export type { FieldDescription } from '../summaries/profile.js';
export type { WarningCode } from '../warning-codes.js';
export { agg } from './agg.js';
export type { Aggregate, Aggregates, CustomAggregate, Summarized } from './aggregate-types.js';
export type { ArrowOptions, ArrowSource } from './arrow-arguments.js';
export type { SaveArrowOptions, ToArrowOptions } from './arrow-rules.js';
export type { CallContext, FailureOptions, RetryOptions } from './call-options.js';
export type { Context } from './context.js';
export type { ByteSize, ContextOptions } from './context-options.js';
export type { CsvRow } from './csv-row.js';
export type { Dataset } from './dataset.js';
export type {
  ActionOptions,
  JoinOptions,
  PipeOptions,
  SampleOptions,
  TreeOptions,
} from './dataset-options.js';
export type { DeadLetter, DeadLetterOptions, DeadLetters } from './dead-letters.js';
export type { Duration } from './durations.js';
export type {
  SaveAvroOptions,
  SaveCsvOptions,
  SaveOptions,
  SaveParquetOptions,
  SaveTextOptions,
} from './save-arguments.js';
export type { Accumulator, Broadcast } from './shared-variables.js';
export type {
  AvroOptions,
  CsvOptions,
  FromOptions,
  JsonOptions,
  MicroBatchOptions,
  ParquetOptions,
  TextOptions,
  WholeTextOptions,
} from './source-options.js';
export type { XlsxOptions } from './xlsx-arguments.js';
