import type { CsvReadOptions } from '../formats/csv/options.js';
import type { JsonReadOptions } from '../formats/json/options.js';
import type { DecodingOptions } from '../formats/text/text-file.js';
import type { FileSource } from '../io/files.js';
import { traceMethods } from '../lineage/origin.js';
import type { FileOptions } from '../operators/files.js';
import { check, rule } from './arguments.js';
import { ContextBase } from './context-base.js';
import type { CsvRow } from './csv-row.js';
import type { Dataset } from './dataset.js';
import { readFiles, type Unchecked } from './file-arguments.js';
import { CSV_READ, ENCODING, JSON_READ, TEXT_READ } from './text-arguments.js';

export interface TextOptions extends FileOptions, DecodingOptions {}
export interface WholeTextOptions extends FileOptions, Pick<DecodingOptions, 'encoding'> {}
export interface CsvOptions extends FileOptions, CsvReadOptions {}
export interface JsonOptions extends FileOptions, JsonReadOptions {}

/** Sources that read text, or whole files. Text may be gzipped. */
export class TextSources extends ContextBase {
  /**
   * The lines of files, without their line ends. Large files are split, and small ones share partitions.
   * @example ctx.textFile('logs/*.log')
   */
  textFile(source: FileSource, options?: TextOptions | number): Dataset<string> {
    return readFiles<string, TextOptions>(this.engine, 'text', source, options, TEXT_READ);
  }

  /**
   * The rows of CSV files, as objects. Fields are strings unless `schema` says otherwise, and an empty typed one is null.
   * @example ctx.csv('sales.csv', { schema: { qty: 'number', day: 'date' }, columns: ['city', 'qty', 'day'] })
   */
  csv<const Options extends CsvOptions = Record<never, never>>(
    source: FileSource,
    options?: (Options & Record<Exclude<keyof Options, keyof CsvOptions>, never>) | number,
  ): Dataset<CsvRow<Options>> {
    return readFiles<CsvRow<Options>, CsvOptions>(this.engine, 'csv', source, options, CSV_READ, (given) => {
      const other = rule('another character than the quote', (delimiter) => delimiter !== (given.quote ?? '"'));
      check('The option delimiter', given.delimiter, other);
      return structuredClone(given);
    });
  }

  /**
   * The values of JSON Lines, or the items of a top-level array. The type parameter is the caller's word for them.
   * @example ctx.json<{ user: string }>('events/*.jsonl.gz', { onError: 'skip' })
   */
  json<T = Unchecked>(source: FileSource, options?: JsonOptions | number): Dataset<T> {
    return readFiles<T, JsonOptions>(this.engine, 'json', source, options, JSON_READ);
  }

  /**
   * The name and the text of each file.
   * @example ctx.wholeTextFiles('notes/*.md').mapValues((text) => text.length)
   */
  wholeTextFiles(source: FileSource, options?: WholeTextOptions | number): Dataset<[name: string, text: string]> {
    return readFiles<[string, string], WholeTextOptions>(this.engine, 'whole', source, options, { encoding: ENCODING });
  }

  /**
   * The name and the bytes of each file, as they are stored.
   * @example ctx.binaryFiles('photos/*.jpg').mapValues((bytes) => bytes.length)
   */
  binaryFiles(source: FileSource, options?: FileOptions | number): Dataset<[name: string, bytes: Uint8Array]> {
    const binary = () => ({ binary: true });
    return readFiles<[string, Uint8Array], FileOptions>(this.engine, 'whole', source, options, {}, binary);
  }

  static {
    traceMethods(TextSources.prototype);
  }
}
