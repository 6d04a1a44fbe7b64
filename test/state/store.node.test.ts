import fc from 'fast-check';
import { agg } from 'millrace';
import { expect, test } from 'vitest';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { seededRandom } from '../../src/executor/random.js';
import { stateStep, windowStep } from '../../src/stream/steps/stateful-steps.js';
import { session, sliding } from '../../src/stream/steps/windows.js';
import { rejection } from '../support/contexts.js';
import { Rig } from './rig.js';
import { KEYS } from './scripts.js';

const keepsLate = false;

/** A map. A row is a key's new value, or null to remove it, or undefined to leave it. It gives the old one. */
const MAP = stateStep(
  (key: number, rows, state) =>
    rows.map((value) => {
      const old = state.value;
      if (value === null) state.remove();
      else if (value !== undefined) state.update(value);
      return [key, old];
    }),
  { keepsLate },
);

const range = (length, make) => Array.from({ length }, (_, i) => make(i));
const setting = (from, count, value) => range(count, (i) => [0, [from + i, value]]);

test('the store is a map, through merges that take many batches and restarts in the middle of them', async () => {
  let unfinished = 0;
  const property = fc.asyncProperty(fc.nat(), fc.constantFrom(8192, 65_536), async (seed, operator) => {
    const random = seededRandom(seed, 0);
    const below = (n) => Math.floor(random() * n);
    const rig = new Rig(MAP, { operator });
    const model = new Map();
    for (let batch = 0; batch < 50; batch++) {
      const removing = batch > 25 ? 0.6 : 0.1;
      const value = () =>
        random() < removing ? null : random() < 0.002 ? 'x'.repeat(9000) : { [`f${below(400)}`]: batch };
      const rows = range(batch < 4 ? 500 : below(40), () => [0, [below(1500), value()]]);
      const expected = rows.map(([, [key, value]]) => {
        const old = model.get(key);
        if (value === null) model.delete(key);
        else model.set(key, value);
        return [key, old];
      });
      const byKey = (all) => JSON.stringify(all.sort(([a], [b]) => a - b));
      expect(byKey((await rig.batch(rows)).rows.map(([, row]) => row))).toBe(byKey(expected));
      expect(rig.step.keys).toBe(model.size);
      unfinished += Number(rig.step.saved.shards.some(({ tiers }) => tiers.some(({ merged }) => merged)));
      if (random() < 0.15) rig.restart(random() < 0.8 ? rig.step.saved.shards.length : 1 + below(4));
    }
    const { rows } = await rig.batch(setting(0, 1500, undefined));
    expect(new Map(rows.map(([, row]) => row).filter(([, value]) => value))).toEqual(model);
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.MILLRACE_RUNS ?? 2), endOnFailure: true });
  expect(unfinished).toBeGreaterThan(10);
});

test('a batch reads and writes what it touches, and one that changes nothing writes nothing', async () => {
  const rig = new Rig(MAP, { operator: 2 ** 20, workers: 1 });
  await rig.batch(setting(0, 30_000, 'v'.repeat(60)));
  Object.assign(rig.traffic, { read: 0, written: 0, writes: 0 });
  await rig.batch([...setting(0, 3, 1), ...setting(50_000, 100, 1)]);
  expect(rig.step.bytes).toBeGreaterThan(2_500_000);
  expect(rig.traffic.read).toBeLessThan(60_000);
  expect(rig.traffic.written).toBeLessThan(6000);
  await rig.batch([]);
  expect(rig.traffic.writes).toBe(1);
});

test('a merge lets go of its inputs as it goes, so state that only grows takes little more room than it needs', async () => {
  const rig = new Rig(MAP, { operator: 2 ** 16, workers: 1 });
  const sizes: number[] = [];
  for (let batch = 1; batch <= 60; batch++) {
    await rig.batch(setting(batch * 100, 100, 'v'.repeat(60)), undefined, 1);
    sizes.push(rig.step.bytes / batch);
  }
  expect(Math.max(...sizes.slice(30))).toBeLessThan(sizes[0] * 1.25);
});

test('removed keys give their room back', async () => {
  const rig = new Rig(MAP, { operator: 2 ** 20, workers: 1 });
  await rig.batch(setting(0, 1000, 'v'.repeat(1000)));
  await rig.batch(setting(10, 990, null));
  for (let i = 0; i < 10; i++) await rig.batch(setting(0, 1, i));
  expect(rig.step.bytes).toBeLessThan(15_000);
});

test.each([
  ['sliding windows', windowStep(sliding(20, 5), { n: agg.count() }, { keepsLate })],
  ['sessions', windowStep(session(10), { n: agg.count() }, { keepsLate })],
  ['timeouts', stateStep((_key, _rows, state) => state.timeoutAfter(state.timeout ? 10 : 1e9), { keepsLate })],
])('the state of %s, its files and the work of a batch stay flat as keys come and go', async (_, step) => {
  const rig = new Rig(step, { operator: 2 ** 18, workers: 1 });
  const peaks = range(2, () => [0, 0, 0]);
  for (let time = 0; time < 240; time++) {
    const before = rig.traffic.written;
    await rig.batch(
      range(40, (i) => [time, [time * 20 + i + (time === 0 ? 20 * Number(i < 20) : 0), 0]]),
      time,
      1,
    );
    const now = [rig.step.bytes, rig.files.size, rig.traffic.written - before];
    const half = Math.floor(time / 120);
    peaks[half] = peaks[half].map((peak, i) => Math.max(peak, now[i]));
  }
  for (const [i, peak] of peaks[1].entries()) expect(peak).toBeLessThan(peaks[0][i] * 1.3);
});

test('a segment that was changed, cut, swapped or removed is refused by name', async () => {
  const rig = new Rig(MAP, { operator: 2 ** 17, workers: 1 });
  await rig.batch(setting(0, 700, 'a'));
  await rig.batch(setting(700, 5, 'b'));
  const saved = structuredClone(rig.step.saved);
  const sound = new Map(rig.files);
  expect(sound.size).toBe(3);
  for (const [key, bytes] of sound) {
    const flipped = (at) => bytes.with(Math.floor(at), bytes[Math.floor(at)] ^ 4);
    const other = [...sound.values()].find((each) => each !== bytes);
    for (const harmed of [
      ...range(12, (i) => flipped((i * (bytes.length - 1)) / 11)),
      bytes.slice(0, -1),
      other,
      undefined,
    ]) {
      for (const [name, each] of sound) rig.files.set(name, name === key ? harmed : each);
      rig.restart(1, saved);
      const error = await rejection(rig.batch(setting(0, 705, undefined)));
      expect([error.code, error.message]).toEqual(['CHECKPOINT_DAMAGED', expect.stringContaining(key)]);
    }
  }
  expect(() => rig.restart(1, { ...saved, version: 2 })).toThrow(/state of version 2/);
});

test('keys hash as they did when version 1 was written', () => {
  const key = new KeyBuffer([]);
  const hashes = KEYS.map((value) => {
    key.set(value);
    return key.hash >>> 0;
  });
  expect(hashes.at(-1)).toBe(hashes.at(-2));
  expect(hashes.join(' ')).toMatchInlineSnapshot(
    `"2720346485 3467919705 2808686272 576448473 4005886858 2076045710 1790207751 1085690606 3797073044 2746126581 4116767657 800257417 3474383910 3593986658 3646849277 2701626529 3047558411 3047558411 2495606095 2191508095 2191508095"`,
  );
});
