import type { ColumnType, CsvReadOptions } from '../csv/options.js';

/** The options that mean for a sheet what they mean for a CSV file. */
type SharedOptions = Pick<CsvReadOptions, 'columns' | 'header' | 'decimal' | 'dateOrder' | 'timeZone' | 'onError'>;

export interface XlsxReadOptions extends SharedOptions {
  /** The sheet's name, or its place from 0. The default is the first sheet of cells that is not hidden. */
  readonly sheet?: string | number;
  /** The cells to read, header included, such as `'B3:F100'`, `'B3:F'`, `'B:F'` or `'3:100'`. */
  readonly range?: string;
  /** Types that columns are converted to, by name. Other columns, and those of type `'any'`, give each cell as it is. */
  readonly schema?: { readonly [column: string]: ColumnType | 'any' };
  /** Rows to pass over at the top, empty ones included. Giving it turns off the detection of a title. */
  readonly skipRows?: number;
  /** Rows to leave out at the bottom, such as totals. Empty ones do not count. */
  readonly skipFooter?: number;
  /** Texts and errors that mean `null`, such as `['NA', '#N/A']`. */
  readonly nullValues?: readonly string[];
  /** Whether `nullValues` also applies to columns of type `'string'`. */
  readonly nullStrings?: boolean;
  /** `'keep'` gives a row of nulls for each empty row within the table. That is the default only if it has one column. */
  readonly blankRows?: 'skip' | 'keep';
  /** Whether all the cells that are merged get their value, or only the first. */
  readonly mergedCells?: 'fill' | 'first';
  /** `'null'` fills the columns that some workbooks lack. */
  readonly missing?: 'fail' | 'null';
}
