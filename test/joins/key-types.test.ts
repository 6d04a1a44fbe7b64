import { createContext } from 'millrace';
import { afterAll, describe, expect, test } from 'vitest';

let warnings = [];
const ctx = createContext({ workers: 2, warnings: (warning) => warnings.push(warning) });
afterAll(() => ctx.close());

const pairs = (keys) =>
  ctx.parallelize(
    keys.map((key, i) => [key, i]),
    2,
  );
const numbers = Array.from({ length: 12 }, (_, i) => i);

const OPERATORS = {
  join: (a, b) => pairs(a).join(pairs(b)).count(),
  'a hash join': (a, b) => pairs(a).join(pairs(b), { strategy: 'hash' }).count(),
  'a sort-merge join': (a, b) => pairs(a).join(pairs(b), { strategy: 'sortMerge' }).count(),
  'a join in place': (a, b) => pairs(a).partitionBy(2).leftOuterJoin(pairs(b)).count(),
  fullOuterJoin: (a, b) => pairs(a).fullOuterJoin(pairs(b)).count(),
  cogroup: (a, b) => pairs(a).cogroup(pairs(b)).count(),
  subtractByKey: (a, b) => pairs(a).subtractByKey(pairs(b)).count(),
  subtract: (a, b) => ctx.parallelize(a, 2).subtract(ctx.parallelize(b, 2)).count(),
  intersection: (a, b) => ctx.parallelize(a, 2).intersection(ctx.parallelize(b, 2)).count(),
  lookup: (a, b) => pairs(a).lookup(b[1]),
};

describe.each(Object.entries(OPERATORS))('%s', (_, run) => {
  const said = async (left, right) => {
    warnings = [];
    await run(left, right);
    return warnings.map(({ code, message }) => `${code} ${message}`);
  };

  test.each([
    [numbers.map(BigInt), numbers, 'keys of type bigint on one side and number on the other'],
    [numbers, numbers.map(String), 'keys of type number on one side and string on the other'],
    [
      numbers.map((n) => [n, BigInt(n)]),
      numbers.map((n) => [n, n]),
      'part "1" is of type bigint on one side and number',
    ],
  ])('warns once of keys that cannot meet: %#', async (left, right, words) => {
    expect(await said(left, right)).toEqual([expect.stringMatching(new RegExp(`^TYPE_MISMATCH .*${words}`))]);
  });

  test('is silent where one key among thousands could meet', async () => {
    const mixed = [...Array(3001).keys()].with(2901, 'a');
    expect(await said(mixed, [...'abcdefgh'])).toEqual([]);
    expect(await said([...'abcdefgh'], run === OPERATORS.lookup ? ['a', 'b'] : mixed)).toEqual([]);
  });

  test('is silent where keys could meet, or there are none', async () => {
    expect(await said(numbers, [100, 101])).toEqual([]);
    expect(await said([...numbers, 'a'], ['b', 'c'])).toEqual([]);
    expect(await said([null, null], ['b', 'c'])).toEqual([]);
    expect(await said([], ['b', 'c'])).toEqual([]);
  });
});

test('the warning names the line of the join', async () => {
  warnings = [];
  const joined = pairs([1n]).cogroup(pairs([1]));
  await joined.count();
  expect(warnings[0].message).toMatch(/^cogroup compares/);
});
