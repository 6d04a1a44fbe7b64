import type { ColumnChunk } from '../../columns/column.js';
import { type ColumnBuilder, fitsInt64, TextBuilder, ValueBuilder } from './column-builders.js';
import type { Column } from './columns.js';
import type { Dictionaries } from './dictionary.js';
import { Tokens } from './tokens.js';

const MAX_ROWS = 16_384;
const MAX_BYTES = 2 << 20;
const MIN_BYTES = 64 << 10;
/** After a row that fits no columns, this many come as objects, so that frequent ones do not make tiny batches. */
const OBJECT_ROWS = 1024;

/** Gathers what a scanner on a `bulkPath` gives into batches of columns. */
export class BatchBuilder {
  readonly #names: readonly string[];
  readonly #columns: readonly ColumnBuilder[];
  readonly #bigints: readonly string[];
  readonly #maxRows: number;
  /** For the texts, and as much again for the rest. */
  readonly #maxBytes: number;
  #rows = 0;
  /** They follow the rows in the columns. */
  #objects: unknown[] = [];
  /** What the rows took in the file, which is no less than their texts take. */
  #bytes = 0;

  constructor(columns: readonly Column[], memory: number, dictionaries: Dictionaries | undefined) {
    this.#maxBytes = Math.max(MIN_BYTES, Math.min(MAX_BYTES, memory / 8));
    const rows = Math.min(MAX_ROWS, Math.ceil(this.#maxBytes / 8 / columns.length));
    this.#maxRows = rows;
    this.#names = columns.map(({ name }) => name);
    this.#bigints = columns.filter(({ type }) => type === 'bigint').map(({ name }) => name);
    this.#columns = columns.map(({ name, type }) =>
      type === 'string' ? new TextBuilder(rows, dictionaries?.of(name)) : new ValueBuilder(type, rows),
    );
  }

  /** True when `take` is due. */
  readonly add = (given: unknown): true | undefined => {
    if (given instanceof Tokens) this.#addRecords(given);
    else this.#addRow(given as Record<string, unknown>);
    return (
      this.#rows === this.#maxRows || this.#objects.length === OBJECT_ROWS || this.#bytes >= this.#maxBytes || undefined
    );
  };

  /** All that was added. */
  take(): ColumnChunk[] {
    const rows = this.#rows;
    const chunks: ColumnChunk[] = [];
    if (rows > 0) chunks.push({ rows, names: this.#names, columns: this.#columns.map((column) => column.take(rows)) });
    if (this.#objects.length > 0) chunks.push(this.#objects);
    this.#rows = 0;
    this.#objects = [];
    this.#bytes = 0;
    return chunks;
  }

  #addRecords(tokens: Tokens): void {
    if (this.#objects.length > 0) return;
    let end = Math.min(tokens.usualEnd(), tokens.next + this.#maxRows - this.#rows);
    if (this.#bigints.length > 0) end = firstMisfit(tokens, end);
    if (end === tokens.next) return;
    const { fields } = tokens.layout;
    for (let index = 0, typed = 0; index < fields.length; index++) {
      const column = this.#columns[index];
      if (column instanceof TextBuilder) column.addRecords(this.#rows, tokens, end, fields[index]);
      else column.addRecords(this.#rows, tokens, end, tokens.columns[typed++]);
    }
    this.#rows += end - tokens.next;
    this.#bytes += tokens.bytesUpTo(end);
    tokens.next = end;
  }

  #addRow(row: Record<string, unknown>): void {
    for (const value of Object.values(row)) this.#bytes += typeof value === 'string' ? value.length : 8;
    if (this.#objects.length === 0 && this.#bigints.every((name) => fitsInt64(row[name]))) {
      for (const [index, column] of this.#columns.entries()) column.addValue(this.#rows, row[this.#names[index]]);
      this.#rows++;
      return;
    }
    this.#objects.push(row);
  }
}

/** The first of the next records with a bigint beyond 64 bits, or else `end`. */
function firstMisfit({ kernel: { words, OTHER }, columns, others, next }: Tokens, end: number): number {
  let first = end;
  for (const { field, address, hasOthers } of columns) {
    if (field.type !== 'bigint' || !hasOthers) continue;
    for (let record = next, token = (address >> 2) + 2 * next; record < first; record++, token += 2) {
      if (words[token + 1] === OTHER && !fitsInt64(others[words[token]])) first = record;
    }
  }
  return first;
}
