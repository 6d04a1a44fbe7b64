import type { AvroWriteOptions } from '../formats/avro/options.js';
import type { CsvWriteOptions } from '../formats/csv/options.js';
import type { ParquetWriteOptions } from '../formats/parquet/options.js';
import type { FormatName } from '../formats/registry.js';
import type { SaveTarget } from '../io/commit.js';
import { traceMethods } from '../lineage/origin.js';
import { type SaveResult, saveAs } from '../operators/saving.js';
import { ActionMethods } from './action-methods.js';
import { BOOLEAN, checkOptions, type Rule, SIGNAL } from './arguments.js';
import { AVRO_WRITE, PARQUET_WRITE } from './binary-arguments.js';
import type { ActionOptions } from './dataset-base.js';
import { CSV_WRITE } from './text-arguments.js';

export interface SaveOptions extends ActionOptions {
  /** Replaces a file, or an earlier job's directory, once the new data is complete. */
  readonly overwrite?: boolean;
  /** Writes one file at the target, not a directory of parts. */
  readonly singleFile?: boolean;
}

export interface SaveCsvOptions extends SaveOptions, CsvWriteOptions {}
export interface SaveParquetOptions extends SaveOptions, ParquetWriteOptions {}
export interface SaveAvroOptions extends SaveOptions, AvroWriteOptions {}

/**
 * Actions that write a directory with a part for each partition and `_SUCCESS`, all or nothing.
 * With `singleFile`, or a `WritableStream` as the target, they write one file.
 */
export class SaveMethods<T> extends ActionMethods<T> {
  /**
   * Writes a line for each row: a string as it is, and an array or object as JSON.
   * @example await lines.saveAsTextFile('out/lines');
   */
  async saveAsTextFile(target: SaveTarget, options?: SaveOptions): Promise<SaveResult> {
    return this.saveAs('text', '', target, options, {});
  }

  /**
   * Writes objects, arrays or single values as CSV. Text that a spreadsheet would run as a formula is kept as text.
   * @example const { escapedCells } = await sales.saveAsCsv('sales.csv', { singleFile: true });
   */
  async saveAsCsv(target: SaveTarget, options?: SaveCsvOptions): Promise<SaveResult> {
    return this.saveAs('csv', '.csv', target, options, CSV_WRITE);
  }

  /**
   * Writes JSON Lines.
   * @example await events.saveAsJson('out/events', { overwrite: true });
   */
  async saveAsJson(target: SaveTarget, options?: SaveOptions): Promise<SaveResult> {
    return this.saveAs('json', '.jsonl', target, options, {});
  }

  /**
   * Writes objects as Parquet. Types that `schema` does not give are taken from the first rows.
   * @example await sales.saveAsParquet('out/sales', { schema: { price: 'decimal(10,2)' } });
   */
  async saveAsParquet(target: SaveTarget, options?: SaveParquetOptions): Promise<SaveResult> {
    return this.saveAs('parquet', '.parquet', target, options, PARQUET_WRITE);
  }

  /**
   * Writes objects as Avro container files. Types are settled as for Parquet, or given as `avroSchema`.
   * @example await events.saveAsAvro('out/events', { compression: 'snappy' });
   */
  async saveAsAvro(target: SaveTarget, options?: SaveAvroOptions): Promise<SaveResult> {
    return this.saveAs('avro', '.avro', target, options, AVRO_WRITE);
  }

  /**
   * Writes any rows, which `objectFile` gives back exactly. In a browser the target may be a name that outlasts the page.
   * @example await counts.saveAsObjectFile('counts');
   */
  async saveAsObjectFile(target: SaveTarget, options?: SaveOptions): Promise<SaveResult> {
    return this.saveAs('object', '.millrace', target, options, {});
  }

  /** @internal `rules` are for the format's own options. */
  saveAs<Options extends SaveOptions>(
    format: FormatName,
    extension: string,
    target: SaveTarget,
    given: Options | undefined,
    rules: { readonly [Name in Exclude<keyof Options, keyof SaveOptions>]-?: Rule },
  ): Promise<SaveResult> {
    const all = { ...rules, overwrite: BOOLEAN, singleFile: BOOLEAN, signal: SIGNAL };
    const { overwrite, singleFile, signal, ...own } = checkOptions(given, all as { [Name in keyof Options]-?: Rule });
    const options = structuredClone(own);
    return saveAs(this.target({ signal }), { format, extension, target, overwrite, singleFile, options });
  }

  static {
    traceMethods(SaveMethods.prototype);
  }
}
