import { capture } from 'millrace';
import { expect, test } from 'vitest';
import { rejection, sleep, withContext } from '../support/contexts.js';

/** Each partition takes far longer than a query is given. */
const slow = (ctx, partitions = 2) =>
  ctx.generate(partitions, async function* (index) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    yield index;
  });

/** Starts queries, and cancels each soon after, until one ends by itself. */
async function impatiently(query) {
  for (;;) {
    const stop = new AbortController();
    const outcome = query(stop.signal);
    await Promise.race([outcome, sleep(20)]);
    stop.abort('stale');
    const answer = await outcome.catch((error) => (error === 'stale' ? undefined : Promise.reject(error)));
    if (answer !== undefined) return answer;
  }
}

test.each([0, 2])('a cache fills although every query is cancelled, with %i workers', (workers) =>
  withContext({ workers }, async (ctx) => {
    const calls = ctx.accumulator(0);
    const data = slow(ctx)
      .map(
        capture(
          () => [calls],
          (n) => [calls.add(1), n + 1][1],
        ),
      )
      .repartition(3)
      .cache();
    const stop = () => ctx.persisted()[0].cachedPartitions === 3;
    await impatiently(async (signal) => stop() || data.sum({ signal }));
    expect([await data.sum(), calls.value]).toEqual([3, 2]);
  }),
);

test("a query that waits for a cache gets that cache's error", () =>
  withContext({}, async (ctx) => {
    const data = slow(ctx)
      .map(() => JSON.parse('{'))
      .cache();
    const first = new AbortController();
    const cancelled = rejection(data.count({ signal: first.signal }));
    first.abort('stale');
    await cancelled;
    expect((await rejection(data.count({ signal: new AbortController().signal }))).name).toBe('SyntaxError');
  }));

test('one cancellation leaves nothing running, and a fill that nobody wants any more stops', () =>
  withContext({}, async (ctx) => {
    const data = ctx.range(1e15).filter(Number.isNaN).cache();
    await rejection(data.count({ signal: AbortSignal.timeout(20) }));
    expect(ctx.jobs.map(({ status }) => status)).toEqual(['cancelled']);
    await rejection(data.count({ signal: AbortSignal.timeout(20) }));
    await expect
      .poll(() => ctx.jobs.map(({ name, status }) => `${name} ${status}`), { timeout: 20_000 })
      .toEqual(['count cancelled', 'count cancelled', 'cache cancelled']);
  }));

test('a query is warned if the cache that it waited for has an older value of a variable', () =>
  withContext({ warnings: 'silent' }, async (ctx) => {
    let factor = 1;
    const data = slow(ctx)
      .map(
        capture(
          () => [factor],
          (n) => n * factor,
        ),
      )
      .cache();
    for (const _ of [1, 2]) {
      const stop = new AbortController();
      const cancelled = rejection(data.sum({ signal: stop.signal }));
      stop.abort();
      await cancelled;
    }
    await expect.poll(() => ctx.jobs.length, { timeout: 20_000 }).toBe(3);
    factor = 10;
    expect(await data.sum()).toBe(1);
    expect(ctx.jobs.at(-1).warnings.map(({ code }) => code)).toEqual(['STALE_VARIABLE']);
  }));
