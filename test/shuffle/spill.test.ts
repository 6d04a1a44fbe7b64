import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { attempts, spilled } from '../support/faults.js';

const MB = 2 ** 20;
const add = (a, b) => a + b;
const triangle = (n) => (n * (n - 1)) / 2;

describe('under a budget of 2MB', () => {
  // So small a budget makes thousands of tiny blocks, which would take minutes as files.
  const ctx = suiteContext({ memory: '2MB', maxResultSize: '2MB', storage: 'memory' });

  /** The last job went to the store, and no task held more than its worker's share. */
  function expectSpilled() {
    expect(spilled(ctx).reduce(add)).toBeGreaterThan(0);
    expect(Math.max(...attempts(ctx).map(({ peakMemory }) => peakMemory))).toBeLessThanOrEqual(MB);
  }

  test('a flatMap makes 10,000 rows of each one', async () => {
    const rows = ctx.range(30).flatMap((n) => Array.from({ length: 10_000 }, (_, i) => [n * 10_000 + i, 1]));
    expect(await rows.reduceByKey(add).keys().reduce(add)).toBe(triangle(300_000));
    expectSpilled();
    const batches = rows.mapBatches((batch) => [batch.length]);
    expect(await batches.reduce((a, b) => Math.max(a, b))).toBeLessThan(10_000);
  });

  test('coalesce(1) of everything is sorted', async () => {
    const sorted = ctx
      .range(200_000, { partitions: 8 })
      .map((n) => [(n * 7919) % 200_000, 'some payload'])
      .coalesce(1)
      .sortByKey({ partitions: 1, compare: (a, b) => a - b });
    const inPlace = sorted.mapPartitions(async function* (rows) {
      let next = 0;
      for await (const batch of rows.batches()) for (const [key] of batch) if (key === next) next++;
      yield next;
    });
    expect(await inPlace.collect()).toEqual([200_000]);
    expectSpilled();
  });

  test('accumulators grow into sets', async () => {
    const sets = ctx
      .range(400_000)
      .map((n) => [n % 200, n % 300_000])
      .aggregateByKey(
        new Set(),
        (set, n) => set.add(n),
        (a, b) => [...b].reduce((set, n) => set.add(n), a),
        1,
      );
    expect(await sets.map(([, set]) => set.size).collect()).toEqual(Array(200).fill(1500));
    expectSpilled();
  });

  test('one partition has far more distinct keys than fit', async () => {
    const pairs = ctx.range(400_000, { partitions: 1 }).map((n) => [`key-${n % 300_000}`, 1]);
    for (const input of [pairs, pairs.partitionBy(1)]) {
      const counts = await input.reduceByKey(add, 1).values().countByValue();
      expect(Object.fromEntries(counts)).toEqual({ 1: 200_000, 2: 100_000 });
      expectSpilled();
    }
  });

  const skewed = ctx.range(100_000).map((n) => [n % 10 === 0 ? n : -1, `${n}`.padEnd(30)]);

  test.each([undefined, 'hash', 'sortMerge'])('one key has most rows of a join by %s', async (strategy) => {
    const other = ctx.range(-2, 50_000).map((n) => [n < 0 ? -1 : n, 'w'.repeat(30)]);
    for (const joined of [skewed.join(other, { strategy }), other.join(skewed, { strategy })]) {
      expect(await joined.count()).toBe(2 * 90_000 + 5000);
      expectSpilled();
    }
  });

  test('one key has most rows of mapGroups', async () => {
    const sizes = skewed.mapGroups(async (key, values) => {
      let total = 0;
      for await (const batch of values.batches()) for (const text of batch) total += Number(text);
      return [key, total];
    });
    expect(await sizes.filter(([key]) => key === -1).collect()).toEqual([
      [-1, triangle(100_000) - 10 * triangle(10_000)],
    ]);
    expectSpilled();
  });

  test('cogroup matches the keys of two sides that do not fit', async () => {
    const side = (step) => ctx.range(0, 120_000, step).map((n) => [n >> 1, 'v'.repeat(20)]);
    const shapes = side(1)
      .cogroup(side(4), 1)
      .map(([, [left, right]]) => `${left.length}:${right.length}`);
    expect(Object.fromEntries(await shapes.countByValue())).toEqual({ '2:0': 30_000, '2:1': 30_000 });
    expectSpilled();
  });

  describe('a result that cannot fit is refused early, with the remedy', () => {
    const endless = ctx.range(1e13, { partitions: 2 });
    const oneKey = ctx.range(3000).map((n) => ['hot', `${n}`.padEnd(10_000)]);
    const append = (list, text) => list.push(text) && list;

    test.each([
      ['collect', () => endless.collect(), /maxResultSize.*for await/],
      ['take', () => endless.take(1e12), /maxResultSize/],
      ['collectAsMap', () => endless.map((n) => [n, n]).collectAsMap(), /maxResultSize/],
      ['countByValue', () => ctx.range(200_000).countByValue(), /maxResultSize/],
      ['top', () => endless.top(1e12), /sortBy/],
      ['glom', () => endless.map(String).glom().count(), /mapPartitions/],
      ['groupByKey', () => oneKey.groupByKey().count(), /key hot.*mapGroups/],
      ['aggregateByKey', () => oneKey.aggregateByKey([], append, (a, b) => a.concat(b)).count(), /key hot/],
    ])('%s', async (_name, action, remedy) => {
      expect(await rejection(action())).toMatchObject({
        code: 'RESULT_TOO_LARGE',
        message: expect.stringMatching(remedy),
      });
      // The job's other task holds its share until it has seen the cancellation.
      await expect.poll(() => ctx.memoryUsage().execution, { timeout: 20_000 }).toBeLessThanOrEqual(MB);
      expect(await ctx.range(3).collect()).toEqual([0, 1, 2]);
    });
  });
});
