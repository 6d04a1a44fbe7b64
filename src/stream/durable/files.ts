import {
  BYTES,
  check,
  checkOptions,
  integer,
  OPTIONS,
  oneOf,
  PARTITION_COUNT,
  type Rule,
} from '../../api/arguments.js';
import type { ArrowOptions } from '../../api/arrow-arguments.js';
import { AVRO_READ, PARQUET_READ } from '../../api/binary-arguments.js';
import { CSV_READ } from '../../api/csv-arguments.js';
import type { CsvRow } from '../../api/csv-row.js';
import { DURATION, type Duration, parseDuration } from '../../api/durations.js';
import { PATH_RULES, type Unchecked } from '../../api/file-arguments.js';
import type { AvroOptions, CsvOptions, JsonOptions, ParquetOptions, TextOptions } from '../../api/source-options.js';
import { JSON_READ, TEXT_READ } from '../../api/text-arguments.js';
import { XLSX_READ, type XlsxOptions } from '../../api/xlsx-arguments.js';
import type { Engine } from '../../driver/engine.js';
import { currentOrigin, traceMethods } from '../../lineage/origin.js';
import { hasRecords } from '../../operators/file-options.js';
import { parseBytes } from '../../storage/byte-size.js';
import { type DatasetReader, DatasetSource } from '../source.js';
import { DIRECTORY } from './file-sink.js';
import type { FilesPlan } from './files-plan.js';

export interface WatchOptions {
  /** The most files in a batch. The default is 1,000. */
  readonly maxFiles?: number;
  /** A batch takes no more files once it has this many bytes. The default is 64 MB, and more while batches are quick. */
  readonly maxBytes?: number | string;
  /** How long a file that is written in place must stay the same before it is read. The default is one second. */
  readonly settle?: Duration;
}

type Reading<Format, Options> = { readonly format: Format } & WatchOptions & Omit<Options, 'headers' | 'format'>;

interface Framing {
  /** What `json` calls `format`. */
  readonly framing?: JsonOptions['format'];
}

/** `format`, and the options of the context's method for it. */
export type FilesOptions =
  | Reading<'text', TextOptions>
  | Reading<'csv', CsvOptions>
  | Reading<'json', JsonOptions & Framing>
  | Reading<'parquet', ParquetOptions>
  | Reading<'avro', AvroOptions>
  | Reading<'arrow', ArrowOptions>
  | Reading<'xlsx', XlsxOptions>
  | Reading<'object', { readonly partitions?: number }>;

const { format: FRAMING, ...JSON_RULES } = JSON_READ;
const FORMATS: Record<FilesOptions['format'], Record<string, Rule>> = {
  text: TEXT_READ,
  csv: CSV_READ,
  json: { ...JSON_RULES, framing: FRAMING },
  parquet: PARQUET_READ,
  avro: AVRO_READ,
  arrow: AVRO_READ,
  xlsx: XLSX_READ,
  object: {},
};

/** Only a star makes a glob, since a directory that does not exist yet cannot show that its brackets are its name. */
const GLOB = /^([^*]*\/)?([^/*]*\*.*)$/s;

/** The new files of a directory. `files` makes one. */
export class FilesSource<T> extends DatasetSource<T> {
  /** @internal */
  readonly identity: string;

  /** @internal */
  constructor(
    /** @internal */
    readonly plan: FilesPlan,
  ) {
    super();
    const directory = String(plan.directory).replace(/^(\.\/)+(?=.)|(?<=.)\/+$/g, '');
    this.identity = `files('${directory}') of ${plan.format}${plan.pattern ? `, matching '${plan.pattern}'` : ''}`;
  }

  /** @internal */
  async open(engine: Engine): Promise<DatasetReader> {
    return (await import('./files-reader.js')).openFiles(engine, this.plan);
  }
}

const traced = {
  files(directory: string | URL, given: FilesOptions): FilesSource<Unchecked> {
    check('The directory', directory, DIRECTORY);
    const format = oneOf(...Object.keys(FORMATS));
    check('The option format', check('The options', given ?? {}, OPTIONS).format, format);
    const own = { format, maxFiles: integer(1), maxBytes: BYTES, settle: DURATION, partitions: PARTITION_COUNT };
    const rules = { ...own, ...FORMATS[given.format], ...(hasRecords(given.format) && PATH_RULES) };
    const checked = checkOptions<Reading<FilesOptions['format'], JsonOptions & Framing>>(
      given as never,
      rules as never,
    );
    const { format: name, maxFiles = 1000, maxBytes, settle = 1000, onError, framing, ...rest } = checked;
    const { partitions, hive, fileColumn, ...options } = structuredClone(rest);
    const [, fixed = '.', pattern] = (typeof directory === 'string' && GLOB.exec(directory)) || [];
    return new FilesSource({
      directory: pattern ? fixed : directory,
      pattern,
      format: name,
      given: { partitions, hive, fileColumn },
      options: { ...options, ...(onError && { onError }), ...(framing && { format: framing }) },
      maxFiles,
      maxBytes: parseBytes(maxBytes),
      settle: parseDuration(settle) as number,
      origin: currentOrigin(),
    });
  },
};
traceMethods(traced);

interface Files {
  (directory: string | URL, options: Reading<'text', TextOptions>): FilesSource<string>;
  <const Options extends Reading<'csv', CsvOptions>>(
    directory: string | URL,
    options: Options,
  ): FilesSource<CsvRow<Options>>;
  <T = Unchecked>(directory: string | URL, options: FilesOptions): FilesSource<T>;
}

/**
 * A source that takes each new file of a directory or an `s3://` prefix once, in order of name. It can replay, so it
 * works with a checkpoint. Write a file under a hidden or temporary name, and rename it once it is complete.
 * @example
 * stream(ctx, files('inbox', { format: 'json' }), { time: (click) => click.at });
 */
export const files: Files = traced.files;
