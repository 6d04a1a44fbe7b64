import { agg, type Dataset } from 'millrace';
import { binnerFor } from '../data/bins.js';
import type { Column, Row } from '../data/column.js';
import { has } from './brushes.js';
import type { Query } from './query.js';
import { aggregateOf, cellsBy, keyOf } from './summary.js';

const MERGEABLE = ['count', 'sum', 'mean', 'min', 'max'];

/**
 * A summary that is also grouped by the bars of one histogram, and cached. A brush on that histogram then merges a few
 * of these groups, where it would have summarised millions of rows.
 */
export class SlicedSummary {
  /** The bar, the group's keys, and each measure's value. A mean has two cells, its sum and its count. */
  private readonly slices: Dataset<unknown[]>;
  private readonly filled: Promise<boolean>;
  private readonly controller = new AbortController();

  static suits({ code, measures }: Query): boolean {
    return code === undefined && measures.every(({ aggregate }) => MERGEABLE.includes(aggregate));
  }

  constructor(
    rows: Dataset<Row>,
    private readonly query: Query,
    { name, bins }: Column,
  ) {
    const binOf = binnerFor(bins);
    const parts = query.measures.flatMap((measure): object[] =>
      measure.aggregate === 'mean'
        ? [agg.sum(measure.column ?? ''), agg.count(measure.column ?? '')]
        : [aggregateOf(measure)],
    );
    const keys = [(row: Row) => binOf(row[name]), ...query.groups.map(keyOf)];
    this.slices = cellsBy(rows, keys, parts, 1).setName(`summary by ${name}`).cache();
    this.filled = this.slices.count({ signal: this.controller.signal }).then(
      () => true,
      () => false,
    );
  }

  /** Gives what `summarize` would for the rows in the mask's bars. Undefined if the slices could not be made. */
  async merged(mask: number): Promise<Dataset<unknown[]> | undefined> {
    if (!(await this.filled)) return undefined;
    const { groups, measures } = this.query;
    const depth = groups.length;
    const cell = (at: number) => (cells: unknown) => (cells as unknown[])[at];
    const kinds = measures.flatMap(({ aggregate }) => (aggregate === 'mean' ? ['sum', 'count'] : [aggregate]));
    const merges = kinds.map((kind, at) => {
      const value = cell(1 + depth + at);
      return kind === 'min' ? agg.min(value) : kind === 'max' ? agg.max(value) : agg.sum(value);
    });
    const means = measures.map(({ aggregate }) => aggregate === 'mean');
    const chosen = this.slices.filter(([bar]) => has(mask, bar as number));
    return cellsBy(
      chosen,
      groups.map((_, at) => cell(1 + at)),
      merges,
      1,
    ).map((cells) => {
      const parts = cells.slice(depth);
      const finished = means.map((isMean) => {
        const [value, count] = parts.splice(0, isMean ? 2 : 1);
        return isMean && value !== null ? Number(value) / Number(count) : value;
      });
      return [...cells.slice(0, depth), ...finished];
    });
  }

  drop(): void {
    this.controller.abort();
    this.slices.unpersist();
  }
}
