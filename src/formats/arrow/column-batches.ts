import { ByteWriter } from '../../codec/bytes.js';
import { nanosOf } from '../../codec/fine-time.js';
import type { Column, ColumnChunk } from '../../columns/column.js';
import type { ValueType } from '../../schema/row-schema.js';
import { type Rows, rowMaker } from './row-scanner.js';
import type { Vector } from './vector.js';

function strings(values: readonly unknown[], nulls: Column['nulls']): Column {
  const encoder = new TextEncoder();
  const out = new ByteWriter();
  const offsets = new Int32Array(values.length + 1);
  for (let i = 0; i < values.length; i++) {
    const text = (values[i] ?? '') as string;
    out.ensure(3 * text.length);
    out.pos += encoder.encodeInto(text, out.bytes.subarray(out.pos)).written;
    offsets[i + 1] = out.pos;
  }
  return { type: 'string', nulls, bytes: out.bytes, offsets, codes: undefined };
}

/** By way of each value. Undefined if one has more than a column can hold. */
function gathered({ at }: Vector, type: ValueType, count: number): Column | undefined {
  const values = Array.from({ length: count }, (_, i) => at(i));
  const nulls = values.includes(null) ? new Uint8Array(values.map((value) => Number(value === null))) : undefined;
  if (type === 'string') return strings(values, nulls);
  if (type === 'boolean') return { type, nulls, values: new Uint8Array(values.map(Number)) };
  if (type === 'bigint') {
    const longs = BigInt64Array.from(values, (value) => (value ?? 0n) as bigint);
    return longs.every((long, i) => long === (values[i] ?? 0n)) ? { type, nulls, values: longs } : undefined;
  }
  const isFine = type === 'date' && values.some((date) => date !== null && nanosOf(date as Date) !== 0);
  return type === 'unknown' || isFine ? undefined : { type, nulls, values: new Float64Array(values.map(Number)) };
}

function columnOf(vector: Vector, type: ValueType, count: number): Column | undefined {
  const { nulls, values, coded } = vector;
  const texts = vector.texts ?? coded?.source;
  if (texts) return { type: 'string', nulls, bytes: texts.bytes, offsets: texts.offsets, codes: coded?.codes };
  if (type === 'boolean' && values instanceof Uint8Array) return { type, nulls, values };
  if (type === 'bigint' && values instanceof BigInt64Array) return { type, nulls, values };
  if ((type === 'number' || type === 'date') && values && !Array.isArray(values)) {
    return {
      type,
      nulls,
      values: values instanceof Float64Array ? values : new Float64Array(values as ArrayLike<number>),
    };
  }
  return gathered(vector, type, count);
}

/** The rows of a batch that fits no columns are made this many at a time. */
const ROWS_A_CHUNK = 1024;

/** Turns vectors into the engine's typed columns, most often without a copy. */
export function columnMaker(
  names: readonly string[],
  types: readonly ValueType[],
): (rows: Rows) => Iterable<ColumnChunk> {
  const toRows = rowMaker(names, 'all');
  return function* (rows) {
    const columns = rows.vectors.flatMap((vector, k) => columnOf(vector, types[k], rows.count) ?? []);
    if (columns.length === names.length) return yield { rows: rows.count, names, columns };
    const scanner = toRows(rows);
    for (let more = true; more; ) {
      const chunk: unknown[] = [];
      more = scanner.scan((row) => chunk.push(row) === ROWS_A_CHUNK || undefined) ?? false;
      if (chunk.length > 0) yield chunk;
    }
  };
}
