import type { Class } from '../codec/classes.js';
import { setField } from '../codec/object-shape.js';
import type { Fields } from '../codec/shapes.js';
import { valueIn } from './batch-rows.js';
import type { Column, ColumnBatch } from './column.js';
import { PlaceBuilder } from './place-builder.js';
import type { RowGroup } from './row-group.js';
import type { Tally } from './value-builders.js';

/** So that a row's index, and a dictionary's code, take two bytes at most. */
const MAX_ROWS = 65_536;
/** A place costs about a tenth of this in a layout, however few its values. */
const BYTES_FOR_A_PLACE = 2048;
const MIN_PLACES = 32;
const MAX_PLACES = 1024;
/** Places and their buffers serve several row groups, but not so many that those of rows long gone pile up. */
const GROUPS_FOR_A_ROOT = 8;

/** Copies rows, or batches of columns, into row groups. */
export class RowGroupBuilder {
  private readonly tally: Tally;
  private root: PlaceBuilder;
  private finished = 0;

  /** A row group is full once it takes `limit` bytes here, which is several times what it takes when it is sealed. */
  constructor(
    classes: readonly Class[],
    private readonly limit: number,
  ) {
    this.tally = { classes, bytes: 0, rowStart: 0, places: 0 };
    this.root = this.newRoot();
  }

  get count(): number {
    return this.root.count;
  }

  /** About what its buffers take. */
  get heldBytes(): number {
    return Math.max(this.tally.bytes, this.finished > 0 ? this.limit : 0);
  }

  get full(): boolean {
    return this.root.count >= MAX_ROWS || this.tally.bytes >= this.limit;
  }

  /** Adds rows from the one at `from` until it is full, and gives the index of the next. */
  add(chunk: ColumnBatch | readonly unknown[], from: number): number {
    if ('columns' in chunk) return this.addBatch(chunk, from);
    let next = from;
    while (next < chunk.length && !this.full) this.addRow(chunk[next++]);
    return next;
  }

  /** Gives the row group in buffers of its own, and starts the next. */
  finish(): RowGroup {
    const segments: Uint8Array[] = [];
    const rows = this.root.seal(segments);
    if (++this.finished % GROUPS_FOR_A_ROOT === 0) this.root = this.newRoot();
    else this.root.truncate(0);
    this.tally.bytes = 0;
    return { rows, segments };
  }

  private newRoot(): PlaceBuilder {
    this.tally.places = Math.max(MIN_PLACES, Math.min(MAX_PLACES, Math.floor(this.limit / BYTES_FOR_A_PLACE)));
    return new PlaceBuilder(this.tally, 0);
  }

  private addRow(row: unknown): void {
    const { root, tally } = this;
    const { count } = root;
    tally.rowStart = tally.bytes;
    try {
      root.add(row);
    } catch {
      // Seeing the whole row, the codec keeps its cycles, or names the path to what it refuses.
      root.truncate(count);
      tally.bytes = tally.rowStart;
      root.addEncoded(row);
    }
  }

  private addBatch({ rows, names, columns }: ColumnBatch, from: number): number {
    const model: Fields = {};
    for (const [index, name] of names.entries()) setField(model, name, columns[index]);
    let next = from;
    while (next < rows && !this.full) {
      const room = Math.ceil((this.limit - this.tally.bytes) / (32 * (names.length + 1)));
      const end = Math.min(rows, next + Math.min(MAX_ROWS - this.count, Math.max(room, 64)));
      if (this.root.addRecords(model, (name) => model[name] as Column, next, end)) {
        next = end;
        continue;
      }
      const row: Fields = {};
      for (const [index, name] of names.entries()) setField(row, name, valueIn(columns[index], next));
      this.addRow(row);
      next++;
    }
    return next;
  }
}
