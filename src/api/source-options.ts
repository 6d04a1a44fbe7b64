// What a context's sources take: the types, and the checks that are not a format's.

import type { AvroReadOptions } from '../formats/avro/options.js';
import type { CsvReadOptions } from '../formats/csv/options.js';
import type { JsonReadOptions } from '../formats/json/options.js';
import type { ParquetReadOptions } from '../formats/parquet/options.js';
import type { DecodingOptions } from '../formats/text/text-file.js';
import type { FileOptions, RecordFileOptions } from '../operators/files.js';
import { rule } from './arguments.js';
import type { FailureOptions } from './call-options.js';

/** A partition count, bare or as an option. The default is `parallelism`. */
export type Slicing = number | { readonly partitions?: number };

export interface FromOptions {
  /** Shares the row-by-row operators that follow among all workers. The rows keep their order. */
  readonly parallel?: boolean;
}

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

export interface TextOptions extends FileOptions, DecodingOptions {}
export interface WholeTextOptions extends FileOptions, Pick<DecodingOptions, 'encoding' | 'invalidBytes'> {}
export interface CsvOptions
  extends RecordFileOptions,
    Omit<CsvReadOptions, 'onError'>,
    Pick<FailureOptions, 'onError'> {}
export interface JsonOptions
  extends RecordFileOptions,
    Omit<JsonReadOptions, 'onError'>,
    Pick<FailureOptions, 'onError'> {}
export interface ParquetOptions extends RecordFileOptions, ParquetReadOptions {}
export interface AvroOptions extends RecordFileOptions, AvroReadOptions {}

export const ITERABLE = rule(
  'an array or other iterable',
  (value) => typeof Object(value)[Symbol.iterator] === 'function',
);
export const ROW_SOURCE = rule(
  'an iterable, an async iterable, a ReadableStream or a function that returns one',
  (value) =>
    typeof value === 'function' ||
    [Symbol.iterator, Symbol.asyncIterator, 'getReader'].some((key) => key in Object(value)),
);
export const STEP = rule('a finite number other than 0', (value) => Number.isFinite(value) && value !== 0);
export const SPAN = rule('at most 2^53 numbers', (value) => (value as number) <= Number.MAX_SAFE_INTEGER);
