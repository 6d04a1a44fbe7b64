import type { Column } from './column.js';

/** The rows that a scanner is yet to give, in order, for a consumer that can take some of their fields as columns. */
export interface ColumnSource {
  readonly rows: number;
  /** Undefined for a field that the rows lack, or that has no typed column. Strings with the very same `offsets` are the same. */
  column(name: string): Column | undefined;
}
