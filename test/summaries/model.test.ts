import fc from 'fast-check';
import { agg, HashPartitioner } from 'millrace';
import { describe, expect, test } from 'vitest';
import { compareValues } from '../../src/codec/order.js';
import { rejection, suiteContext } from '../support/contexts.js';
import { checkSummaries, expectSummaries, grouped, OF_COLUMNS, OF_ROWS, rowsOf, SHAPES } from './model.js';

// A megabyte has tables written out after a few hundred groups, and buckets split.
const ctx = suiteContext({ workers: 1, memory: '1MB', warnings: 'throw' });
const peakMemory = () =>
  Math.max(...ctx.jobs.at(-1).stages.flatMap(({ attempts }) => attempts.map((task) => task.peakMemory)));
const runs = (seed, numRuns) => ({ seed, numRuns, endOnFailure: true });

async function asParquet(rows) {
  const chunks = [];
  const target = new WritableStream({ write: (chunk) => void chunks.push(chunk.slice()) });
  const schema = { x: 'number', big: 'bigint', word: 'string', price: 'string', day: 'date' };
  await ctx.parallelize(rows, 3).saveAsParquet(target, { schema });
  return new Blob(chunks);
}

describe('with spills', () => {
  test('every aggregate agrees with a naive model', () => checkSummaries(ctx, 1, 12));

  test('so it does from the columns of a Parquet file', async () => {
    const filled = SHAPES.filter(({ rows }) => rows > 1);
    const property = fc.asyncProperty(filled, fc.boolean(), async (shape, ofColumns) => {
      const rows = rowsOf(shape);
      const file = await asParquet(rows);
      await expectSummaries(ctx.parquet(file, shape.inputs), rows, shape, ofColumns ? OF_COLUMNS : OF_ROWS);
    });
    await fc.assert(property, runs(2, 10));
  });

  test('keys from columns meet the same keys from rows, in the partitions of the hash partitioner', async () => {
    const texts = Array.from({ length: 70 }, (_, length) => 'The quick brown fox jumps. '.repeat(3).slice(0, length));
    const rows = [...texts, 'é', 'abc\u00ff', 'abcdé', '東', null].flatMap((text) =>
      [0, -1, 2 ** 30, -(2 ** 30), 0.5, Number.NaN, null].map((x) => ({
        text,
        x,
        big: 1n,
        word: '',
        price: '',
        day: null,
      })),
    );
    const both = ctx.parquet(await asParquet(rows)).union(ctx.parallelize(rows));
    for (const [key, n] of [
      ['text', 14],
      ['x', 150],
      [['x', 'text'], 2],
    ]) {
      const parts = await both.summarizeBy(key, { n: agg.count() }, 3).glom().collect();
      expect(parts.flat().map(([, results]) => results.n)).toEqual(Array((rows.length * 2) / n).fill(n));
      for (const [index, part] of parts.entries()) {
        for (const [found] of part) expect(new HashPartitioner(3).getPartition(found)).toBe(index);
      }
    }
  });

  test('a task that takes several files keeps their order, and their keys apart where their ranges differ', async () => {
    const rows = rowsOf({ seed: 5, rows: 900, groups: 60, keys: 'integers', nulls: 0.3 }).sort((a, b) => b.k - a.k);
    const files = await Promise.all(
      Array.from({ length: 9 }, (_, at) => asParquet(rows.slice(at * 100, at * 100 + 100))),
    );
    await expectSummaries(ctx.parquet(files, 9), rows, { key: ['k', 'j'], outputs: 2 }, OF_COLUMNS);
    expect(ctx.jobs.at(-2).stages[0].tasks).toBe(3);
  });

  test('distinctBy keeps the first row of each key, and mapGroups sorts stably', async () => {
    const property = fc.asyncProperty(SHAPES, fc.boolean(), async (shape, descending) => {
      const rows = rowsOf(shape);
      const data = ctx.parallelize(rows, shape.inputs);
      const firsts = await data.distinctBy(shape.key === 'function' ? (row) => row.k : shape.key).collect();
      const byId = (a, b) => a.id - b.id;
      expect(firsts.sort(byId)).toEqual(
        grouped(rows, shape.key)
          .map(([, [first]]) => first)
          .sort(byId),
      );

      const listIds = async (key, values) => {
        const ids = [];
        for await (const { id } of values) ids.push(id);
        return [key, ids];
      };
      const sortBy = shape.key === 'function' ? async (row) => row.x : 'x';
      const lists = await data
        .keyBy((row) => row.k)
        .mapGroups(listIds, { sortBy, descending, partitions: shape.outputs })
        .collect();
      const order = (a, b) => (descending ? -1 : 1) * compareValues(a.x, b.x);
      expect(lists.sort((a, b) => compareValues(a[0], b[0]))).toEqual(
        grouped(rows, 'k').map(([key, members]) => [key, members.sort(order).map(({ id }) => id)]),
      );
    });
    await fc.assert(property, runs(3, 10));
  });

  test('exact quantiles are those of the sorted values, however many are equal', async () => {
    const fractions = [0, 0.5, 0.503, 1];
    const list = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1, maxLength: 300, size: 'max' });
    const lists = fc.sample(list, { seed: 2, numRuns: 200 }).map((all, k) => all.map((x, at) => (k % 2 ? x : x * at)));
    const rows = lists.flatMap((all, k) => all.map((x, at) => ({ k, x, at }))).sort((a, b) => a.at - b.at);
    const aggregates = { found: agg.quantile('x', fractions, { exact: true }) };
    const pairs = await ctx.parallelize(rows, 2).summarizeBy('k', aggregates).collect();
    expect(pairs).toHaveLength(200);
    for (const [k, { found }] of pairs) {
      const sorted = lists[k].sort((a, b) => a - b);
      for (const [index, fraction] of fractions.entries()) {
        const place = (sorted.length - 1) * fraction;
        const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
        expect(found[index]).toBeCloseTo(low + (high - low) * (place % 1), 9);
      }
    }
  });

  test('a bucket of many groups is split within the budget', async () => {
    const counts = ctx
      .range(24_000)
      .summarizeBy((n) => [`${n % 12_000}`.padEnd(700), 1], { n: agg.count(), last: agg.last() }, 1);
    const found = await counts.values().summarize({ groups: agg.count(), most: agg.max('n'), least: agg.min('last') });
    expect(found).toEqual({ groups: 12_000, most: 2, least: 12_000 });
    const { stages } = ctx.jobs.at(-1);
    expect(stages[0].shuffleWriteBytes).toBeGreaterThan(16e6);
    expect(peakMemory()).toBeLessThan(2 ** 20);
  });

  test("a sorted key's values need not fit in memory", async () => {
    const check = async (_, values) => {
      let next = 0;
      for await (const { rank } of values) if (rank !== next++) return -1;
      return next;
    };
    const pairs = ctx.range(20_011).map((n) => ['one', { rank: (n * 7919) % 20_011, pad: `${n}`.padEnd(100) }]);
    expect(await pairs.mapGroups(check, { sortBy: 'rank' }).collect()).toEqual([20_011]);
    expect(peakMemory()).toBeLessThan(2 ** 20);
  });

  test('one group that cannot fit is refused, with the aggregates that would', async () => {
    const wide = ctx.range(400).map((n) => `${n}`.padEnd(100_000, `${n}`));
    const error = await rejection(wide.summarizeBy(() => 'all', { texts: agg.collect() }).count());
    expect(error).toMatchObject({ code: 'RESULT_TOO_LARGE', key: 'all' });
    expect(error.message).toMatch(/the key all needs more than 16MB.*countApproxDistinct/);
  });
});

describe('sketches', () => {
  const COUNT = 200_003;
  const FRACTIONS = [0, 0.001, 0.25, 0.5, 0.95, 1];

  test.each([1, 7919, COUNT - 1])(
    'a quantile is within a hundredth by rank, of numbers in steps of %i',
    async (step) => {
      const data = ctx.parallelize([step], 1).cartesian(ctx.range(0, COUNT, 1, { partitions: 5 }));
      const { found } = await data.summarize({ found: agg.quantile(([by, n]) => (n * by) % 200_003, FRACTIONS) });
      for (const [index, fraction] of FRACTIONS.entries())
        expect(Math.abs(found[index] / COUNT - fraction)).toBeLessThan(0.01);
      expect([found[0], found.at(-1)]).toEqual([0, COUNT - 1]);
      expect(ctx.jobs.at(-1).stages[0].shuffleWriteBytes).toBeLessThan(COUNT * 4);
    },
  );

  test('a distinct count is within four standard errors, at any size', async () => {
    const pairs = ctx.range(2 ** 16 - 1).map((n) => ({ size: 2 ** (31 - Math.clz32(n + 1)), id: `id${n}` }));
    const sketches = {
      rough: agg.countApproxDistinct('id'),
      fine: agg.countApproxDistinct('id', { relativeSD: 0.01 }),
    };
    const found = await pairs.union(pairs).summarizeBy('size', sketches).collect();
    expect(found).toHaveLength(16);
    for (const [size, { rough, fine }] of found) {
      expect(Math.abs(rough / size - 1)).toBeLessThanOrEqual(size <= 64 ? 0 : 0.2);
      expect(Math.abs(fine / size - 1)).toBeLessThanOrEqual(size <= 512 ? 0 : 0.04);
    }
  });
});
