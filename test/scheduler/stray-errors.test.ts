import { capture } from 'millrace';
import { expect, test } from 'vitest';
import { rejection, withContext } from '../support/contexts.js';

const inNode = typeof document === 'undefined';
const options = { workers: 1, warnings: 'silent' } as const;
const warned = (job) => job.warnings.map(({ code, message }) => `${code} ${/failed: (.*?)\./.exec(message)[1]}`);

test('a rejection that a callback drops is reported by its own job, however short', () =>
  withContext(options, async (ctx) => {
    for (const round of [0, 1, 2]) {
      const dropping = capture(
        () => [round],
        () => void Promise.reject(new RangeError(`round ${round}`)),
      );
      const action = ctx.range(3, { partitions: 1 }).foreach(dropping);
      if (inNode) expect(await rejection(action)).toMatchObject({ name: 'RangeError', message: `round ${round}` });
      else expect(await action.then(() => warned(ctx.jobs.at(-1)))).toEqual([`UNHANDLED_ERROR round ${round}`]);
      expect([await ctx.range(3).count(), ctx.jobs.at(-1).warnings]).toEqual([3, []]);
    }
  }));

test.each(['throws', 'rejects'])('a timer that %s during a later job is put down to its own', (how) =>
  withContext(options, async (ctx) => {
    const leaving = capture(
      () => [how],
      () => {
        const timer = setInterval(() => {
          if (!globalThis.later) return;
          clearInterval(timer);
          setTimeout(globalThis.later, 0);
          if (how === 'throws') throw new Error('stray');
          Promise.reject(new Error('stray'));
        }, 1);
      },
    );
    await ctx.range(1, { partitions: 1 }).foreach(leaving);
    const later = ctx.range(1, { partitions: 1 }).map(() => new Promise((resolve) => (globalThis.later = resolve)));
    expect(await later.count()).toBe(1);
    await expect.poll(() => ctx.jobs.map(warned)).toEqual([['UNHANDLED_ERROR stray'], []]);
    expect(ctx.jobs[1].stages[0].attempts).toHaveLength(1);
  }),
);

test.runIf(inNode)("a job's own rejection fails it while an earlier job's timer is pending", () =>
  withContext(options, async (ctx) => {
    await ctx.range(1).foreach(() => void setInterval(() => {}, 1000));
    const own = ctx.range(1).foreach(() => new Promise(() => setTimeout(() => Promise.reject(new Error('own')))));
    expect((await rejection(own)).message).toBe('own');
    expect(ctx.jobs[0].warnings).toEqual([]);
  }),
);

test('an exception in a timer of the running task replaces the worker, and is told though the task then succeeds', () =>
  withContext(options, async (ctx) => {
    const flaky = (rows, task) =>
      task.attempt > 0 ? rows : new Promise(() => setTimeout(() => JSON.parse(new Array(-1)[0])));
    expect(await ctx.range(3, { partitions: 1 }).mapPartitions(flaky).count()).toBe(3);
    expect(warned(ctx.jobs[0])).toEqual(['UNHANDLED_ERROR Invalid array length']);
  }));

test.runIf(inNode)("a worker's own handler takes such errors instead", () => {
  const setup = () => void process.on('unhandledRejection', () => {});
  return withContext({ ...options, setup }, async (ctx) => {
    await ctx.range(3).foreach(() => void Promise.reject(new Error('handled')));
    expect(ctx.jobs[0].warnings).toEqual([]);
  });
});
