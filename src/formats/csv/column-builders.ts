import type { Column, StringColumn } from '../../columns/column.js';
import { ABSENT } from './columns.js';
import type { Dictionary } from './dictionary.js';
import type { Field } from './layout.js';
import type { ColumnType } from './options.js';
import type { TokenColumn, Tokens } from './tokens.js';

/**
 * One column of a batch. `addRecords` takes the tokens' records from the next up to `end`, and `addValue` takes what the
 * cursor read. Both write from `row` on. `take` gives the column, whose arrays the next batch then uses again.
 */
export type ColumnBuilder = ValueBuilder | TextBuilder;

const encoder = new TextEncoder();

export function fitsInt64(value: unknown): boolean {
  return value === null || BigInt.asIntN(64, value as bigint) === value;
}

export class ValueBuilder {
  readonly #values: Float64Array | BigInt64Array | Uint8Array;
  #nulls: Uint8Array | undefined;

  constructor(
    private readonly type: Exclude<ColumnType, 'string'>,
    rows: number,
  ) {
    this.#values = new (type === 'bigint' ? BigInt64Array : type === 'boolean' ? Uint8Array : Float64Array)(rows);
  }

  addRecords(row: number, { kernel, next, others }: Tokens, end: number, { address, hasOthers }: TokenColumn): void {
    const values = this.#values;
    const first = address >> 3;
    if (values instanceof BigInt64Array) values.set(kernel.bigints.subarray(first + next, first + end), row);
    else values.set(kernel.numbers.subarray(first + next, first + end), row);
    if (!hasOthers) return;
    const { words, OTHER } = kernel;
    for (let record = next, token = 2 * (first + next); record < end; record++, token += 2) {
      if (words[token + 1] === OTHER) this.addValue(row + record - next, others[words[token]]);
    }
  }

  addValue(row: number, value: unknown): void {
    const values = this.#values;
    if (values instanceof BigInt64Array) values[row] = (value as bigint | null) ?? 0n;
    else values[row] = Number(value);
    if (value !== null) return;
    this.#nulls ??= new Uint8Array(values.length);
    this.#nulls[row] = 1;
  }

  take(rows: number): Column {
    const column = { type: this.type, values: this.#values.subarray(0, rows), nulls: this.#nulls?.subarray(0, rows) };
    this.#nulls = undefined;
    return column as Column;
  }
}

/** Holds codes for as long as the column's dictionary has room, and each row's own bytes from then on. */
export class TextBuilder {
  #dictionary: Dictionary | undefined;
  readonly #codes: Int32Array;
  readonly #offsets: Int32Array;
  #bytes = new Uint8Array(0);
  #size = 0;
  #nulls: Uint8Array | undefined;

  constructor(rows: number, dictionary: Dictionary | undefined) {
    this.#dictionary = dictionary;
    this.#codes = new Int32Array(rows);
    this.#offsets = new Int32Array(rows + 1);
  }

  addRecords(row: number, tokens: Tokens, end: number, { position }: Field): void {
    const { kernel, next, layout } = tokens;
    if (position === ABSENT) {
      for (let record = next; record < end; record++) this.addValue(row + record - next, null);
      return;
    }
    for (let record = layout.nullTexts.length > 0 ? next : end; record < end; record++) {
      if (tokens.isNullText(record, position)) this.#setNull(row + record - next);
    }
    const { WORDS, TEXTS } = kernel;
    const words = kernel.words.subarray(WORDS >> 2, (WORDS >> 2) + end - next);
    if (this.#dictionary?.encode(position, next, end, WORDS)) {
      this.#codes.set(words, row);
      return;
    }
    this.#spellOut(row);
    const size = kernel.copyTexts(position, next, end, this.#size);
    this.#append(kernel.bytes.subarray(TEXTS, TEXTS + size));
    this.#offsets.set(words, row + 1);
  }

  addValue(row: number, value: unknown): void {
    if (value === null) this.#setNull(row);
    const text = (value as string | null) ?? '';
    this.#codes[row] = this.#dictionary?.add(text) ?? -1;
    if (this.#codes[row] >= 0) return;
    this.#spellOut(row);
    this.#reserve(text.length * 3);
    this.#size += encoder.encodeInto(text, this.#bytes.subarray(this.#size)).written;
    this.#offsets[row + 1] = this.#size;
  }

  take(rows: number): StringColumn {
    const entries = this.#dictionary?.entries();
    const bytes = entries?.bytes ?? this.#bytes.subarray(0, this.#size);
    const offsets = entries?.offsets ?? this.#offsets.subarray(0, rows + 1);
    const nulls = this.#nulls?.subarray(0, rows);
    this.#size = 0;
    this.#nulls = undefined;
    return { type: 'string', bytes, offsets, codes: entries && this.#codes.subarray(0, rows), nulls };
  }

  #setNull(row: number): void {
    this.#nulls ??= new Uint8Array(this.#codes.length);
    this.#nulls[row] = 1;
  }

  /** Gives up the dictionary, and gives the first rows their own bytes. */
  #spellOut(rows: number): void {
    if (!this.#dictionary) return;
    const { bytes, offsets } = this.#dictionary.entries();
    this.#dictionary = undefined;
    for (let row = 0; row < rows; row++) {
      this.#append(bytes.subarray(offsets[this.#codes[row]], offsets[this.#codes[row] + 1]));
      this.#offsets[row + 1] = this.#size;
    }
  }

  #append(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#size);
    this.#size += bytes.length;
  }

  #reserve(size: number): void {
    if (this.#size + size <= this.#bytes.length) return;
    const larger = new Uint8Array(Math.max(2 * this.#bytes.length, this.#size + size));
    larger.set(this.#bytes.subarray(0, this.#size));
    this.#bytes = larger;
  }
}
