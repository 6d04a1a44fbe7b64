// The histograms of all columns under the filters, quickly enough to follow a drag.
//
// A second cache holds each cell's bin as one byte. One pass over it counts every column's bins against those of the
// column under the pointer, the pivot. Any brush on the pivot is then a sum over that small cube, and needs no job.

import type { Dataset } from 'millrace';
import { LEFT_OUT, SLOTS } from '../data/bins.js';
import type { Table } from '../data/table.js';
import { addBatch, addCube, type BinBatch, binsOf, type Cube } from './bin-batches.js';
import { ALL_BINS, has, maskOf } from './brushes.js';
import { applyFilters } from './filters.js';
import type { Filter } from './query.js';

const KEPT_CUBE_BYTES = 16 << 20;

export interface Histograms {
  /** The rows that pass every filter. */
  readonly size: number;
  /** By column and bin. A histogram ignores its own brush, so that it still shows what else could be chosen. */
  readonly counts: readonly (readonly number[])[];
}

/** The bins of the rows that pass the filters which are not brushes. */
interface Index {
  readonly key: string;
  readonly batches: Dataset<BinBatch>;
  readonly cubes: Map<string, Promise<Cube>>;
  readonly controller: AbortController;
  filled: boolean;
}

export class Crossfilter {
  private readonly whole: Index;
  private narrowed: Index | undefined;

  constructor(private readonly table: Table) {
    this.whole = this.newIndex([]);
  }

  /** False if the histograms for these filters need a pass over the rows themselves. */
  isQuick(filters: readonly Filter[]): boolean {
    return this.indexFor(this.split(filters).others).filled;
  }

  async histograms(filters: readonly Filter[], pivot: number): Promise<Histograms> {
    const { masks, others } = this.split(filters);
    const cube = await this.cube(this.indexFor(others), pivot, masks.with(pivot, ALL_BINS));
    const counts = masks.map((_, column) => {
      const sums = new Array<number>(SLOTS).fill(0);
      for (let slice = 0; slice < SLOTS; slice++) {
        if (slice === LEFT_OUT || (column !== pivot && !has(masks[pivot], slice))) continue;
        for (let bin = 0; bin < SLOTS; bin++) sums[bin] += cube[(column * SLOTS + slice) * SLOTS + bin];
      }
      return sums;
    });
    return { counts, size: counts[pivot].reduce((sum, count, bin) => (has(masks[pivot], bin) ? sum + count : sum), 0) };
  }

  /** The bars that each column's brushes keep, and the filters that are not brushes. */
  split(filters: readonly Filter[]): { masks: number[]; others: Filter[] } {
    const { columns } = this.table;
    const masks = columns.map(() => ALL_BINS);
    const others = filters.filter((filter) => {
      const at = columns.findIndex(({ name }) => name === filter.column);
      const mask = maskOf(filter, columns[at]);
      masks[at] &= mask ?? ALL_BINS;
      return mask === undefined;
    });
    return { masks, others };
  }

  private indexFor(filters: readonly Filter[]): Index {
    if (filters.length === 0) return this.whole;
    if (this.narrowed?.key !== JSON.stringify(filters)) {
      this.narrowed?.controller.abort();
      this.narrowed?.batches.unpersist();
      this.narrowed = this.newIndex(filters);
    }
    return this.narrowed;
  }

  private newIndex(filters: readonly Filter[]): Index {
    const { rows, columns } = this.table;
    const scales = columns.map(({ name, bins }) => ({ name, bins }));
    const batches = applyFilters(rows, filters, columns)
      .mapBatches((batch) => [binsOf(batch, scales)], { size: 4096 })
      .setName('histogram bins')
      .persist('MEMORY_AND_DISK');
    return {
      key: JSON.stringify(filters),
      batches,
      cubes: new Map(),
      controller: new AbortController(),
      filled: false,
    };
  }

  private cube(index: Index, pivot: number, masks: readonly number[]): Promise<Cube> {
    const { batches, cubes, controller } = index;
    const key = `${pivot} ${masks}`;
    const known = cubes.get(key);
    if (known) return known;
    const zero: Cube = new Uint32Array(masks.length * SLOTS * SLOTS);
    const cube = batches.aggregate(zero, (counts, batch) => addBatch(counts, batch, pivot, masks), addCube, {
      signal: controller.signal,
    });
    if (cubes.size * zero.byteLength > KEPT_CUBE_BYTES) cubes.clear();
    cubes.set(key, cube);
    cube.then(
      () => Object.assign(index, { filled: true }),
      () => cubes.delete(key),
    );
    return cube;
  }
}
