import type { HttpOptions } from '../io/files.js';

export interface FileOptions extends HttpOptions {
  /** How many partitions to read into. By default it follows from the size of the input. */
  readonly partitions?: number;
}

/** For formats whose rows are objects. */
export interface RecordFileOptions extends FileOptions {
  /**
   * Directories below the source such as `year=2024` become fields, unless this is `false`. With `true`, those anywhere
   * in a file's path do, even where the file has a column of that name. An object does the same, and gives types.
   */
  readonly hive?: boolean | { readonly [column: string]: 'string' | 'number' | 'bigint' | 'boolean' | 'date' };
  /** A field to hold the name of each row's file. */
  readonly fileColumn?: string;
}

export function hasRecords(format: string): boolean {
  return /^(csv|json|parquet|avro|xlsx|arrow)$/.test(format);
}
