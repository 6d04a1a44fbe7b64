import fc from 'fast-check';
import { agg } from 'millrace';
import { expect, test } from 'vitest';
import { forbidGeneration } from '../../src/codec/generate.js';
import { windowStep } from '../../src/stream/steps/stateful-steps.js';
import { session, sliding, tumbling } from '../../src/stream/steps/windows.js';
import { rejection } from '../support/contexts.js';
import { Rig } from './rig.js';
import { play, settings, textOf } from './scripts.js';

const ANY_ORDER = { count: agg.count(), sum: agg.sum('n'), max: agg.max('n'), kinds: agg.countDistinct('n') };
const IN_ORDER = {
  ...ANY_ORDER,
  ids: agg.collect(async (row) => row.id),
  best: agg.maxBy('n'),
  // Its finish spoils the state.
  last: agg.custom({ zero: [], add: (_, row) => [row.id], merge: (_, later) => later, finish: (ids) => ids.pop() }),
};

function rowOf({ key, start, end, rows }, ordered) {
  const numbers = rows.map(({ n }) => n);
  const max = Math.max(...numbers);
  const results = { count: rows.length, sum: numbers.reduce((a, b) => a + b), max, kinds: new Set(numbers).size };
  const inOrder = { ids: rows.map(({ id }) => id), best: rows.find(({ n }) => n === max), last: rows.at(-1).id };
  return [end - 1, { key, start: new Date(start), end: new Date(end), ...results, ...(ordered && inOrder) }];
}

const sorted = (rows) => rows.map(([time, row]) => JSON.stringify([time, { ...row, key: textOf(row.key) }])).sort();

/** `add` puts a row into the open windows, and says whether it was late. */
async function compare(windows, { updates, ordered, ...given }, add) {
  const step = windowStep(windows, ordered ? IN_ORDER : ANY_ORDER, {
    emit: updates ? 'updates' : 'final',
    keepsLate: true,
  });
  const open = new Set<{ end: number; isTouched: boolean }>();
  const rig = await play(step, given as never, ({ rows, before, after, output, rig }) => {
    const late = rows.filter(([time, [key, row]]) => add(open, time, key, row, before));
    const expected = [...open].filter((window) => (updates ? window.isTouched : window.end <= after));
    expect(sorted(output.rows)).toEqual(sorted(expected.map((window) => rowOf(window as never, ordered))));
    expect(output.rows.every(([time], i) => i === 0 || output.rows[i - 1][0] <= time)).toBe(true);
    expect([output.count, output.late, output.lateRows]).toEqual([expected.length, late.length, late]);
    for (const window of open) {
      window.isTouched = false;
      if (window.end <= after) open.delete(window);
    }
    expect(rig.step.due ?? Infinity).toBeLessThanOrEqual(Math.min(...[...open].map(({ end }) => end)));
    if (after < Infinity) expect(rig.step.due ?? Infinity).toBeGreaterThan(after);
  });
  expect([rig.step.keys, rig.files.size, rig.blocks.size]).toEqual([0, 0, 0]);
}

const modes = fc.record({ updates: fc.boolean(), ordered: fc.boolean() });
const numRuns = Number(process.env.MILLRACE_RUNS ?? 12);

test('tumbling and sliding windows equal a naive model', async () => {
  const grids = fc.constantFrom([10, 10], [1, 1], [12, 4], [10, 3], [7, 6]);
  const property = fc.asyncProperty(grids, modes, settings, ([size, step], mode, given) =>
    compare(sliding(size, step), { ...mode, ...given }, (open, time, key, row, watermark) => {
      let isLate = false;
      const text = textOf(key);
      for (let start = time - size + 1; start <= time; start++) {
        if (start % step !== 0) continue;
        isLate ||= start + size <= watermark;
        if (start + size <= watermark) continue;
        const window = [...open].find((each) => each.start === start && each.text === text) ?? {
          key,
          text,
          start,
          end: start + size,
          rows: [],
        };
        window.rows.push(row);
        open.add(Object.assign(window, { isTouched: true }));
      }
      return isLate;
    }),
  );
  await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
});

test('sessions equal a naive model, with their rows in order of arrival even after they merge', async () => {
  const property = fc.asyncProperty(fc.constantFrom(1, 4, 25), modes, settings, (gap, mode, given) =>
    compare(session(gap), { ...mode, ...given }, (open, time, key, row, watermark) => {
      if (time + gap <= watermark) return true;
      const text = textOf(key);
      const met = [...open].filter((each) => each.text === text && time <= each.end && time + gap >= each.start);
      for (const each of met) open.delete(each);
      const start = Math.min(time, ...met.map((each) => each.start));
      const end = Math.max(time + gap, ...met.map((each) => each.end));
      const rows = [...met.flatMap((each) => each.rows), row].sort((a, b) => a.id - b.id);
      open.add({ key, text, start, end, rows, isTouched: true });
      return false;
    }),
  );
  await fc.assert(property, { seed: 2, numRuns, endOnFailure: true });
});

test('a row in a session that has closed starts another, with a warning', async () => {
  const rig = new Rig(windowStep(session(10), { n: agg.count() }, { keepsLate: false }));
  await rig.batch(
    [
      [0, ['a', 0]],
      [0, ['b', 0]],
    ],
    10,
  );
  await rig.batch([[10, ['b', 0]]], 12);
  expect(rig.warnings).toEqual([]);
  const { rows } = await rig.batch([[5, ['a', 0]]], 15);
  expect(rows).toEqual([[14, { key: 'a', start: new Date(5), end: new Date(15), n: 1 }]]);
  expect(rig.warnings).toEqual([expect.stringContaining('overlaps')]);
});

test('a misspelt field or key is warned of once there are enough rows to tell', async () => {
  const rig = new Rig(windowStep(sliding(4, 2), { n: agg.first('prise') }, { keepsLate: false }));
  const rows = Array.from({ length: 300 }, () => [0, [undefined, { price: 1 }]]);
  await rig.batch(rows);
  expect(rig.warnings).toEqual([]);
  for (let i = 0; i < 4; i++) await rig.batch(rows);
  expect(rig.warnings).toEqual([expect.stringContaining('The key has a function'), expect.stringContaining("'prise'")]);
});

test.each([
  [() => tumbling(0), /size of tumbling must be whole milliseconds above 0/],
  [() => tumbling('1 minute' as never), /such as '500ms'/],
  [() => tumbling(Infinity), /not Infinity/],
  [() => session(0.5), /gap of session/],
  [() => sliding('1m', '1h'), /Give the size first/],
  [() => sliding('1d', 1), /more than 100000 windows/],
  [() => windowStep('1m' as never, {}, { keepsLate: false }), /made by tumbling, sliding or session/],
  [() => windowStep(tumbling('1.1s'), { end: agg.count() }, { keepsLate: false }), /named 'end'/],
])('%s is refused', (make, message) => {
  expect(make).toThrow(message);
});

test('a custom aggregate that keeps a row and changes it does not reach into the other windows of that row', async () => {
  const add = (kept, row) =>
    Object.assign(kept, { row: kept.row ? Object.assign(kept.row, { n: kept.row.n + row.n }) : row });
  const total = agg.custom({ zero: {}, add, merge: (kept, later) => add(kept, later.row), finish: ({ row }) => row.n });
  const rig = new Rig(windowStep(sliding(2, 1), { total }, { keepsLate: false }), { operator: 2 ** 20 });
  const { rows } = await rig.batch(
    [1, 10, 100].map((n, time) => [time, ['a', { n }]]),
    Infinity,
    1,
  );
  expect(rows.map(([, row]) => row.total)).toEqual([1, 11, 110, 100]);
});

test('a window that one task cannot hold is refused, even if it closes in the batch that fills it', async () => {
  const rig = new Rig(windowStep(tumbling(10), { all: agg.collect() }, { keepsLate: false }), { operator: 2 ** 18 });
  const rows = Array.from({ length: 3000 }, (_, i) => [0, ['hot', String(i).padEnd(1000, 'x')]]);
  expect(await rejection(rig.batch(rows, 10))).toMatchObject({ code: 'RESULT_TOO_LARGE', key: 'hot' });
});

// Last, as it cannot be undone.
test('windows are the same where code may not be generated', async () => {
  const rows = Array.from({ length: 90 }, (_, id) => [id, [id % 4, { id, n: id % 7 }]]);
  const run = async () =>
    (await new Rig(windowStep(sliding(20, 8), IN_ORDER, { keepsLate: false })).batch(rows, 70)).rows;
  const generated = await run();
  forbidGeneration();
  expect(generated).toHaveLength(36);
  expect(await run()).toEqual(generated);
});
