import type { Class } from '../codec/classes.js';
import { compile } from '../codec/generate.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { Column } from '../columns/column.js';
import type { ColumnSource } from '../columns/column-source.js';
import type { Accumulator } from './accumulator.js';
import { ColumnKeys, cellAt } from './column-keys.js';
import { KeyGrid } from './key-grid.js';
import { KeyList } from './key-list.js';
import type { Lane } from './lanes.js';
import { keySources, type Summary } from './spec.js';
import type { SummaryTable } from './summary-table.js';

/** So many keys at a time stay in the CPU cache. */
const SLICE = 512;

type LaneLoop = (
  lane: Lane,
  states: Float64Array,
  stride: number,
  offset: number,
  groups: Int32Array,
  count: number,
  values: Float64Array | undefined,
  nulls: Uint8Array | undefined,
) => void;

/** Compiled for each kind of lane, so that its `add` is inlined. */
const LANE_LOOP = `return (lane, states, stride, offset, groups, count, values, nulls) => {
  for (let i = 0; i < count; i++) {
    if (nulls === undefined || nulls[i] === 0) lane.add(states, groups[i] * stride + offset, values === undefined ? 0 : values[i]);
  }
}`;

/** Adds batches that come as typed columns to a table, where the key is made of fields. */
export class ColumnIntake {
  /** Of the last batch's rows. */
  groups = new Int32Array(0);
  private cells = new Int32Array(0);
  private readonly rows = new Int32Array(SLICE);
  private readonly found = new Int32Array(SLICE);
  private readonly list = new KeyList();
  private readonly keys: ColumnKeys;
  private readonly loops: (LaneLoop | undefined)[];
  private grid: KeyGrid | undefined;

  constructor(
    private readonly summary: Summary,
    private readonly table: SummaryTable,
    gridBytes: number,
    classes: readonly Class[],
  ) {
    this.keys = new ColumnKeys(typeof summary.key === 'object', new KeyBuffer(classes));
    this.grid = new KeyGrid(gridBytes);
    this.loops = table.accumulators.map(({ lane, spec }) => lane && compile<LaneLoop>(LANE_LOOP, {}, spec[1]));
  }

  /** Sets `groups`. False, with nothing done, unless the key's columns are at hand. */
  findGroups(batch: ColumnSource): boolean {
    const { table, grid } = this;
    const count = batch.rows;
    const columns = keySources(this.summary).map((source) => typeof source === 'string' && batch.column(source));
    if (!columns.every((column) => typeof column === 'object')) return false;
    if (this.groups.length < count) [this.groups, this.cells] = [new Int32Array(count), new Int32Array(count)];
    if (columns.length === 0) this.groups.fill(table.groupOf(undefined));
    else if (!table.appending && grid?.locate(columns, count, table.generation, this.cells)) {
      for (let next = 0; next < count; ) next = this.throughGrid(columns, grid.groups, next, count);
    } else {
      this.grid = undefined;
      for (let first = 0; first < count; first += SLICE)
        this.throughTable(columns, first, Math.min(SLICE, count - first));
    }
    return true;
  }

  /** Adds the rows to their groups. False, with nothing done, unless all values are in columns that make them cheaply. */
  addValues(batch: ColumnSource): boolean {
    const { accumulators, numbers, stride } = this.table;
    const columns: (Column | undefined)[] = [];
    for (const [, kind, value, rank] of this.summary.specs) {
      const column = typeof value === 'string' && rank === undefined ? batch.column(value) : undefined;
      if (kind !== 'rows' && (!column || (column.type === 'string' && kind !== 'count'))) return false;
      columns.push(column);
    }
    for (const [index, accumulator] of accumulators.entries()) {
      const [column, loop] = [columns[index], this.loops[index]];
      const { lane, offset, spec } = accumulator;
      const values = column?.type === 'number' ? column.values : undefined;
      if (lane && loop && (values || !column || spec[1] === 'count')) {
        loop(lane, numbers, stride, offset, this.groups, batch.rows, values, column?.nulls);
      } else this.addCells(accumulator, column, batch.rows);
    }
    return true;
  }

  private addCells(accumulator: Accumulator, column: Column | undefined, count: number): void {
    const { groups } = this;
    for (let row = 0; row < count; row++) {
      const value = column ? cellAt(column, row) : 1;
      if (value !== null) accumulator.add(groups[row], value, value);
    }
  }

  private throughTable(columns: readonly Column[], first: number, count: number): void {
    for (let i = 0; i < count; i++) this.rows[i] = first + i;
    this.lookUp(columns, count);
    this.groups.set(this.found.subarray(0, count), first);
  }

  /** Goes on from row `first` until it has a slice of keys that the grid lacks, and gives the row after those. */
  private throughGrid(columns: readonly Column[], known: Int32Array, first: number, count: number): number {
    const { groups, cells, rows, found } = this;
    let [row, missing] = [first, 0];
    for (; row < count && missing < SLICE; row++) {
      groups[row] = known[cells[row]] - 1;
      rows[missing] = row;
      missing += groups[row] >>> 31;
    }
    if (missing > 0) this.lookUp(columns, missing);
    for (let i = 0; i < missing; i++) {
      groups[rows[i]] = found[i];
      known[cells[rows[i]]] = found[i] + 1;
    }
    return row;
  }

  /** Sets `found` for the first `count` of `rows`. */
  private lookUp(columns: readonly Column[], count: number): void {
    this.keys.write(columns, this.rows.subarray(0, count), this.list);
    this.table.groupsOf(this.list, count, this.found);
  }
}
