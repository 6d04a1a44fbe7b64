import { capture, StorageLevel } from 'millrace';
import { describe, expect, onTestFinished, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { HARMS, killWorkers, OpenStore, watched } from '../support/faults.js';

const MB = 2 ** 20;
const ALL = [0, 1, 2, 3];
const LEVELS = Object.keys(StorageLevel).filter((level) => level !== 'NONE');

describe('each level', () => {
  const ctx = suiteContext({ memory: '4MB', localityWait: 600_000 });
  function persisted(level, rows) {
    const source = watched(ctx, 4, rows);
    source.data.persist(level);
    onTestFinished(() => void source.data.unpersist());
    return source;
  }

  test('NONE keeps nothing', async () => {
    const { computed } = persisted('NONE', 10);
    expect([await computed(), await computed(), ctx.persisted()]).toEqual([ALL, ALL, []]);
  });

  test.each(LEVELS)('%s keeps what fits where its name says, until unpersist', async (level) => {
    const { data, computed } = persisted(level, 200);
    expect([await computed(), await computed()]).toEqual([ALL, []]);
    const [info] = ctx.persisted();
    expect(info).toMatchObject({ level, partitions: 4, cachedPartitions: 4 });
    expect([info.memoryBytes > 0, info.diskBytes > 0]).toEqual([!/^DISK/.test(level), /^DISK/.test(level)]);
    expect(info.memoryBytes + info.diskBytes).toBeGreaterThan(80_000 * (level.endsWith('_2') ? 2 : 1));

    data.unpersist();
    expect(ctx.memoryUsage()).toMatchObject({ storage: 0, stored: 0 });
    expect([ctx.persisted(), data.storageLevel, await computed()]).toEqual([[], 'NONE', ALL]);
  });

  test.each(LEVELS)('%s stays within the budget when the dataset does not fit', async (level) => {
    const { computed } = persisted(level, 14_000);
    await computed();
    const again = await computed();
    const [{ memoryBytes, diskBytes, cachedPartitions }] = ctx.persisted();
    expect(memoryBytes).toBeLessThanOrEqual(4 * MB);
    if (level.startsWith('MEMORY_ONLY')) {
      expect(diskBytes).toBe(0);
      expect(again.length).toBeGreaterThan(0);
      expect(cachedPartitions).toBeLessThan(4);
    } else {
      expect([again, cachedPartitions]).toEqual([[], 4]);
      expect(diskBytes).toBeGreaterThan(MB);
    }
  });

  test('only a lone copy in a worker dies with it', async () => {
    const sources = LEVELS.map((level) => persisted(level, 20));
    for (const { computed } of sources) await computed();
    await killWorkers(ctx);
    const lost = [];
    for (const [index, { computed }] of sources.entries()) if ((await computed()).length > 0) lost.push(LEVELS[index]);
    expect(lost).toEqual(['MEMORY_ONLY', 'MEMORY_AND_DISK']);
  });

  test('take keeps whole partitions, and only those that it read', async () => {
    const { data, computed } = persisted('MEMORY_ONLY', 2000);
    await data.take(1);
    expect(await computed()).toEqual([1, 2, 3]);
  });

  test('the least recently used dataset goes first', async () => {
    const [a, b, c] = [0, 1, 2].map(() => persisted('MEMORY_ONLY', 3600));
    await a.computed();
    await b.computed();
    expect(await a.computed()).toEqual([]);
    await c.computed();
    const [inA, inB, inC] = ctx.persisted().map(({ cachedPartitions }) => cachedPartitions);
    expect([inA, inB < 4, inC]).toEqual([4, true, 4]);
  });

  test.each(['MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER', 'OFF_HEAP'])('%s is evicted to the store', async (level) => {
    const old = persisted(level, 3000);
    await old.computed();
    expect(ctx.persisted()[0].diskBytes).toBe(0);
    await persisted('MEMORY_ONLY_SER', 8000).computed();
    expect(ctx.persisted()[0].diskBytes).toBeGreaterThan(0);
    expect(await old.computed()).toEqual([]);
  });

  test.each(['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK'])('one huge partition: %s', async (level) => {
    const { data, computed } = watched(ctx, 1, 100_000);
    onTestFinished(() => void data.unpersist());
    let peak = 0;
    const timer = setInterval(() => (peak = Math.max(peak, ctx.memoryUsage().storage)), 0);
    await computed(data.persist(level)).finally(() => clearInterval(timer));
    expect(peak).toBeLessThanOrEqual(4 * MB);
    expect(await computed()).toEqual(level === 'MEMORY_AND_DISK' ? [] : [0]);
  });
});

test.each([
  [1, false],
  [0.1, true],
])('with storageFraction %d, execution evicts cached data: %s', (storageFraction, evicts) =>
  withContext({ workers: 1, memory: '4MB', storage: 'memory', storageFraction }, async (ctx) => {
    const { data, computed } = watched(ctx, 4, 8300);
    await computed(data.persist('MEMORY_ONLY_SER'));
    expect(ctx.memoryUsage().storage).toBeGreaterThan(3.2 * MB);
    const keys = ctx.range(15_000).map((n) => [n, 'x'.repeat(100)]);
    await keys.repartitionAndSortWithinPartitions(1).count();
    expect((await computed()).length > 0).toBe(evicts);
  }),
);

describe.each([0, 2])('stored copies, with %i workers', (workers) => {
  const store = new OpenStore();
  const ctx = suiteContext({ workers, storage: () => store });

  test.each(Object.keys(HARMS))('a %s block is recomputed, unless it has a second copy', async (harm) => {
    for (const level of ['DISK_ONLY', 'DISK_ONLY_2']) {
      const { data, computed } = watched(ctx, 4, 100);
      await computed(data.persist(level));
      HARMS[harm](store, [...store.blocks.keys()][0]);
      expect(await computed()).toHaveLength(level === 'DISK_ONLY' ? 1 : 0);
      expect(await computed()).toEqual([]);
      data.unpersist();
      await expect.poll(() => store.blocks.size).toBe(0);
    }
  });

  test('a checkpoint cuts the lineage and fixes the rows', async () => {
    const random = ctx.range(100).repartition(3);
    const fixed = random.map(() => Math.random()).checkpoint();
    await fixed.first();
    expect(fixed.isCheckpointed).toBe(false);
    const rows = await fixed.collect();
    expect(fixed.isCheckpointed).toBe(true);
    if (workers > 0) await killWorkers(ctx);
    HARMS.corrupt(store, [...store.blocks.keys()][0]);
    expect(await fixed.collect()).toEqual(rows);
    expect(ctx.jobs.at(-1).stages).toHaveLength(1);

    store.blocks.clear();
    expect(await rejection(fixed.count())).toMatchObject({
      code: 'BLOCK_LOST',
      message: expect.stringMatching(/no lineage/),
    });
  });
});

test('compress shrinks cached and shuffled blocks', async () => {
  const sizes = (compress) =>
    withContext({ workers: 0, compress }, async (ctx) => {
      const { data, computed } = watched(ctx, 2, 2000);
      await computed(data.persist('DISK_ONLY'));
      expect(await computed(data.repartition(3))).toEqual([]);
      return [ctx.persisted()[0].diskBytes, ctx.jobs.at(-1).stages[0].shuffleWriteBytes];
    });
  const [plain, small] = [await sizes(false), await sizes(true)];
  for (const index of [0, 1]) expect(small[index]).toBeLessThan(plain[index] / 4);
});

test('instances of classes keep their prototype at every level, and other instances are refused', async () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
    double() {
      return this.x * 2;
    }
  }
  const make = capture(
    () => [Point],
    (n) => new Point(n),
  );
  await withContext({ classes: [Point] }, async (ctx) => {
    for (const level of LEVELS) {
      const points = ctx.range(3).map(make).persist(level);
      expect(await points.collect()).toStrictEqual([new Point(0), new Point(1), new Point(2)]);
      expect(await points.map((point) => point.double()).collect()).toEqual([0, 2, 4]);
    }
  });
  await withContext({ workers: 0 }, async (ctx) => {
    const error = await rejection(ctx.range(3).map(make).persist('DISK_ONLY').count());
    expect(error).toMatchObject({ code: 'NOT_SERIALIZABLE', message: expect.stringMatching(/Point/) });
  });
});
