import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { Column, NumberColumn } from '../columns/column.js';
import type { ColumnSource } from '../columns/column-source.js';
import type { Accumulator } from './accumulator.js';
import { ColumnKeys, cellAt } from './column-keys.js';
import { type Kernel, type KeyCache, putNulls, putValues, releaseKernel } from './kernel.js';
import { KeyGrid } from './key-grid.js';
import { KeyMemo } from './key-memo.js';
import type { Lane } from './lanes.js';
import { PackedKeys } from './packed-keys.js';
import { keySources, type Summary } from './spec.js';
import type { SummaryTable } from './summary-table.js';

/** A kernel whose groups took more than this is not kept for the next task. */
const KEPT_BYTES = 16 * 2 ** 20;
/** About the most that a group takes in a `KeyCache`. */
const CACHED_KEY_BYTES = 64;

/** Adds batches that come as typed columns to a table, where the key is made of fields. `RowIntake` is its plain twin. */
export class ColumnIntake {
  /** Of the last batch's rows. */
  readonly groups: Int32Array;
  private readonly found: Int32Array;
  private readonly keys: ColumnKeys;
  /** They share their memory, so the memo starts only once the grid is given up. */
  private grid: KeyGrid | undefined;
  private readonly memo: KeyMemo;
  /** How many columns wait in the kernel. */
  private planned = 0;
  private mostGroups = 0;
  private gathered: (NumberColumn | undefined)[] = [];
  private gatheredRows = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly summary: Summary,
    private readonly table: SummaryTable,
    cacheBytes: number,
    classes: readonly Class[],
  ) {
    const { buffer } = kernel.bytes;
    this.groups = new Int32Array(buffer, kernel.GROUPS, kernel.ROWS);
    const packed = new PackedKeys(kernel);
    this.keys = new ColumnKeys(kernel, packed, typeof summary.key === 'object', new KeyBuffer(classes));
    this.found = new Int32Array(this.keys.rows.length);
    this.grid = new KeyGrid(kernel, cacheBytes);
    this.memo = new KeyMemo(kernel, packed, cacheBytes);
    table.moveTo(new Float64Array(buffer, kernel.NUMBERS));
  }

  /** Sets `groups`. False, with nothing done, unless the key's columns are at hand. */
  findGroups(batch: ColumnSource): boolean {
    const { table } = this;
    const count = batch.rows;
    const columns = keySources(this.summary).map((source) => typeof source === 'string' && batch.column(source));
    if (count > this.groups.length || !columns.every((column) => typeof column === 'object')) return false;
    if (columns.length === 0) this.groups.fill(table.groupOf(this.summary.key), 0, count);
    else {
      const cache = table.appending ? undefined : this.cacheFor(columns, count);
      if (cache) this.throughCache(cache, columns, count);
      else this.throughTable(columns, count);
    }
    this.mostGroups = Math.max(this.mostGroups, table.size);
    return true;
  }

  /** Adds the rows to those aggregates whose values are in columns that make them cheaply, and sets `served` to say which. */
  addValues(batch: ColumnSource, served: Uint8Array): void {
    const { accumulators } = this.table;
    for (let k = 0; k < accumulators.length; k++) {
      const [, kind, value, rank] = accumulators[k].spec;
      const column = typeof value === 'string' && rank === undefined ? batch.column(value) : undefined;
      served[k] = Number(kind === 'rows' || (column !== undefined && (column.type !== 'string' || kind === 'count')));
      if (served[k]) this.addColumn(accumulators[k], column, batch.rows);
    }
    this.addPlanned(batch.rows);
  }

  /** By aggregate: a column of nulls for the numbers that its function gives. The first few with lanes have one. */
  gather(count: number): readonly (NumberColumn | undefined)[] {
    if (count > this.gatheredRows) {
      let left = this.kernel.COLUMNS;
      this.gatheredRows = count;
      this.gathered = this.table.accumulators.map(({ lane, spec }) =>
        lane && typeof spec[2] === 'function' && left-- > 0
          ? { type: 'number', values: new Float64Array(count), nulls: new Uint8Array(count) }
          : undefined,
      );
    }
    for (const column of this.gathered) column?.nulls?.fill(1, 0, count);
    return this.gathered;
  }

  /** Adds what was put into the columns of `gather`. */
  addGathered(count: number): void {
    for (const [k, column] of this.gathered.entries())
      if (column) this.addColumn(this.table.accumulators[k], column, count);
    this.addPlanned(count);
  }

  /** Empties the table, which may not be used again. */
  close(): void {
    const { table } = this;
    table.clear();
    const isSmall = this.mostGroups * (table.stride * 8 + CACHED_KEY_BYTES) <= KEPT_BYTES;
    if (isSmall && this.holdsNumbers()) releaseKernel(this.kernel);
  }

  /** False once the table has outgrown the kernel. */
  private holdsNumbers(): boolean {
    return this.table.numbers.buffer === this.kernel.bytes.buffer;
  }

  private addColumn(accumulator: Accumulator, column: Column | undefined, count: number): void {
    const { lane, log, offset } = accumulator;
    if (log && column?.type === 'number') log.addAll(this.groups, column.values, column.nulls, count);
    else if (!lane || (lane.kind !== 'COUNT' && column?.type !== 'number'))
      this.addCells(accumulator, column as Column, count);
    else if (this.holdsNumbers()) this.plan(lane, offset, column, count);
    else this.addNumbers(lane, offset, column, count);
  }

  private plan({ kind, width }: Lane, offset: number, column: Column | undefined, count: number): void {
    const { kernel } = this;
    const place = this.planned++;
    if (kind !== 'COUNT') putValues(kernel, column as NumberColumn, count, place);
    const hasNulls = putNulls(kernel, column?.nulls, count, place);
    kernel.words.set([kernel[kind], offset, width, hasNulls], (kernel.PLANS >> 2) + place * 4);
    if (this.planned === kernel.COLUMNS) this.addPlanned(count);
  }

  private addPlanned(count: number): void {
    const { table } = this;
    if (this.planned > 0) this.kernel.addColumns(this.planned, count, table.stride, Number(table.isScattered));
    this.planned = 0;
  }

  private addNumbers(lane: Lane, offset: number, column: Column | undefined, count: number): void {
    const { groups } = this;
    const { numbers, stride } = this.table;
    for (let row = 0; row < count; row++) {
      if (column?.nulls?.[row]) continue;
      lane.add(numbers, groups[row] * stride + offset, column?.type === 'number' ? column.values[row] : 1);
    }
  }

  private addCells(accumulator: Accumulator, column: Column, count: number): void {
    const { groups } = this;
    for (let row = 0; row < count; row++) {
      const value = cellAt(column, row);
      if (value !== null) accumulator.add(groups[row], value, value);
    }
  }

  private cacheFor(columns: readonly Column[], count: number): KeyCache | undefined {
    const { generation, size } = this.table;
    if (this.grid?.take(columns, count, generation)) return this.grid;
    this.grid = undefined;
    return this.memo.take(columns, count, generation, size) ? this.memo : undefined;
  }

  private throughTable(columns: readonly Column[], total: number): void {
    const { rows } = this.keys;
    for (let first = 0; first < total; first += rows.length) {
      const count = Math.min(rows.length, total - first);
      for (let i = 0; i < count; i++) rows[i] = first + i;
      this.lookUp(columns, total, count);
    }
  }

  private throughCache(cache: KeyCache, columns: readonly Column[], count: number): void {
    const { words, MISSED } = this.kernel;
    for (let next = 0; next < count; ) {
      next = cache.recall(next, count);
      if (words[MISSED >> 2] === 0) continue;
      this.lookUp(columns, count, words[MISSED >> 2]);
      cache.learn();
    }
  }

  /** Sets the groups of the first `count` rows that `keys` lists. */
  private lookUp(columns: readonly Column[], total: number, count: number): void {
    const { groups, keys, found } = this;
    const { rows } = keys;
    this.table.groupsOf(keys.of(columns, total, count), count, found);
    for (let i = 0; i < count; i++) groups[rows[i]] = found[i];
  }
}
