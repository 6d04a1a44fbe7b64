import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, sleep, suiteContext, withContext } from '../support/contexts.js';
import { attempts, OpenStore, watched } from '../support/faults.js';

const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const placement = (ctx) => Object.fromEntries(attempts(ctx).map(({ partition, worker }) => [partition, worker]));
/** Names the worker that it runs in, for as long as that lives. */
const identity = () => (globalThis.workerIdentity ??= Math.random());

describe('localityWait', () => {
  /** Where cached partitions were made, and where they are read while the fullest worker is held up for `ms`. */
  const placements = (localityWait, ms) =>
    withContext({ localityWait }, async (ctx) => {
      const { data, computed } = watched(ctx, 6, 10);
      await computed(data.cache());
      const made = placement(ctx);
      const workers = Object.values(made);
      const held = workers.findIndex((worker) => workers.filter((other) => other === worker).length >= 3);
      // Or until all the other tasks have run, which they can only do elsewhere.
      const name = `locality ${Math.random()}`;
      const slow = capture(
        () => [held, ms, name],
        (row) => {
          if (row.id !== 10 * held) return row;
          const channel = new BroadcastChannel(name);
          const released = new Promise((resolve) => {
            channel.onmessage = resolve;
            setTimeout(resolve, ms);
          });
          return released.then(() => channel.close() ?? row);
        },
      );
      const channel = new BroadcastChannel(name);
      const timer = setInterval(() => {
        if (attempts(ctx).filter(({ status }) => status === 'succeeded').length === 5) channel.postMessage('go');
      }, 10);
      try {
        expect(await computed(data.map(slow))).toEqual([]);
      } finally {
        clearInterval(timer);
        channel.close();
      }
      return [made, placement(ctx)];
    });

  test('keeps a task waiting for the worker that caches its partition', async () => {
    const [made, read] = await placements(600_000, 400);
    expect(read).toEqual(made);
  });

  test('once it has passed, another worker fetches the partition without recomputing it', async () => {
    const [made, read] = await placements(20, 600_000);
    expect(read).not.toEqual(made);
  });
});

test.each([0, 2])('retries rerun a task that threw, and count its rows once, with %i workers', (workers) =>
  withContext({ workers, retries: 2 }, async (ctx) => {
    const seen = ctx.accumulator(0);
    const flaky = (failures) =>
      capture(
        () => [seen, failures],
        async function* (rows, task) {
          for await (const n of rows) yield seen.add(1) ?? n;
          if (task.partition === 1 && task.attempt < failures) throw new Error(`attempt ${task.attempt}`);
        },
      );
    const numbers = ctx.range(6, { partitions: 3 });
    expect(await numbers.mapPartitions(flaky(2)).collect()).toEqual([0, 1, 2, 3, 4, 5]);
    expect(seen.value).toBe(6);
    expect((await rejection(numbers.mapPartitions(flaky(3)).collect())).message).toBe('attempt 2');
  }),
);

describe('speculation', () => {
  const ctx = suiteContext({ speculation: true });
  const seen = ctx.accumulator(0);
  const straggler = (ms) =>
    ctx.range(4, { partitions: 4 }).mapPartitions(
      capture(
        () => [wait, seen, ms],
        async (rows, task) => {
          seen.add(1);
          if (task.partition === 3 && task.attempt === 0) await wait(ms);
          return rows;
        },
      ),
    );

  test('never copies a task with side effects', async () => {
    // Warm workers make the other tasks quick, so that the slow one would be copied.
    await ctx.range(2).count();
    await straggler(600).foreach(() => {});
    await straggler(600).foreachPartition(async (rows) => {
      for await (const _ of rows);
    });
    expect(ctx.jobs.slice(-2).map(({ stages }) => stages[0].attempts.length)).toEqual([4, 4]);
  });

  test('overtakes a straggler, which counts for nothing', async () => {
    const before = seen.value;
    expect(await straggler(600_000).repartition(1).collect()).toEqual([0, 1, 2, 3]);
    expect(attempts(ctx).filter(({ partition }) => partition === 3)).toMatchObject([
      { speculative: false, status: 'cancelled' },
      { speculative: true, status: 'succeeded' },
    ]);
    expect(seen.value - before).toBe(4);
  });
});

test('idleTimeout retires a worker, but not while it caches something', () =>
  withContext({ workers: 1, idleTimeout: 50 }, async (ctx) => {
    const who = () => ctx.range(1).map(identity).first();
    const { data, computed } = watched(ctx, 2, 10);
    const shuffled = data.repartition(2);
    await computed(shuffled);
    const first = await who();
    await sleep(150);
    expect(await computed(shuffled.cache())).toEqual([]);
    const second = await who();
    await sleep(1200);
    expect([second === first, (await who()) === second, ctx.persisted().length]).toEqual([false, true, 1]);
    shuffled.unpersist();
  }));

test.each([16_384, 131_072])('writeBuffer and maxBytesInFlight of %i bound blocks and reads', (size) => {
  const store = new OpenStore();
  const options = { workers: 0, memory: '1MB', writeBuffer: size, maxBytesInFlight: size, storage: () => store };
  return withContext(options, async (ctx) => {
    let [inFlight, peak] = [0, 0];
    const get = store.get.bind(store);
    store.get = async (key, start, end) => {
      inFlight += end - start;
      peak = Math.max(peak, inFlight);
      await sleep(0);
      inFlight -= end - start;
      return get(key, start, end);
    };
    const { data, computed } = watched(ctx, 1, 12_000);
    await computed(data.repartition(4));
    for (const bytes of [Math.max(...[...store.blocks.values()].map(({ length }) => length)), peak]) {
      expect(bytes).toBeGreaterThan(size / 4);
      expect(bytes).toBeLessThan(size + 200);
    }
  });
});
