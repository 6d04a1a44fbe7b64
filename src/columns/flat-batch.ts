import type { Class } from '../codec/classes.js';
import type { Column, ColumnBatch } from './column.js';
import { Held, type RowGroup } from './row-group.js';
import { type NumberView, numberOf, type PlaceView, viewOf } from './views.js';

/** A row group as a batch, if its rows are records with the same fields, each of one simple type or null. */
export function flatBatch({ rows, segments }: RowGroup, classes: readonly Class[]): ColumnBatch | undefined {
  const [records] = rows.variants;
  if (rows.tags || records?.kind !== 'object') return undefined;
  const simple = /^(number|date|boolean|bigint|string)$/;
  if (!records.places.every(({ variants }) => variants.length === 1 && simple.test(variants[0].kind))) return undefined;
  const views = records.places.map((place) => viewOf(place, 'all', { segments, classes }) as PlaceView);
  if (views.some(({ optional, tags }) => optional || tags?.includes(Held.Undefined))) return undefined;
  return { rows: rows.count, names: records.names, columns: views.map((view) => columnOf(view, rows.count)) };
}

function columnOf({ indices, variants: [view] }: PlaceView, rows: number): Column {
  const nulls = indices && new Uint8Array(indices.map((index) => index >>> 31));
  // A null row is given the first value.
  const at = indices?.map((index) => Math.max(0, index));
  if (view.kind === 'string') {
    const { bytes, offsets } = view.texts;
    const { codes } = view;
    return {
      type: 'string',
      bytes,
      offsets,
      nulls,
      codes: codes ? (at?.map((i) => codes[i]) ?? new Int32Array(codes)) : at,
    };
  }
  if (view.kind === 'bigint') {
    const { values } = view;
    return { type: 'bigint', nulls, values: at ? BigInt64Array.from(at, (index) => values[index]) : values };
  }
  const numbers = view as NumberView;
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) values[row] = numberOf(numbers, numbers.stored[at ? at[row] : row]);
  if (numbers.kind === 'boolean') return { type: 'boolean', nulls, values: new Uint8Array(values) };
  return { type: numbers.kind, nulls, values };
}
