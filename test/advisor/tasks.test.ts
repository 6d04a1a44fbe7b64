import { type Context, capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { gzip } from '../files/in-memory.js';
import { costly, fires, silent } from './findings.js';

describe('low-parallelism', () => {
  // 400 ms in all, by the clock.
  const slow = capture(
    () => [costly],
    (n: number | string) => (Number(n) % 750 === 0 ? costly(n) : n),
  );
  const archive = async (step = 1) =>
    new File([await gzip(Array.from({ length: 60_000 / step }, (_, n) => n * step).join('\n'))], 'log.txt.gz');

  test('fires for a gzip file', async () => {
    const message = await fires('low-parallelism', async (ctx) =>
      ctx
        .textFile(await archive())
        .map(slow)
        .count(),
    );
    expect(message).toMatch(/ran for [\d,]+ ms .* 2 workers were \d\d% idle: log\.txt\.gz .*repartition\(4\)/);
  });

  test('is silent once its rows are dealt out', () =>
    silent(async (ctx) =>
      ctx
        .textFile(await archive())
        .repartition(4)
        .map(slow)
        .count(),
    ));

  test('is silent about a small input, however long it takes', () =>
    silent(async (ctx) => {
      await ctx
        .textFile(await archive(750))
        .map(slow)
        .count();
      await ctx.range(0, 60_000, 750).map(slow).coalesce(1).count();
    }));

  test('fires for a coalesce', async () => {
    const message = await fires('low-parallelism', (ctx) => ctx.range(60_000).map(slow).coalesce(1).count());
    expect(message).toMatch(/coalesce\(1\) .*repartition\(1\)/);
  });

  test('is silent for a repartition', () => silent((ctx) => ctx.range(60_000).map(slow).repartition(1).count()));

  test('is silent with one worker', () =>
    silent((ctx) => ctx.range(60_000).map(slow).coalesce(1).count(), { workers: 1 }));
});

describe('tiny-partitions', () => {
  const rare = (ctx: Context) => ctx.range(100_000, { partitions: 100 }).filter((x) => x % 1000 === 0);

  test('fires after a filter', async () => {
    const message = await fires('tiny-partitions', (ctx) => rare(ctx).collect());
    expect(message).toMatch(/left 100 of 100,000 rows in 100 partitions.*coalesce\(4\)/);
  });

  test('fires for a shuffle into too many', async () => {
    const message = await fires('tiny-partitions', (ctx) => ctx.range(500).repartition(100).count());
    expect(message).toMatch(/^100 tasks read 500 rows/);
  });

  test('fires though most tasks were held up', () =>
    fires('tiny-partitions', (ctx) =>
      ctx
        .range(64, { partitions: 64 })
        .map((n) => (n % 5 < 3 ? new Promise((resolve) => setTimeout(resolve, 25, n)) : n))
        .count(),
    ));

  test('is silent when the few rows are all costly, however quick the empty partitions are', () =>
    silent((ctx) =>
      ctx
        .range(32, { partitions: 64 })
        .map((n) => new Promise((resolve) => setTimeout(resolve, 25, n)))
        .count(),
    ));

  test('is silent after coalesce, and for many partitions that are full', () =>
    silent(async (ctx) => {
      await rare(ctx).coalesce(4).collect();
      await ctx.range(100_000, { partitions: 100 }).count();
    }));
});

describe('slow-async', () => {
  // Two timers, so that the event loop turns even if the worker is held up for longer than one of them.
  const lookUp = (id: number) => new Promise((resolve) => setTimeout(() => setTimeout(resolve, 10, id), 1));

  test.each(['map', 'foreach'])('fires for a %s that waits', async (method) => {
    const message = await fires('slow-async', (ctx) =>
      method === 'map' ? ctx.range(40).map(lookUp).count() : ctx.range(40).foreach(lookUp),
    );
    expect(message).toMatch(/awaited 40 promises one at a time, about [\d.]+ ms each.*concurrency/);
    expect(message).toContain(method === 'map' ? 'mapBatches' : 'foreachPartition');
  });

  test('is silent with a concurrency, even of 1, and for an async callback that computes', () =>
    silent(async (ctx) => {
      await ctx.range(40).map(lookUp, { concurrency: 16 }).count();
      await ctx.range(40).map(lookUp, { concurrency: 1 }).count();
      await ctx
        .range(60)
        .map(
          capture(
            () => [costly],
            async (x: number) => costly(await x),
          ),
        )
        .count();
    }));
});

describe('lost-mutation', () => {
  test('fires for an array', async () => {
    const seen: number[] = [];
    const message = await fires('lost-mutation', (ctx) =>
      ctx.range(10).foreach(
        capture(
          () => [seen],
          (x: number) => seen.push(x),
        ),
      ),
    );
    expect(message).toMatch(/^foreach added 10 items to the captured Array 'seen'/);
    expect(seen).toEqual([]);
  });

  test('fires for a map of counts', async () => {
    const counts = new Map<number, number>();
    const tally = capture(
      () => [counts],
      (x: number) => counts.set(x, (counts.get(x) ?? 0) + 1),
    );
    expect(await fires('lost-mutation', (ctx) => ctx.range(10).foreach(tally))).toContain("Map 'counts'");
  });

  test('fires for a set that a map fills', async () => {
    const seen = new Set<number>();
    const note = capture(
      () => [seen],
      (x: number) => seen.add(x).size,
    );
    expect(await fires('lost-mutation', (ctx) => ctx.range(10).map(note).count())).toContain("Set 'seen'");
  });

  test('is silent for an accumulator, a table that is only read, and a memo', () =>
    silent(async (ctx) => {
      const seen = ctx.accumulator<number[], number>([], (all, x) => [...all, x]);
      const wanted = new Set([1, 2]);
      const memo = new Map<number, number>();
      await ctx
        .range(10)
        .filter(
          capture(
            () => [wanted],
            (x: number) => wanted.has(x),
          ),
        )
        .map(
          capture(
            () => [memo],
            (x: number) => memo.get(x) ?? (memo.set(x, x * x).get(x) as number),
          ),
        )
        .foreach(
          capture(
            () => [seen],
            (x: number) => seen.add(x),
          ),
        );
      expect(seen.value.sort()).toEqual([1, 4]);
    }));

  test('is silent on the calling thread, where nothing is lost', () => {
    const seen: number[] = [];
    return silent((ctx) => ctx.range(10).foreach((x) => seen.push(x)), { workers: 0 });
  });
});
