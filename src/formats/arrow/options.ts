import type { ValueOptions } from '../../schema/logical-values.js';
import type { SchemaOptions } from '../../schema/record-schema.js';

export interface ArrowReadOptions extends ValueOptions {
  /** The columns to read, in the order that rows should have them. */
  readonly columns?: readonly string[];
  /** `'null'` fills the columns that some files lack. */
  readonly missing?: 'null';
}

export interface ArrowWriteOptions extends SchemaOptions {
  /** Arrow's two framings. A save writes a `'file'` by default, and `toArrow` a `'stream'`. */
  readonly format?: 'file' | 'stream';
  /** The default is `'none'`, which every library reads. */
  readonly compression?: 'none' | 'lz4' | 'zstd';
  /** The most rows in a record batch. Batches are smaller where memory calls for it. Default 65,536. */
  readonly batchSize?: number;
}

/** A table of apache-arrow or flechette, or one of Arquero. */
export type ArrowTable =
  | { readonly schema: { readonly fields: readonly unknown[] }; readonly numRows: number }
  | { toArrowIPC(): Uint8Array | null };
