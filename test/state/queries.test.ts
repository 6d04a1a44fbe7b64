import { agg, capture } from 'millrace';
import { session, sliding, stream, tumbling } from 'millrace/stream';
import { expect, test } from 'vitest';
import { all, gathering, scripted } from '../stream/scripted.js';
import { suiteContext, withContext } from '../support/contexts.js';
import { die, OpenStore } from '../support/faults.js';

const ctx = suiteContext();

const rows = Array.from({ length: 600 }, (_, id) => ({
  id,
  at: id + ((id * 31) % 50),
  user: { name: `u${id % 3}` },
  n: id % 11 === 0 ? null : (id * 37) % 23,
  price: `${id % 17}.10`,
}));
const inBatches = (list, size) =>
  scripted(Array.from({ length: Math.ceil(list.length / size) }, (_, i) => list.slice(i * size, (i + 1) * size)));

const ANY_ORDER = {
  rows: agg.count(),
  count: agg.count('n'),
  sum: agg.sum('price'),
  mean: agg.mean('n'),
  variance: agg.variance('n'),
  stdev: agg.stdev('n', { population: true }),
  min: agg.min('n'),
  max: agg.max('price'),
  distinct: agg.countDistinct('n'),
  about: agg.countApproxDistinct('id'),
  quantiles: agg.quantile('n', [0.1, 0.9]),
  median: agg.median('n', { exact: true }),
};
const EVERY = {
  ...ANY_ORDER,
  minBy: agg.minBy('n'),
  maxBy: agg.maxBy('n', { value: 'id' }),
  top: agg.top(3, 'n'),
  first: agg.first('n'),
  last: agg.last('id'),
  collect: agg.collect('id'),
  custom: agg.custom({ zero: '', add: (text, row: { id }) => `${text} ${row.id}`, merge: (a, b) => a + b }),
};

test.each([
  ['tumbling windows', tumbling(200), EVERY],
  ['sliding windows', sliding(250, 100), EVERY],
  ['panes', sliding(250, 100), ANY_ORDER],
  ['sessions', session(5), EVERY],
])('%s give what summarizeBy gives for their rows', async (_, windows, aggregates) => {
  const keyed = stream(ctx, inBatches(rows, 130), { time: 'at', delay: 50 }).keyBy((row: { user }) => row.user);
  const found = await all(keyed.window(windows, aggregates as never));
  const members = found.flatMap(({ key, start, end }, window) =>
    rows.filter(({ user, at }) => user.name === key.name && at >= start && at < end).map((row) => [window, row]),
  );
  expect(new Set(members.map(([, row]) => row)).size).toBe(rows.length);
  const own = members.map(([window, row]) => ({ ...row, window }));
  const expected = new Map(
    await ctx
      .parallelize(own)
      .summarizeBy('window', aggregates as never)
      .collect(),
  );
  const rounded = (results) =>
    JSON.stringify(results, (name, value) => (name === 'window' ? undefined : (value?.toFixed?.(8) ?? value)));
  expect(found.map(({ key: _key, start: _start, end: _end, ...results }) => rounded(results))).toEqual(
    found.map((_window, index) => rounded(expected.get(index as never))),
  );
});

test('a worker that is lost in the middle of a batch leaves no trace in the state, and no block behind', async () => {
  const store = new OpenStore();
  await withContext({ memory: '16MB', storage: () => store }, async (small) => {
    // A worker dies at its 15,000th call, when it has changed many values in place and written segments.
    const count = capture(
      () => [die],
      async (key, given, state) => {
        const worker = globalThis as { calls?: number };
        worker.calls = (worker.calls ?? 0) + 1;
        if (worker.calls === 15_000) await die();
        if (!state.value) state.update({ n: 0, padding: 'x'.repeat(200) });
        state.value.n += given.length;
        return state.value.n === 3 ? [key] : [];
      },
    );
    let lost = 0;
    small.on('jobEnd', ({ stages }) => {
      lost += stages.flatMap(({ attempts }) => attempts).filter(({ status }) => status === 'failed').length;
    });
    const batch = Array.from({ length: 12_000 }, (_, key) => [key, 0]);
    const { query, rows: given } = gathering(stream(small, scripted([batch, batch, batch])).mapWithState(count));
    await query.done;
    expect(given().sort((a, b) => a - b)).toEqual(batch.map(([key]) => key));
    expect(lost).toBeGreaterThan(0);
    await expect
      .poll(() => [small.memoryUsage().execution, small.memoryUsage().stored, store.blocks.size])
      .toEqual([0, 0, 0]);
  });
});

test('windows come in one order, by time, however many workers there are', async () => {
  const many = Array.from({ length: 12_000 }, (_, at) => [at % 4000, at]);
  const run = (context) =>
    all(
      stream(context, inBatches(many, 12_000), { time: (pair) => pair[1], delay: '1h' }).window(tumbling(4000), {
        n: agg.count(),
      }),
    );
  const [two, none] = [await run(ctx), await withContext({ workers: 0 }, run)];
  expect(two.map(({ start }) => start.getTime())).toEqual(many.map(([, at]) => at - (at % 4000)));
  expect(JSON.stringify(two)).toBe(JSON.stringify(none));
});

test("a window after mapWithState has each output at its own row's time, whatever the batches", async () => {
  for (const size of [7, 40]) {
    const times = stream(ctx, inBatches([...Array(40).keys()], size), { time: (at: number) => at });
    const passed = times.keyBy((at) => at % 2).mapWithState((_key, given) => given);
    const windows = await all(passed.window(tumbling(10), { n: agg.count() }));
    expect(windows.map(({ n }) => n)).toEqual([10, 10, 10, 10]);
  }
});
