import type { BadInputSink } from '../../calls/bad-input.js';
import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import { MillraceError } from '../../errors.js';
import { fieldNeed, type Need } from '../../schema/need.js';
import { ABSENT } from '../csv/columns.js';
import type { FormatEnv } from '../format.js';
import { Problem, quoted } from '../text/bad-rows.js';
import { type Area, cellName, MAX_COLUMNS } from './area.js';
import { isBlank } from './batches.js';
import { type Cells, Kind } from './cells.js';
import { ColumnReader, type SheetReading } from './column-reader.js';
import type { Head } from './head.js';

/** One of the dataset's fields, and its place among the head's names. */
export interface Placed {
  readonly name: string;
  readonly position: number;
}

/** What a column of the sheet is, if it is not the slot of a field. */
const [UNREAD, OUTSIDE] = [-1, -2];
/** A chunk ends at about this many bytes of rows. */
const CHUNK_BYTES = 256 << 10;
const FIELD_BYTES = 16;

function rowMaker(names: readonly string[]): (slots: readonly unknown[]) => unknown {
  const plain = (slots: readonly unknown[]) => {
    const row = {};
    for (let slot = 0; slot < names.length; slot++) setField(row, names[slot], slots[slot]);
    return row;
  };
  return compile(`return (slots) => (${objectLiteral(names, (slot) => `slots[${slot}]`)})`, {}, 'xlsx') ?? plain;
}

/** Makes rows of the cells below a header, with only the fields that are needed. A declared type is always checked. */
export class RowBuilder {
  /** 1 for each column whose values are read. */
  readonly wanted = new Uint8Array(MAX_COLUMNS);
  /** Set where bad rows become dead letters. */
  readonly badInput: BadInputSink | undefined;
  readonly keepsBlanks: boolean;
  private readonly slotOf = new Int16Array(MAX_COLUMNS);
  private readonly readers: ColumnReader[];
  private readonly slots: unknown[];
  private readonly make: (slots: readonly unknown[]) => unknown;
  /** The row after the last that was given. */
  private nextRow: number;
  private bytes = 0;

  constructor(
    private readonly head: Head,
    placed: readonly Placed[],
    need: Need,
    private readonly reading: SheetReading,
    private readonly env: FormatEnv,
    private readonly place: { readonly file: string; readonly where: string },
  ) {
    const { schema = {}, columns, blankRows } = reading.options;
    const isChecked = (name: string) =>
      Object.hasOwn(schema, name) && schema[name] !== 'string' && schema[name] !== 'any';
    const read = placed.filter(({ name }) => fieldNeed(need, name) !== 'none' || isChecked(name));
    this.slotOf.fill(columns ? UNREAD : OUTSIDE).fill(UNREAD, head.left, head.left + head.names.length);
    this.readers = read.map(({ name, position }, slot) => {
      if (position !== ABSENT) {
        this.slotOf[head.left + position] = slot;
        this.wanted[head.left + position] = 1;
      }
      return new ColumnReader(name, head.left + position, fieldNeed(need, name), reading);
    });
    this.badInput = (env as { badInput?: BadInputSink }).badInput;
    // A dead letter has all of its row.
    if (this.badInput) this.wanted.fill(1);
    this.slots = read.map(() => null);
    this.make = rowMaker(read.map(({ name }) => name));
    // With one column, an empty row is just a missing value.
    this.keepsBlanks = blankRows === undefined ? head.names.length === 1 : blankRows === 'keep';
    this.nextRow = head.firstRow;
  }

  /** At most how many fields these cells will give. */
  fieldsIn({ rows }: Cells): number {
    const spanned = Math.max(0, (rows.at(-1) ?? 0) + 1 - this.nextRow);
    return this.slots.length * (this.keepsBlanks ? spanned : rows.length);
  }

  /** The rows from index `start` up to `end`, in chunks. */
  *build(cells: Cells, start: number, end: number): Generator<unknown[]> {
    for (let index = start; index < end; ) {
      const rows: unknown[] = [];
      index = this.fill(rows, cells, index, end);
      yield rows;
    }
  }

  /** Says so if a merged area leaves nulls in the rows that were given. */
  noteMerged({ top, bottom, left, right }: Area): void {
    if (bottom < this.head.firstRow || top >= this.nextRow) return;
    if (this.slotOf.subarray(top === bottom ? left + 1 : left, right + 1).some((slot) => slot >= 0)) {
      this.reading.doubts.merged(top, left);
    }
  }

  finish(): void {
    for (const reader of this.readers) reader.finish();
  }

  /** Adds a chunk's worth of rows, and gives the index at which it stopped. */
  private fill(rows: unknown[], cells: Cells, start: number, end: number): number {
    const { slots } = this;
    let index = start;
    for (this.bytes = 0; index < end && this.bytes < CHUNK_BYTES; this.bytes += FIELD_BYTES * (slots.length + 1)) {
      const row = cells.rows[index];
      if (row < this.nextRow || isBlank(cells, index)) {
        index++;
        continue;
      }
      for (let slot = 0; slot < slots.length; slot++) slots[slot] = null;
      if (this.keepsBlanks && this.nextRow < row) {
        this.nextRow++;
        rows.push(this.make(slots));
      } else {
        this.nextRow = row + 1;
        if (this.readRow(cells, index++)) rows.push(this.make(slots));
      }
    }
    return index;
  }

  /** Fills the slots. False if the row is skipped. */
  private readRow(cells: Cells, index: number): boolean {
    const { slotOf, slots, readers, head } = this;
    const { kinds, columns, starts } = cells;
    const row = cells.rows[index];
    for (let cell = starts[index]; cell < starts[index + 1]; cell++) {
      const slot = slotOf[columns[cell]];
      if (slot === UNREAD || kinds[cell] === Kind.Empty) continue;
      if (slot === OUTSIDE) {
        this.reading.doubts.outside(row, columns[cell], head.left, head.left + head.names.length - 1);
        this.slotOf[columns[cell]] = UNREAD;
        continue;
      }
      const value = readers[slot].read(cells, cell, row);
      if (typeof value === 'string') this.bytes += value.length;
      else if (value instanceof Problem) return this.reject(cells, index, cell, readers[slot].name, value);
      slots[slot] = value;
    }
    return true;
  }

  private reject(cells: Cells, index: number, cell: number, name: string, problem: Problem): false {
    const row = cells.rows[index];
    const { values, options } = this.reading;
    const { file, where } = this.place;
    const value = quoted(values.text(cells, cell));
    const message = `${where}, cell ${cellName(row, cells.columns[cell])}: ${value} in column ${quoted(name)} ${problem.text}`;
    if (options.onError !== 'skip' || !problem.skippable) {
      const remedy = problem.skippable ? " To leave out such rows, pass { onError: 'skip' }." : '';
      throw new MillraceError(problem.code, message + remedy, { file, line: row });
    }
    if (this.badInput) this.badInput.add({ text: this.textOf(cells, index), file, line: row, problem: message });
    else this.env.count('skippedRows', 1, message);
    return false;
  }

  /** A row's cells with tabs between them, as a spreadsheet copies them. */
  private textOf(cells: Cells, index: number): string {
    const texts = this.head.names.map(() => '');
    for (let cell = cells.starts[index]; cell < cells.starts[index + 1]; cell++) {
      const position = cells.columns[cell] - this.head.left;
      if (position >= 0 && position < texts.length) texts[position] = this.reading.values.text(cells, cell);
    }
    return texts.join('\t');
  }
}
