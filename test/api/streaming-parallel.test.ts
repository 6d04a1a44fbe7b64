import fc from 'fast-check';
import { capture, perWorker } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, sleep, suiteContext } from '../support/contexts.js';
import { die } from '../support/faults.js';

const PARALLEL = { parallel: true };
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

async function* numbers(count, state = { made: 0, closed: false }) {
  try {
    while (state.made < count) yield state.made++;
  } finally {
    state.closed = true;
  }
}

async function all(rows) {
  const read = [];
  for await (const row of rows) read.push(row);
  return read;
}

describe.each([0, 3])('a parallel source on %i workers', (workers) => {
  const ctx = suiteContext({ workers });
  const from = (source) => ctx.from(source, PARALLEL);

  test('gives what a plain one does, whatever follows', async () => {
    const operators = [
      (data) => data.map((n) => n * 3 + 0.1),
      (data) => data.filter((n) => Math.floor(n) % 3 !== 1),
      (data) => data.flatMap((n) => (Math.floor(n) % 4 === 0 ? [n, n + 1] : [n])),
      (data) => data.map(async (n) => n + 1, { concurrency: 3 }),
      (data) => data.map((n) => n + 2, { concurrency: 1 }),
      (data) => data.map((n) => n + 3, { retry: 2 }),
      (data) => data.mapBatches((rows) => rows.map((n) => n - 1)),
      (data) => data.mapBatches((rows) => rows.map((n) => n + rows.length), { size: 7 }),
      (data) => data.zipWithIndex().map(([n, index]) => n + index),
      (data) => data.sample(0.5, { seed: 1 }),
      (data) => ctx.union([ctx.range(2), data]),
      (data) => data.cache(),
      (data) =>
        data.mapPartitions(async function* (rows) {
          let index = 0;
          for await (const n of rows) yield n + index++;
        }),
    ];
    const actions = [
      all,
      (data) => data.collect(),
      (data) => data.count(),
      (data) => data.take(40),
      (data) => data.sum(),
      (data) => data.fold(7, (a, b) => (a * 31 + b) % 1009),
      (data) => data.sortBy((n) => -n).collect(),
      (data) => data.groupBy((n) => Math.floor(n) % 5).collect(),
    ];
    const pipelines = fc.record({
      count: fc.constantFrom(0, 1, 30, 700),
      steps: fc.array(fc.constantFrom(...operators), { minLength: 1, maxLength: 3 }),
      action: fc.constantFrom(...actions),
    });
    await fc.assert(
      fc.asyncProperty(pipelines, async ({ count, steps, action }) => {
        const run = (source) => action(steps.reduce((data, step) => step(data), source));
        expect(await run(from(numbers(count)))).toEqual(await run(ctx.from(numbers(count))));
      }),
      { seed: 17, numRuns: workers > 1 ? 20 : 3 },
    );
  });

  test.each(['directly', 'through mapPartitions'])('delivers each row %s before the next is made', async (way) => {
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
    const doubled = from(lockstep()).map((n) => n * 2);
    const seen = [];
    for await (const row of way === 'directly' ? doubled : doubled.mapPartitions((rows) => rows)) {
      if (seen.push(row) === 8) break;
      release();
    }
    expect(seen).toEqual([0, 2, 4, 6, 8, 10, 12, 14]);
  });

  test('waits for a slow reader, and is closed by break and by take', async () => {
    const state = { made: 0, closed: false };
    let read = 0;
    for await (const _ of from(numbers(Infinity, state)).map((n) => n)) {
      if (++read < 10_000) continue;
      await sleep(50);
      break;
    }
    expect(state.made).toBeLessThan(read + 12_000);
    expect([state.closed, ctx.jobs.at(-1).status]).toEqual([true, 'succeeded']);
    const taken = { made: 0, closed: false };
    const few = from(numbers(Infinity, taken)).filter((n) => n < 3);
    expect([await few.take(3), taken.closed]).toEqual([[0, 1, 2], true]);
  });

  test('fails with the error of the first bad row, but not for a row that take does not need', async () => {
    const checked = () =>
      from(numbers(2000)).map((n) => {
        if (n >= 500) throw new RangeError(`row ${n}`);
        return n;
      });
    expect((await rejection(checked().collect())).message).toMatch(/row 500\b/);
    expect((await rejection(checked().sum())).message).toMatch(/row 500\b/);
    expect(await checked().take(500)).toEqual(upTo(500));
    async function* dry() {
      yield* numbers(100);
      throw new RangeError('dry');
    }
    expect(await rejection(from(dry()).map(String).count())).toBeInstanceOf(RangeError);
  });

  test.each(['count', 'sum', 'countByValue'])('counts each row and each dead letter once for %s', async (action) => {
    const [seen, order] = [ctx.accumulator(0), ctx.accumulator([], (list, n) => [...list, n])];
    const failed = ctx.deadLetters({ limit: 0.2 });
    const even = from(numbers(1000))
      .map(
        capture(
          () => [seen, order],
          (n) => {
            seen.add(1);
            if (n % 100 === 0) order.add(n);
            return n % 10;
          },
        ),
      )
      .map((digit) => (digit === 7 ? JSON.parse('?') : digit), { onError: failed });
    await even[action]();
    expect([seen.value, order.value, failed.count]).toEqual([1000, upTo(10).map((n) => n * 100), 100]);
    expect(await failed.rows.map(({ row }) => row).collect()).toEqual(Array(100).fill(7));
  });
});

describe('sharing', () => {
  const ctx = suiteContext({ workers: 2, retries: 2 });
  const slots = () => new Set(ctx.jobs.at(-1).stages[0].attempts.map(({ worker }) => worker));

  test('both workers compute rows, also for foreach and after a union', async () => {
    await ctx.from(numbers(200), PARALLEL).foreach(() => () => 'a result that cannot be sent');
    expect(slots().size).toBe(2);
    const united = ctx.union([ctx.from(numbers(200), PARALLEL), ctx.empty()]).map((n) => n + 1);
    expect([await united.count(), slots().size, ctx.jobs.at(-1).stages[0].inputRecords]).toEqual([200, 2, 200]);
  });

  test('an operator with concurrency: 1 stays in one task', async () => {
    const thread = perWorker(() => Math.random());
    const threads = ctx
      .from(numbers(200), PARALLEL)
      .map(
        capture(
          () => [thread],
          () => thread.get(),
        ),
      )
      .map(
        capture(
          () => [thread],
          (first) => [first, thread.get()],
        ),
        { concurrency: 1 },
      );
    const pairs = await threads.collect();
    expect(new Set(pairs.map(([first]) => first)).size).toBeGreaterThan(1);
    expect(new Set(pairs.map(([, second]) => second)).size).toBe(1);
  });

  test('a block that fails once is tried again, although its source cannot be, and counts once', async () => {
    const tries = perWorker(() => []);
    const retrying = ctx.accumulator(0);
    const flaky = ctx.from(numbers(500), PARALLEL).map(
      capture(
        () => [retrying, tries],
        (n) => {
          retrying.add(1);
          if (n === 300 && tries.get().push(n) === 1) throw new Error('once');
          return n;
        },
      ),
    );
    expect([await all(flaky), retrying.value]).toEqual([upTo(500), 500]);
  });

  test('a slow reader gets every row before a failure', async () => {
    const read = [];
    const loop = async () => {
      for await (const n of ctx.from(numbers(9000), PARALLEL).map((n) => (n < 8000 ? n : JSON.parse('?')))) {
        if (read.push(n) % 1000 === 0) await sleep(10);
      }
    };
    expect([(await rejection(loop())).name, read]).toEqual(['SyntaxError', upTo(8000)]);
  });

  test('a lost worker costs one block, and a save gets the rows in order', async () => {
    const fate = ctx.from(numbers(300), PARALLEL).mapBatches(
      capture(
        () => [die],
        async (rows, task) => (rows.includes(200) && task.attempt === 0 ? die() : rows),
      ),
    );
    const { readable, writable } = new TransformStream();
    const [text] = await Promise.all([new Response(readable).text(), fate.saveAsTextFile(writable)]);
    expect(text).toBe(`${upTo(300).join('\n')}\n`);
    expect(ctx.jobs.at(-1).stages[0].attempts.filter(({ status }) => status === 'failed')).toHaveLength(1);
  });

  test('a row that stands for endless rows streams, and other jobs run meanwhile', async () => {
    const endless = ctx.from(numbers(10), PARALLEL).flatMap(function* (n) {
      for (;;) yield `${n}`.repeat(10_000);
    });
    let read = 0;
    for await (const text of endless) {
      expect(text[0]).toBe('0');
      if (++read < 1000) continue;
      expect(await ctx.range(10).count()).toBe(10);
      break;
    }
  });

  test('a long stream lists only its latest tasks', async () => {
    let release = () => {};
    async function* lockstep() {
      for (let n = 0; n < 260; n++) {
        const released = new Promise((resolve) => {
          release = resolve;
        });
        yield n;
        await released;
      }
    }
    for await (const _ of ctx.from(lockstep(), PARALLEL).map((n) => n)) release();
    const [stage] = ctx.jobs.at(-1).stages;
    expect([stage.attempts.length, stage.inputRecords, stage.status]).toEqual([200, 260, 'succeeded']);
  });

  test('a row that cannot go to the next worker is refused, with the reason', async () => {
    const closures = ctx.from([1], PARALLEL).map((n) => () => n);
    expect((await rejection(closures.mapPartitions((rows) => rows).count())).message).toMatch(/parallel source/);
  });

  test('the option is checked', () => {
    expect(() => ctx.from([], { parallel: 2 })).toThrow(/parallel.*true or false/);
  });
});
