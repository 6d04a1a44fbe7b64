import { describe, expect, test, vi } from 'vitest';
import { rejection, sleep, withContext } from '../support/contexts.js';
import { costly, fires, silent } from './findings.js';

async function* numbers(count, pause = 0) {
  for (let n = 0; n < count; n++) yield pause ? await sleep(pause).then(() => n) : n;
}

describe('serial-stream', () => {
  test('fires for costly callbacks over a quick source, and not once the advice is taken', async () => {
    const job = (options?) => async (ctx) => {
      for await (const _ of ctx.from(numbers(120), options).map(costly));
    };
    // The rule compares work with waiting, so a run in which the machine stalls the driver is not advised on.
    await expect
      .poll(() => fires('serial-stream', job()))
      .toMatch(/all 120 rows of from.* in map\. Pass \{ parallel: true \}/);
    await silent(job({ parallel: true }));
  });

  test('is silent for cheap callbacks, for one call at a time, and with one worker', () =>
    Promise.all([
      silent((ctx) => ctx.from(numbers(20_000)).map(String).count()),
      silent((ctx) => ctx.from(numbers(80)).map(costly, { concurrency: 1 }).count()),
      silent((ctx) => ctx.from(numbers(80)).map(costly).count(), { workers: 1 }),
    ]));

  test('is silent where the source is the slower part', () =>
    silent((ctx) => ctx.from(numbers(65, 25)).map(costly).count()));
});

describe('endless-source', () => {
  const quiet = (ctx, options?) =>
    ctx.from(async function* () {
      yield [1, 1];
      await new Promise(() => {});
    }, options);
  const loop = async (data, signal) => {
    for await (const _ of data.toStream({ signal }).values());
  };

  /** The advice that a job has after 40 seconds, and after 80. */
  const adviceOver = (job) =>
    withContext({ advice: false }, async (ctx) => {
      await ctx.range(4).count();
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
      const stop = new AbortController();
      try {
        const ended = rejection(job(ctx, stop.signal));
        while (!ctx.jobs[1]?.stages[0]?.attempts.length) await sleep(5);
        const advice = [];
        for (const _ of [40, 80]) advice.push(await vi.advanceTimersByTimeAsync(40_000).then(() => ctx.advice()));
        stop.abort();
        await ended;
        return advice.map((found) => found.map(({ rule, message }) => `${rule}: ${message}`).join());
      } finally {
        vi.useRealTimers();
      }
    });

  test('points a shuffle to stream, while it runs', async () => {
    const [early, late] = await adviceOver((ctx, signal) => quiet(ctx).groupByKey().collect({ signal }));
    expect([early, late]).toEqual([
      '',
      expect.stringMatching(/^endless-source: .*groupByKey gives no row.*stream\(ctx/),
    ]);
  });

  test('points a loop over a union to it too, but no other loop', async () => {
    const [, late] = await adviceOver((ctx, signal) => loop(ctx.union([quiet(ctx), quiet(ctx)]), signal));
    expect(late).toMatch(/rest of the union waits.*\.union\(/);
    expect(await adviceOver((ctx, signal) => loop(quiet(ctx), signal))).toEqual(['', '']);
  });
});
