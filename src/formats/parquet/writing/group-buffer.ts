import { rowsOf } from '../../../columns/batch-rows.js';
import type { ColumnBatch } from '../../../columns/column.js';
import { notARecord, type RecordSchema } from '../../../schema/record-schema.js';
import { isLeaf, type LeafType } from '../../../schema/stored-type.js';
import { checkFields, fieldReader, isRecord } from '../../../schema/stored-values.js';
import { BytesBuffer } from './bytes-buffer.js';
import { columnType } from './column-types.js';
import { type FieldBuffer, type LeafBuffer, type LeafValues, VALUE_BYTES } from './field-buffer.js';
import { NestedBuffer } from './nested-buffer.js';
import { NumberBuffer } from './number-buffer.js';
import { NumberDictionary } from './number-dictionary.js';
import { StringBuffer } from './string-buffer.js';

function leafBuffer(name: string, type: LeafType, dictionary: NumberDictionary): LeafBuffer {
  const stored = columnType(type).element.type as string;
  if (stored === 'BYTE_ARRAY' && type.kind !== 'bytes') return new StringBuffer(name, type);
  return /BYTE_ARRAY|INT96/.test(stored) ? new BytesBuffer(name, type) : new NumberBuffer(name, type, dictionary);
}

/** Checks rows against the schema and holds them as columns, until there are enough for a row group. */
export class GroupBuffer {
  rows = 0;
  private readonly names: readonly string[];
  private readonly known: ReadonlySet<string>;
  private readonly readers: readonly ReturnType<typeof fieldReader>[];
  private readonly buffers: readonly (LeafBuffer | NestedBuffer)[];
  /** Those whose values differ in size. */
  private readonly varying: readonly FieldBuffer[];
  private readonly mayInherit: boolean;

  constructor(private readonly schema: RecordSchema) {
    this.names = schema.fields.map(({ name }) => name);
    this.known = new Set(this.names);
    this.readers = this.names.map(fieldReader);
    const dictionary = new NumberDictionary();
    const leaf = (name: string, type: LeafType) => leafBuffer(name, type, dictionary);
    this.buffers = schema.fields.map(({ name, type }) =>
      isLeaf(type) ? leaf(name, type) : new NestedBuffer({ name, type }, leaf),
    );
    this.varying = this.buffers.filter((buffer) => !(buffer instanceof NumberBuffer));
    this.mayInherit = this.names.some((name) => name in Object.prototype);
  }

  /** An estimate of the memory held. */
  get bytes(): number {
    let bytes = this.rows * this.buffers.length * VALUE_BYTES;
    for (let k = 0; k < this.varying.length; k++) bytes += this.varying[k].bytes;
    return bytes;
  }

  add(row: unknown): void {
    if (!isRecord(row)) throw notARecord(row);
    const { buffers } = this;
    if (this.isInOrder(row)) {
      // V8 reads a field that `for in` names from a known place, without a search.
      let k = 0;
      for (const name in row) buffers[k++].add(row[name]);
    } else {
      if (!this.schema.selected) checkFields(row, this.known, '');
      for (let k = 0; k < buffers.length; k++) buffers[k].add(this.readers[k](row));
    }
    this.rows++;
  }

  /** Adds some rows of a batch. `start` is 0 for a new batch, and otherwise the last `end`. */
  addBatch(batch: ColumnBatch, start: number, end: number): void {
    const { names, columns } = batch;
    const extra = (name: string, k: number) => !this.known.has(name) && !allSet(columns[k].nulls, start, end);
    try {
      if (!this.schema.selected && names.some(extra)) throw new Error('a field is not in the schema');
      this.buffers.forEach((buffer, k) => {
        const column = columns[names[k] === this.names[k] ? k : names.indexOf(this.names[k])];
        if (column) buffer.addColumn(column, start, end);
        else for (let i = start; i < end; i++) buffer.add(null);
      });
    } catch (error) {
      // The first row that does not fit says why, as it would among rows.
      for (const row of rowsOf(batch, start, end)) this.add(row);
      throw error;
    }
    this.rows += end - start;
  }

  /** Hands over each leaf's values, which are valid until the next are asked for, and starts afresh. */
  *drain(): Generator<LeafValues> {
    this.rows = 0;
    for (const buffer of this.buffers)
      for (const leaf of buffer instanceof NestedBuffer ? buffer.leaves : [buffer]) yield leaf.drain();
  }

  /** Whether the row has just the schema's fields, in its order. */
  private isInOrder(row: object): boolean {
    const { names } = this;
    let k = 0;
    for (const name in row) if (name !== names[k++]) return false;
    return k === names.length && !this.mayInherit;
  }
}

function allSet(marks: Uint8Array | undefined, start: number, end: number): boolean {
  return marks !== undefined && !marks.subarray(start, end).includes(0);
}
