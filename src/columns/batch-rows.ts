import { setField } from '../codec/object-shape.js';
import { readUtf8 } from '../codec/strings.js';
import type { Column, ColumnBatch } from './column.js';

export function isBatch(chunk: ColumnBatch | readonly unknown[]): chunk is ColumnBatch {
  return !Array.isArray(chunk);
}

export function valueIn(column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  if (column.type === 'date') return new Date(column.values[row]);
  if (column.type === 'boolean') return column.values[row] !== 0;
  if (column.type !== 'string') return column.values[row];
  const entry = column.codes?.[row] ?? row;
  return readUtf8(column.bytes, column.offsets[entry], column.offsets[entry + 1]);
}

/** The rows that a batch stands for. This is the slow way, for samples and rare cases. */
export function rowsOf({ rows, names, columns }: ColumnBatch, start = 0, end = rows): unknown[] {
  return Array.from({ length: Math.min(end, rows) - start }, (_, i) => {
    const row = {};
    for (const [k, name] of names.entries()) setField(row, name, valueIn(columns[k], start + i));
    return row;
  });
}
