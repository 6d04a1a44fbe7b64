import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { attempts, die, HARMS, killWorkers, OpenStore, watched } from '../support/faults.js';

/** Passes rows on, and kills its worker in the middle of the first `times` attempts at one partition. */
const fatal = (partition, times = 1) =>
  capture(
    () => [die, partition, times],
    async function* (rows, task) {
      let seen = 0;
      for await (const row of rows) {
        if (++seen === 1500 && task.partition === partition && task.attempt < times) await die();
        yield row;
      }
    },
  );

describe('a dead worker', () => {
  const ctx = suiteContext({ localityWait: 10_000 });

  test('is replaced, and costs only its own task: map outputs outlive it', async () => {
    const { data, computed } = watched(ctx, 4, 2000);
    expect(await computed(data.mapPartitions(fatal(3)).repartition(2).mapPartitions(fatal(1)))).toEqual([0, 1, 2, 3]);
    const failed = attempts(ctx).filter(({ status }) => status === 'failed');
    expect([attempts(ctx).length, failed.map(({ partition }) => partition)]).toEqual([8, [3, 1]]);
    expect(failed[0].error).toMatch(/worker was lost/);
  });

  test("loses the partitions that it cached, and not the other worker's", async () => {
    const { data, computed } = watched(ctx, 6, 10);
    await computed(data.cache());
    const placed = attempts(ctx);
    await killWorkers(ctx, 1);
    const dead = attempts(ctx)[0].worker;
    expect(await computed()).toEqual(placed.filter(({ worker }) => worker === dead).map(({ partition }) => partition));
  });

  test('repeats no row to a reader that has had some already', async () => {
    const rows = [];
    for await (const n of ctx.range(4000, { partitions: 2 }).mapPartitions(fatal(0))) rows.push(n);
    expect(rows).toEqual(Array.from({ length: 4000 }, (_, n) => n));
  });

  test('fails the job at the fourth attempt, and leaves the context usable', async () => {
    const error = await rejection(ctx.range(4000, { partitions: 2 }).mapPartitions(fatal(1, 99)).count());
    expect(error).toMatchObject({ code: 'WORKER_LOST', partition: 1 });
    expect(error.message).toMatch(/^4 attempts at partition 1 of count at recovery.test.ts/);
    expect(attempts(ctx).filter(({ partition }) => partition === 1)).toHaveLength(4);
    expect(await ctx.range(5).count()).toBe(5);
  });
});

describe.each([0, 2])('with %i workers', (workers) => {
  const withStore = (body) => {
    const store = new OpenStore();
    return withContext({ workers, memory: '1MB', storage: () => store }, (ctx) => body(ctx, store));
  };

  test('a lost shuffle block reruns only the map task that wrote it', () =>
    withStore(async (ctx, store) => {
      const { data, computed } = watched(ctx, 4, 3000);
      const shuffled = data.repartition(3);
      await computed(shuffled);
      for (const harm of Object.values(HARMS)) {
        expect(await computed(shuffled)).toEqual([]);
        harm(store, [...store.blocks.keys()].at(-1));
        expect(await computed(shuffled)).toHaveLength(1);
      }
      store.blocks.clear();
      expect((await computed(shuffled)).length).toBeGreaterThan(1);
    }));

  test('a store that keeps losing blocks fails the job', () =>
    withStore(async (ctx, store) => {
      store.beforeGet = (key) => store.blocks.delete(key);
      const error = await rejection(watched(ctx, 1, 10_000).data.repartition(1).count());
      expect(error).toMatchObject({ code: 'BLOCK_LOST', message: expect.stringMatching(/lost 4 times/) });
    }));

  test('input that comes back in another order is refused, since rows would be lost or repeated', () =>
    withStore(async (ctx, store) => {
      const unordered = ctx.generate(1, () =>
        Array.from({ length: 10_000 }, (_, n) => `${n}`.padEnd(100)).sort(() => Math.random() - 0.5),
      );
      const dealt = unordered.repartition(2);
      await dealt.count();
      store.blocks.clear();
      expect(await rejection(dealt.count())).toMatchObject({ code: 'NONDETERMINISTIC' });
    }));

  test('a full store is a clear error, frees what the job wrote, and leaves the context usable', () =>
    withStore(async (ctx, store) => {
      const { data, computed } = watched(ctx, 4, 4000);
      const large = [data.repartition(2), data.sortBy(({ id }) => -id), data.map((row) => row).persist('DISK_ONLY')];
      store.capacity = 300_000;
      for (const dataset of large) {
        const error = await rejection(dataset.count());
        expect(error).toMatchObject({ code: 'STORAGE_FULL', message: expect.stringMatching(/Free some space/) });
        await expect.poll(() => store.bytes).toBe(0);
      }
      expect(await computed()).toHaveLength(4);
      store.capacity = Infinity;
      for (const dataset of large) await computed(dataset);
    }));

  test('data that a full store refuses on eviction is recomputed', () =>
    withStore(async (ctx, store) => {
      store.capacity = 0;
      for (const level of ['MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER']) {
        const [old, other] = [watched(ctx, 2, 1500), watched(ctx, 2, 4000)];
        await old.computed(old.data.persist(level));
        await other.computed(other.data.persist('MEMORY_ONLY_SER'));
        other.data.unpersist();
        expect((await old.computed()).length).toBeGreaterThan(0);
        old.data.unpersist();
      }
    }));
});
