// Each filter becomes a closure over its column's name. Millrace takes `row[name]` for a read of that one field, since
// `name` is a constant, and builds no other. A loop over a list of names would need whole rows.

import type { Dataset } from 'millrace';
import { type Column, columnNamed, isOrdered, type Row } from '../data/column.js';
import { plainText } from '../text/cells.js';
import { parseSpan } from '../text/dates.js';
import { numberText, parseNumber } from '../text/numbers.js';
import { type Filter, TESTS, testsFor } from './query.js';

type Predicate = (row: Row) => boolean;
/** To a comparison, a date is its time and a bigint its number. */
type Comparable = Record<string, number>;

export function applyFilters(rows: Dataset<Row>, filters: readonly Filter[], columns: readonly Column[]): Dataset<Row> {
  return filters.reduce((kept, filter) => kept.filter(predicateOf(filter, columns)), rows);
}

/** A filter does nothing until something is typed into it. */
export function isComplete({ test, values }: Filter): boolean {
  return test === 'empty' || test === 'present' || values.some((value) => value !== '');
}

/** What is wrong with a filter, if anything. */
export function faultOf(filter: Filter, columns: readonly Column[]): string | undefined {
  try {
    if (isComplete(filter)) predicateOf(filter, columns);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

function predicateOf({ column: name, test, values }: Filter, columns: readonly Column[]): Predicate {
  const column = columnNamed(columns, name);
  if (!column) throw new Error(`There is no column “${name}”.`);
  if (!testsFor(column).includes(test)) throw new Error(`“${TESTS[test]}” does not apply to the type of “${name}”.`);
  if (test === 'empty') return (row) => (row[name] ?? '') === '';
  if (test === 'present') return (row) => (row[name] ?? '') !== '';
  if (isOrdered(column)) return comparison(column, test, values) as Predicate;

  const [text = '', below = ''] = values;
  const lower = text.toLowerCase();
  if (test === 'contains') return (row) => plainText(row[name]).toLowerCase().includes(lower);
  if (test === 'starts') return (row) => plainText(row[name]).toLowerCase().startsWith(lower);
  if (test === 'ne') return (row) => plainText(row[name]) !== text;
  if (test === 'length') {
    const least = Math.max(1, text === '' ? 1 : Number(numberIn(text, column)));
    const limit = below === '' ? Infinity : Number(numberIn(below, column));
    return (row) => plainText(row[name]).length >= least && plainText(row[name]).length < limit;
  }
  const chosen = new Set(test === 'eq' ? [text] : values);
  if (chosen.size === 1 && column.type === 'string') return (row) => row[name] === text;
  return (row) => chosen.has(plainText(row[name]));
}

/** Plain comparisons with constants let the cache skip rows without making them. Null compares as 0, so it is ruled out. */
function comparison(column: Column, test: Filter['test'], [text = '', below = '']: readonly string[]) {
  const { name } = column;
  const range = (from: number, limit: number) => (row: Comparable) =>
    row[name] >= from && row[name] < limit && row[name] != null;
  const atLeast = (from: number) => (row: Comparable) => row[name] >= from && row[name] != null;
  if (test === 'between') {
    const from = text === '' ? -Infinity : boundIn(text, column);
    return below === '' ? atLeast(from) : range(from, boundIn(below, column));
  }
  const value = boundIn(text, column);
  if (test === 'gte') return atLeast(value);
  if (test === 'lt') return range(-Infinity, value);
  if (column.type === 'date') {
    const [, end] = spanIn(text, column);
    if (test === 'ne') return (row: Comparable) => row[name] == null || !(row[name] >= value && row[name] < end);
    return test === 'gt' ? atLeast(end) : range(test === 'eq' ? value : -Infinity, end);
  }
  if (test === 'gt') return (row: Comparable) => row[name] > value && row[name] != null;
  if (test === 'lte') return (row: Comparable) => row[name] <= value && row[name] != null;
  // Unlike `===`, these take 5 and 5n for the same.
  const equals = (row: Comparable) => row[name] >= value && row[name] <= value && row[name] != null;
  return test === 'eq' ? equals : (row: Comparable) => !equals(row);
}

export function boundIn(text: string, column: Column): number {
  return column.type === 'date' ? spanIn(text, column)[0] : (numberIn(text, column) as number);
}

function numberIn(text: string, { name, style: { mark } }: Column): number | bigint {
  const number = parseNumber(text, mark);
  if (number !== undefined) return number;
  throw new Error(`The filter on “${name}” needs a number such as ${numberText(12.5, { mark })}, not “${text}”.`);
}

function spanIn(text: string, { name }: Column): readonly [number, number] {
  const span = parseSpan(text);
  if (span) return span;
  throw new Error(`The filter on “${name}” needs a date such as 2024, 2024-01-31 or 2024-01-31 14:30, not “${text}”.`);
}
