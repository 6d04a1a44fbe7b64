import fc from 'fast-check';
import { expect, test } from 'vitest';
import { columnsOf } from '../../web-demo/src/query/columns.js';
import { pipelineFor } from '../../web-demo/src/query/pipeline.js';
import { firstQuery, type Query } from '../../web-demo/src/query/query.js';
import { runPipeline } from '../../web-demo/src/result.js';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ workers: 0 });

async function answer(rows: unknown[], query: Partial<Query>, format: 'csv' | 'json' = 'csv', seen = rows) {
  const columns = columnsOf(seen);
  const code = pipelineFor({ ...firstQuery(columns), ...query }, columns, format);
  return (await runPipeline(code, { data: ctx.parallelize(rows), ctx, signal: new AbortController().signal })).table;
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const MODELS = {
  count: (values: number[]) => values.length,
  sum,
  mean: (values: number[]) => sum(values) / values.length,
  min: (values: number[]) => Math.min(...values),
  max: (values: number[]) => Math.max(...values),
  distinct: (values: number[]) => new Set(values).size,
};
const TESTS = {
  eq: (n: number | null) => n === 0,
  ne: (n: number | null) => n !== null && n !== 0,
  lte: (n: number | null) => n !== null && n <= 0,
  empty: (n: number | null) => n === null,
  present: (n: number | null) => n !== null,
};
const AWKWARD = ['__proto__', 'count', "it's", 'a"]; throw 1; //', '\\', '*/', 'a\nb', '\u2028', '2020', 'é 😀'];

test('the form gives what a plain loop gives, whatever the names and values are', async () => {
  const text = fc.constantFrom(...AWKWARD);
  const keyOf = <T extends object>(things: T) => fc.constantFrom(...(Object.keys(things) as (keyof T)[]));
  const cases = fc.record({
    names: fc.uniqueArray(text, { minLength: 2, maxLength: 2 }),
    cells: fc.array(fc.tuple(text, fc.option(fc.integer({ min: -3, max: 3 }))), { maxLength: 40, size: 'max' }),
    unwanted: text,
    test: keyOf(TESTS),
    aggregate: keyOf(MODELS),
    limit: fc.constantFrom(0, 3),
    format: fc.constantFrom('csv', 'json'),
  });
  const property = fc.asyncProperty(cases, async ({ names, cells, unwanted, test, aggregate, limit, format }) => {
    const [group, measure] = names;
    const all = [['a', 1] as const, ...cells];
    const groups = new Map<string, number[]>();
    for (const [key, n] of all) {
      if (key === unwanted || !TESTS[test](n) || (n === null && aggregate !== 'count')) continue;
      groups.set(key, [...(groups.get(key) ?? []), n as number]);
    }
    const expected = [...groups.keys()].sort().map((key) => [key, MODELS[aggregate](groups.get(key) ?? [])]);
    const filters = [
      { column: group, test: 'ne' as const, value: unwanted },
      { column: measure, test, value: '0' },
    ];
    const rows = all.map(([key, n]) => ({ [group]: key, [measure]: n }));
    const table = await answer(rows, { filters, group, measure, aggregate, limit, order: 'group' }, format);
    expect(table.rows).toEqual(expected.slice(0, limit || undefined));
  });
  await fc.assert(property, { seed: 3, numRuns: 150 });
});

test('dates group by period and filter by day, in UTC', async () => {
  const rows = ['2024-02-29T23:30Z', '2024-03-01T00:00Z', '1969-12-31T23:00Z', null].map((at) => ({
    at: at && new Date(at),
  }));
  const labels = async (query: Partial<Query>) =>
    (await answer(rows, { group: 'at', order: 'group', ...query })).rows.map(([label]) => label).filter(Boolean);
  expect(await labels({ period: 'year' })).toEqual([1969, 2024]);
  expect(await labels({ period: 'month' })).toEqual(['1969-12', '2024-02', '2024-03']);
  expect(await labels({ period: 'day' })).toEqual(['1969-12-31', '2024-02-29', '2024-03-01']);
  expect(await labels({ period: 'weekday' })).toEqual(['Wed', 'Thu', 'Fri']);
  const filters = [{ column: 'at', test: 'eq', value: '2024-02-29' }] as const;
  expect(await labels({ period: 'day', filters })).toEqual(['2024-02-29']);
});

test('nested fields and long integers are columns, and text among numbers is refused', async () => {
  const rows = [{ user: { city: 'Oslo' }, id: 2n ** 60n + 1n }, { user: null, id: 1n }, { id: 2n }];
  const query = { group: 'user.city', aggregate: 'sum', measure: 'id' } as const;
  expect((await answer(rows, query, 'json')).rows).toEqual([
    ['Oslo', 2n ** 60n + 1n],
    [null, 3n],
  ]);
  await expect(answer([...rows, { id: 'x' }], query, 'json', rows)).rejects.toThrow('not a bigint: x');
});
