import type { CellStyle } from '../text/cells.js';

export type Row = Record<string, unknown>;

/** The types that a column can be given, by the names that `schema` has for them. */
export const TYPES = { string: 'text', number: 'number', bigint: 'big integer', date: 'date', boolean: 'boolean' };

/** A `mixed` column has values of several types, and a `nested` one lists or objects. Filters see both as text. */
export type ColumnType = keyof typeof TYPES | 'mixed' | 'nested';

/** The bars of a histogram. The first and last of the ranges are open, so every value has one. */
export type Bins =
  | { readonly kind: 'ranges' | 'lengths'; readonly cuts: readonly number[] }
  | { readonly kind: 'values'; readonly values: readonly string[] };

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly style: CellStyle;
  /** Of numbers and dates. */
  readonly range?: readonly [least: unknown, greatest: unknown];
  /** How many characters its usual cells take. */
  readonly characters: number;
  readonly bins: Bins;
}

export function isNumeric({ type }: Pick<Column, 'type'>): boolean {
  return type === 'number' || type === 'bigint';
}

export function isOrdered(column: Pick<Column, 'type'>): boolean {
  return isNumeric(column) || column.type === 'date';
}

export function columnNamed(columns: readonly Column[], name: string | undefined): Column | undefined {
  return columns.find((column) => column.name === name);
}
