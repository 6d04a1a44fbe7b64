// The rows of random pipelines: pairs of a key and a small whole number. test/spark/pipelines.py has the same functions.
import { capture } from 'millrace';

/** How much of a dataset's arrangement is specified: only its rows, also their order, or also their partitions. */
export const UNORDERED = 0;
export const ORDERED = 1;
export const LAID_OUT = 2;

/** Every step gets the same few random arguments, and uses those that it needs. */
export interface Args {
  kind: 'number' | 'string' | 'array';
  /** How many different keys there are. */
  keys: number;
  /** The least number of digits in a key's text. */
  width: number;
  /** A partition count, and the same count or nothing. */
  n: number;
  maybeN: number | undefined;
  /** From 2 to 5. */
  m: number;
  flag: boolean;
}

export const keyFrom = (value, { kind, keys, width }) => {
  const id = value % keys;
  const text = `k${String(id).padStart(width, '0')}`;
  return kind === 'number' ? id : kind === 'string' ? text : [id % 3, text];
};
export const idOf = (key) => (typeof key === 'number' ? key : Number((Array.isArray(key) ? key[1] : key).slice(1)));
export const add = (a, b) => (a + b) % 100_003;
/** Tells lists apart by their values, whatever their order. */
export const digest = (values) => values.reduce((sum, value) => (sum + value * value + 1) % 100_003, 0);
/** Tells lists apart by their order too. */
export const sequence = (values) => values.reduce((sum, value) => (sum * 31 + value + 1) % 100_003, 0);

/** `fn` as a callback that browser workers can run too. It may use the functions above, and gets `args` last. */
export function bind(fn, args?) {
  const shipped = capture(() => [keyFrom, idOf, add, digest, sequence], fn);
  return capture(
    () => [shipped, args],
    (row) => shipped(row, args),
  );
}

export function compare(a, b): number {
  if (!Array.isArray(a)) return a < b ? -1 : Number(a > b);
  return a.map((item, index) => compare(item, b[index])).find(Boolean) ?? 0;
}

/** `[key, values]` by the key's text. */
export function groups(rows): Map<string, [unknown, number[]]> {
  const found = new Map();
  for (const [key, value] of rows) {
    if (!found.has(String(key))) found.set(String(key), [key, []]);
    found.get(String(key))[1].push(value);
  }
  return found;
}

export function slices(rows, count) {
  const at = (index) => Math.floor((index * rows.length) / count);
  return Array.from({ length: count }, (_, index) => rows.slice(at(index), at(index + 1)));
}
