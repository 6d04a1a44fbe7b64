import { Worker } from 'node:worker_threads';
import { expect, test, vi } from 'vitest';
import { withContext } from '../support/contexts.js';

test('a worker that was starting while the process was suspended is not given up at once', async () => {
  const waits = [];
  const realTimer = setTimeout;
  // After a suspension, every timer that is pending comes due, however long it was.
  const timer = vi.spyOn(globalThis, 'setTimeout').mockImplementation((fn, ms, ...args) => {
    if (ms >= 5000) waits.push(fn);
    return realTimer(fn, ms, ...args);
  });
  const worker = () => {
    queueMicrotask(() => {
      for (const wake of waits.splice(0)) wake();
    });
    return new Worker("require('millrace/worker').serve()", { eval: true });
  };
  await withContext({ workers: 1, worker }, async (ctx) => expect(await ctx.range(3).count()).toBe(3));
  timer.mockRestore();
});
