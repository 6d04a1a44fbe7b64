import fc from 'fast-check';
import { capture } from 'millrace';
import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';
import { attempts, die, HARMS, OpenStore } from '../support/faults.js';

const ROWS = 12_000;
const LEVELS = ['MEMORY_ONLY', 'MEMORY_ONLY_2', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER', 'DISK_ONLY', 'DISK_ONLY_2'];

/** Several shuffles, with operators after them that depend on the order of rows. `kills` are [spot, partition, row]. */
async function run(ctx, level, kills) {
  const hazard = (spot) =>
    capture(
      () => [die, kills, spot],
      async function* (rows, task) {
        const kill = task.attempt === 0 && kills.find(([at, partition]) => at === spot && partition === task.partition);
        let seen = 0;
        for await (const batch of rows.batches()) {
          seen += batch.length;
          if (kill && seen > kill[2]) await die();
          yield* batch;
        }
      },
    );
  const pairs = ctx.range(ROWS, { partitions: 3 }).map((n) => [(n * 7919) % 5003, `${n}`.padEnd(60, '.')]);
  const texts = pairs.mapPartitions(hazard(0)).reduceByKey((a, b) => a + b, 3);
  const kept = texts.mapPartitions(hazard(1)).repartition(3).persist(level);
  const numbered = kept.zipWithIndex().map(([[key, text], index]) => [key, [index, text]]);
  const result = numbered
    .join(kept.sample(0.7, { seed: 1 }), { partitions: 3 })
    .mapPartitions(hazard(2))
    .repartition(2)
    .zipWithUniqueId()
    .sortBy(([, id]) => id % 100, { partitions: 3 })
    .mapPartitions(hazard(3));
  const rows = await result.collect();
  const failures = attempts(ctx).filter(({ status }) => status === 'failed');
  const streamed = [];
  for await (const row of result) streamed.push(row);
  kept.unpersist();
  return { rows: JSON.stringify(rows), streamed: JSON.stringify(streamed), failures };
}

test('killed workers and lost or damaged blocks never change a result', () => {
  const store = new OpenStore();
  return withContext({ memory: '1MB', storage: () => store }, async (ctx) => {
    const { rows: expected } = await run(ctx, 'NONE', []);
    expect(expected.length).toBeGreaterThan(500_000);
    const causes = new Set();
    const kill = fc.tuple(fc.nat(3), fc.nat(2), fc.nat(1000));
    const harm = fc.tuple(fc.integer({ min: 1, max: 400 }), fc.constantFrom(...Object.values(HARMS)));
    const plan = fc.record({
      level: fc.constantFrom(...LEVELS),
      kills: fc.array(kill, { minLength: 1, maxLength: 2 }),
      harms: fc.array(harm, { minLength: 3, maxLength: 3 }),
    });
    const property = fc.asyncProperty(plan, async ({ level, kills, harms }) => {
      store.reads = 0;
      store.beforeGet = (key) => {
        for (const [at, apply] of harms) if (at === store.reads && store.blocks.has(key)) apply(store, key);
      };
      const { rows, streamed, failures } = await run(ctx, level, kills);
      expect([rows === expected, streamed === expected]).toEqual([true, true]);
      for (const { error } of failures) causes.add(/worker|missing|damaged/.exec(error)?.[0]);
    });
    // Which block a later read is for depends on the order of tasks. The first is always a shuffle's only copy.
    const examples = [HARMS.missing, HARMS.corrupt].map((harm) => [
      { level: 'NONE', kills: [[0, 0, 0]], harms: [[1, harm]] },
    ]);
    await fc.assert(property, { seed: 3, numRuns: 6, examples, unbiased: true, endOnFailure: true });
    expect([...causes].sort()).toEqual(['damaged', 'missing', 'worker']);
  });
});
