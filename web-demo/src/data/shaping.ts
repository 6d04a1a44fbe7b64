// Turns what a reader gives into flat rows of the chosen types.

import type { Accumulator, Dataset } from 'millrace';
import { isNumber, isRecord, plainText } from '../text/cells.js';
import { parseSpan, yearFirst } from '../text/dates.js';
import { parseNumber } from '../text/numbers.js';
import type { Column, Row, TYPES } from './column.js';

const MAX_DEPTH = 3;

export function isFlat(row: unknown): boolean {
  return isRecord(row) && !Object.values(row).some(isRecord);
}

/** `{ a: { b: 1 } }` becomes `{ 'a.b': 1 }`, an array's items get a field each, and any other row is its `value`. */
export function flatten(row: unknown): Row {
  if (Array.isArray(row)) return Object.fromEntries(row.map((item, at) => [`column ${at + 1}`, item]));
  if (!isRecord(row)) return { value: row };
  const fields = new Map<string, unknown>();
  const visit = (record: Row, prefix: string, depth: number): void => {
    for (const [field, value] of Object.entries(record)) {
      if (isRecord(value) && depth < MAX_DEPTH) visit(value, `${prefix}${field}.`, depth + 1);
      else fields.set(unusedName(prefix + field, fields), value);
    }
  };
  visit(row, '', 1);
  return Object.fromEntries(fields);
}

export function unusedName(name: string, used: { has(name: string): boolean }): string {
  return used.has(name) ? unusedName(`${name}′`, used) : name;
}

/** Each gives undefined for a value that has no such form. */
export const CONVERSIONS: Record<keyof typeof TYPES, (value: unknown) => unknown> = {
  string: plainText,
  number(value) {
    const number = typeof value === 'number' ? value : parseNumber(plainText(value), '.');
    return typeof number === 'number' ? number : undefined;
  },
  bigint(value) {
    const number = isNumber(value) ? value : parseNumber(plainText(value), '.');
    return typeof number === 'bigint' || Number.isInteger(number) ? BigInt(number as number) : undefined;
  },
  date(value) {
    if (value instanceof Date) return value;
    // A number of up to four digits is a year, and any other counts milliseconds.
    const time =
      parseSpan(yearFirst(plainText(value)))?.[0] ?? (isNumber(value) ? new Date(Number(value)).getTime() : Number.NaN);
    return Number.isNaN(time) ? undefined : new Date(time);
  },
  boolean(value) {
    const text = plainText(value);
    return /^(true|t|yes|y|1)$/i.test(text) || (/^(false|f|no|n|0)$/i.test(text) ? false : undefined);
  },
};

/** A value that does not fit becomes null, and is counted in `misfits`. */
export function convert(
  rows: Dataset<Row>,
  name: string,
  type: keyof typeof TYPES,
  misfits?: Accumulator<number>,
): Dataset<Row> {
  const conversion = CONVERSIONS[type];
  return rows.map((row) => {
    if (!Object.hasOwn(row, name)) return row;
    const value = (row[name] ?? '') === '' ? null : conversion(row[name]);
    if (value === undefined) misfits?.add(1);
    return { ...row, [name]: value ?? null };
  });
}

/** Makes every gap in a column null. */
export function withNulls(rows: Dataset<Row>, name: string): Dataset<Row> {
  return rows.map((row) => (Object.hasOwn(row, name) && row[name] !== '' ? row : { ...row, [name]: null }));
}

/** A column of Parquet or Arrow has one type, so mixed ones are saved as text. */
export function ofOneType(rows: Dataset<Row>, columns: readonly Column[]): Dataset<Row> {
  return columns.reduce((all, { name, type }) => (type === 'mixed' ? convert(all, name, 'string') : all), rows);
}
