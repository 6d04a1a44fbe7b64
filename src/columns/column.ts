interface Nullable {
  /** 1 for each row whose value is null. Undefined if there is none. What `values` holds for such a row means nothing. */
  readonly nulls: Uint8Array | undefined;
}

export interface NumberColumn extends Nullable {
  /** A date is its milliseconds. */
  readonly type: 'number' | 'date';
  readonly values: Float64Array;
}

export interface BigintColumn extends Nullable {
  readonly type: 'bigint';
  readonly values: BigInt64Array;
}

export interface BooleanColumn extends Nullable {
  readonly type: 'boolean';
  readonly values: Uint8Array;
}

/** Entry `i` is the valid UTF-8 in `bytes` from `offsets[i]` up to `offsets[i + 1]`. */
export interface StringColumn extends Nullable {
  readonly type: 'string';
  readonly bytes: Uint8Array;
  readonly offsets: Int32Array;
  /** Where strings repeat: the entry of each row. Otherwise row `i` has entry `i`. */
  readonly codes: Int32Array | undefined;
}

/** One field of some rows. Its arrays may be longer than the batch. */
export type Column = NumberColumn | BigintColumn | BooleanColumn | StringColumn;

/** Consecutive rows, each a plain object with these fields in this order. Valid only until the next is asked for. */
export interface ColumnBatch {
  readonly rows: number;
  readonly names: readonly string[];
  readonly columns: readonly Column[];
}

/** Rows for a consumer that takes columns. Those that fit none come as objects. */
export type ColumnChunk = ColumnBatch | unknown[];
