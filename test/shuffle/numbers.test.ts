import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

// Pairs whose values are numbers go in batches, and must do what any other pairs do.
const keyOf = (n) => [`k${n % 1009}`, n % 1013, `é${n % 7}`, `語${n % 11}`, 'long'.repeat(20 + (n % 50))][n % 5];
const ROWS = 30_000;
const range = Array.from({ length: ROWS }, (_, n) => n);

function fold(pairs, merge, first = (value) => value) {
  const model = new Map();
  for (const [key, value] of pairs) model.set(key, model.has(key) ? merge(model.get(key), value) : first(value));
  return model;
}

describe.each([{}, { memory: '1MB' }, { workers: 0 }])('with %o', (options) => {
  const ctx = suiteContext(options);
  const pairsOf = (keyFor, valueFor, partitions = 3) => ({
    data: ctx.range(ROWS, { partitions }).map(
      capture(
        () => [keyFor, valueFor],
        (n) => [keyFor(n), valueFor(n)],
      ),
    ),
    pairs: range.map((n) => [keyFor(n), valueFor(n)]),
  });

  test('values reach a reducer in order, and -0, NaN and fractions come through', async () => {
    const { data, pairs } = pairsOf(keyOf, (n) => [-0, 0, Number.NaN, n / 7, -n, 2 ** 40, n][n % 7]);
    for (const pick of [(a) => a, (_, b) => b]) {
      expect(new Map(await data.reduceByKey(pick).collect())).toEqual(fold(pairs, pick));
    }
  });

  test('an accumulator may stop being a number, in a map task or after the shuffle', async () => {
    const { data, pairs } = pairsOf(keyOf, () => 1);
    for (const limit of [3, 400, 700]) {
      const count = capture(
        () => [limit],
        (a, b) => {
          const sum = (a.sum ?? a) + (b.sum ?? b);
          return sum > limit ? { sum } : sum;
        },
      );
      expect(new Map(await data.reduceByKey(count).collect())).toEqual(fold(pairs, count));
    }
  });

  test('values may be numbers only now and then', async () => {
    const { data, pairs } = pairsOf(keyOf, (n) => (n % 601 === 600 ? BigInt(n) : n));
    const add = (a, b) => Number(a) + Number(b);
    expect(
      new Map(
        await data
          .reduceByKey(add)
          .mapValues((sum) => Number(sum))
          .collect(),
      ),
    ).toEqual(fold(pairs, add, Number));
  });

  test('a join gives every match, and every row without one', async () => {
    const { data, pairs } = pairsOf(
      (n) => `k${n % 9000}`,
      (n) => (n % 2000 === 0 ? `${n}` : n / 2),
    );
    const small = [
      ...range.slice(0, 1500).map((n) => ['k7', n]),
      ...range.slice(0, 3000).map((n) => [`k${(n >> 1) * 7}`, -n]),
    ];
    const matches = fold(
      small,
      (list, value) => [...list, value],
      (value) => [value],
    );
    const expected = [
      ...pairs.flatMap(([key, a]) => (matches.get(key) ?? [undefined]).map((b) => `${key} ${a} ${b}`)),
      ...small.filter(([key]) => key.slice(1) >= 9000).map(([key, b]) => `${key} undefined ${b}`),
    ];
    const joined = data.fullOuterJoin(ctx.parallelize(small, 2), { strategy: 'hash' });
    expect((await joined.map(([key, [a, b]]) => `${key} ${a} ${b}`).collect()).sort()).toEqual(expected.sort());
    expect(await joined.count()).toBe(expected.length);
  });
});
