import type { Context, Dataset } from 'millrace';
import { describe, expect, test } from 'vitest';
import { fires, silent } from './findings.js';

const sales = (ctx: Context) => ctx.range(60_000).map((x) => [x % 200, x]);

describe('group-then-reduce', () => {
  test('fires when groups are only summed', async () => {
    const message = await fires('group-then-reduce', (ctx) =>
      sales(ctx)
        .groupByKey()
        .mapValues((values) => values.reduce((a, b) => a + b, 0))
        .collect(),
    );
    expect(message).toMatch(/shuffled 60,000 records \(\d+KB\) .* to 200\. Use reduceByKey/);
  });

  test('fires when groups are only counted', () =>
    fires('group-then-reduce', (ctx) =>
      ctx
        .range(60_000)
        .groupBy((x) => x % 200)
        .map(([key, values]) => ({ key, count: values.length }))
        .collect(),
    ));

  test('is silent for reduceByKey, for a median, and when the values are kept', () =>
    silent(async (ctx) => {
      const groups = () => sales(ctx).groupByKey();
      await sales(ctx)
        .reduceByKey((a, b) => a + b)
        .collect();
      await groups()
        .mapValues((values) => values.sort((a, b) => a - b)[values.length >> 1])
        .collect();
      await groups()
        .mapValues((values) => ({ values, count: values.length }))
        .count();
    }));
});

describe('allocating-reducer', () => {
  test('fires for arrays of one item', async () => {
    const message = await fires('allocating-reducer', (ctx) =>
      sales(ctx)
        .mapValues((x) => [x] as number[])
        .reduceByKey((a, b) => a.concat(b))
        .count(),
    );
    expect(message).toMatch(/about \d\d,\d+ collections of one item .*aggregateByKey/);
  });

  test('fires for sets of one item', () =>
    fires('allocating-reducer', (ctx) =>
      sales(ctx)
        .mapValues((x) => new Set([x % 7]))
        .reduceByKey((a, b) => new Set([...a, ...b]))
        .count(),
    ));

  test('is silent for aggregateByKey, and for tuples that do not grow', () =>
    silent(async (ctx) => {
      await sales(ctx)
        .aggregateByKey(
          new Set<number>(),
          (seen, x) => seen.add(x),
          (a, b) => new Set([...a, ...b]),
        )
        .count();
      await sales(ctx)
        .mapValues((x) => [x, 1])
        .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
        .count();
    }));
});

describe('filter-after-join', () => {
  const table = (ctx: Context) => ctx.range(40_000).map((x) => [x, x]);

  test.each(['hash', 'sortMerge'] as const)('fires after a %s join', async (strategy) => {
    const message = await fires('filter-after-join', (ctx) =>
      table(ctx)
        .join(table(ctx), { strategy })
        .filter(([, [left]]) => left % 100 === 0)
        .count(),
    );
    expect(message).toMatch(/dropped 99% of 40,000 rows.* 80,000 records/);
  });

  test('is silent when the filter comes first, keeps most, needs both sides or looks for unmatched rows', () =>
    silent(async (ctx) => {
      const joined = () => table(ctx).join(table(ctx), 4);
      await table(ctx)
        .filter(([, left]) => left % 100 === 0)
        .join(table(ctx), 4)
        .count();
      await joined()
        .filter(([key]) => key % 100 !== 0)
        .count();
      await joined()
        .filter(([, [left, right]]) => left > right)
        .count();
      await table(ctx)
        .leftOuterJoin(table(ctx), 4)
        .filter(([, [, right]]) => right === undefined)
        .count();
    }));
});

describe('skew', () => {
  const visits = (ctx: Context) => ctx.range(100_000).map((x) => [x % 5 ? 'guest\x1b[2J\x9b' : `user ${x}`, x]);

  test('fires, and names the hot key as harmless text', async () => {
    const message = await fires('skew', (ctx) => visits(ctx).groupByKey().count());
    expect(message).toMatch(/read 8\d% of 100,000 records\. Hot keys: "guest\\u001b\[2J\ufffd" \(about [6-9]\d%\)\./);
  });

  test('is silent when values are combined first, and for a join that spreads the key', () =>
    silent(
      async (ctx) => {
        await visits(ctx).reduceByKey(Math.max).count();
        await visits(ctx)
          .join(
            visits(ctx)
              .reduceByKey(Math.max)
              .map((pair) => [`${pair[0]}`, 0])
              .repartition(3),
          )
          .count();
      },
      { broadcastThreshold: 0 },
    ));
});

describe('spill', () => {
  const rows = (ctx: Context) => ctx.range(30_000).map((x) => [(x * 7919) % 30_011, `${x}`.padEnd(300)]);
  const shuffles: Record<string, (pairs: Dataset<[number, string]>, ctx: Context) => Dataset<unknown>> = {
    sort: (pairs) => pairs.sortByKey(),
    join: (pairs, ctx) => pairs.join(rows(ctx), 4),
    'sort within one partition': (pairs) => pairs.repartitionAndSortWithinPartitions(1),
  };

  test.each(Object.keys(shuffles))('fires for a %s, and the memory that it names avoids it', async (name) => {
    const job = (ctx: Context) => shuffles[name](rows(ctx), ctx).count();
    // So small a budget makes thousands of tiny blocks, which a browser is slow to write as files.
    const message = await fires('spill', job, { memory: '4MB', storage: 'memory' });
    const memory = /With memory: '(\w+)'/.exec(message)?.[1];
    expect(Number.parseInt(`${memory}`, 10)).toBeLessThanOrEqual(128);
    await silent(
      async (ctx) => {
        await job(ctx);
        expect(ctx.jobs[0].stages.filter((stage) => stage.spillBytes > 0)).toEqual([]);
      },
      { memory },
    );
  });
});
