import type { Texts } from './texts.js';

/** The converted values of a dictionary, or of a batch that has none. */
export interface Entries {
  readonly count: number;
  /** Where there are `texts`, those that are yet to be made are missing. */
  readonly values: ArrayLike<unknown>;
  readonly texts: Texts | undefined;
  /** Whether all are known to be integers of 32 bits. */
  readonly whole: boolean;
  readonly isDictionary: boolean;
}

/** A batch of a column. Row `i` has the entry `index[i]`, which spares copying out of a dictionary. */
export interface Vector {
  readonly entries: Entries;
  /** -1 for a null. */
  readonly index: Int32Array;
  readonly hasNulls: boolean;
}

/** Gives one column of a row group in batches. */
export interface ColumnReader {
  /** Makes a row's value of an entry. */
  readonly create?: (entry: never) => unknown;
  /** How many rows `read` can give without a `fetch`: at most `BATCH`. */
  readonly available: number;
  /** Fetches until some rows are available, unless none are left. */
  fetch(): Promise<void>;
  /** The vector is valid until the next `read` or `fetch`. */
  read(count: number): Vector;
}

/** For a column that a file lacks. */
export function nullReader(rows: number, batch: number): ColumnReader {
  const vector = { entries: entriesOf([], false), index: new Int32Array(batch).fill(-1), hasNulls: true };
  let left = rows;
  return {
    get available() {
      return Math.min(left, batch);
    },
    async fetch() {},
    read(count) {
      left -= count;
      return vector;
    },
  };
}

/** Side by side. It waits for all even if one fails, so that none writes to an arena that has been given back. */
export async function fetchAll(readers: readonly Pick<ColumnReader, 'fetch'>[]): Promise<void> {
  if (readers.length === 1) return readers[0].fetch();
  for (const outcome of await Promise.allSettled(readers.map((reader) => reader.fetch()))) {
    if (outcome.status === 'rejected') throw outcome.reason;
  }
}

export function entriesOf(values: ArrayLike<unknown>, isDictionary: boolean, whole = false): Entries {
  return { count: values.length, values, texts: undefined, whole, isDictionary };
}

export function entryAt({ values, texts, whole }: Entries, entry: number): unknown {
  return whole ? (values[entry] as number) | 0 : texts ? (values[entry] ?? texts.make(entry)) : values[entry];
}

export function valueAt({ entries, index }: Vector, row: number, create: ColumnReader['create']): unknown {
  if (index[row] < 0) return null;
  const value = entryAt(entries, index[row]);
  return create ? create(value as never) : value;
}
