// Finds the header among a table's first rows, and names the columns. It knows nothing of how the rows were stored.

import { looseName, type NamingOptions, positionalName } from './columns.js';

/** One of a table's first rows that is not blank, with its cells as text. */
export interface SampleRow {
  readonly fields: readonly string[];
  readonly afterBlank: boolean;
}

const MAX_TITLE_RECORDS = 20;

/** What no one would name a column, unless the columns are a series. */
const VALUE_KINDS = Object.entries({
  number: /^[+-]?(?:\d[\d.,]*|\.\d+)(?:e[+-]?\d+)?$/i,
  date: /^\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[T ]\d\d?:\d\d.*)?$/,
  time: /^\d\d?:\d\d(?::[\d.]+)?$/,
  boolean: /^(?:true|false)$/i,
  address: /^(?:https?:\/\/\S+|[^\s@]+@[^\s@.]+\.[^\s@]+|\d+(?:\.\d+){3})$/,
  uuid: /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i,
  nothing: /^(?:|\\N|NULL|NA|NaN)$/,
});
/** Longer text is none of those, and is not worth the patterns' time. */
const MAX_VALUE_LENGTH = 300;

export function kindOf(field = ''): string {
  const text = field.trim();
  return (text.length <= MAX_VALUE_LENGTH && VALUE_KINDS.find(([, form]) => form.test(text))?.[0]) || 'text';
}

/** Whether what was taken for a header is a row like those below it. One name above a column of values says that it is not. */
export function looksLikeRow(fields: readonly string[], rows: readonly (readonly string[])[]): boolean {
  const kinds = fields.map((field) => kindOf(field));
  const values = fields.filter((_, at) => kinds[at] !== 'text' && kinds[at] !== 'nothing');
  if ((values.length === 0 && !fields.includes('\\N')) || isSeries(values, fields)) return false;
  const some = rows.slice(0, 20);
  return kinds.every((kind, at) => {
    const below = some.map((row) => kindOf(row[at])).filter((each) => each !== 'nothing');
    return kind === 'nothing' || below.length === 0 || below.includes(kind);
  });
}

/** Years, the positions by which pandas names columns, or steps such as months after a column of labels. */
function isSeries(values: readonly string[], fields: readonly string[]): boolean {
  const numbers = values.map(Number);
  const step = numbers[1] - numbers[0];
  if (!step || !numbers.every(Number.isInteger)) return false;
  if (numbers.every((year, at) => year >= 1800 && year <= 2200 && (at === 0 || (year - numbers[at - 1]) * step > 0)))
    return true;
  if (!numbers.every((number, at) => number === numbers[0] + at * step)) return false;
  return values[0] === fields[0]
    ? values.length === fields.length && numbers[0] === 0 && step === 1
    : numbers[0] === 0 || values.length > 2;
}

export function usualWidth(records: readonly SampleRow[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  let usual = { width: 0, count: 0 };
  for (const { fields } of records) {
    const count = (counts.get(fields.length) ?? 0) + 1;
    counts.set(fields.length, count);
    if (count >= usual.count) usual = { width: fields.length, count };
  }
  return usual;
}

/** The first record that holds all of `names`, or -1. */
export function recordNaming(records: readonly SampleRow[], names: readonly string[]): number {
  if (names.length === 0) return -1;
  const wanted = names.map(looseName);
  return records.slice(0, MAX_TITLE_RECORDS + 1).findIndex(({ fields }) => {
    if (fields.length < wanted.length) return false;
    const present = new Set(fields.map(looseName));
    return wanted.every((name) => present.has(name));
  });
}

/** Which record is the header. Those before it are a title. */
export function findHeader(records: readonly SampleRow[], names: readonly string[]): number {
  const naming = recordNaming(records, names);
  if (naming === 0 ? records[0].fields.length > 1 : naming > 0) return naming;

  const { width } = usualWidth(records);
  const filled = ({ fields }: SampleRow) => fields.filter((field) => field.trim() !== '').length;
  const index = records.findIndex((record) => record.fields.length === width && filled(record) > 1);
  if (index <= 0 || index > MAX_TITLE_RECORDS) return 0;
  if (naming === 0 && recordNaming(records.slice(index), names) !== 0) return 0;

  const header = records[index];
  const title = records.slice(0, index);
  const isText = header.fields.every((field) => !/^[\s\d.,:/+-]+$/.test(field));
  const oneCell = title.every((record) => filled(record) === 1 && record.fields[0].trim() !== '');
  const evidence = [isText, oneCell, header.afterBlank].filter(Boolean).length;
  // A header with unnamed columns is padded like a title, but seldom has only its first name.
  return evidence >= 2 || (oneCell && width > 2 && title[0].fields.length === width) ? index : 0;
}

/** Unnamed columns at the end are left out, if `rows` have nothing in them. */
export function namesInHeader(fields: readonly string[], rows: readonly (readonly string[])[]): string[] {
  const names = fields.map((field) => field.trim());
  while (names.length > 1 && names.at(-1) === '' && rows.every((row) => !row[names.length - 1]?.trim())) names.pop();
  return names.map((name, index) => name || positionalName(index));
}

/** As in Spark, a schema that covers every column names them in its order. */
export function namesWithoutHeader(width: number, { schema = {} }: NamingOptions): string[] {
  const keys = Object.keys(schema);
  // JavaScript puts keys that are numbers first, so their order says nothing.
  if (keys.length === width && !keys.some((key) => /^(_c)?\d+$/.test(key))) return keys;
  return Array.from({ length: width }, (_, index) => positionalName(index));
}
