import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { sleep, suiteContext, withContext } from '../support/contexts.js';

const ctx = suiteContext({ parallelism: 2 });
const add = (a, b) => a + b;
const numbers = (count, partitions) => ctx.range(count, { partitions });
const lastStage = () => ctx.jobs.at(-1).stages.at(-1);

describe('only the partitions that are needed are read', () => {
  /** Which of 16 partitions of 10 pairs `action` computes. */
  async function computedBy(action) {
    const seen = ctx.accumulator([], (list, index) => [...list, index]);
    const make = (index) => seen.add(index) ?? Array.from({ length: 10 }, (_, n) => [index * 10 + n, n]);
    await action(
      ctx.generate(
        16,
        capture(() => [seen], make),
      ),
    );
    return seen.value.sort((a, b) => a - b);
  }

  test('by take, first and isEmpty', async () => {
    expect(await computedBy((data) => data.first())).toEqual([0]);
    expect(await computedBy((data) => data.isEmpty())).toEqual([0]);
    expect(await computedBy((data) => data.take(0))).toEqual([]);
    expect(await computedBy((data) => data.take(25))).toEqual([0, 1, 2, 3]);
    expect(await computedBy((data) => data.filter(() => false).isEmpty())).toHaveLength(16);
  });

  test('by lookup and filterByRange', async () => {
    const pairs = numbers(800, 2).map((n) => [{ id: n % 400 }, n]);
    for (const placed of [pairs.partitionBy(8), pairs.sortByKey({ partitions: 8, descending: true })]) {
      expect(await placed.lookup({ id: 7 })).toEqual([7, 407]);
      expect(lastStage().tasks).toBe(1);
    }
    const within = pairs.sortByKey(8).filterByRange({ id: 110 }, { id: 111 });
    expect(await within.values().collect()).toEqual([110, 510, 111, 511]);
    expect(lastStage().inputRecords).toBe(100);
  });
});

describe('tree actions', () => {
  test('merge in workers, in input order, in as many levels as asked', async () => {
    const inWorker = (a, b) => {
      if ('isDriver' in globalThis) throw new Error('merged on the driver');
      return a + b;
    };
    const letters = ctx.parallelize([...'abcdefghijklmnopqrstuvwxyz'], 27);
    globalThis.isDriver = true;
    const merge = capture(() => [], inWorker);
    await expect(letters.coalesce(2).reduce(merge)).rejects.toThrow('merged on the driver');
    expect(await letters.treeReduce(merge, { depth: 3 })).toBe('abcdefghijklmnopqrstuvwxyz');
    expect(ctx.jobs.at(-1).stages.map(({ tasks }) => tasks)).toEqual([27, 9, 3, 1]);
    expect(await letters.treeAggregate('', merge, merge, { depth: 1 })).toBe('abcdefghijklmnopqrstuvwxyz');
    expect(ctx.jobs.at(-1).stages.map(({ tasks }) => tasks)).toEqual([27, 1]);
  });
});

test('a zero is used as often as in Spark', async () => {
  expect(await numbers(0, 3).fold(1, add)).toBe(4);
  expect(await numbers(0, 3).treeAggregate(1, add, add)).toBe(7);
  expect(await ctx.empty().fold(1, add)).toBe(1);
  expect(await ctx.empty().treeAggregate(1, add, add)).toBe(1);
  const zeros = numbers(6, 3).map(() => ['key', 0]);
  expect(await zeros.foldByKey(1, add).collect()).toEqual([['key', 3]]);
});

test.each([
  ['no partitions', ctx.empty()],
  ['empty partitions', numbers(0, 3)],
])('a dataset with %s', async (_, none) => {
  for (const name of ['first', 'min', 'max']) await expect(none[name]()).rejects.toThrow(`${name} needs at least one`);
  for (const name of ['reduce', 'treeReduce']) await expect(none[name](add)).rejects.toThrow(`${name} needs at least`);
  expect([await none.sum(), await none.countApproxDistinct(), await none.isEmpty()]).toEqual([0, 0, true]);
  expect(await none.takeSample(3, { withReplacement: true })).toEqual([]);
  expect(await none.countByValue()).toEqual(new Map());
  const derived = [none.zipWithIndex(), none.sortBy((n) => n), none.cartesian(numbers(2, 2)), none.join(none)];
  for (const data of derived) expect(await data.collect()).toEqual([]);
});

test('statistics stay accurate far from zero, and refuse what is not a number', async () => {
  const stats = await numbers(5, 3)
    .map((n) => 1e9 + n)
    .stats();
  expect(stats).toMatchObject({ count: 5, min: 1e9, max: 1e9 + 4, variance: expect.closeTo(2, 6) });
  await expect(ctx.parallelize([1, '2']).sum()).rejects.toThrow('needs numbers, but a row is of type string');
  await expect(ctx.parallelize([1, null]).histogram([0, 1])).rejects.toThrow('a row is null');
  await expect(numbers(1, 1).histogram([2, 1])).rejects.toThrow('ascending edges');
});

test.each([10, 3000, 100_000])('countApproxDistinct of %i is within three standard errors', async (count) => {
  const twice = numbers(count, 2).flatMap((n) => [n, n]);
  for (const data of [twice, twice.map((n) => ['user', `${n}`])]) {
    expect(Math.abs((await data.countApproxDistinct(0.02)) / count - 1)).toBeLessThan(0.06);
  }
});

test('operators that read their input twice keep a stream that can be read once', async () => {
  const stream = () => ctx.from([3, 1, 2].values());
  expect(await stream().histogram(2)).toEqual({ edges: [1, 2, 3], counts: [1, 2] });
  expect(await stream().union(stream()).zipWithIndex().values().collect()).toEqual([0, 1, 2, 3, 4, 5]);
  expect(await stream().cartesian(numbers(4, 4)).count()).toBe(12);
  expect(await numbers(4, 4).cartesian(stream()).count()).toBe(12);
});

test('zips refuse datasets that do not line up', async () => {
  expect(() => numbers(4, 2).zip(numbers(4, 3))).toThrow('equally many partitions, but these have 2 and 3');
  await expect(numbers(5, 1).zip(numbers(4, 1)).count()).rejects.toThrow('the first dataset has more');
  await expect(numbers(4, 1).zip(numbers(5, 1)).count()).rejects.toThrow('the first dataset has fewer');
  const unsteady = numbers(20_000, 8).filter(() => Math.random() < 0.5);
  await expect(unsteady.zipWithIndex().count()).rejects.toMatchObject({ code: 'NONDETERMINISTIC' });
});

test('cartesian spills a large right side, and glom refuses a partition that cannot fit', () =>
  withContext({ workers: 0, memory: '1MB' }, async (small) => {
    const wide = (count) => small.range(count, { partitions: 1 }).map((n) => [n, 'x'.repeat(2000)]);
    const crossed = small.parallelize([0, 1000], 1).cartesian(wide(1000));
    expect(await crossed.map(([base, [n]]) => base + n).collect()).toEqual([...Array(2000).keys()]);
    expect(small.jobs.at(-1).stages[0].spillBytes).toBeGreaterThan(0);
    await expect(wide(20_000).glom().count()).rejects.toMatchObject({ code: 'RESULT_TOO_LARGE' });
  }));

describe('sampling', () => {
  const data = numbers(20_000, 4);
  /** Within four standard deviations of a count that is about Poisson. */
  const about = (mean) => expect.toSatisfy((count) => Math.abs(count - mean) <= 4 * Math.sqrt(mean));

  test('picks the share asked for, and the same rows for one seed or one dataset', async () => {
    const picked = await data.sample(0.1, { seed: 1 }).collect();
    expect(picked.length).toEqual(about(2000));
    expect(await data.sample(0.1, { seed: 1 }).collect()).toEqual(picked);
    expect(await data.sample(0.1, { seed: 2 }).intersection(ctx.parallelize(picked)).count()).toEqual(about(200));
    // Partitions do not repeat each other's choices.
    expect(new Set(picked.map((n) => n % 5000)).size).toEqual(about(5000 * (1 - 0.9 ** 4)));
    const unseeded = data.sample(0.01);
    expect(await unseeded.collect()).toEqual(await unseeded.collect());
    expect(() => data.sample(1.5)).toThrow('a number from 0 to 1');
  });

  test('with replacement repeats rows as a Poisson distribution does', async () => {
    const sampled = data.sample(2, { withReplacement: true, seed: 3 });
    expect(await sampled.count()).toEqual(about(40_000));
    expect(20_000 - (await sampled.distinct().count())).toEqual(about(20_000 * Math.exp(-2)));
    expect(await numbers(1, 1).sample(5000, { withReplacement: true, seed: 3 }).count()).toEqual(about(5000));
  });

  test('by key takes a fraction for each', async () => {
    const keyed = data.keyBy((n) => 'abcd'[n % 4]);
    const counts = await keyed.sampleByKey({ a: 1, b: 0.2, c: 0, d: 0 }, { seed: 4 }).countByKey();
    expect(Object.fromEntries(counts)).toEqual({ a: 5000, b: about(1000) });
    await expect(keyed.sampleByKey({ a: 1 }).count()).rejects.toThrow('no fraction for the string key b');
  });

  test('randomSplit deals out every row once, also after a shuffle', async () => {
    const splits = data.distinct().randomSplit([3, 0, 1], { seed: 5 });
    const parts = await Promise.all(splits.map((split) => split.collect()));
    expect(parts.map(({ length }) => length)).toEqual([about(15_000), 0, about(5000)]);
    expect([parts.flat().length, new Set(parts.flat()).size]).toEqual([20_000, 20_000]);
  });

  test('takeSample gives exactly n rows, evenly from uneven partitions', async () => {
    const uneven = numbers(18_000, 1).union(ctx.range(-2000, 0, { partitions: 3 }));
    const distinct = await uneven.takeSample(2000, { seed: 6 });
    expect([new Set(distinct).size, distinct.filter((n) => n < 0).length]).toEqual([2000, about(200)]);
    expect((await numbers(5, 2).takeSample(9)).sort()).toEqual([0, 1, 2, 3, 4]);
    const repeated = await numbers(4, 3).takeSample(4000, { withReplacement: true, seed: 7 });
    expect(repeated).toHaveLength(4000);
    for (const row of [0, 1, 2, 3]) expect(repeated.filter((n) => n === row).length).toEqual(about(1000));
  });
});

describe('microBatches', () => {
  async function contents(batches, limit = Infinity) {
    const found = [];
    for await (const batch of batches) if (found.push(await batch.collect()) === limit) break;
    return found;
  }

  test('cuts by size, holds the source back, and closes it on break', async () => {
    const state = { made: 0, closed: false };
    function* endless() {
      const reused = [0];
      try {
        for (;;) yield reused.fill(state.made++);
      } finally {
        state.closed = true;
      }
    }
    const batches = await contents(ctx.microBatches(endless(), { size: 3, ms: Infinity }), 2);
    expect(batches.map((rows) => rows.join())).toEqual(['0,1,2', '3,4,5']);
    expect(state).toEqual({ made: 6, closed: true });
  });

  test('cuts by time while the source is silent, and makes no empty batch', async () => {
    const source = new TransformStream();
    const writer = source.writable.getWriter();
    const batches = ctx.microBatches(source.readable, { ms: 5 })[Symbol.asyncIterator]();
    for (const row of ['early', 'late']) {
      const next = batches.next();
      await sleep(20);
      void writer.write(row);
      expect(await (await next).value.collect()).toEqual([row]);
    }
    void writer.close();
    expect((await batches.next()).done).toBe(true);
  });

  test("gives the rows before a source's error, and obeys a signal", async () => {
    async function* failing() {
      yield* [1, 2];
      throw new Error('broken');
    }
    const batches = ctx.microBatches(failing, { ms: Infinity })[Symbol.asyncIterator]();
    expect(await (await batches.next()).value.sum()).toBe(3);
    await expect(batches.next()).rejects.toThrow('broken');
    const silent = ctx.microBatches(new ReadableStream(), { signal: AbortSignal.timeout(5) });
    await expect(contents(silent)).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});
