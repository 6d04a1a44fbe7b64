import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { HeapEstimate } from '../../src/shuffle/heap-estimate.js';
import { rejection, suiteContext } from '../support/contexts.js';
import { attempts } from '../support/faults.js';

const MB = 2 ** 20;
const ctx = suiteContext({ memory: '16MB' });
const one = { partitions: 1 };

test('an estimate of decoded values counts one large value once, wherever it comes', () => {
  const large = 'x'.repeat(4e6);
  for (let at = 0; at < 1000; at++) {
    const estimate = new HeapEstimate(24);
    for (let i = 0; i < 1000; i++) estimate.add(i === at ? large : null, i === at ? large.length : 1);
    expect(estimate.bytes / 4e6).toBeCloseTo(1, 1);
  }
});

describe.each([2, 618])('1,000 nulls and a long string at %i', (at) => {
  const pairs = ctx.range(1001, one).map(
    capture(
      () => [at],
      (n) => [1, n === at ? 'x'.repeat(2e6) : null],
    ),
  );

  test('fit in one group, array or accumulator', async () => {
    const lengths = (lists) => lists.map((list) => list.join('').length).collect();
    const pushed = pairs.aggregateByKey(
      [],
      (list, value) => (list.push(value) ? list : list),
      (a, b) => a.concat(b),
    );
    for (const lists of [pairs.groupByKey().values(), pairs.values().glom(), pushed.values()]) {
      expect(await lengths(lists)).toEqual([2e6]);
    }
    expect(await pairs.map(([, text]) => text ?? '').top(1001)).toHaveLength(1001);
  });

  test.each([undefined, 'broadcast', 'hash', 'sortMerge'] as const)('are joined by %s', async (strategy) => {
    const joined = ctx.parallelize([[1, 1]], 1).leftOuterJoin(pairs, { strategy });
    expect(await joined.map(([, [, text]]) => text?.length ?? 1).sum()).toBe(2e6 + 1000);
  });
});

describe('large rows after many small ones', () => {
  const rows = ctx.range(5200, one).map((n) => [n, { text: n < 5000 ? '' : 'x'.repeat(200_000) }]);

  test('come in small batches', async () => {
    const passed = rows.mapPartitions(async function* (all) {
      yield* all;
    });
    for (const input of [rows, passed, rows.repartition(1), rows.cache(), rows]) {
      const large = input.mapBatches((batch) => [batch.filter(([, { text }]) => text !== '').length]);
      expect(await large.max()).toBeLessThanOrEqual(32);
    }
    await rows.unpersist();
  });

  test('are counted, and written out, by a combiner', async () => {
    const lengths = rows.reduceByKey((a) => a, 1).map(([, { text }]) => text.length);
    expect(await lengths.sum()).toBe(200 * 200_000);
    const peak = Math.max(...attempts(ctx).map(({ peakMemory }) => peakMemory));
    expect(peak).toBeGreaterThan(MB);
    expect(peak).toBeLessThan(16 * MB);
  });

  test('are not missed where they must all fit', async () => {
    expect((await rejection(rows.glom().count())).code).toBe('RESULT_TOO_LARGE');
  });
});
