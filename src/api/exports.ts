// What `millrace` exports on every platform, besides createContext.

export type { Advice, AdviceRule } from '../advisor/finding.js';
export { type ErrorCode, MillraceError } from '../errors.js';
export type { Rows } from '../executor/rows.js';
export type { TaskContext } from '../executor/transform.js';
export type { AvroSchema } from '../formats/avro/schema.js';
export type { FieldType } from '../formats/binary/record-schema.js';
export type { ColumnType } from '../formats/csv/options.js';
export type { FileSource } from '../formats/files.js';
export type { SavedFile } from '../formats/outputs.js';
export type { Where } from '../formats/parquet/options.js';
export type { SaveTarget } from '../formats/save.js';
export { capture } from '../functions/capture.js';
export { perWorker } from '../functions/per-worker.js';
export type { FileOptions } from '../plan/file-source.js';
export type { JoinStrategy } from '../plan/joins.js';
export { HashPartitioner, type Partitioner, partitioner } from '../plan/partitioners.js';
export { RangePartitioner, type SortOptions } from '../plan/range-partitioner.js';
export type { SaveResult } from '../plan/saving.js';
export type { Histogram, Stats } from '../plan/statistics.js';
export type {
  JobInfo,
  MemoryInfo,
  PersistedInfo,
  ProgressEvent,
  Site,
  StageInfo,
  TaskInfo,
} from '../scheduler/metrics.js';
export type { BlockStore } from '../storage/block-store.js';
export { StorageLevel } from '../storage/storage-level.js';
export type { TreeOptions } from './action-methods.js';
export type { AvroOptions, ParquetOptions } from './binary-sources.js';
export type { Context, MicroBatchOptions } from './context.js';
export type { ByteSize, ContextOptions } from './context-options.js';
export type { CsvRow } from './csv-row.js';
export type { Dataset } from './dataset.js';
export type { ActionOptions } from './dataset-base.js';
export type { JoinOptions } from './join-methods.js';
export type { PipeOptions } from './partition-methods.js';
export type { SampleOptions } from './sample-methods.js';
export type { SaveAvroOptions, SaveCsvOptions, SaveOptions, SaveParquetOptions } from './save-methods.js';
export type { Accumulator, Broadcast } from './shared-variables.js';
export type { CsvOptions, JsonOptions, TextOptions, WholeTextOptions } from './text-sources.js';
