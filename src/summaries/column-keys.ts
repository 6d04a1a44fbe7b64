// Keys in canonical form, straight from typed columns. No string or array is made for the commonest of them.

import type { KeyBuffer } from '../codec/key-buffer.js';
import { ARRAY } from '../codec/key-words.js';
import type { Column, StringColumn } from '../columns/column.js';
import { decodeUtf8 } from '../io/utf8.js';
import type { KeyWords } from '../shuffle/key-table.js';
import type { Kernel } from './kernel.js';
import { KeyList } from './key-list.js';
import type { PackedKeys } from './packed-keys.js';

export function entryText({ bytes, offsets }: StringColumn, entry: number): string {
  return decodeUtf8(bytes, offsets[entry], offsets[entry + 1]);
}

export function cellAt(column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  if (column.type === 'string') return entryText(column, column.codes ? column.codes[row] : row);
  const value = column.values[row];
  return column.type === 'date' ? new Date(value as number) : column.type === 'boolean' ? value === 1 : value;
}

export class ColumnKeys {
  /** The rows whose keys are wanted. */
  readonly rows: Int32Array;
  private readonly listed: KeyWords;
  private readonly list = new KeyList();

  /** With `isTuple`, a key is an array of its columns' values. */
  constructor(
    private readonly kernel: Kernel,
    private readonly packed: PackedKeys,
    private readonly isTuple: boolean,
    private readonly key: KeyBuffer,
  ) {
    const { MISSING, GROUPS, SIZES, HASHES, STARTS, WORDS, OFFSETS } = kernel;
    const view = (start: number, end: number) => kernel.words.subarray(start >> 2, end >> 2);
    this.rows = view(MISSING, GROUPS);
    this.listed = {
      sizes: view(SIZES, HASHES),
      hashes: view(HASHES, STARTS),
      starts: view(STARTS, WORDS),
      words: view(WORDS, OFFSETS),
    };
  }

  /** Those of the first `count` of `rows`, in a batch of `total` rows. They hold until the next call. */
  of(columns: readonly Column[], total: number, count: number): KeyWords {
    const { kernel, packed, list, key } = this;
    const fits = packed.pack(columns, total);
    const header = this.isTuple ? (columns.length << 6) | (ARRAY << 2) : 0;
    for (list.count = 0; list.count < count; ) {
      const usual = fits ? kernel.listKeys(list.count, count, packed.width, header) : 0;
      if (usual === count) return this.listed;
      if (usual > 0) list.pushAll(this.listed, usual);
      if (list.count === count) break;
      const row = this.rows[list.count];
      key.set(this.isTuple ? columns.map((column) => cellAt(column, row)) : cellAt(columns[0], row));
      list.push(key);
    }
    return list;
  }
}
