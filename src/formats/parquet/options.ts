import type { ValueOptions } from '../../schema/logical-values.js';
import type { SchemaOptions } from '../../schema/record-schema.js';

// Apart from the code, so that the package's types never lead to those of a bundled library.

export type WhereValue = string | number | bigint | boolean | Date;

/** Comparisons that must all hold. Null passes only `eq: null`, an `in` that lists it, and `ne` with a value. */
export interface Comparisons {
  readonly eq?: WhereValue | null;
  readonly ne?: WhereValue | null;
  readonly lt?: WhereValue;
  readonly lte?: WhereValue;
  readonly gt?: WhereValue;
  readonly gte?: WhereValue;
  readonly in?: readonly (WhereValue | null)[];
}

/** For each column, a value that it must equal or comparisons that it must pass. */
export type Where = { readonly [column: string]: WhereValue | null | Comparisons };

export interface ParquetReadOptions extends ValueOptions {
  /** The columns to read, in the order that rows should have them. */
  readonly columns?: readonly string[];
  /** Keeps only the rows that pass, and skips row groups whose statistics rule them out. */
  readonly where?: Where;
  /** `'null'` gives every row the columns of all the files, with null for those that its own file lacks. */
  readonly missing?: 'null';
}

export interface ParquetWriteOptions extends SchemaOptions {
  /** Default `'snappy'`. */
  readonly compression?: 'snappy' | 'gzip' | 'zstd' | 'none';
  /** The most rows in a row group. Groups are smaller where memory calls for it. Default 100,000. */
  readonly rowGroupSize?: number;
}
