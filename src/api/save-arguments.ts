import type { AvroWriteOptions } from '../formats/avro/options.js';
import type { CsvWriteOptions } from '../formats/csv/options.js';
import type { ParquetWriteOptions } from '../formats/parquet/options.js';
import type { FormatName } from '../formats/registry.js';
import type { SaveTarget } from '../io/commit.js';
import type { Target } from '../operators/actions.js';
import { type SaveResult, saveAs } from '../operators/saving.js';
import { BOOLEAN, checkOptions, oneOf, type Rule, rule, SIGNAL } from './arguments.js';
import { COLUMNS } from './binary-arguments.js';
import type { ActionOptions } from './dataset-options.js';

export interface SaveOptions extends ActionOptions {
  /**
   * Replaces a file, or an earlier job's directory, once the new data is complete. With `'partitions'`, only the
   * directories of `partitionBy` that get new rows are replaced.
   */
  readonly overwrite?: boolean | 'partitions';
  /** Adds parts to those that the directory has. */
  readonly append?: boolean;
  /** Fields whose values name the directories that rows go to, such as `year=2024/`. */
  readonly partitionBy?: string | readonly string[];
  /** Writes one file at the target, not a directory of parts. */
  readonly singleFile?: boolean;
}

export interface SaveTextOptions extends SaveOptions {
  /** Compresses each file, and adds `.gz` or `.zst` to the names of parts. The default is `'none'`. */
  readonly compression?: 'gzip' | 'zstd' | 'none';
}

export interface SaveCsvOptions extends SaveTextOptions, CsvWriteOptions {}
export interface SaveParquetOptions extends SaveOptions, ParquetWriteOptions {}
export interface SaveAvroOptions extends SaveOptions, AvroWriteOptions {}

const SAVE = {
  overwrite: oneOf(true, false, 'partitions'),
  append: BOOLEAN,
  partitionBy: rule(`a field's name, or ${COLUMNS.expected}`, (value) => COLUMNS.test([value].flat())),
  singleFile: BOOLEAN,
  signal: SIGNAL,
};
const TEXT_SAVE = { ...SAVE, compression: oneOf('gzip', 'zstd', 'none') };

/** Saves a dataset. `rules` are for the format's own options, and `extension` ends the name of each part. */
export function saveFiles<Options extends SaveOptions>(
  dataset: { target(options: ActionOptions): Target },
  format: FormatName,
  extension: string,
  target: SaveTarget,
  given: Options | undefined,
  rules: { readonly [Name in Exclude<keyof Options, keyof SaveTextOptions>]-?: Rule },
): Promise<SaveResult> {
  const isText = /^(text|csv|json)$/.test(format);
  const all = { ...rules, ...(isText ? TEXT_SAVE : SAVE) } as { [Name in keyof Options]-?: Rule };
  const { overwrite, append, partitionBy = [], singleFile, signal, ...own } = checkOptions(given, all);
  const { compression, ...rest } = own as SaveTextOptions;
  return saveAs(dataset.target({ signal }), {
    format,
    extension,
    target,
    overwrite,
    append,
    partitionBy: [partitionBy].flat(),
    singleFile,
    compression: isText && compression !== 'none' ? compression : undefined,
    options: structuredClone(isText ? rest : own),
  });
}
