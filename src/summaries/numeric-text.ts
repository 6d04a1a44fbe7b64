// Numbers that come as text: a CSV column with no type, or a Parquet decimal.

import { MillraceError } from '../errors.js';
import type { Setting } from './reducer.js';

const NUMERIC = /^\s*[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?\s*$/i;
const DECIMAL = /^[-+]?\d{1,400}(\.\d{1,100})?$/;
/** A double holds this many digits exactly. */
const SAFE_DIGITS = 15;
const POWERS = Array.from({ length: SAFE_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

export const isNumeric = (text: string): boolean => NUMERIC.test(text);
export const isBlank = (text: string): boolean => text.trim() === '';

/** How many digits follow the point, or -1 unless the text is a plain decimal. */
export function scaleOf(text: string): number {
  if (!DECIMAL.test(text)) return -1;
  const point = text.indexOf('.');
  return point < 0 ? 0 : text.length - point - 1;
}

/** A plain decimal without its point. */
export function unitsOf(text: string, scale: number): bigint {
  return BigInt(text.length <= SAFE_DIGITS ? Math.round(Number(text) * POWERS[scale]) : text.replace('.', ''));
}

export function scaledUp(units: bigint, digits: number): bigint {
  return digits === 0 ? units : units * 10n ** BigInt(digits);
}

/** Orders numeric texts by value, even where they have more digits than a double. */
export function compareNumeric(a: string, b: string): number {
  const [x, y] = [Number(a), Number(b)];
  if (x !== y) return x < y ? -1 : 1;
  if (a === b) return 0;
  const [first, second] = [scaleOf(a), scaleOf(b)];
  if (first < 0 || second < 0) return 0;
  return Math.sign(Number(scaledUp(unitsOf(a, first), second) - scaledUp(unitsOf(b, second), first)));
}

/** Undefined for blank text, which is how a CSV file says null. */
export function asNumber(value: unknown, { label }: Setting): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint' || typeof value === 'boolean') return Number(value);
  if (typeof value === 'string' && isNumeric(value)) return Number(value);
  if (typeof value === 'string' && isBlank(value)) return undefined;
  const found =
    typeof value === 'string'
      ? `the text ${JSON.stringify(value.slice(0, 60))}`
      : value instanceof Date
        ? 'a date'
        : `a value of type ${Array.isArray(value) ? 'array' : typeof value}`;
  const remedy = 'Give it a function that returns a number, or null for a row to pass over.';
  throw new MillraceError('INVALID_ARGUMENT', `${label} needs numbers, but met ${found}. ${remedy}`);
}
