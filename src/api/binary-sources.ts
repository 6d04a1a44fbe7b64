import type { AvroReadOptions } from '../formats/avro/options.js';
import type { ParquetReadOptions } from '../formats/parquet/options.js';
import type { FileSource } from '../io/files.js';
import type { SavedFile } from '../io/outputs.js';
import { traceMethods } from '../lineage/origin.js';
import { type FileOptions, savedFiles } from '../operators/files.js';
import { check, STRING } from './arguments.js';
import { AVRO_READ, PARQUET_READ } from './binary-arguments.js';
import type { Dataset } from './dataset.js';
import { readFiles, type Unchecked } from './file-arguments.js';
import { TextSources } from './text-sources.js';

export interface ParquetOptions extends FileOptions, ParquetReadOptions {}
export interface AvroOptions extends FileOptions, AvroReadOptions {}

/** Sources whose files carry their own types. The type parameter is the caller's word for what they hold. */
export class BinarySources extends TextSources {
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

  static {
    traceMethods(BinarySources.prototype);
  }
}
