import { describe, expect, test } from 'vitest';
import { rejection, sleep, suiteContext } from '../support/contexts.js';

function counter() {
  const state = { made: 0, closed: false };
  async function* rows() {
    try {
      for (;;) yield state.made++;
    } finally {
      state.closed = true;
    }
  }
  return { state, rows };
}

describe.each([0, 1, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });

  test('each row arrives before the source makes the next', async () => {
    let release = () => {};
    async function* lockstep() {
      for (let n = 0; ; n++) {
        const released = new Promise((resolve) => {
          release = resolve;
        });
        yield n;
        await released;
      }
    }
    const seen = [];
    const piped = ctx
      .from(lockstep())
      .map((n) => n * 2)
      .map(async (n) => n, { concurrency: 4 })
      .mapPartitions(async function* (rows) {
        for await (const row of rows) yield row;
      });
    for await (const row of piped) {
      if (seen.push(row) === 8) break;
      release();
    }
    expect(seen).toEqual([0, 2, 4, 6, 8, 10, 12, 14]);
  });

  test('a slow reader holds the source back, and break closes it', async () => {
    const { state, rows } = counter();
    let read = 0;
    for await (const _ of ctx.from(rows()).map((n) => n)) {
      if (++read < 20_000) continue;
      await sleep(200);
      break;
    }
    expect(state.made).toBeLessThan(read + 8000);
    expect(state.closed).toBe(true);
    expect(ctx.jobs.at(-1).status).toBe('succeeded');
  });

  test('take closes an endless source, even when no later row passes the filter', async () => {
    const { state, rows } = counter();
    expect(
      await ctx
        .from(rows())
        .filter((n) => n < 3)
        .take(3),
    ).toEqual([0, 1, 2]);
    expect(state.closed).toBe(true);
  });

  test('web streams go in and out, and cancelling one cancels the other', async () => {
    let cancelled = false;
    const source = new ReadableStream({
      start: (controller) => controller.enqueue(1),
      cancel() {
        cancelled = true;
      },
    });
    const reader = ctx
      .from(source)
      .map((n) => n + 1)
      .toStream()
      .getReader();
    expect((await reader.read()).value).toBe(2);
    const waiting = reader.read();
    await reader.cancel();
    expect((await waiting).done).toBe(true);
    expect(cancelled).toBe(true);
  });

  test('a spent source is an error that names both remedies, and both work', async () => {
    const source = () => [3, 1, 2].values();
    const once = ctx.from(source());
    expect(await once.count()).toBe(3);
    expect((await rejection(once.count())).message).toMatch(/from\(\(\) =>.*persist/);
    for (const reusable of [ctx.from(source), ctx.from(source()).persist()]) {
      expect(await reusable.take(1)).toEqual([3]);
      expect(await reusable.count()).toBe(3);
    }
    expect(
      await ctx
        .from(source())
        .sortBy((n) => n)
        .collect(),
    ).toEqual([1, 2, 3]);
  });

  test("a source's error rejects the action", async () => {
    async function* broken() {
      yield 1;
      throw new RangeError('dry');
    }
    expect(await rejection(ctx.from(broken()).count())).toBeInstanceOf(RangeError);
  });

  test('partitions are read in order, and other jobs run inside the loop', async () => {
    let expected = 0;
    for await (const n of ctx.range(50_000, { partitions: 5 })) {
      if (n !== expected++) expect.unreachable(`row ${n} is out of order`);
      if (n % 20_000 === 1) expect(await ctx.range(n).count()).toBe(n);
    }
    expect(expected).toBe(50_000);
  });

  test('one dataset can be the source of another', async () => {
    expect(await ctx.from(ctx.range(20_000)).count()).toBe(20_000);
  });
});
