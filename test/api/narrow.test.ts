import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });

  test('counts words', async () => {
    const stop = new Set(['the']);
    const top = await ctx
      .parallelize(['the cat and the hat', 'cat  cat', ''], 3)
      .flatMap((line) => line.split(' '))
      .filter(
        capture(
          () => [stop],
          (word) => word !== '' && !stop.has(word),
        ),
      )
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b)
      .top(1, ([, count]) => count);
    expect(top).toEqual([['cat', 3]]);
  });

  test('range takes every form of its arguments', async () => {
    expect(await ctx.range(3).collect()).toEqual([0, 1, 2]);
    expect(await ctx.range(5, 0, -2).collect()).toEqual([5, 3, 1]);
    expect(await ctx.range(0, 0.3, 0.1).count()).toBe(3);
    expect(await ctx.range(4, 2).collect()).toEqual([]);
    expect(await ctx.range(9, { partitions: 7 }).getNumPartitions()).toBe(7);
    expect(await ctx.range(0, 9, 1, 5).getNumPartitions()).toBe(5);
    expect(await ctx.range(1e15).take(2)).toEqual([0, 1]);
    expect(() => ctx.range(0, 1, 0)).toThrow(/step/);
  });

  test('awaits promises from every row-by-row callback, also when only some rows give one', async () => {
    const rows = await ctx
      .range(6, { partitions: 1 })
      .map((n) => (n % 2 ? Promise.resolve(n) : n))
      .filter((n) => (n > 2 ? Promise.resolve(n !== 4) : n !== 0))
      .flatMap((n) => (n === 2 ? Promise.resolve([n, n]) : [n, Promise.resolve(-n)]))
      .map((n) => [n, n])
      .mapValues(async (n) => n * 10)
      .flatMapValues((n) => (n > 0 ? [n, n + 1] : new Set([n])))
      .values()
      .collect();
    expect(rows).toEqual([10, 11, -10, 20, 21, 20, 21, 30, 31, -30, 50, 51, -50]);
  });

  test('flatMap reads generators lazily, and closes them', async () => {
    const endless = ctx.range(1, { partitions: 1 }).flatMap(function* () {
      for (let n = 0; ; n++) yield n;
    });
    expect(await endless.take(3)).toEqual([0, 1, 2]);
    const later = ctx.range(2).flatMap(async function* (n) {
      yield n;
      yield n;
    });
    expect(await later.collect()).toEqual([0, 0, 1, 1]);
  });

  test('a flatMap resumes in order after its sink fills', async () => {
    const rows = await ctx
      .range(3, { partitions: 1 })
      .flatMap((a) => Array.from({ length: 50 }, (_, b) => a * 50 + b))
      .flatMap((b) => Array.from({ length: 50 }, (_, c) => b * 50 + c))
      .collect();
    expect(rows).toEqual(Array.from({ length: 7500 }, (_, n) => n));
  });

  test('concurrency keeps order and reaches its limit without passing it', async () => {
    const state = { running: 0 };
    const call = capture(
      () => [state],
      async (n) => {
        const running = ++state.running;
        await new Promise((resolve) => setTimeout(resolve, (n * 7) % 5));
        state.running--;
        return [n, running];
      },
    );
    const rows = await ctx.range(60, { partitions: 1 }).map(call, { concurrency: 4 }).collect();
    expect(rows.map(([n]) => n)).toEqual([...Array(60).keys()]);
    expect(Math.max(...rows.map(([, running]) => running))).toBe(4);
    const rest = ctx
      .range(5)
      .filter(async (n) => n % 2 === 0, { concurrency: 2 })
      .flatMap(
        async (n) => [
          [n, 1],
          [n, 2],
        ],
        { concurrency: 2 },
      )
      .mapValues(async (n) => -n, { concurrency: 3 });
    expect(await rest.take(3)).toEqual([
      [0, -1],
      [0, -2],
      [2, -1],
    ]);
  });

  test('mapPartitions takes generators, arrays, promises and its own rows', async () => {
    const data = ctx.range(6, { partitions: 2 });
    const sums = data.mapPartitionsWithIndex(async (index, rows, task) => {
      let sum = 0;
      for await (const batch of rows.batches()) for (const n of batch) sum += n;
      return [[index, task.partition, task.attempt, sum]];
    });
    expect(await sums.collect()).toEqual([
      [0, 0, 0, 3],
      [1, 1, 0, 12],
    ]);
    expect(await data.mapPartitions((rows) => rows).count()).toBe(6);
    const tails = data.mapPartitions(async function* (rows) {
      await rows[Symbol.asyncIterator]().next();
      yield* rows;
    });
    expect(await tails.collect()).toEqual([1, 2, 4, 5]);
    const viaIx = data.mapPartitions(async (rows) => {
      const seen = [];
      await rows.pipe((same) => same).forEach((n) => void seen.push(n));
      return seen;
    });
    expect(await viaIx.count()).toBe(6);
  });

  test('reading the rows of a partition twice is an error, not an empty loop', async () => {
    const twice = ctx.range(4).foreachPartition(async (rows) => {
      for await (const _ of rows);
      for await (const _ of rows);
    });
    expect((await rejection(twice)).code).toBe('SOURCE_SPENT');
  });

  test('mapBatches gives batches of the size asked for', async () => {
    const sizes = ctx.range(2500, { partitions: 1 }).mapBatches((batch) => [batch.length], { size: 1000 });
    expect(await sizes.collect()).toEqual([1000, 1000, 500]);
  });

  test('a callback that should be synchronous may not return a promise', async () => {
    const pairs = ctx.parallelize(
      [
        ['a', 1],
        ['a', 2],
      ],
      1,
    );
    expect((await rejection(pairs.reduceByKey(async (a, b) => a + b).count())).message).toMatch(/promise/);
    expect((await rejection(pairs.values().reduce(async (a, b) => a + b))).message).toMatch(/promise/);
  });

  test('bad rows and results are named', async () => {
    expect(
      (
        await rejection(
          ctx
            .range(2)
            .reduceByKey((a) => a)
            .count(),
        )
      ).code,
    ).toBe('NOT_A_PAIR');
    expect(
      (
        await rejection(
          ctx
            .range(2)
            .flatMap((n) => n)
            .count(),
        )
      ).message,
    ).toMatch(/iterable.*number/);
    expect(
      (
        await rejection(
          ctx
            .range(2)
            .map(() => ({ f() {} }))
            .collect(),
        )
      ).code,
    ).toBe('NOT_SERIALIZABLE');
    expect((await rejection(ctx.empty().reduce((a) => a))).code).toBe('EMPTY_DATASET');
    expect(() => ctx.range(2).map((n) => n, { concurency: 2 })).toThrow(/map has no option 'concurency'/);
  });

  test('reducers may mutate their accumulator without changing the data', async () => {
    const data = ctx
      .parallelize(
        [
          ['a', [1]],
          ['a', [2]],
          ['a', [3]],
        ],
        1,
      )
      .cache();
    const append = (a, b) => {
      a.push(...b);
      return a;
    };
    for (let round = 0; round < 3; round++) {
      expect(await data.reduceByKey(append).collect()).toEqual([['a', [1, 2, 3]]]);
      expect(await data.values().reduce(append)).toEqual([1, 2, 3]);
      expect(await data.values().aggregate([], append, append)).toEqual([1, 2, 3]);
    }
  });

  test('chains of any length do not overflow the stack', async () => {
    let maps = ctx.range(3, { partitions: 1 });
    for (let i = 0; i < 10_000; i++) maps = maps.map((n) => n + 1);
    expect(await maps.collect()).toEqual([10_000, 10_001, 10_002]);
    let steps = ctx.range(3, { partitions: 1 });
    for (let i = 0; i < 3000; i++) steps = i % 2 ? steps.coalesce(1) : steps.mapPartitions((rows) => rows);
    expect(await steps.count()).toBe(3);
  });
});
