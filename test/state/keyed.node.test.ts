import fc from 'fast-check';
import { expect, test } from 'vitest';
import { distinctStep, stateStep } from '../../src/stream/steps/stateful-steps.js';
import { rejection } from '../support/contexts.js';
import { Rig } from './rig.js';
import { play, settings, textOf } from './scripts.js';

const numRuns = Number(process.env.MILLRACE_RUNS ?? 12);
const keepsLate = true;

/** Each row's `n` says what to do. The value is a dictionary, so that every batch brings shapes of its own. */
function* onRows(key, rows, state) {
  for (const { id, n, time } of rows) {
    if (n === 0) state.remove();
    else if (n === 1) state.clearTimeout();
    else if (n < 5) state.timeoutAt(time + (n - 2) * 15);
    else if (state.value && n < 7) state.value[`k${id % 50}`] = id;
    else state.update({ [`f${id}`]: n });
    yield [textOf(key), id, state.value, state.timeout];
  }
}

function* onTimeout(key, state) {
  yield [textOf(key), 'timeout', state.value, state.watermark];
  const size = Object.keys(state.value ?? {}).length;
  if (size === 1) state.remove();
  else if (size > 1 && size < 5) {
    state.value[`t${size}`] = 0;
    state.timeoutAfter(4);
  }
}

class ModelState {
  value;
  timeout;
  time = -Infinity;
  watermark;
  update = (value) => Object.assign(this, { value });
  remove = () => Object.assign(this, { value: undefined, timeout: undefined });
  clearTimeout = () => Object.assign(this, { timeout: undefined });
  timeoutAt = (timeout) => Object.assign(this, { timeout });
  timeoutAfter = (length) => this.timeoutAt(this.time + length);
}

const FORMS = {
  generator: (fn) => fn,
  array:
    (fn) =>
    (...args) =>
      Array.from(fn(...args), (row) => structuredClone(row)),
  promise:
    (fn) =>
    async (...args) =>
      FORMS.array(await fn)(...args),
  'async generator': (fn) =>
    async function* (...args) {
      yield* fn(...args);
    },
};

test('mapWithState equals a naive model', async () => {
  const forms = fc.constantFrom(...Object.keys(FORMS));
  const property = fc.asyncProperty(forms, settings, async (form, given) => {
    const step = stateStep(FORMS[form](onRows), { onTimeout: FORMS[form](onTimeout), keepsLate });
    const states = new Map<string, [unknown, ModelState]>();
    // With a call for each time, where the calls are cut makes no difference to `state.time`.
    await play(step, { ...given, feedsState: true } as never, ({ rows, before, after, output, rig }) => {
      const expected: unknown[][] = [];
      const call = (text, time, outputs) => {
        const [key, state] = states.get(text) as [unknown, ModelState];
        state.time = Math.max(state.time, time);
        for (const row of outputs(key, state)) expected.push([Math.max(time, before), structuredClone(row)]);
        if (state.value === undefined && state.timeout === undefined) states.delete(text);
      };
      const calls = new Map<string, { key: unknown; time: number; rows: unknown[] }[]>();
      for (const [time, [key, row]] of rows.filter(([time]) => time >= before)) {
        const own = calls.get(textOf(key)) ?? [];
        if (own.at(-1)?.time !== time) own.push({ key, time, rows: [] });
        calls.set(textOf(key), own).get(textOf(key))?.at(-1)?.rows.push(row);
      }
      for (const [text, own] of calls) {
        for (const { key, time, rows } of own) {
          if (!states.has(text)) states.set(text, [key, new ModelState()]);
          call(text, time, (_, state) => onRows(key, rows, state));
        }
      }
      for (const [text, [, state]] of [...states]) {
        while (state.timeout <= after) {
          const { timeout } = state;
          Object.assign(state, { timeout: undefined, watermark: after });
          call(text, timeout, onTimeout);
          if (after === Infinity) state.timeout = undefined;
        }
      }
      const byKey = (all) => all.toSorted(([, [a]], [, [b]]) => (a < b ? -1 : Number(a > b)));
      expect(byKey(output.rows)).toEqual(byKey(expected));
      expect(output.lateRows).toEqual(rows.filter(([time]) => time < before));
      expect(rig.step.keys).toBe(states.size);
    });
  });
  await fc.assert(property, { seed: 3, numRuns, endOnFailure: true });
});

test('distinctBy equals a naive model, which knows nothing of batches, and keeps the order', async () => {
  const property = fc.asyncProperty(
    fc.constantFrom(1, 12, Infinity),
    fc.boolean(),
    settings,
    async (within, isAsync, given) => {
      const kept = new Map<string, number[]>();
      const step = distinctStep(isAsync ? async ([key]) => key : ([key]) => key, { within, keepsLate });
      const rig = await play(step, given, ({ rows, before, output }) => {
        const late = rows.filter(([time]) => time < before && within < Infinity);
        const expected = rows.filter((row) => {
          const [time, [key]] = row;
          const times = kept.get(textOf(key)) ?? [];
          if (late.includes(row) || times.some((other) => Math.abs(time - other) < within)) return false;
          return kept.set(textOf(key), [...times, time]);
        });
        expect([output.rows, output.count, output.lateRows]).toEqual([expected, expected.length, late]);
      });
      expect(rig.step.keys).toBe(within < Infinity ? 0 : kept.size);
    },
  );
  await fc.assert(property, { seed: 4, numRuns, endOnFailure: true });
});

class Tally {
  n = 0;
}
const scratch = { n: 0 };

const HABITS = {
  'changes its value in place': (state) => {
    if (!state.value) state.update(new Tally());
    return state.value instanceof Tally && ++state.value.n;
  },
  'reuses one object for every key': (state) => {
    scratch.n = 0;
    scratch.n += (state.value?.n ?? 0) + 1;
    state.update(scratch);
    return scratch.n;
  },
  'holds one object twice, in a cycle': (state) => {
    if (!state.value) {
      const current = { n: 0, all: new Map() };
      state.update({ current, all: current.all.set('only', current) });
    }
    state.value.current.n++;
    return state.value.all.get('only').n;
  },
};

test.each(Object.keys(HABITS))('a callback that %s counts the same whatever the batches and retries', async (habit) => {
  const step = stateStep((key, rows, state) => rows.map(() => [key, HABITS[habit](state)]), { keepsLate });
  const rows = Array.from({ length: 24 }, (_, i) => [i, [i % 3, i]]);
  for (const size of [3, 9, 24]) {
    const rig = new Rig(step, { twice: true, feedsState: true, classes: [Tally] });
    const outputs: unknown[] = [];
    for (let at = 0; at < rows.length; at += size) outputs.push(...(await rig.batch(rows.slice(at, at + size))).rows);
    expect(outputs).toEqual(rows.map((_, i) => [i, [i % 3, Math.floor(i / 3) + 1]]));
  }
});

test('with no onTimeout, a timeout removes the state', async () => {
  const remember = (_key, rows, state) => {
    const before = state.value;
    state.update(rows[0]);
    state.timeoutAfter('1s');
    return [before];
  };
  const rig = new Rig(stateStep(remember, { keepsLate }));
  await rig.batch(
    [
      [0, ['a', 1]],
      [1, ['b', 2]],
    ],
    1000,
  );
  expect([rig.step.keys, rig.step.due]).toEqual([1, 1001]);
  expect(
    (
      await rig.batch([
        [1000, ['a', 3]],
        [1001, ['b', 4]],
      ])
    ).rows,
  ).toEqual([
    [1000, undefined],
    [1001, 2],
  ]);
});

test("a key's rows come in several calls where they would not fit in one", async () => {
  const rig = new Rig(stateStep((_key, rows) => [rows], { keepsLate }));
  const { rows } = await rig.batch(Array.from({ length: 500 }, (_, i) => [500 - i, ['hot', i]]));
  expect(rows.length).toBeGreaterThan(5);
  expect(rows.flatMap(([, some]) => some)).toEqual([...Array(500).keys()]);
});

let leaked: { update(value): void };
test.each([
  [() => ({ total: 1 }), /return \[row\]/],
  [() => 'text', /gave a string/],
  [(_key, _rows, state) => state.update((n) => n + 1), /not a function/],
  [(_key, _rows, state) => state.update({ fn() {} }), /function/],
  [(_key, _rows, state) => state.update(new Uint8Array(2 ** 21)), /The state of the key \d takes more than 1MB/],
  [(_key, _rows, state) => state.timeoutAt(state.watermark + 5), /-Infinity in the first batch/],
  [(_key, _rows, state) => state.timeoutAt('5m'), /use state.timeoutAfter/],
  [(_key, _rows, state) => state.timeoutAfter('soon'), /not 'soon'/],
  [(_key, _rows, state) => state.timeoutAt(0), /would fire for ever/],
  [
    (_key, _rows, state) => {
      leaked ??= state;
      leaked.update(1);
    },
    /after its call had ended/,
  ],
])('%s is refused', async (fn, message) => {
  const rig = new Rig(stateStep(fn, { onTimeout: (_key, state) => state.timeoutAt(0), keepsLate }));
  const error = await rejection(
    rig.batch(
      [
        [0, [1, 0]],
        [0, [2, 0]],
      ],
      10,
    ),
  );
  expect([error.name, error.message]).toEqual(['MillraceError', expect.stringMatching(message)]);
});
