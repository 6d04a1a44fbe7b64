import type { DecodingOptions } from '../text/text-file.js';

export interface JsonReadOptions extends DecodingOptions {
  /**
   * How a file divides into rows: JSON Lines, one array, values one after another, or pandas's object of columns. By
   * default each file's name and start tell the first three apart.
   */
  readonly format?: 'lines' | 'array' | 'values' | 'columns';
  /** The field whose array holds the rows, such as `'features'` or `'data.items'`. A list is for names that have dots. */
  readonly path?: string | readonly string[];
  /** For lines in which each backslash is doubled, as PostgreSQL's `COPY` and MySQL write a JSON column. `false` says that they are not. */
  readonly escape?: '\\' | false;
  /** What an integer beyond 2^53 becomes: an exact `bigint`, which is the default, or the nearest `number`. */
  readonly largeIntegers?: 'bigint' | 'number';
  /** Whether a bad row fails the job, which is the default, or is left out and counted. */
  readonly onError?: 'fail' | 'skip';
}
