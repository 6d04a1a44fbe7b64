import type { Dataset } from 'millrace';
import type { Row } from '../data/column.js';
import type { CellStyle } from '../text/cells.js';
import type { Sort } from './query.js';

/** How many rows of a result come to the page. The download has them all. */
export const SHOWN_ROWS = 5000;

export interface Heading {
  readonly name: string;
  readonly style: CellStyle;
  /** Whether it is one of the first columns, which name the rows. */
  readonly isKey: boolean;
}

/** What the summary or the user's code gave. */
export interface Result {
  readonly headings: readonly Heading[];
  readonly rows: readonly Row[];
  /** Whether there are more than `rows`. */
  readonly cut: boolean;
  /** Whether the rows follow each other, as dates do. */
  readonly sequential: boolean;
  readonly order?: Sort;
  /** The fields of `all`, where it is certain that later rows have no others. */
  readonly columns?: readonly string[];
  all(): Dataset<Row>;
}
