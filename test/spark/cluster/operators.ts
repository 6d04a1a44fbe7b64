import { toArray } from 'ix/asynciterable';
import { type Context, type Dataset, partitioner, StorageLevel } from 'millrace';
import { expect, test } from 'vitest';
import { checkPipeline, generatePipeline, operatorNames } from '../../support/pipelines/pipelines.js';

const add = (a: number, b: number) => a + b;
const numbers = (ctx: Context) => ctx.range(0, 40, 1, 2).map((n) => (n * 17) % 23);
const left = (ctx: Context) =>
  ctx.parallelize(
    Array.from({ length: 30 }, (_, n): [number, number] => [n % 7, n]),
    2,
  );
const right = (ctx: Context) =>
  ctx.parallelize(
    Array.from({ length: 6 }, (_, n): [number, string] => [n + 4, `r${n}`]),
    1,
  );
const all = (ctx: Context, ...datasets: Dataset<unknown>[]) => ctx.union(datasets).glom().collect();

/** Each gives the same partitions, in the same order, on both backends. */
const PROGRAMS: Record<string, (ctx: Context) => Promise<unknown>> = {
  sources: (ctx) =>
    all(
      ctx,
      ctx.parallelize([-0, 1n, new Date(5), new Map([['a', Uint8Array.of(1)]]), undefined, '\ud800'], 2),
      ctx.from(new Set('abc')),
      ctx.generate(2, (index) => [index]),
      ctx.empty(),
    ),
  'narrow operators': (ctx) =>
    numbers(ctx)
      .flatMap((n) => [n, n + 1])
      .filter(async (n) => n % 3 > 0, { concurrency: 4 })
      .mapBatches((batch) => batch.map((n) => n * 2))
      .mapPartitionsWithIndex(async (index, rows) => (await toArray(rows)).map((n) => n + index))
      .pipe(['cat'])
      .keyBy((text) => text.length)
      .mapValues(Number)
      .flatMapValues((n) => [n, -n])
      .filterByRange(1, 1)
      .sampleByKey(new Map([[1, 0.8]]), { seed: 1 })
      .values()
      .sample(0.9, { seed: 2 })
      .randomSplit([3, 1], { seed: 3 })[0]
      .zipWithUniqueId()
      .zipWithIndex()
      .glom()
      .collect(),
  'narrow dependencies on shuffles and caches': (ctx) => {
    const sums = left(ctx).reduceByKey(add, 3);
    const kept = numbers(ctx).cache();
    return all(
      ctx,
      sums.coalesce(2),
      kept.cartesian(sums).coalesce(2),
      kept.zip(kept.map((n) => -n).cache()),
      kept.zipPartitions(left(ctx), async (a, b) => [[await toArray(a), await toArray(b)]]),
    );
  },
  'keyed shuffles': (ctx) => {
    const pairs = left(ctx);
    return all(
      ctx,
      pairs.foldByKey(1, add).aggregateByKey(
        '',
        (a, n) => a + n,
        (a, b) => a + b,
        1,
      ),
      pairs.combineByKey(
        (n) => [n],
        (a, n) => [...a, n],
        (a, b) => [...a, ...b],
      ),
      pairs.groupBy(([, n]) => [n % 2, 'x']),
      pairs.partitionBy(partitioner(2, (key: number) => key % 2)).groupByKey(),
      pairs.mapGroups(async (key, values) => [key, await toArray(values)]),
      pairs.cogroup(right(ctx)),
    );
  },
  'set operators': (ctx) => {
    const some = ctx.range(0, 10, 1, 1);
    return all(
      ctx,
      numbers(ctx).distinct(1),
      numbers(ctx).intersection(some, 1),
      numbers(ctx).subtract(some, 1),
      left(ctx).subtractByKey(right(ctx), 1),
    );
  },
  sorts: (ctx) =>
    all(
      ctx,
      numbers(ctx)
        .repartition(3)
        .sortBy((n) => n % 5, { descending: true }),
      left(ctx).sortByKey({ compare: (a, b) => b - a }),
      left(ctx).repartitionAndSortWithinPartitions(2),
    ),
  joins: (ctx) =>
    all(
      ctx,
      left(ctx).join(right(ctx)),
      left(ctx).leftOuterJoin(right(ctx), { strategy: 'hash' }),
      left(ctx).rightOuterJoin(right(ctx), { strategy: 'sortMerge' }),
      left(ctx).fullOuterJoin(right(ctx)),
    ),
  'empty datasets': async (ctx) => {
    const none = ctx.empty<[number, number]>();
    return [
      await none.count(),
      await all(ctx, none.reduceByKey(add, 1), right(ctx).leftOuterJoin(none.cache()), none.sortByKey(1)),
    ];
  },
  actions: (ctx) => {
    const one = numbers(ctx).coalesce(1);
    return Promise.all([
      numbers(ctx).take(25),
      numbers(ctx).takeSample(3, { seed: 4 }),
      numbers(ctx).treeAggregate(0, add, add),
      ctx.range(0, 100, 1, 7).treeReduce(add),
      ...[
        one.first(),
        one.isEmpty(),
        one.top(3),
        one.takeOrdered(3),
        one.min(),
        one.max(),
        one.reduce(add),
        one.fold(1, add),
      ],
      ...[one.stats(), one.histogram(3), one.countByValue(), one.countApproxDistinct(), one.foreachPartition(() => {})],
      ...[left(ctx).countByKey(), left(ctx).reduceByKey(add).lookup(3), right(ctx).collectAsMap()],
    ]);
  },
  iteration: async (ctx) => {
    const seen: unknown[] = [];
    for await (const n of ctx.range(0, 100, 1, 10)) if (seen.push(n) === 25) break;
    for await (const row of left(ctx).sortByKey().toStream()) seen.push(row);
    for await (const batch of ctx.microBatches([1, 2, 3], { size: 2 })) seen.push(await batch.sum());
    return seen;
  },
  'rounds with a checkpoint': async (ctx) => {
    let ranks = left(ctx).reduceByKey(add, 1);
    for (let round = 0; round < 3; round++) {
      ranks = ranks.map(([key, n]) => [(key * 2) % 7, n + round]).reduceByKey(add, 1);
      if (round === 1) await ranks.checkpoint().count();
    }
    return ranks.collect();
  },
};

export function operatorTests(ctx: Context, local: Context) {
  test.for(Object.keys(PROGRAMS))('%s give the local results', async (name) => {
    expect(await PROGRAMS[name](ctx)).toEqual(await PROGRAMS[name](local));
  });

  // Consecutive seeds go through every operator and action.
  test('random pipelines give the answers of the array model', async () => {
    for (const seed of operatorNames({}).keys()) {
      await checkPipeline(ctx, generatePipeline(seed, { rows: 20, steps: 1, partitions: 2 }));
    }
  });

  test('Spark keeps every storage level', async () => {
    const levels = Object.values(StorageLevel).filter((level) => level !== 'NONE');
    const kept = levels.map((level) =>
      ctx
        .generate(1, () => [Math.random()])
        .persist(level)
        .setName(level),
    );
    const read = () => ctx.union(kept).collect();
    expect(await read()).toEqual(await read());
    const usage = Object.fromEntries(ctx.persisted().map((info) => [info.name, info]));
    expect(levels.map((level) => usage[level].cachedPartitions)).toEqual(levels.map(() => 1));
    expect([usage.DISK_ONLY.memoryBytes, usage.MEMORY_ONLY.diskBytes]).toEqual([0, 0]);
    expect(usage.DISK_ONLY_2.diskBytes).toBeGreaterThan(1.5 * usage.DISK_ONLY.diskBytes);
    for (const dataset of kept) dataset.unpersist();
  });
}
