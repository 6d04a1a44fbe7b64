import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

// A reducer that only picks a value is run on the parts that it reads. The others here look much like such a one.
const REDUCERS = [
  (a) => a,
  (_, b) => b,
  (a, b) => (b.at > a.at ? b : a),
  (a, b) => (b.inner.rank >= a.inner.rank ? b : a),
  (a, b) => {
    if (a.at.getUTCDay() !== b.at.getUTCDay()) return a.at.getUTCDay() < b.at.getUTCDay() ? a : b;
    return a.note <= b.note ? a : b;
  },
  (a, b) => (b.at > a.at ? { ...b } : a),
  (a, b) => {
    a.n += b.n;
    return a;
  },
  (a, b) => {
    if (b.at > a.at) a = { ...b };
    return a;
  },
];

const rowOf = (n) => {
  const row = { n, note: `note ${n % 13}`, at: new Date(((n * 7919) % 29) * 86_400_000), inner: { rank: n % 7, n } };
  return n % 10 === 0 ? { ...row, [`rare${n % 300}`]: [n] } : row;
};
const ROWS = 4000;

describe.each([
  [{}, 401],
  [{ memory: '1MB' }, 3],
])('with %o and %d keys', (options, keys) => {
  const ctx = suiteContext(options);

  test('whole records are reduced as in an array', async () => {
    const pairs = Array.from({ length: ROWS }, (_, n) => [n % keys, rowOf(n)]);
    for (const reducer of REDUCERS) {
      const model = new Map();
      for (const [key, row] of structuredClone(pairs))
        model.set(key, model.has(key) ? reducer(model.get(key), row) : row);
      expect(await ctx.parallelize(pairs, 5).reduceByKey(reducer, 2).collectAsMap(), `${reducer}`).toEqual(model);
    }
  });
});

describe('in little memory', () => {
  const ctx = suiteContext({ memory: '1MB' });

  test('choices that do not fit are spilled', async () => {
    // All keys go to the first of 256 partitions, which has one bucket.
    const pairs = ctx.range(12_000, { partitions: 2 }).map((n) => [(n % 6000) * 256, { n, pad: 'x'.repeat(n % 90) }]);
    const latest = pairs.reduceByKey((a, b) => (b.n > a.n ? b : a), 256).values();
    const rows = (await latest.collect()).sort((a, b) => a.n - b.n);
    expect(rows).toEqual(Array.from({ length: 6000 }, (_, i) => ({ n: 6000 + i, pad: 'x'.repeat((6000 + i) % 90) })));
  });
});
