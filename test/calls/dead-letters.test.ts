import fc from 'fast-check';
import { capture, MillraceError, perWorker } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { attempts, die, OpenStore } from '../support/faults.js';

const range = (length: number) => Array.from({ length }, (_, index) => index);
const rowsOf = (failed) => failed.rows.map((letter) => letter.row).collect();
const refuseTens = (n: number) => {
  if (n % 10 === 0) throw new RangeError(`No ${n}.`);
  return n;
};
const tens = (below: number) => range(below / 10).map((n) => n * 10);

describe.each([2, 0])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'silent' });

  test('every operator agrees with a plain loop, and a row is as it was in each try and in its letter', async () => {
    const work = (row) => {
      if (row.inner.touched) throw new Error('This row was changed.');
      row.inner.touched = true;
      if (row.bad) throw new Error(`Bad ${row.id}.`);
      return row.id;
    };
    const callbacks = {
      sync: work,
      async: capture(
        () => [work],
        async (row) => {
          if (row.id % 3 === 0) await new Promise((resolve) => setTimeout(resolve));
          return work(row);
        },
      ),
    };
    const pipelines = {
      map: [(data, fn, options) => data.map(fn, options), (id) => [id]],
      filter: [(data, fn, options) => data.filter(fn, options).map((row) => row.id), (id) => (id ? [id] : [])],
      mapValues: [
        (data, fn, options) => data.keyBy((row) => -row.id - 1).mapValues(fn, options),
        (id) => [[-id - 1, id]],
      ],
      flatMap: [
        (data, fn, options) =>
          data.flatMap(
            capture(
              () => [fn],
              async function* (row) {
                yield 'before';
                yield await fn(row);
              },
            ),
            options,
          ),
        (id) => ['before', id],
      ],
      flatMapValues: [
        (data, fn, options) =>
          data
            .keyBy((row) => -row.id - 1)
            .flatMapValues(
              capture(
                () => [fn],
                (row) => [fn(row)],
              ),
              options,
            ),
        (id) => [[-id - 1, id]],
      ],
      mapBatches: [
        (data, fn, options) =>
          data.mapBatches(
            capture(
              () => [fn],
              (rows) => rows.splice(0).map((row) => fn(row)),
            ),
            { ...options, size: 1 },
          ),
        (id) => [id],
      ],
    };
    const cases = fc.record({
      bad: fc.array(fc.boolean(), { maxLength: 12 }),
      operator: fc.constantFrom(...Object.keys(pipelines)),
      kind: fc.constantFrom('sync', 'async'),
      partitions: fc.integer({ min: 1, max: 3 }),
      options: fc.record(
        {
          concurrency: fc.integer({ min: 1, max: 4 }),
          retry: fc.constant({ attempts: 2, backoff: 0, giveUpAfter: Infinity }),
          timeout: fc.constant('1h'),
          rateLimit: fc.constant({ perSecond: 1e6 }),
        },
        { requiredKeys: [] },
      ),
    });
    const property = fc.asyncProperty(cases, async ({ bad, operator, kind, partitions, options }) => {
      const rows = bad.map((isBad, id) => ({ id, bad: isBad, inner: { at: new Date(id) } }));
      const [build, model] = pipelines[operator];
      const failed = ctx.deadLetters();
      const made = await build(ctx.parallelize(rows, partitions), callbacks[kind], {
        ...options,
        onError: failed,
      }).collect();
      expect(made).toEqual(rows.flatMap((row) => (row.bad ? [] : model(row.id))));
      const letters = await failed.rows.collect();
      expect(letters.map(({ row, error }) => [row, error])).toEqual(
        rows
          .filter((row) => row.bad)
          .map((row) => [
            operator.endsWith('Values') ? [-row.id - 1, row] : row,
            { name: 'Error', message: `Bad ${row.id}.` },
          ]),
      );
      expect(failed.count).toBe(letters.length);
    });
    await fc.assert(property, { seed: 16, numRuns: 70 });
  });

  test('a letter names its call, and a failed batch gives one for each row', async () => {
    const failed = ctx.deadLetters();
    const check = (rows) => (rows.includes(4) ? Promise.reject('four') : rows);
    expect(await ctx.range(8, { partitions: 1 }).mapBatches(check, { size: 3, onError: failed }).count()).toBe(5);
    const site = {
      file: expect.stringContaining('dead-letters.test'),
      line: expect.any(Number),
      column: expect.any(Number),
    };
    expect(await failed.rows.collect()).toEqual(
      [3, 4, 5].map((row) => ({ row, error: { name: 'Error', message: 'four' }, site })),
    );
  });

  test('skipped rows are counted and warned of', async () => {
    await ctx.range(100).foreach(refuseTens, { onError: 'skip' });
    const { counters, warnings } = ctx.jobs.at(-1);
    expect(counters.skippedRows.count).toBe(10);
    expect(warnings).toMatchObject([
      { code: 'SKIPPED_ROWS', message: expect.stringMatching(/10 bad rows.*foreach at.*RangeError: No/) },
    ]);
  });

  test("the program's own faults are never taken for bad rows", async () => {
    const failed = ctx.deadLetters();
    const options = { retry: 3, onError: failed };
    const numbers = ctx.range(5);
    expect(await rejection(numbers.mapValues((n) => n, options).count())).toMatchObject({ code: 'NOT_A_PAIR' });
    expect(await rejection(numbers.flatMap((n) => n, options).count())).toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect((await rejection(numbers.filter((_, i) => i % 2, options).count())).message).toContain('zipWithIndex');
    const misspelt = () => {
      throw new Error('Wrapped.', { cause: new ReferenceError('prise is not defined') });
    };
    expect(await rejection(numbers.map(misspelt, options).count())).toMatchObject({ message: 'Wrapped.' });
    const endless = function* () {
      for (;;) yield 'x'.repeat(100_000);
    };
    expect(await rejection(numbers.flatMap(endless, options).take(1))).toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(failed.count).toBe(0);
  });

  test('a row counts once, through sampling, caches, shuffles and several jobs', async () => {
    const failed = ctx.deadLetters();
    const good = ctx.parallelize([...range(100), 0, 0], 4).map(refuseTens, { onError: failed });
    await good.take(3);
    expect(failed.count).toBe(1);
    const sorted = good.sortBy((n) => -n);
    const cached = good.map((n) => n).cache();
    for (const data of [sorted, sorted, good.zipWithIndex(), good.union(good), cached.sortBy((n) => n), cached]) {
      await data.count();
      expect(failed.count).toBe(12);
    }
    expect(await rowsOf(failed)).toEqual([...tens(100), 0, 0]);
  });

  test('a cache that a sampling pass fills has its letters', async () => {
    const failed = ctx.deadLetters();
    const good = ctx.range(100, { partitions: 3 }).map(refuseTens, { onError: failed }).cache();
    await good.sortBy((n) => n).count();
    expect(await rowsOf(failed)).toEqual(tens(100));
  });

  test('rows that fail only in a later job are added, and none that an earlier job lacks is forgotten', async () => {
    const failed = ctx.deadLetters();
    const batches = [
      [1, 10, 20],
      [20, 20, 30],
    ];
    const good = ctx.from(() => batches.shift()).map(refuseTens, { onError: failed });
    await good.count();
    await good.count();
    expect(await rowsOf(failed)).toEqual([10, 20, 20, 30]);
    expect(failed.count).toBe(4);
  });

  test('past a count the job fails, its letters can be read, and a good run replaces them', async () => {
    const failed = ctx.deadLetters({ limit: 2 });
    const batches = [tens(100), [1, 2, 50]];
    const good = ctx.from(() => batches.shift()).map(refuseTens, { onError: failed });
    const error = await rejection(good.count());
    expect(error).toBeInstanceOf(MillraceError);
    expect(error).toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/3 rows.*limit of 2.*No 20/),
    });
    expect(await rowsOf(failed)).toEqual([0, 10, 20]);
    expect(await good.count()).toBe(2);
    expect(await rowsOf(failed)).toEqual([50]);
  });

  test('a limit is for all partitions together, and holds for what a failed job left behind', async () => {
    const run = (limit, keep) =>
      keep(ctx.range(100, { partitions: 5 }).map(refuseTens, { onError: ctx.deadLetters({ limit }) }));
    for (const keep of [(data) => data.cache(), (data) => data.repartition(2)]) {
      for (const limit of [10, 0.1]) expect(await run(limit, keep).count()).toBe(90);
      for (const limit of [9, 0.09]) {
        const data = run(limit, keep);
        for (const _ of range(2)) expect(await rejection(data.count())).toMatchObject({ code: 'LIMIT_EXCEEDED' });
      }
    }
  });

  test('a loop over an endless source has its letters as it goes', async () => {
    const failed = ctx.deadLetters();
    const source = async function* () {
      yield* range(25);
      await new Promise(() => {});
    };
    for await (const n of ctx.from(source).map(refuseTens, { onError: failed })) if (n === 24) break;
    expect(await rowsOf(failed)).toEqual([0, 10, 20]);
  });

  test.each(['csv', 'json'])('bad %s has its file, line and text', async (format) => {
    const cases = fc.record({
      bad: fc.uniqueArray(fc.nat(5999), { maxLength: 20 }),
      end: fc.constantFrom('\n', '\r\n'),
      partitions: fc.integer({ min: 1, max: 5 }),
      gzip: fc.boolean(),
    });
    const property = fc.asyncProperty(cases, async ({ bad, end, partitions, gzip }) => {
      const head = format === 'csv' ? ['n,text'] : [];
      const lines = range(6000).map((n) => {
        const value = bad.includes(n) ? `é${n}` : n;
        return format === 'csv' ? `${value},"größer ${n}"` : `{"n":${value},"text":"größer ${n}"}`;
      });
      const plain = new Blob([[...head, ...lines].join(end)]);
      const packed = () => new Response(plain.stream().pipeThrough(new CompressionStream('gzip'))).blob();
      const name = format === 'csv' ? 'rows.csv' : 'rows.jsonl';
      const failed = ctx.deadLetters({ limit: 0.01 });
      const options = { partitions, onError: failed, ...(format === 'csv' && { schema: { n: 'number' } }) };
      const data = ctx[format](new File([gzip ? await packed() : plain], name), options);
      expect(await data.count()).toBe(6000 - bad.length);
      expect(await data.map((row) => row.text).count()).toBe(6000 - bad.length);
      expect(ctx.jobs.at(-1).warnings).toEqual([]);
      expect((await failed.rows.collect()).map(({ file, line, row }) => [file, line, row])).toEqual(
        bad.toSorted((a, b) => a - b).map((n) => [name, head.length + n + 1, lines[n]]),
      );
    });
    await fc.assert(property, { seed: 16, numRuns: 8 });
  });

  test('a letter has the fields that the job has no use for', async () => {
    const failed = ctx.deadLetters();
    const file = new File(['n,day,note\n1,2024-01-02,"a\nb"\n10,2024-03-04,c\n3,never,"d\ne"\n'], 'rows.csv');
    const rows = ctx.csv(file, { schema: { n: 'number', day: 'date' }, onError: failed });
    const check = (row) => {
      if (row.day.getUTCMonth() > 0) throw new Error('Late.');
      return row.n;
    };
    expect(await rows.map(check, { onError: failed }).collect()).toEqual([1]);
    expect(await failed.rows.collect()).toMatchObject([
      { row: '3,never,"d\ne"', line: 5, error: { message: expect.stringContaining('"never" in column "day"') } },
      { row: { n: 10, day: new Date('2024-03-04'), note: 'c' } },
    ]);
    const strict = ctx.csv(file, { schema: { day: 'date' }, onError: ctx.deadLetters({ limit: 0.3 }) });
    expect((await rejection(strict.count())).message).toMatch(/csv at .* set aside 1 of 3 rows.*line 5/);
  });

  test('options are checked', async () => {
    const run = (options) => () => ctx.range(1).map((n) => n, options);
    expect(run({ timeout: '10 minutes' })).toThrow(/timeout of map must be milliseconds, or a time/);
    expect(run({ retry: { tries: 2 } })).toThrow(/retry has no option 'tries'/);
    expect(run({ rateLimit: {} })).toThrow(/perSecond of rateLimit must be a number above 0/);
    expect(run({ onError: () => {} })).toThrow(/deadLetters/);
    expect(() => ctx.deadLetters({ limit: 1.5 })).toThrow(/a count, or a fraction/);
    await withContext({ workers: 0 }, async (other) =>
      expect(run({ onError: other.deadLetters() })).toThrow(/another context/),
    );
  });
});

test('letters stay exact when workers die and tasks throw, also halfway through filling a cache', async () => {
  await withContext({ retries: 1 }, async (ctx) => {
    const failed = ctx.deadLetters();
    const good = ctx.range(400, { partitions: 2 }).map(refuseTens, { onError: failed });
    const falter = capture(
      () => [die],
      async function* (rows, task) {
        for await (const row of rows) {
          if (row % 200 === 151 && task.attempt === 0)
            await (task.partition === 0 ? die() : Promise.reject(new Error('Once.')));
          yield row;
        }
      },
    );
    expect(await good.cache().mapPartitions(falter).count()).toBe(360);
    expect(attempts(ctx).filter(({ status }) => status === 'failed')).toHaveLength(2);
    expect(await rowsOf(failed)).toEqual(tens(400));
  });
});

test('only the copy of a speculated task that wins has letters', async () => {
  await withContext({ speculation: true }, async (ctx) => {
    const failed = ctx.deadLetters();
    const rows = ctx.generate(2, async function* (partition, task) {
      yield 100 * partition + 10 * task.attempt;
      if (partition === 1 && task.attempt === 0) await new Promise((end) => task.signal.addEventListener('abort', end));
    });
    await rows.map(refuseTens, { onError: failed }).count();
    expect(await rowsOf(failed)).toEqual([0, 110]);
  });
});

test.each(['own', 'default'])('letters beyond the budget go to the %s store', async (kind) => {
  const storage = kind === 'own' ? () => new OpenStore() : undefined;
  await withContext({ memory: '16MB', storage }, async (ctx) => {
    const failed = ctx.deadLetters();
    const error = perWorker(() => new Error('No.'));
    const refuse = capture(
      () => [error],
      () => Promise.reject(error.get()),
    );
    await ctx
      .range(2000)
      .map((n) => `${n}`.padEnd(10_000, 'x'))
      .foreach(refuse, { onError: failed });
    const { execution, stored } = ctx.memoryUsage();
    expect(execution).toBeLessThanOrEqual(8 << 20);
    expect(stored).toBeGreaterThan(10 << 20);
    expect(await failed.rows.map(({ row }) => Number.parseInt(row, 10)).collect()).toEqual(range(2000));
  });
});
