import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';
import { killWorkers, watched } from '../support/faults.js';

test.each(['indexeddb', 'opfs'])('a sort and a cache on %s outlive every worker', (storage) =>
  withContext({ memory: '2MB', storage }, async (ctx) => {
    const { data, computed } = watched(ctx, 2, 8000);
    const sorted = data.sortBy(({ id }) => -id).persist('DISK_ONLY');
    await computed(sorted);
    expect(ctx.memoryUsage().stored).toBeGreaterThan(2e6);
    await killWorkers(ctx);
    expect(await computed(sorted)).toEqual([]);
    const ids = await sorted
      .unpersist()
      .map(({ id }) => id)
      .collect();
    expect(ids.every((id, index) => id === 15_999 - index) && ids.length).toBe(16_000);
  }),
);
