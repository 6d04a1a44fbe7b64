import { capture, createContext, MillraceError } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, sleep, suiteContext, withContext } from '../support/contexts.js';

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });

  test("a callback's error keeps its class, cause and fields, and says where it came from", async () => {
    const failing = ctx
      .range(8, { partitions: 4 })
      .map((n) => n)
      .filter((n) => {
        if (n === 5)
          throw Object.assign(new TypeError('five', { cause: new Error('why') }), { code: 'E5', row: { n } });
        return true;
      });
    const error = await rejection(failing.map((n) => n).collect());
    expect(error).toBeInstanceOf(TypeError);
    expect(error).toMatchObject({ message: 'five', code: 'E5', row: { n: 5 }, partition: 2, operator: 'filter' });
    expect(error.cause.message).toBe('why');
    expect(error.site.file).toContain('jobs.test.ts');
    expect(ctx.jobs.at(-1)).toMatchObject({ status: 'failed', error: 'five' });
    expect(await ctx.range(3).count()).toBe(3);
  });

  test('throwing something that is not an Error still names the operator', async () => {
    const error = await rejection(ctx.range(1).foreach(() => Promise.reject('plain')));
    expect(error).toBeInstanceOf(MillraceError);
    expect(error).toMatchObject({ code: 'CALLBACK_FAILED', cause: 'plain', operator: 'foreach' });
  });

  test('onComplete runs however a task ends, and its error fails the task', async () => {
    const closing = ctx
      .range(1)
      .foreachPartition((_rows, task) => task.onComplete(() => Promise.reject(new Error('late'))));
    expect((await rejection(closing)).message).toBe('late');
  });

  test('jobs record their stages, and a later job reuses a shuffle', async () => {
    const events = [];
    const off = ctx.on('progress', ({ completedTasks, totalTasks }) => events.push([completedTasks, totalTasks]));
    const sums = ctx
      .range(100, { partitions: 3 })
      .map((n) => [n % 5, n])
      .reduceByKey((a, b) => a + b, 2);
    await sums.collect();
    off();
    expect(events.at(-1)).toEqual([5, 5]);
    expect(ctx.jobs.at(-1).stages).toMatchObject([
      { name: 'range → map → reduceByKey', tasks: 3, skipped: false, inputRecords: 100, shuffleWriteRecords: 15 },
      { name: 'reduceByKey → collect', tasks: 2, inputRecords: 15, spillBytes: 0 },
    ]);
    expect(await sums.count()).toBe(5);
    expect(ctx.jobs.at(-1).stages.map(({ skipped }) => skipped)).toEqual([true, false]);
  });

  test('jobs run at once and compute a shared shuffle once', async () => {
    const calls = ctx.accumulator(0);
    const pair = capture(
      () => [calls],
      (n) => [n % 7, calls.add(1) ?? 1],
    );
    const counts = ctx
      .range(1000)
      .map(pair)
      .reduceByKey((a, b) => a + b);
    const results = await Promise.all([counts.count(), counts.values().reduce((a, b) => a + b), ctx.range(9).count()]);
    expect(results).toEqual([7, 1000, 9]);
    expect(calls.value).toBe(1000);
  });

  test('cancelling one job leaves another that shares its shuffle', async () => {
    const slow = ctx.range(8).map((n) => new Promise((resolve) => setTimeout(resolve, 30, [n % 2, 1])));
    const counts = slow.reduceByKey((a, b) => a + b);
    const controller = new AbortController();
    const cancelled = rejection(counts.count({ signal: controller.signal }));
    const other = counts.values().collect();
    await sleep(20);
    controller.abort(new Error('enough'));
    expect((await cancelled).message).toBe('enough');
    expect(await other).toEqual([4, 4]);
  });

  test('a signal stops a long job, and one that has already aborted starts none', async () => {
    const error = await rejection(ctx.range(1e14).count({ signal: AbortSignal.timeout(100) }));
    expect(error.name).toBe('TimeoutError');
    expect(ctx.jobs.at(-1).status).toBe('cancelled');
    expect((await rejection(ctx.range(1).count({ signal: AbortSignal.abort() }))).name).toBe('AbortError');
  });

  test('a signal stops a task that waits for ever', async () => {
    const stuck = ctx.range(2).foreach(() => new Promise(() => {}), { signal: AbortSignal.timeout(100) });
    expect((await rejection(stuck)).name).toBe('TimeoutError');
    expect(await ctx.range(3).count()).toBe(3);
  });

  test('values are read when an action starts', async () => {
    const box = { factor: 2 };
    const scaled = ctx.range(1, 3).map(
      capture(
        () => [box],
        (n) => n * box.factor,
      ),
    );
    expect(await scaled.collect()).toEqual([2, 4]);
    box.factor = 3;
    const running = scaled.collect();
    if (workers > 0) box.factor = 4;
    expect(await running).toEqual([3, 6]);
  });
});

test('a signal stops an endless loop, and the context goes on', () =>
  withContext({}, async (ctx) => {
    await ctx.range(4).count();
    const endless = ctx.range(4).map(() => {
      for (;;);
    });
    expect((await rejection(endless.count({ signal: AbortSignal.timeout(200) }))).name).toBe('TimeoutError');
    expect(await ctx.range(4).count()).toBe(4);
  }));

test('closing cancels running jobs and refuses new ones', async () => {
  const ctx = createContext({ workers: 1 });
  const running = rejection(ctx.range(1e14).count());
  await sleep(50);
  await ctx.close();
  expect((await running).code).toBe('CONTEXT_CLOSED');
  expect((await rejection(ctx.range(1).count())).code).toBe('CONTEXT_CLOSED');
  await ctx.close();
});

test('only the last hundred jobs are kept', () =>
  withContext({ workers: 0 }, async (ctx) => {
    for (let i = 0; i < 103; i++) await ctx.range(1).count();
    expect(ctx.jobs.map(({ id }) => id)).toEqual(Array.from({ length: 100 }, (_, i) => i + 3));
  }));

test.each([
  [{ worker: 2 }, /option worker .* must be a function/],
  [{ wrokers: 2 }, /no option 'wrokers'/],
  [{ workers: -1 }, /option workers/],
  [{ memory: 'lots' }, /option memory .*'lots'/],
  [{ memory: 256 }, /at least 1MB/],
  [{ storage: 's3' }, /option storage/],
])('createContext refuses %o', (options, message) => {
  expect(() => createContext(options)).toThrow(message);
});
