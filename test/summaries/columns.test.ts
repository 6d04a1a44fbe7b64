import fc from 'fast-check';
import { agg } from 'millrace';
import { expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ workers: 1, warnings: 'silent' });

/** Keys that fit a grid, outgrow one, are remembered by their bytes at several widths, and are too long for that. */
const KEYS = {
  few: ['number', (n) => (n % 7) - 3],
  drifting: ['number', (n, row) => (n % 50) - row * 200],
  sparse: ['number', (n) => n * 1_000_003],
  odd: ['number', (n) => [0, -0, Number.NaN, 1 / 0, 2 ** 30, n / 8][n % 6]],
  big: ['bigint', (n) => BigInt(n % 300) << BigInt((n % 2) * 53)],
  flag: ['boolean', (n) => n % 2 === 0],
  day: ['date', (n) => new Date(n * 86_400_000)],
  word: ['string', (n) => ['', '\0', 'é', 'a', 'a\0'][n % 5]],
  name: ['string', (n) => `${n}`.padStart(14 + (n % 4), '0')],
  growing: ['string', (n, row) => `${n % 900}`.padStart(row >> 6, '東')],
  long: ['string', (n, row) => `${n % 200}`.padEnd((row >> 5) + (n % 3) * 20, 'x')],
};
const NUMBERS = { count: agg.count, sum: agg.sum, mean: agg.mean, sd: agg.stdev, min: agg.min, max: agg.max };

function isSame(a, b) {
  if (a instanceof Date) return +a === +b;
  return a && b && typeof a === 'object'
    ? Object.keys({ ...a, ...b }).every((name) => isSame(a[name], b[name]))
    : Object.is(a, b);
}

async function fileOf(rows) {
  const chunks = [];
  const target = new WritableStream({ write: (chunk) => void chunks.push(chunk.slice()) });
  const schema = {
    ...Object.fromEntries(Object.entries(KEYS).map(([name, [type]]) => [name, type])),
    x: 'number',
    y: 'number',
  };
  await ctx.parallelize(rows, 6).saveAsParquet(target, { schema });
  return new Blob(chunks);
}

test('columns give the very same summaries as rows, whatever their keys', async () => {
  const draws = fc.sample(fc.noBias(fc.nat(2999)), { seed: 1, numRuns: 3000 });
  const rows = draws.map((n, row) => ({
    // The first row group has only nulls in one key, and the last has none.
    ...Object.fromEntries(
      Object.entries(KEYS).map(([name, [, make]], k) => {
        const isNull = (row < 2500 && (row + k) % 11 === 0) || (name === 'few' && row < 500);
        return [name, isNull ? null : make(n, row)];
      }),
    ),
    x: row % 5 === 0 ? null : (n * row) / 7 - 1e6,
    y: row % 997 === 0 ? Number.NaN : (row % 13) - 6,
  }));
  const data = ctx.parquet(await fileOf(rows), 1);
  const ofFields = { rows: agg.count(), median: agg.median('x', { exact: true }), last: agg.last('y') };
  for (const field of ['x', 'y']) {
    for (const [name, make] of Object.entries(NUMBERS)) ofFields[name + field] = make(field);
    ofFields[`top${field}`] = agg.top(3, field, { value: field });
  }
  const mixed = {
    ...ofFields,
    twice: agg.sum((row) => row.y * 2),
    some: agg.mean((row) => (row.y > 0 ? row.x : row.y < -3 ? '1.5' : null)),
    best: agg.maxBy('x', { value: 'y' }),
  };
  const names = Object.keys(KEYS);
  const keys = [...names, ['few', 'word', 'flag'], ['name', 'few'], ['odd', 'big', 'day', 'word'], names];
  expect(await data.summarize(mixed)).toEqual(await data.filter(() => true).summarize(mixed));
  for (const [index, key] of keys.entries()) {
    const aggregates = [ofFields, mixed][index] ?? { sum: agg.sum('x') };
    const fromRows = await data
      .filter(() => true)
      .summarizeBy(key, aggregates, 1)
      .collect();
    const fromColumns = await data.summarizeBy(key, aggregates, 1).collect();
    expect(fromColumns.length, `${key}`).toBe(fromRows.length);
    // Comparing every pair with `toEqual` would take many seconds.
    const odd = fromRows.findIndex((pair, at) => !isSame(pair, fromColumns[at]));
    expect(fromColumns[odd], `${key}`).toEqual(fromRows[odd]);
  }
});
