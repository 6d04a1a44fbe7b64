import { describe, expect, test } from 'vitest';
import { rejection, sleep, withContext } from '../support/contexts.js';

const LONG = { timeout: 30_000 };

describe.concurrent.each([0, 1, 2])('with %i workers', (workers) => {
  test('foreach serves every member of a union of endless sources', ({ expect }) =>
    withContext({ workers }, async (ctx) => {
      const made = [0, 0, 0];
      const sources = made.map((_, index) =>
        ctx.from(async function* () {
          for (;;) yield await sleep(2).then(() => made[index]++);
        }),
      );
      const stop = new AbortController();
      const ended = rejection(ctx.union(sources).foreach(() => {}, { signal: stop.signal }));
      await expect.poll(() => Math.min(...made), LONG).toBeGreaterThan(10);
      stop.abort('enough');
      expect(await ended).toBe('enough');
    }));

  test('an endless synchronous generate leaves room for its own partitions and for other jobs', ({ expect }) =>
    withContext({ workers }, async (ctx) => {
      const endless = ctx.generate(3, function* () {
        for (;;) yield 1;
      });
      const stop = new AbortController();
      const { signal } = stop;
      const running = () => ctx.jobs[0].stages[0]?.attempts.filter(({ status }) => status === 'running').length;
      const ended = [endless.foreach(() => {}, { signal }), endless.count({ signal })].map(rejection);
      await expect.poll(running, LONG).toBe(3);
      expect(await ctx.range(100).sum()).toBe(4950);
      stop.abort('enough');
      expect(await Promise.all(ended)).toEqual(['enough', 'enough']);
    }));
});

test('slow members of a finite union keep their order, and a slow generate keeps to the workers', () =>
  withContext({ workers: 1 }, async (ctx) => {
    const member = (name) =>
      ctx.from(async function* () {
        yield `${name}1`;
        await sleep(name === 'a' ? 400 : 0);
        yield `${name}2`;
      });
    expect((await ctx.union(['a', 'b', 'c'].map(member)).collect()).join()).toBe('a1,a2,b1,b2,c1,c2');
    await ctx.generate(2, (index) => new Promise((resolve) => setTimeout(resolve, index === 0 ? 700 : 0, [1]))).count();
    const [first, second] = ctx.jobs.at(-1).stages[0].attempts;
    expect(second.startTime).toBeGreaterThanOrEqual(first.startTime + first.duration);
  }));
