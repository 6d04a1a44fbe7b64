import type { Class } from '../codec/classes.js';
import { compile } from '../codec/generate.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { Column } from '../columns/column.js';
import type { ColumnSource } from '../columns/column-source.js';
import { type Accumulator, numberCode } from './accumulator.js';
import { ColumnKeys, cellAt } from './column-keys.js';
import { KeyGrid } from './key-grid.js';
import { KeyList } from './key-list.js';
import { keySources, type Summary } from './spec.js';
import type { SummaryTable } from './summary-table.js';

/** So many rows' keys and states at a time stay in the CPU cache. */
const SLICE = 256;

type NumbersLoop = (
  table: SummaryTable,
  columns: readonly (Column | undefined)[],
  groups: Int32Array,
  first: number,
  end: number,
) => void;

/** One loop for the aggregates at these indices, so that each row's group is fetched from memory once. */
function numbersLoop({ accumulators, stride }: SummaryTable, indices: readonly number[]): NumbersLoop | undefined {
  const each = (line: (k: number) => string) => indices.map(line).join('\n');
  const value = (k: number) => (isCount(accumulators[k]) ? '1' : `v${k}[i]`);
  const source = `return function columnNumbers({ accumulators, numbers }, columns, groups, first, end) {
    ${each((k) => `const l${k} = accumulators[${k}].lane ?? accumulators[${k}].log, v${k} = columns[${k}]?.values, n${k} = columns[${k}]?.nulls;`)}
    for (let i = first; i < end; i++) {
      const group = groups[i], at = group * ${stride};
      ${each((k) => `if (n${k} === undefined || n${k}[i] === 0) ${numberCode(accumulators[k], `l${k}`, value(k))}`)}
    }
  }`;
  return compile(source, {}, `${accumulators.map(({ spec }) => spec[1])}`);
}

/** Sets the groups that the grid knows, until `unknown` has a slice of other rows, and then their count. Gives the next row. */
function recall(
  known: Int32Array,
  cells: Int32Array,
  groups: Int32Array,
  first: number,
  count: number,
  unknown: Int32Array,
): number {
  let row = first;
  unknown[SLICE] = 0;
  for (; row < count && unknown[SLICE] < SLICE; row++) {
    const group = known[cells[row]] - 1;
    groups[row] = group;
    if (group < 0) unknown[unknown[SLICE]++] = row;
  }
  return row;
}

function isCount({ spec }: Accumulator): boolean {
  return spec[1] === 'rows' || spec[1] === 'count';
}

/** Adds batches that come as typed columns to a table, where the key is made of fields. */
export class ColumnIntake {
  /** Of the last batch's rows. */
  groups = new Int32Array(0);
  private cells = new Int32Array(0);
  private readonly rows = new Int32Array(SLICE + 1);
  private readonly found = new Int32Array(SLICE);
  private readonly list = new KeyList();
  private readonly keys: ColumnKeys;
  private grid: KeyGrid | undefined;

  constructor(
    private readonly summary: Summary,
    private readonly table: SummaryTable,
    gridBytes: number,
    classes: readonly Class[],
  ) {
    this.keys = new ColumnKeys(typeof summary.key === 'object', new KeyBuffer(classes));
    this.grid = new KeyGrid(gridBytes);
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
    const { accumulators } = this.table;
    const columns: (Column | undefined)[] = [];
    for (const [, kind, value, rank] of this.summary.specs) {
      const column = typeof value === 'string' && rank === undefined ? batch.column(value) : undefined;
      if (kind !== 'rows' && (!column || (column.type === 'string' && kind !== 'count'))) return false;
      columns.push(column);
    }
    const typed = accumulators.flatMap((each, k) =>
      isCount(each) || ((each.lane ?? each.log) && columns[k]?.type === 'number') ? k : [],
    );
    const loop = numbersLoop(this.table, typed);
    for (let first = 0; loop && first < batch.rows; first += SLICE) {
      const end = Math.min(batch.rows, first + SLICE);
      this.table.prefetch(this.groups, first, end);
      loop(this.table, columns, this.groups, first, end);
    }
    for (const [k, accumulator] of accumulators.entries()) {
      if (!loop || !typed.includes(k)) this.addCells(accumulator, columns[k], batch.rows);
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
    const row = recall(known, cells, groups, first, count, rows);
    const missing = rows[SLICE];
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
