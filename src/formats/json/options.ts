import type { DecodingOptions } from '../text/text-file.js';

export interface JsonReadOptions extends DecodingOptions {
  /** Whether a file is JSON Lines or one array of rows. By default each file's name and start tell. */
  readonly format?: 'lines' | 'array';
  /** What an integer beyond 2^53 becomes: an exact `bigint`, which is the default, or the nearest `number`. */
  readonly largeIntegers?: 'bigint' | 'number';
  /** Whether a bad row fails the job, which is the default, or is left out and counted. */
  readonly onError?: 'fail' | 'skip';
}
