import fc from 'fast-check';
import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { anyKey, identify } from '../support/values.js';

function groups(pairs) {
  const model = new Map();
  for (const [key, value] of pairs) model.set(identify(key), [...(model.get(identify(key)) ?? []), value]);
  return model;
}
const byKey = (pairs) => new Map(pairs.map(([key, value]) => [identify(key), value]));

describe('keys and values of every kind', () => {
  const ctx = suiteContext();
  const value = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true });

  test('are grouped by content, in input order, and come through unchanged', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(anyKey, value), { maxLength: 60, size: 'max' }), async (pairs) => {
        const data = ctx.parallelize(pairs, 3);
        const reduced = await data
          .mapValues((v) => [v])
          .reduceByKey((a, b) => [...a, ...b])
          .collect();
        expect(reduced).toHaveLength(groups(pairs).size);
        expect(byKey(reduced)).toEqual(groups(pairs));
        expect(byKey(await data.groupByKey(2).collect())).toEqual(groups(pairs));
        expect(groups(await data.partitionBy(5).collect())).toEqual(groups(pairs));
        expect(await data.repartition(1).collect()).toEqual(pairs);
      }),
      { seed: 5, numRuns: 40 },
    ));
});

describe('with one key that is larger than an operator may hold', () => {
  const ctx = suiteContext({ memory: '1MB', storageFraction: 0.9 });
  const ROWS = 24_000;
  // A third of the rows share one key.
  const keyOf = (n) => (n % 3 === 0 ? 'hot' : `key${(n * 7919) % 10_007}`);
  const pairs = Array.from({ length: ROWS }, (_, n) => [keyOf(n), n]);
  const data = ctx.range(ROWS, { partitions: 3 }).map(
    capture(
      () => [keyOf],
      (n) => [keyOf(n), n],
    ),
  );
  const model = new Map();
  for (const [key, n] of pairs) (model.get(key) ?? model.set(key, []).get(key)).push(n);
  const digest = (rows) =>
    rows
      .map((row) => JSON.stringify(row))
      .sort()
      .join();

  test('combining keeps input order through spills, shuffled or in place', async () => {
    const append = (list, n) => list.push(n) && list;
    for (const input of [data, data.partitionBy(1)]) {
      const lists = await input.aggregateByKey([], append, (a, b) => a.concat(b), 1).collect();
      expect(digest(lists) === digest([...model])).toBe(true);
    }
  });

  test('groups are whole or streamed, in input order', async () => {
    expect(digest(await data.groupByKey().collect()) === digest([...model])).toBe(true);
    const streamed = data.mapGroups(async (key, values) => {
      const list = [];
      for await (const n of values) list.push(n);
      return [key, list];
    });
    expect(digest(await streamed.collect()) === digest([...model])).toBe(true);
  });

  test.each([{}, { descending: true }, { compare: (a, b) => (a < b ? -1 : Number(a > b)), partitions: 1 }])(
    'a sort with %o is stable',
    async (order) => {
      const sign = order.descending ? -1 : 1;
      const expected = pairs.toSorted(([a], [b]) => sign * (a < b ? -1 : Number(a > b)));
      expect((await data.sortByKey(order).collect()).join() === expected.join()).toBe(true);
    },
  );

  test.each([undefined, 'hash', 'sortMerge', 'broadcast'])('joins by %s equal a nested loop', async (strategy) => {
    const few = [
      ['hot', 'a'],
      ['hot', 'b'],
      ['key7919', 'c'],
      ['absent', 'd'],
    ];
    const small = ctx.parallelize(few);
    const matches = pairs.flatMap(([key, n]) => few.filter(([k]) => k === key).map(([, w]) => [key, [n, w]]));
    const lonely = pairs.filter(([key]) => !few.some(([k]) => k === key)).map(([key, n]) => [key, [n, undefined]]);
    const flip = (rows) => rows.map(([key, [a, b]]) => [key, [b, a]]);
    const same = async (joined, rows) => expect(digest(await joined.collect()) === digest(rows)).toBe(true);
    await same(data.join(small, { strategy }), matches);
    await same(small.rightOuterJoin(data, { strategy }), flip([...matches, ...lonely]));
    if (strategy === 'broadcast') return;
    await same(data.fullOuterJoin(small, { strategy }), [...matches, ...lonely, ['absent', [undefined, 'd']]]);
  });

  test.each([undefined, 'sortMerge'])('a join by %s of two large sides with a key hot in both', async (strategy) => {
    const other = data
      .filter(([key, n]) => key !== 'hot' || n < 30)
      .mapValues((n) => `${n}`.padEnd(n < 30 ? 20_000 : 1));
    const expected = [...model].reduce((sum, [key, { length }]) => sum + length * (key === 'hot' ? 10 : length), 0);
    expect(await data.join(other, { strategy }).count()).toBe(expected);
  });
});
