// Decides which jobs a query needs, and in what order.

import type { Context, Dataset } from 'millrace';
import type { Row } from './data/column.js';
import type { Table } from './data/table.js';
import { Latest } from './latest.js';
import { ALL_BINS, maskOf } from './query/brushes.js';
import { Crossfilter, type Histograms } from './query/crossfilter.js';
import { applyFilters, faultOf, isComplete } from './query/filters.js';
import { PAGE_ROWS, PagedRows } from './query/paged-rows.js';
import { EMPTY_QUERY, type Filter, type Query, type Sort } from './query/query.js';
import type { Result } from './query/result.js';
import { SlicedSummary } from './query/sliced-summary.js';
import { resultOf, summarize } from './query/summary.js';

export class Answers {
  readonly histograms: Latest<Histograms>;
  readonly rows: Latest<PagedRows>;
  readonly result: Latest<Result>;
  readonly paging: Latest<void>;
  /** By column, the bars that are brushed. */
  masks: readonly number[] = [];
  /** The column that was last brushed or pointed at. It bears on speed alone. */
  pivot = 0;
  private readonly crossfilter: Crossfilter;
  private readonly preparing = new Latest<unknown>('', () => {});
  private query = EMPTY_QUERY;
  /** Those of the query that can be applied. */
  private filters: readonly Filter[] = [];
  private sliced: { readonly key: string; readonly summary: SlicedSummary } | undefined;
  private sorted: { readonly key: string; readonly rows: Dataset<Row> } | undefined;

  constructor(
    private readonly ctx: Context,
    readonly table: Table,
    changed: () => void,
  ) {
    this.crossfilter = new Crossfilter(table);
    this.histograms = new Latest('The histograms failed', changed);
    this.rows = new Latest('The rows could not be shown', changed);
    this.paging = new Latest('The rows could not be shown', changed);
    this.result = new Latest('The query failed', changed);
  }

  get parts(): readonly Latest<unknown>[] {
    return [this.histograms, this.rows, this.paging, this.result];
  }

  /** How many rows pass the filters. The histograms often know first. */
  get size(): number | undefined {
    return (this.histograms.busy ? undefined : this.histograms.value?.size) ?? this.rows.value?.size;
  }

  /** The query's code runs only if `mayRunCode`. */
  update(query: Query, mayRunCode: boolean): void {
    const { ctx, table, crossfilter, pivot } = this;
    const { groups, measures, order, sort, code } = query;
    const filters = query.filters.filter((filter) => isComplete(filter) && !faultOf(filter, table.columns));
    const filtered = (rows: Dataset<Row>) => applyFilters(rows, filters, table.columns);
    const key = (...more: unknown[]) => JSON.stringify([filters, more]);
    const { masks } = crossfilter.split(filters);
    Object.assign(this, { query, filters, masks });

    // After a brush the histograms come first, and bring the count. After any other filter they are slow, and come last.
    const isQuick = crossfilter.isQuick(filters);
    const histograms = () => crossfilter.histograms(filters, pivot);
    const afterHistograms = async (): Promise<number> => {
      const { size } = await histograms();
      // The frame that shows them is drawn first, and does not have to share its task with the planning of jobs.
      await new Promise((resolve) => setTimeout(resolve));
      return size;
    };
    this.rows.ask(key(sort), async (signal) => {
      const size = isQuick ? await afterHistograms() : await filtered(table.rows).count({ signal });
      const rows = filtered(this.inOrder(sort));
      return new PagedRows(rows, size, size === 0 ? [] : await rows.take(Math.min(size, PAGE_ROWS), { signal }));
    });
    if (code !== undefined && !mayRunCode) this.result.clear();
    else {
      this.result.ask(key(code ?? [groups, measures, order]), async (signal) => {
        if (isQuick) await afterHistograms();
        signal.throwIfAborted();
        if (code === undefined) {
          const sliced = masks[pivot] === ALL_BINS ? undefined : this.slicedBy(pivot, query, filters);
          const cells = (await sliced?.merged(masks[pivot])) ?? summarize(filtered(table.rows), query);
          return resultOf(cells, query, table, signal);
        }
        const { runCode } = await import('./query/code.js');
        return runCode(code, { rows: filtered(table.rows), data: table.rows, ctx, signal }, table.mark);
      });
    }
    this.histograms.ask(key(), async (signal) => {
      if (!isQuick) await Promise.all([this.rows.idle, code === undefined && this.result.idle]);
      signal.throwIfAborted();
      return histograms();
    });
  }

  /** Gets ready for a brush on this column, as the pointer or the focus reaches it. */
  approach(pivot: number): void {
    const { crossfilter, query, filters } = this;
    this.pivot = pivot;
    if (!crossfilter.isQuick(filters)) return;
    this.preparing.ask(JSON.stringify([pivot, query]), async (signal) => {
      await crossfilter.histograms(filters, pivot);
      await this.result.idle;
      if (!signal.aborted && pivot === this.pivot && query === this.query) this.slicedBy(pivot, query, filters);
    });
  }

  /** Loads the rows that have been scrolled to. */
  show(from: number, to: number): void {
    const rows = this.rows.value;
    const pages = rows?.missing(from, to) ?? [];
    if (!rows || pages.length === 0) return;
    this.paging.ask(`${performance.now()} ${pages}`, async (signal) => {
      for (const page of pages) await rows.load(page, signal);
    });
  }

  /** Undefined for a summary that cannot be merged, or that has too many groups to gain by it. */
  private slicedBy(pivot: number, query: Query, filters: readonly Filter[]): SlicedSummary | undefined {
    if (!SlicedSummary.suits(query) || this.result.value?.cut !== false) return undefined;
    const { rows, columns } = this.table;
    const column = columns[pivot];
    const others = filters.filter((filter) => filter.column !== column.name || maskOf(filter, column) === undefined);
    const key = JSON.stringify([pivot, others, query.groups, query.measures]);
    if (this.sliced?.key !== key) {
      this.sliced?.summary.drop();
      this.sliced = { key, summary: new SlicedSummary(applyFilters(rows, others, columns), query, column) };
    }
    return this.sliced.summary;
  }

  /** All the rows are sorted once and kept, so that a filter does not have to sort again. Gaps come last. */
  private inOrder(sort: Sort | undefined): Dataset<Row> {
    const { rows } = this.table;
    if (!sort) return rows;
    const { by, descending } = sort;
    if (this.sorted?.key !== JSON.stringify(sort)) {
      this.sorted?.rows.unpersist();
      const sorted = rows
        .filter((row) => (row[by] ?? '') !== '')
        .sortBy((row) => row[by], { descending, partitions: Math.ceil(this.table.size / 125_000) })
        .union(rows.filter((row) => (row[by] ?? '') === ''));
      this.sorted = { key: JSON.stringify(sort), rows: sorted.setName(`by ${by}`).persist('MEMORY_AND_DISK') };
    }
    return this.sorted.rows;
  }
}
