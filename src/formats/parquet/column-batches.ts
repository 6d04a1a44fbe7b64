import type { ColumnChunk, Column as RowColumn } from '../../columns/column.js';
import { valueTypeOf } from '../../schema/file-fields.js';
import type { ValueOptions } from '../../schema/logical-values.js';
import type { Chunk } from '../format.js';
import { type Arena, BATCH } from './arena.js';
import { conversionOf } from './conversion.js';
import type { Batch } from './row-group.js';
import { plainRows } from './row-scanner.js';
import type { Column, Leaf } from './schema.js';
import type { Vector } from './vector.js';

type ColumnType = RowColumn['type'];

function typeOf(leaf: Leaf, options: ValueOptions): ColumnType | undefined {
  const type = valueTypeOf(leaf.stored, options);
  // Nanoseconds and unsigned integers may not fit in 64 signed bits, and only the kernel gives strings as bytes.
  if (type === 'bigint') return leaf.meaning.kind === 'plain' ? type : undefined;
  if (type === 'string') return conversionOf(leaf, options).recipe && type;
  return type === 'unknown' ? undefined : type;
}

/** Undefined unless every column has a type. */
export function columnTypes(columns: readonly Column[], options: ValueOptions): ColumnType[] | undefined {
  const types = columns.flatMap(({ node }) => (node.kind === 'leaf' && typeOf(node, options)) || []);
  return types.length === columns.length && types.length > 0 ? types : undefined;
}

// One loop for each kind of array, so that V8 compiles each for one kind.

function gatherNumbers(values: ArrayLike<number>, entries: Int32Array, count: number, output: Float64Array): void {
  for (let i = 0; i < count; i++) output[i] = values[entries[i]];
}

/** False unless the kernel can reach them all. */
function gatherInKernel(
  values: unknown,
  entries: Int32Array,
  count: number,
  output: Float64Array,
  arena: Arena,
): boolean {
  if (!(values instanceof Float64Array)) return false;
  const kernel = arena.kernelFor(values) && arena.kernelFor(entries);
  const room = kernel && arena.staging.take(count * 8);
  if (!room) return false;
  kernel.gatherDoubles(values.byteOffset, entries.byteOffset, count, room.byteOffset);
  output.set(new Float64Array(room.buffer, room.byteOffset, count));
  return true;
}

function gatherBigints(values: ArrayLike<bigint>, entries: Int32Array, count: number, output: BigInt64Array): void {
  for (let i = 0; i < count; i++) output[i] = values[entries[i]];
}

function gatherBooleans(values: ArrayLike<boolean>, entries: Int32Array, count: number, output: Uint8Array): void {
  for (let i = 0; i < count; i++) output[i] = values[entries[i]] ? 1 : 0;
}

/** The entry of each row, with 0 for a null. */
function gatherEntries(
  index: Int32Array,
  rows: Int32Array,
  count: number,
  entries: Int32Array,
  nulls: Uint8Array,
): boolean {
  let seen = 0;
  for (let i = 0; i < count; i++) {
    const entry = index[rows[i]];
    entries[i] = entry & ~(entry >> 31);
    nulls[i] = entry >>> 31;
    seen |= entry;
  }
  return seen < 0;
}

const NO_TEXT = { bytes: new Uint8Array(0), offsets: new Int32Array(2) };

/** Fills the same arrays for each batch. Undefined for strings that the kernel did not decode, and for fine times. */
function gatherer(type: ColumnType): (vector: Vector, batch: Batch) => RowColumn | undefined {
  let picked: Int32Array | undefined;
  let marks: Uint8Array | undefined;
  let room: ArrayBuffer | undefined;
  let size = 0;
  return ({ entries: { values, texts, isDictionary, count: known }, index, hasNulls }, { rows, count, arena }) => {
    // A file of thousands of columns has short batches, and room for the longest would be gigabytes.
    if (count > size) [size, picked, marks, room] = [Math.min(BATCH, count * 4), undefined, undefined, undefined];
    let entries = index;
    let nulls: Uint8Array | undefined;
    // Places only rise, so the last tells whether any row was dropped.
    if (hasNulls || rows[count - 1] !== count - 1) {
      picked ??= new Int32Array(size);
      marks ??= new Uint8Array(size);
      entries = picked;
      if (gatherEntries(index, rows, count, picked, marks)) nulls = marks;
    }
    const inPlace = !isDictionary && entries === index;
    if (type === 'string') {
      const source = known === 0 ? NO_TEXT : texts;
      return (
        source && { type, nulls, bytes: source.bytes, offsets: source.offsets, codes: inPlace ? undefined : entries }
      );
    }
    room ??= new ArrayBuffer(size * 8);
    if (type === 'boolean') {
      const output = new Uint8Array(room);
      gatherBooleans(values as boolean[], entries, count, output);
      return { type, nulls, values: output };
    }
    if (type === 'bigint') {
      const output = new BigInt64Array(room);
      if (known > 0) gatherBigints(values as BigInt64Array, entries, count, output);
      return { type, nulls, values: output };
    }
    if (type === 'date' && Array.isArray(values) && values.some((time) => typeof time !== 'number')) return undefined;
    if (inPlace && values instanceof Float64Array) return { type, nulls, values };
    const output = new Float64Array(room);
    if (known > 0 && !gatherInKernel(values, entries, count, output, arena))
      gatherNumbers(values as Float64Array, entries, count, output);
    return { type, nulls, values: output };
  };
}

/** Turns batches into typed columns. Each column must have a type. */
export function columnMaker(columns: readonly Column[], options: ValueOptions): (batch: Batch) => ColumnChunk {
  const names = columns.map(({ name }) => name);
  const gatherers = (columnTypes(columns, options) as ColumnType[]).map(gatherer);
  const toRows = plainRows(columns, options);
  return (batch) => {
    const made = gatherers.flatMap((gather, k) => gather(batch.vectors[k], batch) ?? []);
    return made.length === names.length ? { rows: batch.count, names, columns: made } : toRows(batch);
  };
}

/** Lets a consumer take a scanner's fields as columns. Each is made only if it is asked for. */
export function withColumns(toRows: (batch: Batch) => Chunk, columns: readonly Column[], options: ValueOptions) {
  const gatherers = columns.map((column) => columnTypes([column], options)?.map(gatherer)[0]);
  return (batch: Batch): Chunk => {
    const column = (name: string) => {
      const k = columns.findIndex((each) => each.name === name);
      return gatherers[k]?.(batch.vectors[k], batch);
    };
    const chunk = toRows(batch);
    // An array may reach a user's callback or a cache as it is.
    return Array.isArray(chunk) ? chunk : Object.assign(chunk, { columns: { rows: batch.count, column } });
  };
}
