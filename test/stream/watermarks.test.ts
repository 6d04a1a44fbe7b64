import { agg } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import { expect, test } from 'vitest';
import { sleep, suiteContext } from '../support/contexts.js';
import { all, brief, gathering, scripted, thenQuiet } from './scripted.js';

const warnings = [];
const ctx = suiteContext({ warnings: (warning) => warnings.push(warning) });
const warned = () => warnings.splice(0).map(({ code }) => code);
const timed = (source, options) => stream(ctx, source, { time: (at) => at, ...options });
const counted = (times, options) => times.window(tumbling(10), { n: agg.count() }, options);

/** For each batch that gave any: its id, and then the start and the count of each window. */
async function emitted(windows) {
  const { query, batches } = gathering(windows);
  await query.done;
  const found = [...batches].map(([id, rows]) => [id, ...brief(rows).map(([, ...rest]) => rest)]);
  return { found, progress: query.progress };
}

test('a window closes once the latest time, less the delay, reaches its end, and the end closes all', async () => {
  const { found, progress } = await emitted(counted(timed(scripted([[1, 14], [2], [15], [21]]), { delay: 5 })));
  expect(found).toEqual([
    [2, [0, 2]],
    [4, [10, 2], [20, 1]],
  ]);
  expect(progress).toMatchObject({
    status: 'ended',
    inputRows: 5,
    lateRows: 0,
    watermark: new Date(16),
    stateKeys: 0,
    lag: 0,
  });
  expect(warned()).toEqual([]);
});

test('with no delay, rows of equal time are kept', async () => {
  expect((await emitted(counted(timed(scripted([[10], [10], [10]]))))).found).toEqual([[3, [10, 3]]]);
  expect(await all(timed(scripted([[10], [10]])).mapWithState((_, rows) => rows))).toEqual([10, 10]);
  expect(warned()).toEqual([]);
});

test('the slowest partition sets the watermark, and a new one does not take it back', async () => {
  const batches = [{ a: [35], b: [5] }, { b: [6] }, { b: [25] }, { c: [21] }, { b: [40] }, { c: [31] }];
  const { found } = await emitted(counted(timed(scripted(batches))));
  expect(found).toEqual([
    [2, [0, 2]],
    [5, [20, 2]],
    [6, [30, 2], [40, 1]],
  ]);
  expect(warned()).toEqual([]);
});

test('so does the slowest stream of a union, until it ends', async () => {
  const both = timed([100, 200]).union(timed(scripted([[1], [2], [300]])), timed([]));
  expect(brief(await all(counted(both)))).toEqual([
    [null, 0, 2],
    [null, 100, 1],
    [null, 200, 1],
    [null, 300, 1],
  ]);
  expect(warned()).toEqual([]);
});

test('late rows are counted, and warned of once', async () => {
  const { found, progress } = await emitted(
    counted(
      timed(
        scripted([
          [1, 20],
          [2, 3],
          [4, 21],
        ]),
      ),
    ),
  );
  expect(found).toEqual([
    [0, [0, 1]],
    [3, [20, 2]],
  ]);
  expect(progress.lateRows).toBe(3);
  expect(warnings[0].site.file).toContain('watermarks.test.ts');
  expect(warned()).toEqual(['LATE_ROWS']);
});

test('or go to dead letters, each time that they come', async () => {
  for (const [shape, letter] of [
    [(times) => times, 2],
    [(times) => times.keyBy(() => 'key'), 2],
    [(times) => times.map((at) => ['key', at]), ['key', 2]],
  ]) {
    const late = ctx.deadLetters();
    await all(counted(shape(timed(scripted([[20], [2], [2]]))), { late }));
    const letters = await late.rows.collect();
    expect(letters.map(({ row, error }) => [row, error.name])).toEqual(Array(2).fill([letter, 'LateRow']));
  }
  expect(warned()).toEqual([]);
});

test('a later step takes all the results of an earlier one', async () => {
  const windows = counted(timed(scripted([[1, 2], [12], [25], [38], [99]])));
  const { found, progress } = await emitted(windows.window(tumbling(20), { n: agg.sum('n') }));
  expect(found).toEqual([
    [2, [0, 3]],
    [4, [20, 2]],
    [5, [80, 1]],
  ]);
  expect(progress.lateRows).toBe(0);
  expect(() => counted(counted(timed([]), { emit: 'updates' }).map((row) => row))).toThrow('count them all');
});

test('a time far in the future is kept, and makes no other row late', async () => {
  const far = Date.UTC(2999, 0);
  const { found } = await emitted(counted(timed(scripted([[1, far], [2], [11]]))));
  expect(found).toEqual([
    [2, [0, 2]],
    [3, [10, 1], [far, 1]],
  ]);
  expect(warned()).toEqual(['FUTURE_TIME']);
  await all(counted(timed(scripted([[far], [2]]), { maxFuture: Infinity })));
  expect(warned()).toEqual(['LATE_ROWS']);
});

test('a quiet stream gives its last window', async () => {
  const sources = [
    timed(thenQuiet([1, 2]), { idleAfter: 20 }),
    timed(scripted([[1, 2]], { ends: false }), { idleAfter: 20 }),
    stream(ctx, scripted([[1, 2]], { ends: false })),
  ];
  for (const source of sources) {
    const windows = counted(source)[Symbol.asyncIterator]();
    expect((await windows.next()).value.n).toBe(2);
    await windows.return();
  }
  const arrivals = counted(stream(ctx, thenQuiet([1])))[Symbol.asyncIterator]();
  const before = Date.now();
  expect((await arrivals.next()).value.end.getTime()).toBeGreaterThan(before);
  await arrivals.return();
});

test('an idle partition holds nothing back', async () => {
  const { query, rows } = gathering(
    counted(timed(scripted([{ a: [1, 50], b: [] }], { ends: false }), { idleAfter: 20 })),
  );
  await expect.poll(() => rows().length).toBeGreaterThan(0);
  await query.stop();
  expect(brief(rows())[0]).toEqual([null, 0, 1]);
});

test('a source that waits for a slow sink is not idle', async () => {
  const times = Array.from({ length: 8 }, (_, n) => n * 5);
  for (const source of [
    times.values(),
    { latest: () => 8, read: (_, from, to) => times.slice(from, to), ended: () => true },
  ]) {
    const rows = [];
    const query = counted(timed(source, { idleAfter: 1 })).start({
      trigger: { maxRows: 1 },
      sink: async (batch) => rows.push(...(await batch.collect()), ...((await sleep(30)) ?? [])),
    });
    await query.done;
    expect(brief(rows).map(([, , n]) => n)).toEqual([2, 2, 2, 2]);
  }
  expect(warned()).toEqual([]);
});

test('stop() closes no window', async () => {
  const { query, rows } = gathering(counted(timed(thenQuiet([1, 11]))));
  await expect.poll(() => query.progress.inputRows).toBe(2);
  await query.stop();
  expect(brief(rows())).toEqual([[null, 0, 1]]);
  expect(query.progress).toMatchObject({ status: 'stopped', stateKeys: 1 });
});
