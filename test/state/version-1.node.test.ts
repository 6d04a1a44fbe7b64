// version-1.json holds what each step had stored after the first half of these rows, when the format was made. Never write
// it again: if this fails, users' checkpoints would no longer open, or would give other answers.

import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { agg } from 'millrace';
import { expect, test } from 'vitest';
import { distinctStep, stateStep, windowStep } from '../../src/stream/steps/stateful-steps.js';
import { session, sliding, tumbling } from '../../src/stream/steps/windows.js';
import { Rig } from './rig.js';
import { KEYS } from './scripts.js';

const keepsLate = false;
const EVERY = {
  rows: agg.count(),
  count: agg.count('n'),
  sum: agg.sum('n'),
  exactSum: agg.sum('decimal'),
  bigSum: agg.sum(({ n }) => BigInt(n)),
  mean: agg.mean('n'),
  variance: agg.variance('n'),
  stdev: agg.stdev('decimal'),
  min: agg.min('n'),
  max: agg.max('decimal'),
  minBy: agg.minBy('n'),
  maxBy: agg.maxBy('word', { value: 'id' }),
  top: agg.top(3, 'n', { value: 'n' }),
  longTop: agg.top(9, 'n', { value: 'id' }),
  first: agg.first('id'),
  last: agg.last(({ id }) => (id < 9 ? id : null)),
  collect: agg.collect(({ id }) => (id % 1000 === 0 ? id : null)),
  distinct: agg.countDistinct(({ n, word }) => (n < 5 ? [n] : word)),
  fewHashes: agg.countApproxDistinct('word'),
  registers: agg.countApproxDistinct(({ id }) => id % 500),
  sketch: agg.quantile('n', [0, 0.3, 1]),
  dates: agg.median(({ id }) => (id % 500 === 0 ? new Date(id) : null), { exact: true }),
  custom: agg.custom({ zero: 0, add: (sum, { n }) => sum + n, merge: (a, b) => a + b }),
};

function remember(key, rows, state) {
  state.update([...(state.value ?? []), ...rows.map(({ id }) => ({ id, at: new Date(id) }))]);
  state.timeoutAt(state.timeout ?? state.time + 500);
  return [key];
}

const CASES = {
  aggregates: [windowStep(tumbling('1m'), EVERY, { keepsLate }), 4200, [null]],
  panes: [windowStep(sliding(50, 20), { n: agg.count() }, { keepsLate }), 40, KEYS],
  sessions: [windowStep(session(25), { ids: agg.collect('id') }, { keepsLate }), 40, KEYS],
  state: [stateStep(remember, { onTimeout: (_key, state) => [state.value, state.time], keepsLate }), 25, KEYS],
  distinct: [distinctStep(([key]) => key, { within: 30, keepsLate }), 25, KEYS],
} as const;

const fixture = JSON.parse(readFileSync(new URL('version-1.json', import.meta.url), 'utf8'));

test.each(Object.keys(CASES))('stored %s of version 1 go on as if the query had never stopped', async (name) => {
  const [step, half, keys] = CASES[name];
  const rows = Array.from({ length: half * 2 }, (_, id) => {
    const n = (id * 37) % 101;
    return [id, [keys[id % keys.length], { id, n, decimal: `${n}.25`, word: `w${n % 7}` }]];
  });
  const [fresh, restored] = [new Rig(step, { operator: 2 ** 22 }), new Rig(step, { operator: 2 ** 22 })];
  await fresh.batch(rows.slice(0, half), half - 5);
  const { identity, saved, files } = fixture[name];
  for (const [key, text] of files) restored.files.set(key, new Uint8Array(gunzipSync(Buffer.from(text, 'base64'))));
  restored.restart(2, saved);
  restored.watermark = half - 5;
  const finish = async (rig) => (await rig.batch(rows.slice(half), Infinity)).rows;
  expect(step.identity).toBe(identity);
  expect(restored.step.keys).toBeGreaterThan(0);
  expect(await finish(restored)).toEqual(await finish(fresh));
});
