import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { agg } from 'millrace';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compareValues } from '../../src/codec/order.js';
import { suiteContext } from '../support/contexts.js';
import { python } from './python.js';

const ctx = suiteContext({ warnings: 'throw' });
const directory = mkdtempSync(join(tmpdir(), 'millrace-summaries-'));
afterAll(() => rmSync(directory, { recursive: true }));

const exact = { exact: true };
/** By the SQL that asks the same. The last few take rows, where the others can take columns. */
const AGGREGATES = {
  'count(*)': agg.count(),
  'count(word)': agg.count('word'),
  'sum(x)': agg.sum('x'),
  'sum(big)::VARCHAR': agg.sum('big'),
  'avg(x)': agg.mean('x'),
  'avg(big)': agg.mean('big'),
  'min(x)': agg.min('x'),
  'max(big)::VARCHAR': agg.max('big'),
  'epoch_ms(min(day))': agg.min('day'),
  'variance(x)': agg.variance('x'),
  'var_pop(x)': agg.variance('x', { population: true }),
  'stddev(x)': agg.stdev('x'),
  'stddev_pop(big)': agg.stdev('big', { population: true }),
  'count(DISTINCT day)': agg.countDistinct('day'),
  'median(x)': agg.median('x', exact),
  'quantile_cont(x, [0, 0.1, 0.95, 1])': agg.quantile('x', [0, 0.1, 0.95, 1], exact),
  'epoch_ms(median(day))': agg.median('day', exact),
  'any_value(x ORDER BY id)': agg.first('x'),
  'any_value(x ORDER BY id DESC)': agg.last('x'),
  'coalesce(max(x, 3), [])': agg.top(3, 'x', { value: 'x' }),
  'coalesce(list(x ORDER BY id) FILTER (x IS NOT NULL), [])': agg.collect('x'),
  'sum(price)::DOUBLE': agg.sum('price'),
  'max(price)::VARCHAR': agg.max('price'),
  'min(word)': agg.min('word'),
  'count(DISTINCT word)': agg.countDistinct('word'),
  'arg_min(id, big)': agg.minBy('big', { value: 'id' }),
  'arg_max(word, big)': agg.maxBy('big', { value: 'word' }),
  'coalesce(arg_max(id, big, 12), [])': agg.top(12, 'big', { value: 'id' }),
  'coalesce(bit_xor(id), 0)': agg.custom({ zero: 0, add: (bits, row) => bits ^ row.id, merge: (a, b) => a ^ b }),
};
const OF_COLUMNS = 21;
const KEYS = [['shop'], ['city', 'shop']];
const QUERIES = [
  `SELECT ${Object.keys(AGGREGATES)} FROM t`,
  `SELECT ${Object.keys(AGGREGATES)} FROM t WHERE id < 0`,
  ...KEYS.map((key) => `SELECT ${key}, ${Object.keys(AGGREGATES)} FROM t GROUP BY ALL`),
];

let answers: unknown[][][];
beforeAll(async () => {
  answers = JSON.parse(await python('summaries.py', QUERIES, directory));
});

/** As DuckDB's side gives it. Sums of floats differ in their last digits with the order of addition. */
function comparable(value, wanted) {
  if (Array.isArray(value)) return value.map((item, index) => comparable(item, wanted?.[index]));
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Date) return value.getTime();
  return typeof value === 'number' && Math.abs(value - wanted) < Math.abs(wanted) * 1e-13 ? wanted : value;
}

const schema = { id: 'number', shop: 'number', x: 'number', big: 'bigint', day: 'date' };

describe.each([
  ['the columns of Parquet', () => ctx.parquet(join(directory, 't.parquet')), OF_COLUMNS],
  ['the rows of Parquet', () => ctx.parquet(join(directory, 't.parquet')), Infinity],
  ['CSV', () => ctx.csv(join(directory, 't.csv'), { schema, nullStrings: true }), Infinity],
])("from %s, each aggregate gives DuckDB's answer", (_, table, count) => {
  const aggregates = Object.fromEntries(Object.entries(AGGREGATES).slice(0, count));

  test('for all rows, and for none', async () => {
    for (const [index, data] of [table(), table().filter((row) => row.id < 0)].entries()) {
      const wanted = answers[index][0].slice(0, count);
      expect(comparable(Object.values(await data.summarize(aggregates)), wanted)).toEqual(wanted);
    }
  });

  test.each(KEYS.map((key, index) => [key, index]))('by %s', async (key, index) => {
    const byKey = (a, b) => compareValues(a.slice(0, key.length), b.slice(0, key.length));
    const wanted = answers[2 + index].map((row) => row.slice(0, key.length + count)).sort(byKey);
    const found = await table().summarizeBy(key, aggregates).collect();
    const rows = found.map(([parts, results]) => [...parts, ...Object.values(results)]).sort(byKey);
    expect(rows.length).toBe(wanted.length);
    for (const [at, row] of rows.entries()) expect(comparable(row, wanted[at])).toEqual(wanted[at]);
  });
});
