import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext, withContext } from '../support/contexts.js';

describe('a broadcast', () => {
  const ctx = suiteContext();
  const inTasks = (shared, read) =>
    ctx
      .range(12, { partitions: 12 })
      .map(
        capture(
          () => [shared, read],
          () => read(shared.value),
        ),
      )
      .collect();

  test('reaches each worker once, for all tasks and jobs, until it is unpersisted', async () => {
    const shared = ctx.broadcast({ mark: 0 });
    const mark = (copy) => (copy.mark ||= Math.random());
    const marks = new Set([...(await inTasks(shared, mark)), ...(await inTasks(shared, mark))]);
    expect(marks.size).toBeLessThanOrEqual(2);
    expect(shared.value.mark).toBe(0);
    shared.unpersist();
    expect((await inTasks(shared, mark)).filter((found) => marks.has(found))).toEqual([]);
    shared.destroy();
    await expect(inTasks(shared, mark)).rejects.toThrow('destroyed');
  });

  test('shares one copy of a typed array among workers, where memory can be shared', async () => {
    const shared = ctx.broadcast({ weights: [new Int32Array(1000).fill(7)] });
    expect(await inTasks(shared, ({ weights }) => weights[0][999])).toEqual(Array(12).fill(7));
    const turns = await inTasks(shared, ({ weights }) => [String(weights[0].buffer), Atomics.add(weights[0], 0, 1)]);
    const canShare = globalThis.crossOriginIsolated ?? true;
    expect(turns[0][0]).toBe(canShare ? '[object SharedArrayBuffer]' : '[object ArrayBuffer]');
    if (canShare) expect(new Set(turns.map(([, before]) => before)).size).toBe(12);
  });
});

describe.each([0, 2])('with %i workers and retries', (workers) => {
  const ctx = suiteContext({ workers, retries: 2, parallelism: 3 });
  const counted = (data, total) =>
    data.map(
      capture(
        () => [total],
        (row) => total.add(1) ?? row,
      ),
    );
  /** Each task fails partway at first, having passed some rows on. */
  const flaky = (data) =>
    data.mapPartitions(async function* (rows, task) {
      let left = task.attempt === 0 ? 40 : Infinity;
      for await (const row of rows) {
        if (left-- === 0) throw new Error('flaky');
        yield row;
      }
    });
  const failures = () => ctx.jobs.at(-1).stages.flatMap(({ attempts }) => attempts.filter(({ error }) => error)).length;

  test('accumulators count each row once, whatever fails or is read twice', async () => {
    const actions = {
      count: (data) => flaky(data).count(),
      shuffle: (data) => flaky(flaky(data).repartition(2)).count(),
      cache: (data) => flaky(data.cache()).count(),
      sort: (data) => flaky(data.sortBy((n) => -n)).count(),
      zipWithIndex: (data) => flaky(data.zipWithIndex()).count(),
      histogram: (data) => flaky(data).histogram(3),
    };
    for (const [name, action] of Object.entries(actions)) {
      const total = ctx.accumulator(0);
      await action(counted(ctx.range(600), total));
      expect([name, total.value, failures() > 0]).toEqual([name, 600, true]);
    }
  });

  test.each([
    ['zipWithIndex', (data) => data.zipWithIndex()],
    ['zipWithUniqueId', (data) => data.zipWithUniqueId()],
    ['sample', (data) => data.sample(0.5, { seed: 1 })],
    ['sample with replacement', (data) => data.sample(2, { seed: 1, withReplacement: true })],
    ['repartition', (data) => flaky(data).repartition(4)],
  ])('retried tasks lose and repeat nothing under %s after a shuffle', async (name, operator) => {
    const shuffled = () =>
      ctx
        .range(3000)
        .map((n) => `row${(n * 7) % 1500}`)
        .distinct();
    const steady = await (name === 'repartition' ? shuffled().repartition(4) : operator(shuffled())).collect();
    expect(await flaky(operator(shuffled())).collect()).toEqual(steady);
    expect(failures()).toBeGreaterThanOrEqual(3);
    const streamed = [];
    for await (const row of flaky(operator(shuffled()))) streamed.push(row);
    expect(streamed).toEqual(steady);
  });
});

test('an accumulator counts a speculated task once', () =>
  withContext({ speculation: true }, async (ctx) => {
    const total = ctx.accumulator(0n);
    const straggle = async (index, task) => {
      total.add(1n);
      if (index === 7 && task.attempt === 0) await new Promise((end) => task.signal.addEventListener('abort', end));
      return [index];
    };
    const data = ctx.generate(
      8,
      capture(() => [total], straggle),
    );
    expect(await data.count()).toBe(8);
    expect(ctx.jobs.at(-1).stages[0].attempts.some(({ speculative }) => speculative)).toBe(true);
    expect(total.value).toBe(8n);
  }));
