import { capture, HashPartitioner, partitioner, RangePartitioner } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext, withContext } from '../support/contexts.js';

const ctx = suiteContext({ broadcastThreshold: '20KB', parallelism: 4 });
const add = (a, b) => a + b;
const pairs = (count, partitions = 3) => ctx.range(count, { partitions }).map((n) => [n % 1000, n]);
const stages = () => ctx.jobs.at(-1).stages;
const shuffled = () => stages().flatMap(({ shuffleWriteRecords }) => shuffleWriteRecords || []);

describe('partitioners', () => {
  const plain = pairs(12);
  const custom = partitioner(3, (key) => key % 3);
  const placed = plain.partitionBy(custom);

  test('are kept by operators that cannot change a key', () => {
    const kept = [
      placed.filter(() => true),
      placed.mapValues((v) => v),
      placed.flatMapValues((v) => [v], { concurrency: 2 }),
      placed.mapPartitions((rows) => rows, { preservesPartitioning: true }),
      placed.zipPartitions(plain, (rows) => rows, { preservesPartitioning: true }),
      placed.sample(0.5),
      placed.sampleByKey(new Map()),
      ...placed.randomSplit([1, 1]),
      placed.filterByRange(1, 2),
      placed.union(placed),
      placed.distinct(),
      placed.reduceByKey(add),
      placed.foldByKey(0, add),
      placed.groupByKey(),
      placed.subtractByKey(plain),
      plain.cogroup(placed),
      plain.join(placed),
      plain.repartitionAndSortWithinPartitions(custom),
    ];
    expect(kept.map((data) => data.partitioner === custom)).toEqual(kept.map(() => true));
  });

  test('are dropped by the others', () => {
    const dropped = [
      placed.map((row) => row),
      placed.flatMap((row) => [row]),
      placed.mapPartitions((rows) => rows),
      placed.mapGroups((key) => key),
      placed.keyBy((row) => row),
      placed.keys(),
      placed.glom(),
      placed.union(plain),
      placed.cartesian(placed),
      placed.zip(placed),
      placed.zipWithIndex(),
      placed.coalesce(3),
      placed.repartition(3),
      placed.distinct(2),
      placed.intersection(placed),
      placed.subtract(placed),
      placed.sortBy(([key]) => key),
      plain.join(plain),
    ];
    expect(dropped.map((data) => data.partitioner)).toEqual(dropped.map(() => undefined));
  });

  test('default to the largest among the inputs, unless that is far too small', () => {
    const chosen = (left, right) => String(left.cogroup(right).partitioner);
    expect(chosen(plain, plain)).toBe('hash(4)');
    expect(chosen(placed, plain.sortByKey(7))).toBe('range(7)');
    expect(chosen(placed, pairs(1, 29))).toBe('custom(3)');
    expect(chosen(placed, pairs(1, 30))).toBe('hash(4)');
    expect(chosen(plain.partitionBy(5), pairs(1, 500))).toBe('hash(5)');
  });

  test('place each key where getPartition says', async () => {
    const words = ctx.range(200).map((n) => [`w${(n * 37) % 200}`, n]);
    for (const placing of [new HashPartitioner(3), new RangePartitioner(4, words, { descending: true })]) {
      const parts = await words.partitionBy(placing).keys().glom().collect();
      expect(parts.map((keys) => [...new Set(keys.map((key) => placing.getPartition(key)))])).toEqual(
        parts.map((_, index) => [index]),
      );
    }
    await expect(plain.partitionBy(partitioner(2, (key) => key)).count()).rejects.toThrow('an integer from 0 to 1');
  });

  test('that are equal skip the shuffle', async () => {
    expect(await pairs(50).reduceByKey(add).join(pairs(20).reduceByKey(add)).count()).toBe(20);
    expect(shuffled()).toEqual([50, 20]);
    expect(await plain.partitionBy(2).partitionBy(2).distinct().groupByKey().reduceByKey(add).count()).toBe(12);
    expect(shuffled()).toEqual([12]);
  });

  test('coalesce neither shuffles nor grows, and repartition does both', async () => {
    expect(await plain.coalesce(2).glom().count()).toBe(2);
    expect(shuffled()).toEqual([]);
    expect(await plain.coalesce(9).getNumPartitions()).toBe(3);
    expect(await plain.repartition(9).glom().count()).toBe(9);
    expect(shuffled()).toEqual([12]);
  });
});

describe('a join that plans itself', () => {
  const generated = (count) =>
    ctx.generate(
      4,
      capture(
        () => [count],
        () => Array.from({ length: count / 4 }, (_, n) => [n % 1000, n]),
      ),
    );
  const blownUp = () => ctx.range(4).flatMap(() => Array.from({ length: 5000 }, (_, n) => [n % 1000, n]));

  test.each([
    ['on the right', () => pairs(20_000).join(pairs(10))],
    ['on the left', () => pairs(10).join(pairs(20_000))],
    ['of a left outer join', () => pairs(20_000).leftOuterJoin(pairs(10))],
    ['that a filter made small', () => pairs(20_000).join(pairs(50_000).filter(([, n]) => n < 10))],
    ['beside one that a flatMap made large', () => blownUp().join(pairs(10))],
    ['when no size is known', () => generated(20_000).join(generated(40).filter(([, n]) => n < 3))],
    ['that is a stream', () => pairs(20_000).join(ctx.from(new Map([[1, 1]]).entries()))],
  ])('shuffles only a small side %s', async (_, make) => {
    const joined = make();
    expect(await joined.count()).toBeGreaterThan(0);
    expect(shuffled()).toEqual([expect.toSatisfy((records) => records <= 12)]);
    expect(await joined.explain()).toContain('broadcast hash join');
  });

  test('shuffles two large sides once each', async () => {
    const joined = pairs(5000).join(pairs(6000));
    expect(await joined.count()).toBe(30_000);
    expect(shuffled().sort()).toEqual([5000, 6000]);
    expect(await joined.explain()).toContain('shuffled hash join]');
  });

  describe('where a filtered side is too large to broadcast', () => {
    const roomy = suiteContext({ broadcastThreshold: '40KB', parallelism: 4 });
    const KEYS = { integers: (n) => n, strings: (n) => `key ${n}`, tuples: (n) => [n % 7, n] };
    const sides = (keyOf, seen) => [
      roomy.range(60_000).map(
        capture(
          () => [keyOf, seen],
          (n) => seen.add(1) ?? [keyOf(n), n],
        ),
      ),
      roomy
        .range(50_000)
        .filter((n) => n % 4 === 0)
        .keyBy(keyOf),
    ];
    const mostShuffled = () => Math.max(...roomy.jobs.at(-1).stages.map((stage) => stage.shuffleWriteRecords));

    test.each(Object.keys(KEYS))('few of the other side are shuffled in vain, with %s for keys', async (name) => {
      const seen = roomy.accumulator(0);
      const [all, some] = sides(KEYS[name], seen);
      const joined = all.join(some);
      expect(await joined.count()).toBe(12_500);
      expect(mostShuffled()).toBeLessThan(12_500 + 47_500 / 10);
      expect(await joined.filter(([, [a, b]]) => a === b).count()).toBe(12_500);
      expect(seen.value).toBe(60_000);
      expect(await joined.explain()).toContain('drops rows that cannot match');
    });

    test('an outer join still has all the rows that it keeps', async () => {
      const [all, some] = sides(KEYS.integers, roomy.accumulator(0));
      expect(await all.leftOuterJoin(some).count()).toBe(60_000);
      expect(await some.rightOuterJoin(all).count()).toBe(60_000);
    });

    test('a side of modest size is measured with no trial of the other', async () => {
      const seen = roomy.accumulator(0);
      const [all, some] = sides(KEYS.integers, seen);
      expect(await some.join(all.filter(() => true)).count()).toBe(12_500);
      expect(mostShuffled()).toBeLessThan(20_000);
      expect(roomy.jobs.at(-1).stages.every(({ status }) => status === 'succeeded')).toBe(true);
    });
  });

  test('reads a large stream once, even beside a side that turns out to be small', async () => {
    const stream = ctx.from(Array.from({ length: 5000 }, (_, n) => [n % 1000, n]).values());
    expect(await stream.join(pairs(50_000).filter(([, n]) => n < 10)).count()).toBe(50);
  });

  test.each([10, 6000])('counts a side once that it tried in vain to broadcast, beside %i rows', async (others) => {
    const seen = ctx.accumulator(0);
    const large = ctx.range(60_000, { partitions: 60 }).filter(
      capture(
        () => [seen],
        () => seen.add(1) ?? true,
      ),
    );
    const other = pairs(10_000).filter(
      capture(
        () => [others],
        ([, n]) => n < others,
      ),
    );
    expect(
      await large
        .keyBy((n) => n)
        .join(other)
        .count(),
    ).toBe(others);
    expect(seen.value).toBe(60_000);
  });

  test.each([
    ['join', 0],
    ['leftOuterJoin', 1000],
    ['rightOuterJoin', 3000],
    ['fullOuterJoin', 4000],
  ])('spreads a hot key over several tasks in %s', async (method, unmatched) => {
    const left = ctx.range(21_000).map((n) => [n < 20_000 ? 'hot' : `left${n}`, n]);
    const right = ctx.range(3002).map((n) => [n < 2 ? 'hot' : `right${n}`, n]);
    const joined = left[method](right);
    const tallies = await joined
      .mapPartitions(async (rows) => {
        const tally = [0, 0];
        for await (const [key] of rows) tally[Number(key !== 'hot')]++;
        return [tally];
      })
      .collect();
    expect([0, 1].map((at) => tallies.reduce((sum, tally) => sum + tally[at], 0))).toEqual([40_000, unmatched]);
    expect(Math.max(...tallies.map(([hot]) => hot))).toBeLessThan(40_000 / 4);
    expect(await joined.explain()).toContain('1 hot bucket spread out');
  });

  test('spreads a key that has few rows on each side but very many matches', async () => {
    const side = () => ctx.range(6000).map((n) => [n < 500 ? 'hot' : n, n]);
    const sizes = await side()
      .join(side())
      .mapBatches((rows, { partition }) => [[partition, rows.length]])
      .reduceByKey(add)
      .values()
      .stats();
    expect(sizes.sum).toBe(255_500);
    expect(sizes.max).toBeLessThan(255_500 / 4);
  });

  test('refuses a broadcast that cannot be', () => {
    expect(() => pairs(1).fullOuterJoin(pairs(1), { strategy: 'broadcast' })).toThrow('cannot be broadcast');
    expect(() => pairs(1).join(pairs(1), { strategy: 'nested' })).toThrow("one of 'broadcast', 'hash', 'sortMerge'");
  });
});

// Batches follow timing, so an order that depended on them would differ in a retried task.
test('a join in place that outgrows its table gives one order, however its input is batched', () =>
  withContext({ workers: 0, memory: '1MB' }, async (small) => {
    const placed = (count) =>
      small
        .range(count)
        .map((n) => [n % 1000, n])
        .partitionBy(1);
    const order = async (size) => {
      const right = placed(20_000).mapBatches((rows) => rows, { size, preservesPartitioning: true });
      return (await placed(1000).join(right).collect()).join();
    };
    expect((await order(100)) === (await order(7000))).toBe(true);
  }));

test('explain shows stages, fused operators, partitioners, caches and strategies', async () => {
  const totals = pairs(30)
    .filter(([key]) => key > 0)
    .reduceByKey(add, 2)
    .setName('totals')
    .cache();
  const joined = totals.join(pairs(9).repartition(5), { strategy: 'sortMerge' });
  const plan = async () => (await joined.explain()).replace(/ at joins\.test\.ts:\d+$/gm, '').split('\n');
  expect(await plan()).toEqual([
    'Stage 1: 3 tasks, shuffled for reduceByKey by hash(2)',
    '  range',
    '  map → filter [fused]',
    'Stage 2: 3 tasks, shuffled for repartition by round robin(5)',
    '  range',
    '  map',
    'Stage 3: 5 tasks, shuffled for join by hash(2)',
    '  repartition [reads stage 2]',
    'Stage 4: 2 tasks, result',
    '  reduceByKey [reads stage 1; "totals"; to be cached, MEMORY_ONLY; partitioned by hash(2)]',
    '  join [reads stage 3; sort-merge join; partitioned by hash(2)]',
  ]);
  await totals.count();
  expect(await plan()).toContain('  reduceByKey ["totals"; read from cache, MEMORY_ONLY; partitioned by hash(2)]');
  expect(await plan()).not.toContain('  map → filter [fused]');
});

describe('200 rounds of join and reduce', () => {
  const ring = () => ctx.range(8, { partitions: 1 }).map((n) => [n, (n + 1) % 8]);
  const start = () => ctx.range(8, { partitions: 1 }).map((n) => [n, n]);
  const round = (links, state) =>
    links
      .join(state)
      .map(([, [next, value]]) => [next, value + 1])
      .reduceByKey(add, 1);
  const END = Array.from({ length: 8 }, (_, n) => [n, n + 200]);

  test('cost the same stages and tasks each, with an action in every round', async () => {
    const links = ring().partitionBy(1).cache();
    const costs = new Set();
    let state = start();
    for (let done = 0; done < 200; done++) {
      state = round(links, state);
      await state.count();
      if (done > 1) costs.add(String([stages().length, stages().flatMap(({ attempts }) => attempts).length]));
    }
    expect([...costs]).toEqual(['3,2']);
    expect(await state.takeOrdered(8)).toEqual(END);
  });

  test('run as one job, each join planning itself', async () => {
    const links = ring();
    let state = start();
    for (let done = 0; done < 200; done++) state = round(links, state).map((row) => row);
    expect(await state.takeOrdered(8)).toEqual(END);
    expect(stages().length).toBeLessThanOrEqual(401);
    expect(await state.explain()).toMatch(/^Stage 401: 1 task, result$/m);
  });
});
