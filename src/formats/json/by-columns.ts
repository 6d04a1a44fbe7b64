import { setField } from '../../codec/object-shape.js';
import { Problem } from '../text/bad-rows.js';
import { parseJson, withoutEscapes } from './parse.js';

/* pandas writes a table as `{"a":{"0":1,"1":2},"b":{"0":3,"1":4}}` unless it is told otherwise. */

const START = /^\s*\{\s*"(?:[^"\\]|\\.){0,1000}"\s*:\s*\{\s*"(\d+)"\s*:/;
const TOKEN = /("[^"]*")(\s*:)?|[[\]{}]/g;

type Columns = Record<string, Record<string, unknown>>;

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function isTable(value: unknown): value is Columns {
  if (!isObject(value) || !Object.values(value).every(isObject)) return false;
  const [labels, ...others] = Object.values(value).map((column) => Object.keys(column));
  return others.every((other) => other.length === labels.length && other.every((label, at) => label === labels[at]));
}

/** Whether `text`, which is all of a file or only the start of its first value, is such a table with numbered rows. */
export function looksLikeColumns(text: string, isAll: boolean): boolean {
  const label = START.exec(text)?.[1];
  return label !== undefined && (isAll ? isTable(parseJson(text, false)) : label === '0');
}

/** The rows of a table, each with its label as `index`. */
export function rowsOfColumns(text: string, exact: boolean): unknown[] | Problem {
  const table = parseJson(text, exact);
  if (table instanceof Problem) return table;
  if (!isTable(table))
    return new Problem("{ format: 'columns' } needs an object of columns, which all have the same rows.");
  const columns = Object.entries(table);
  const labels = labelsIn(text);
  if (labels.length !== Object.keys(columns[0]?.[1] ?? {}).length) return new Problem('two rows have the same label.');
  return labels.map((index) => {
    const row = { index };
    for (const [name, column] of columns) setField(row, name, column[index]);
    return row;
  });
}

/** Those of the first column, from the text, since an object puts numbers in order. */
function labelsIn(text: string): string[] {
  const labels: string[] = [];
  let depth = 0;
  for (const { 0: token, 1: string, 2: colon, index } of withoutEscapes(text).matchAll(TOKEN)) {
    if (colon && depth === 2) labels.push(JSON.parse(text.slice(index, index + string.length)));
    if (string) continue;
    if ('[{'.includes(token)) depth++;
    else if (--depth < 2) break;
  }
  return labels;
}
