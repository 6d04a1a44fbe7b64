import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';
import { OpenStore, watched } from '../support/faults.js';

test('shuffles and caches are freed once their datasets are unreachable, and only then', () => {
  const store = new OpenStore();
  return withContext({ memory: '8MB', storage: () => store }, async (ctx) => {
    const { data, computed } = watched(ctx, 2, 1000, 4000);
    const kept = data.repartition(2);
    await computed(kept);
    // Nothing here asks for a collection.
    const perRound = 2 * ctx.memoryUsage().stored;
    let freed = false;
    for (let round = 0; round < 200 && !freed; round++) {
      await computed(data.repartition(2).persist('DISK_ONLY'));
      // Whenever that happened, the store then holds less than all that was put in it.
      freed = ctx.memoryUsage().stored < (round + 1) * perRound && ctx.persisted().length <= round;
    }
    expect(freed).toBe(true);
    expect(ctx.persisted().length).toBeLessThan(ctx.jobs.length - 1);
    expect(await computed(kept)).toEqual([]);
    await ctx.close();
    expect([store.blocks.size, store.closed]).toEqual([0, true]);
  });
});
