import type { Column } from '../../../columns/column.js';
import { misfit } from '../../../schema/stored-values.js';

/** What a held value is taken to need besides its characters or bytes. */
export const VALUE_BYTES = 24;
export const NEVER_NULL = 'which is never null';

/** Checks the values of one field against its type, and holds them until there are enough for a row group. */
export interface FieldBuffer {
  /** An estimate of the memory held, beyond `VALUE_BYTES` for each row. */
  readonly bytes: number;
  add(value: unknown): void;
  /** `start` is 0 for a new column. Otherwise the call goes on where the last one ended. */
  addColumn(column: Column, start: number, end: number): void;
}

/** One of single values. */
export interface LeafBuffer extends FieldBuffer {
  /** Hands over what it holds, which is valid until more is added, and starts afresh. */
  drain(): LeafValues;
}

type Bound = number | bigint | boolean | Uint8Array;

/** A column of single values, ready to be cut into pages. Values are numbered without the nulls. */
export interface LeafValues {
  /** Values, nulls and empty lists. */
  readonly entries: number;
  /** The levels of each entry. Undefined if all have a value, and outside nested fields. */
  readonly definitions: Int32Array | undefined;
  readonly repetitions?: Int32Array;
  readonly count: number;
  readonly min: Bound | undefined;
  readonly max: Bound | undefined;
  readonly nans?: number;
  readonly dictionary: { readonly size: number; readonly plain: Uint8Array; readonly codes: Int32Array } | undefined;
  /** Where there is no dictionary: how far a page that starts at one value may go, where values can be long. */
  pageEnd?(start: number): number;
  plain(start: number, end: number): Uint8Array;
}

export function doubled(words: Int32Array): Int32Array {
  const grown = new Int32Array(words.length * 2);
  grown.set(words);
  return grown;
}

/** Which rows have a value. Most have, so only the others cost a store. */
export class Presence {
  private nullRows: Int32Array = new Int32Array(16);
  private nulls = 0;

  constructor(
    private readonly name: string,
    private readonly required: boolean | undefined,
  ) {}

  /** `values` says how many came before it. */
  addNull(values: number): void {
    if (this.required) throw misfit(this.name, null, NEVER_NULL);
    if (this.nulls === this.nullRows.length) this.nullRows = doubled(this.nullRows);
    this.nullRows[this.nulls] = values + this.nulls++;
  }

  drain(values: number): Pick<LeafValues, 'entries' | 'definitions'> {
    if (this.nulls === 0) return { entries: values, definitions: undefined };
    const levels = new Int32Array(values + this.nulls).fill(1);
    for (let i = 0; i < this.nulls; i++) levels[this.nullRows[i]] = 0;
    this.nulls = 0;
    return { entries: levels.length, definitions: levels };
  }
}
