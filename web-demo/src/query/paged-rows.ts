import type { Dataset } from 'millrace';
import type { Row } from '../data/column.js';

export const PAGE_ROWS = 200;
const KEPT_PAGES = 50;

/** A dataset of any size, of which only the pages that are looked at come to the main thread. */
export class PagedRows {
  private readonly pages = new Map<number, readonly Row[]>();
  private partitionSizes: readonly number[] | undefined;

  constructor(
    readonly dataset: Dataset<Row>,
    readonly size: number,
    firstPage: readonly Row[],
  ) {
    this.pages.set(0, firstPage);
  }

  /** Undefined until its page is loaded. */
  at(index: number): Row | undefined {
    return this.pages.get(Math.floor(index / PAGE_ROWS))?.[index % PAGE_ROWS];
  }

  /** The pages that these rows are on, and that are not loaded. */
  missing(from: number, to: number): number[] {
    const ends = [from, to].map((index) => Math.floor(Math.max(0, Math.min(index, this.size - 1)) / PAGE_ROWS));
    return [...new Set(ends)].filter((page) => !this.pages.has(page));
  }

  async load(page: number, signal: AbortSignal): Promise<void> {
    if (this.pages.has(page)) return;
    this.partitionSizes ??= await sizesOf(this.dataset, signal);
    const rows = await slice(this.dataset, this.partitionSizes, page * PAGE_ROWS, (page + 1) * PAGE_ROWS).collect({
      signal,
    });
    const [, oldest] = this.pages.keys();
    if (this.pages.size === KEPT_PAGES) this.pages.delete(oldest);
    this.pages.set(page, rows);
  }
}

function sizesOf(dataset: Dataset<Row>, signal: AbortSignal): Promise<number[]> {
  return dataset
    .map(() => 1)
    .mapPartitions(async function* (ones) {
      let size = 0;
      for await (const batch of ones.batches()) size += batch.length;
      yield size;
    })
    .collect({ signal });
}

/** The partitions that have none of the rows are not read. */
function slice(dataset: Dataset<Row>, sizes: readonly number[], from: number, to: number): Dataset<Row> {
  return dataset.mapPartitionsWithIndex(async function* (index, rows) {
    let at = sizes.slice(0, index).reduce((sum, size) => sum + size, 0);
    if (at >= to || at + sizes[index] <= from) return;
    for await (const batch of rows.batches()) {
      yield* batch.slice(Math.max(0, from - at), to - at);
      at += batch.length;
      if (at >= to) return;
    }
  });
}
