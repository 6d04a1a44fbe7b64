// Random rows, and every aggregate worked out naively.
import fc from 'fast-check';
import { agg, type Context } from 'millrace';
import { expect } from 'vitest';
import { compareValues } from '../../src/codec/order.js';
import { seededRandom } from '../../src/executor/random.js';

/** Each makes the key of a number. */
const KEYS = {
  integers: (n) => n - 5,
  sparse: (n) => n * 1_000_003,
  fractions: (n) => n / 4,
  texts: (n) => 'abcdefgh'.slice(0, n % 9) + (n > 8 ? n : ''),
  foreign: (n) => (n % 3 ? `Zürich ${n}` : n % 2 ? `東京${n}` : `${n}`.padEnd(60 + (n % 8), 'x')),
  bigints: (n) => BigInt(n) * (n % 2 ? 1n : 2n ** 40n),
  dates: (n) => new Date(n * 86_400_000),
};

export const SHAPES = fc.record({
  seed: fc.nat(),
  rows: fc.constantFrom(0, 1, 30, 300, 1200),
  groups: fc.constantFrom(1, 7, 300, 100_000),
  keys: fc.constantFrom(...Object.keys(KEYS)),
  key: fc.constantFrom('k', ['k'], ['j', 'k', 'flag'], 'function'),
  nulls: fc.constantFrom(0, 0.3, 1),
  inputs: fc.integer({ min: 1, max: 4 }),
  outputs: fc.integer({ min: 1, max: 5 }),
});

export function rowsOf({ seed, rows, groups, keys, nulls }) {
  const random = seededRandom(seed, 0);
  const draw = (count) => Math.floor(random() * count);
  const maybe = (value) => (random() < nulls ? null : value);
  return Array.from({ length: rows }, (_, id) => ({
    id,
    k: random() < nulls / 4 ? null : KEYS[keys](draw(groups)),
    j: `j${draw(2)}`,
    flag: draw(8) === 0,
    x: maybe((draw(200) - 100) / 4),
    big: maybe(2n ** 60n + BigInt(draw(1000))),
    word: maybe(`w${draw(12)}`),
    price: maybe((draw(3000) / 100).toFixed(2)),
    day: maybe(new Date(draw(20) * 86_400_000)),
  }));
}

const present = (rows, field) => rows.map((row) => row[field]).filter((value) => value !== null);
const orNull = (values, fn) => (values.length === 0 ? null : fn(values));
const total = (values) => values.reduce((a, b) => a + b);
const average = (values) => total(values) / values.length;
const squares = (values, mean = average(values)) => total(values.map((value) => (value - mean) ** 2));
const ranked = (rows, field, sign) =>
  rows.filter((row) => row[field] !== null).sort((a, b) => sign * compareValues(a[field], b[field]));
const near = (value) => (value === null ? null : expect.closeTo(value, 7));
const distinct = (values) => new Set(values.map(Number)).size;

function quantile(values, fraction) {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * fraction;
  return sorted[Math.floor(place)] + (sorted[Math.ceil(place)] - sorted[Math.floor(place)]) * (place % 1);
}

/** Those whose values are all fields that a typed column gives cheaply. */
export const OF_COLUMNS = {
  rows: [agg.count(), (rows) => rows.length],
  words: [agg.count('word'), (rows) => present(rows, 'word').length],
  sum: [agg.sum('x'), (rows) => orNull(present(rows, 'x'), total)],
  bigSum: [agg.sum('big'), (rows) => orNull(present(rows, 'big'), total)],
  flags: [agg.sum('flag'), (rows) => orNull(rows, () => rows.filter((row) => row.flag).length)],
  mean: [agg.mean('x'), (rows) => near(orNull(present(rows, 'x'), average))],
  min: [agg.min('x'), (rows) => ranked(rows, 'x', 1)[0]?.x ?? null],
  max: [agg.max('x'), (rows) => ranked(rows, 'x', -1)[0]?.x ?? null],
  earliest: [agg.min('day'), (rows) => ranked(rows, 'day', 1)[0]?.day ?? null],
  biggest: [agg.max('big'), (rows) => ranked(rows, 'big', -1)[0]?.big ?? null],
  three: [agg.top(3, 'x', { value: 'x' }), (rows) => present(ranked(rows, 'x', -1).slice(0, 3), 'x')],
  twenty: [agg.top(20, 'x', { value: 'x' }), (rows) => present(ranked(rows, 'x', -1).slice(0, 20), 'x')],
  variance: [
    agg.variance('x'),
    (rows, xs = present(rows, 'x')) => near(xs.length < 2 ? null : squares(xs) / (xs.length - 1)),
  ],
  stdev: [
    agg.stdev('x', { population: true }),
    (rows) => near(orNull(present(rows, 'x'), (xs) => Math.sqrt(squares(xs) / xs.length))),
  ],
  median: [agg.median('x'), (rows) => orNull(present(rows, 'x'), (xs) => quantile(xs, 0.5))],
  ends: [
    agg.quantile('x', [0.9, 0, 0.33, 1], { exact: true }),
    (rows) => orNull(present(rows, 'x'), (xs) => [0.9, 0, 0.33, 1].map((at) => near(quantile(xs, at)))),
  ],
  days: [agg.countDistinct('day'), (rows) => distinct(present(rows, 'day'))],
  aboutDays: [agg.countApproxDistinct('day'), (rows) => distinct(present(rows, 'day'))],
  first: [agg.first('x'), (rows) => present(rows, 'x')[0] ?? null],
  last: [agg.last('day'), (rows) => present(rows, 'day').at(-1) ?? null],
  ids: [agg.collect('id'), (rows) => present(rows, 'id')],
};

export const OF_ROWS = {
  ...OF_COLUMNS,
  doubled: [agg.sum((row) => row.id * 2), (rows) => orNull(present(rows, 'id'), (ids) => total(ids) * 2)],
  cents: [
    agg.sum('price'),
    (rows) => orNull(present(rows, 'price'), (all) => total(all.map((price) => Math.round(price * 100))) / 100),
  ],
  dearest: [agg.max('price'), (rows) => present(rows, 'price').sort((a, b) => b - a)[0] ?? null],
  lastWord: [agg.max('word'), (rows) => present(rows, 'word').sort().at(-1) ?? null],
  vocabulary: [agg.countDistinct('word'), (rows) => new Set(present(rows, 'word')).size],
  lowest: [agg.minBy('x'), (rows) => ranked(rows, 'x', 1)[0] ?? null],
  latestId: [agg.maxBy((row) => row.day, { value: 'id' }), (rows) => ranked(rows, 'day', -1)[0]?.id ?? null],
  best: [agg.top(2, 'word'), (rows) => ranked(rows, 'word', -1).slice(0, 2)],
  trail: [
    agg.custom({
      zero: { ids: [] },
      add(state, row) {
        state.ids.push(row.id);
        return state;
      },
      merge: (a, b) => ({ ids: a.ids.concat(b.ids) }),
      finish: (state) => state.ids.join(),
    }),
    (rows) => present(rows, 'id').join(),
  ],
};

const each = (table, fn) => Object.fromEntries(Object.entries(table).map(([name, entry]) => [name, fn(entry)]));
export const aggregatesOf = (table) => each(table, ([aggregate]) => aggregate);
const expected = (table, rows) => each(table, ([, model]) => model(rows));

/** The rows of each key, in the order of the keys. */
export function grouped(rows, key) {
  const keyOf = (row) => (Array.isArray(key) ? key.map((field) => row[field]) : row.k);
  const groups = [];
  for (const row of rows.toSorted((a, b) => compareValues(keyOf(a), keyOf(b)))) {
    if (groups.length === 0 || compareValues(groups.at(-1)[0], keyOf(row)) !== 0) groups.push([keyOf(row), []]);
    groups.at(-1)[1].push(row);
  }
  return groups;
}

export async function expectSummaries(data, rows, { key, outputs }, table) {
  const found = await data
    .summarizeBy(key === 'function' ? (row) => row.k : key, aggregatesOf(table), outputs)
    .collect();
  const groups = grouped(rows, key);
  expect(found.length).toBe(groups.length);
  for (const [index, pair] of found.sort((a, b) => compareValues(a[0], b[0])).entries()) {
    expect(pair).toEqual([groups[index][0], expected(table, groups[index][1])]);
  }
  expect(await data.summarize(aggregatesOf(table))).toEqual(expected(table, rows));
}

export function checkSummaries(ctx: Context, seed: number, numRuns: number) {
  const property = fc.asyncProperty(SHAPES, (shape) => {
    const rows = rowsOf(shape);
    return expectSummaries(ctx.parallelize(rows, shape.inputs), rows, shape, OF_ROWS);
  });
  return fc.assert(property, { seed, numRuns, endOnFailure: true });
}
