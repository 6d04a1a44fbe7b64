// Keys in canonical form, straight from typed columns. No string or array is made for the commonest of them.

import { viewOf } from '../codec/bytes.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import { ARRAY, finishHash, HASH_START, mixWord, SHORT_STRING_LIMIT } from '../codec/key-words.js';
import type { Column, StringColumn } from '../columns/column.js';
import { decodeUtf8 } from '../io/utf8.js';
import type { KeyList } from './key-list.js';

/** The most words that a part takes here. */
const PART_WORDS = SHORT_STRING_LIMIT / 4;

export function entryText({ bytes, offsets }: StringColumn, entry: number): string {
  return decodeUtf8(bytes, offsets[entry], offsets[entry + 1]);
}

export function cellAt(column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  if (column.type === 'string') return entryText(column, column.codes ? column.codes[row] : row);
  const value = column.values[row];
  return column.type === 'date' ? new Date(value as number) : column.type === 'boolean' ? value === 1 : value;
}

/** Writes keys a column at a time, each into a slot of its own, and then closes the gaps. */
export class ColumnKeys {
  private slots = new Int32Array(0);
  /** Where each key ends so far, or -1 for one that has an unusual part. */
  private ends = new Int32Array(0);

  /** With `isTuple`, a key is an array of its columns' values. */
  constructor(
    private readonly isTuple: boolean,
    private readonly key: KeyBuffer,
  ) {}

  /** Makes `list` the keys of these rows. */
  write(columns: readonly Column[], rows: Int32Array, list: KeyList): void {
    const width = 1 + columns.length * PART_WORDS;
    if (this.ends.length < rows.length) {
      this.ends = new Int32Array(rows.length);
      this.slots = new Int32Array(rows.length * width);
    }
    this.open(rows.length, width, this.isTuple ? (columns.length << 6) | (ARRAY << 2) : 0);
    for (const column of columns) {
      if (column.type === 'string') this.putTexts(column, rows);
      else if (column.type === 'number') this.putNumbers(column.values, rows);
      else this.ends.fill(-1);
      if (column.nulls) this.markNulls(column.nulls, rows);
    }
    list.count = 0;
    list.reserve(rows.length, 0);
    while (this.gather(rows.length, width, list)) {
      const row = rows[list.count];
      this.key.set(this.isTuple ? columns.map((column) => cellAt(column, row)) : cellAt(columns[0], row));
      list.push(this.key);
    }
  }

  private open(count: number, width: number, header: number): void {
    const { slots, ends } = this;
    const used = header === 0 ? 0 : 1;
    for (let i = 0; i < count; i++) {
      slots[i * width] = header;
      ends[i] = i * width + used;
    }
  }

  private markNulls(nulls: Uint8Array, rows: Int32Array): void {
    for (let i = 0; i < rows.length; i++) if (nulls[rows[i]] !== 0) this.ends[i] = -1;
  }

  private putNumbers(values: Float64Array, rows: Int32Array): void {
    const { slots, ends } = this;
    for (let i = 0; i < rows.length; i++) {
      const value = values[rows[i]];
      const end = ends[i];
      if (end >= 0 && Object.is((value << 1) >> 1, value)) {
        slots[end] = (value << 1) | 1;
        ends[i] = end + 1;
      } else ends[i] = -1;
    }
  }

  /** Takes short ASCII strings, four bytes at a time. So it leaves one that ends too near the end of the bytes. */
  private putTexts({ bytes, offsets, codes }: StringColumn, rows: Int32Array): void {
    const { slots, ends } = this;
    // The bytes behind the last string are masked away, so any in the same buffer will do.
    const view = viewOf(new Uint8Array(bytes.buffer, bytes.byteOffset));
    const last = view.byteLength - 4;
    for (let i = 0; i < rows.length; i++) {
      const entry = codes === undefined ? rows[i] : codes[rows[i]];
      const start = offsets[entry];
      const length = offsets[entry + 1] - start;
      let end = ends[i];
      if (end < 0 || length >= SHORT_STRING_LIMIT || start + length > last) {
        ends[i] = -1;
        continue;
      }
      let word = view.getInt32(start, true) << 8;
      let head = (length << 2) | 2;
      let seen = 0;
      for (let at = 3; at < length; at += 4) {
        slots[end++] = word | head;
        seen |= word;
        head = 0;
        word = view.getInt32(start + at, true);
      }
      word &= -1 >>> ((3 - (length & 3)) << 3);
      slots[end] = word | head;
      ends[i] = ((seen | word) & 0x80808080) === 0 ? end + 1 : -1;
    }
  }

  /** Moves keys to the list, and is true if it stopped at an unusual one. */
  private gather(count: number, width: number, list: KeyList): boolean {
    const { slots, ends } = this;
    if (list.count < count && ends[list.count] < 0) return true;
    list.reserve(0, (count - list.count) * width);
    const { words, starts, sizes, hashes } = list;
    let i = list.count;
    for (let to = starts[i]; i < count && ends[i] >= 0; i++) {
      let hash = HASH_START;
      for (let from = i * width, end = ends[i]; from < end; from++) {
        words[to++] = slots[from];
        hash = mixWord(hash, slots[from]);
      }
      hashes[i] = finishHash(hash);
      sizes[i] = to - starts[i];
      starts[i + 1] = to;
    }
    list.count = i;
    return i < count;
  }
}
