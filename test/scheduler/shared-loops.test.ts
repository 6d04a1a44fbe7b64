import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';

async function read(loop, count = Infinity) {
  const rows = [];
  while (rows.length < count) {
    const { done, value } = await loop.next();
    if (done) break;
    rows.push(value);
  }
  return rows;
}
const loopOver = (data) => data[Symbol.asyncIterator]();

describe.each([0, 2])('two loops over a kept dataset, with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'throw' });

  /** Gives row 0, and the rest once it is released. */
  function gated(count, options?) {
    const state = { opens: 0, closed: false, release() {} };
    const released = new Promise((resolve) => Object.assign(state, { release: resolve }));
    const data = ctx.from(async function* () {
      state.opens++;
      try {
        yield 0;
        await released;
        for (let n = 1; n < count; n++) yield n;
      } finally {
        state.closed = true;
      }
    }, options);
    return { state, data: data.map((n) => [n, Math.random()]).cache() };
  }

  test('open its source once, get the same rows as they come, and leave it cached', async () => {
    const { state, data } = gated(3000);
    const [one, two] = [loopOver(data), loopOver(data.map((row) => row))];
    const firsts = [await read(one, 1), await read(two, 1)];
    state.release();
    const rests = [await read(two), await read(one)];
    const cached = await data.collect();
    expect([...firsts[0], ...rests[1]]).toEqual(cached);
    expect([...firsts[1], ...rests[0]]).toEqual(cached);
    expect([cached.length, state.opens]).toEqual([3000, 1]);
  });

  test.each([false, true])(
    'go on when the first leaves, and close it when the last does, parallel: %s',
    async (parallel) => {
      const { state, data } = gated(Infinity, { parallel });
      state.release();
      const [one, two] = [loopOver(data), loopOver(data)];
      const early = await read(one, 2000);
      expect(await read(two, 10)).toEqual(early.slice(0, 10));
      await one.return();
      const late = await read(two, 20_000);
      expect(late.slice(0, 1990)).toEqual(early.slice(10));
      expect(late.every(([n], index) => n === index + 10)).toBe(true);
      expect([state.opens, state.closed]).toEqual([1, false]);
      await two.return();
      await expect.poll(() => state.closed).toBe(true);
      await expect.poll(() => ctx.memoryUsage().execution).toBe(0);
    },
  );

  test('compute a generator once, and let a count finish it', async () => {
    const calls = ctx.accumulator(0);
    const data = ctx
      .generate(
        1,
        capture(
          () => [calls],
          function* () {
            for (let n = 0; n < 20_000; n++) yield [calls.add(1), Math.random()][1];
          },
        ),
      )
      .cache();
    const [one, two] = [loopOver(data), loopOver(data)];
    expect(await read(one, 5)).toEqual(await read(two, 5));
    expect(await data.count()).toBe(20_000);
    expect(await read(one)).toEqual(await read(two));
    expect(calls.value).toBe(20_000);
  });
});

test('neither of two loops takes a failure for the end', () =>
  withContext({ warnings: 'silent' }, async (ctx) => {
    const data = ctx
      .generate(1, function* () {
        for (let n = 0; n < 20_000; n++) yield n;
        throw new RangeError('dry');
      })
      .cache();
    const loops = [loopOver(data), loopOver(data)];
    for (const loop of loops) await read(loop, 5);
    for (const loop of loops.reverse()) expect((await rejection(read(loop))).message).toMatch(/dry/);
  }));

test('two loops go on sharing a partition that turns out not to fit', () =>
  withContext({ memory: '16MB', warnings: 'throw' }, async (ctx) => {
    const data = ctx
      .generate(1, function* () {
        for (let n = 0; n < 5000; n++) yield `${Math.random()}`.padEnd(5000, `${n}`);
      })
      .cache();
    const [one, two] = [loopOver(data), loopOver(data)];
    for (let left = 5000; left > 0; left -= 100)
      expect((await read(one, 100)).join() === (await read(two, 100)).join()).toBe(true);
    expect([await read(one), await read(two), ctx.persisted()[0].cachedPartitions]).toEqual([[], [], 0]);
  }));
