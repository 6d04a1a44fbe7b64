import type { Context, Dataset, StorageLevel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { costly, fires, silent } from './findings.js';

describe('duplicate-source', () => {
  const log = (letter = 'a') => new File([`${letter.repeat(199)},1\n`.repeat(6000)], 'log.txt');

  test('fires when two datasets read one file', async () => {
    const file = log();
    const message = await fires('duplicate-source', async (ctx) => {
      await ctx.textFile(file).count();
      await ctx.textFile(file).count();
    });
    expect(message).toMatch(/log\.txt \(1\.2MB\) was read again.* textFile at reuse\.test\.ts:\d+/);
  });

  test('is silent for one dataset, for other files of that name and size, and for a first look', () =>
    silent(async (ctx) => {
      const file = log();
      await ctx.textFile(file).first();
      const lines = ctx.textFile(file).cache();
      await lines.count();
      await lines.count();
      await ctx.textFile(log('b')).count();
    }));
});

describe('recomputed', () => {
  const twice = (persist: boolean) => async (ctx: Context) => {
    const scored = ctx.parallelize([...Array(80).keys()]).map(costly);
    if (persist) scored.cache();
    await scored.filter((x) => x % 2 === 0).count();
    await scored.map((x) => -x).count();
  };

  test('fires at the last operator that two jobs share', async () => {
    expect(await fires('recomputed', twice(false))).toMatch(/result of map was computed 2 times.* [\d,]+ ms.*persist/);
  });

  test('is silent once that is persisted', () => silent(twice(true)));

  test('fires within one job, and on a source that is scanned', () =>
    fires('recomputed', (ctx) => {
      const pairs = ctx.range(48, { partitions: 12 }).map(costly).map(costly).keyBy(Number);
      return pairs.union(pairs).count();
    }));

  const lines = (count: number, line: (id: number) => string, name: string) =>
    new File(
      [
        Array.from({ length: 100 }, (_, id) => `${line(id)}\n`)
          .join('')
          .repeat(count / 100),
      ],
      name,
    );
  const event = (id: number) => JSON.stringify({ id, level: 'info', text: 'all is well '.repeat(20) });
  const queries = (count: number, read: (ctx: Context) => Dataset<{ id: number }>) => async (ctx: Context) => {
    const rows = read(ctx);
    for (let pass = 0; pass < count; pass++) await rows.map(({ id }) => id).sum();
  };

  test('fires for a file that each job parses again, once a cache would have paid for itself', async () => {
    const file = lines(60_000, event, 'events.jsonl');
    expect(
      await fires(
        'recomputed',
        queries(6, (ctx) => ctx.json(file)),
      ),
    ).toMatch(/result of json was computed \d times/);
  });

  test('is silent about a small file, however often it is read', () => {
    const file = lines(500, event, 'events.jsonl');
    return silent(queries(10, (ctx) => ctx.json(file)));
  });

  test('is silent about lines, which a cache gives no faster than their file', () =>
    silent(async (ctx) => {
      const text = ctx.textFile(lines(200_000, (id) => `${id}`.padEnd(200), 'log.txt'));
      for (let pass = 0; pass < 8; pass++) await text.filter((line) => line.length === 0).count();
    }));

  test('is silent when the shared part is cheap and only what follows is costly', () =>
    silent(async (ctx) => {
      const shared = ctx.parallelize([...Array(60).keys()]).map((x) => x + 1);
      await shared.map(costly).count();
      await shared.map(costly).count();
    }));

  test("is silent about a sort's sampling and about partial reads", () =>
    silent(async (ctx) => {
      const scored = ctx.parallelize([...Array(60).keys()]).map(costly);
      await scored.take(2);
      await scored.sortBy((x) => -x).collect();
      await scored.first();
    }));
});

describe('unused-cache', () => {
  const rows = (ctx: Context) => ctx.range(40_000).map((id) => ({ id, name: `user ${id}` }));

  test('fires for a cache that was filled and not read, even after unpersist', async () => {
    const message = await fires('unused-cache', async (ctx) => {
      const users = rows(ctx).cache();
      await users.count();
      users.unpersist();
    });
    expect(message).toMatch(/^cache\(\) kept [\d.]+[KM]B/);
  });

  test('is withdrawn when a later job reads the cache', () =>
    silent(async (ctx) => {
      const users = rows(ctx).cache();
      await users.count();
      expect(ctx.advice()).toHaveLength(1);
      await users.count();
    }));

  test('is silent about the last round of a loop, a checkpoint, and what a sort keeps for itself', () =>
    silent(async (ctx) => {
      let users = rows(ctx);
      for (let round = 0; round < 3; round++) {
        users = users.map((user) => user).cache();
        await users.count();
      }
      await rows(ctx).checkpoint().count();
      await ctx.from(Array(40_000).keys()).sortBy(String).count();
    }));
});

describe('cache-eviction', () => {
  const reread = (level: StorageLevel) => async (ctx: Context) => {
    const rows = ctx
      .range(40_000, { partitions: 8 })
      .map((id) => ({ id, text: `${id}`.padEnd(100) }))
      .persist(level);
    await rows.count();
    await rows.count();
  };

  test('fires when partitions do not stay in memory', async () => {
    const message = await fires('cache-eviction', reread('MEMORY_ONLY'), { memory: '4MB' });
    expect(message).toMatch(/^\d of this dataset's 8 partitions.* 4MB .*MEMORY_AND_DISK_SER/);
  });

  test('is silent at the level that it names', () => silent(reread('MEMORY_AND_DISK_SER'), { memory: '4MB' }));
});

describe('repeated-shuffle', () => {
  const pairs = (ctx: Context) => ctx.range(60_000).map((x) => [x, 1]);
  const joinTwice = (partitioned: boolean) => async (ctx: Context) => {
    const links = partitioned ? pairs(ctx).partitionBy(4) : pairs(ctx);
    for (const round of [1, 2]) await links.join(ctx.parallelize([[round, 'x']]), 4).count();
  };

  test('fires when one dataset is shuffled for each join', async () => {
    expect(await fires('repeated-shuffle', joinTwice(false))).toMatch(/60,000 records.*partitionBy\(4\)/);
  });

  test('is silent once it is partitioned', () => silent(joinTwice(true)));

  const summed = (ctx: Context) => pairs(ctx).reduceByKey((a, b) => a + b);

  test('fires when a map keeps the keys and drops the partitioner', async () => {
    const message = await fires('repeated-shuffle', (ctx) =>
      summed(ctx)
        .map(([key, n]) => [key, n * 2])
        .groupByKey()
        .count(),
    );
    expect(message).toMatch(/60,000 records.*right partition.*map drops.*mapValues/);
  });

  test('is silent with mapValues, and when the keys do change', () =>
    silent(async (ctx) => {
      const doubled = summed(ctx).mapValues((n) => n * 2);
      await doubled.groupByKey().count();
      const shifted = summed(ctx).map(([key, n]) => [key + 1, n]);
      await shifted.groupByKey().count();
    }));
});
