import type { FileSource } from '../formats/files.js';
import type { FileOptions } from '../plan/file-source.js';
import { traceMethods } from '../plan/origin.js';
import { STRING } from './arguments.js';
import { ContextBase } from './context-base.js';
import type { Dataset } from './dataset.js';
import { readFiles } from './file-arguments.js';

export interface TextOptions extends FileOptions {
  /** For files that are neither UTF-8 nor marked as UTF-16, such as `'windows-1252'`. */
  readonly encoding?: string;
}

/** Sources that read text. */
export class TextSources extends ContextBase {
  /**
   * The lines of files, without their line ends. Large files are split, and small ones share partitions.
   * @example ctx.textFile('logs/*.log')
   */
  textFile(source: FileSource, options?: TextOptions | number): Dataset<string> {
    return readFiles<string, TextOptions>(this.engine, 'text', source, options, { encoding: STRING });
  }

  static {
    traceMethods(TextSources.prototype);
  }
}
