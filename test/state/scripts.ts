import fc from 'fast-check';
import { seededRandom } from '../../src/executor/random.js';
import { Rig } from './rig.js';

/** Keys of every kind. Some are equal by content, and the two last have one hash. */
export const KEYS = [
  ...[0, 1, -7, 2.5, 2 ** 40, 10n, '', 'a', 'é€', 'x'.repeat(80), null, true, new Date(5), Uint8Array.of(1, 2)],
  ...[[1, 'a'], [1, ['b']], { a: 1, b: 2 }, { b: 2, a: 1 }, new Set([1]), [0, 0], [1, -506770874]],
];

export function textOf(key) {
  return JSON.stringify(key, (_, value) => {
    if (typeof value === 'bigint' || value instanceof Set)
      return `${typeof value} ${[...(value.values?.() ?? [value])]}`;
    return value?.constructor === Object ? Object.entries(value).sort() : value;
  });
}

export const settings = fc.record({
  seed: fc.nat(),
  keys: fc.constantFrom(1, 4, KEYS.length, 300),
  disorder: fc.constantFrom(0, 6, 40),
  delay: fc.constantFrom(0, 5, 100),
  operator: fc.constantFrom(4096, 32_768, 2 ** 22),
  place: fc.constantFrom('blocks', 'checkpoint', 'remote'),
  twice: fc.boolean(),
});

/**
 * Gives a step random batches of `[time, [key, { id, n, time }]]`, with restarts on other numbers of workers, and then ends the
 * source. `check` sees each batch.
 */
export async function play(step, { seed, keys, disorder, delay, place, ...options }, check) {
  const random = seededRandom(seed, 0);
  const below = (n) => Math.floor(random() * n);
  const rig = new Rig(step, {
    ...options,
    checkpoint: place !== 'blocks',
    remote: place === 'remote',
    workers: 1 + below(3),
  });
  let [clock, id, latest] = [-60, 0, -Infinity];
  for (let left = 3 + below(12); left >= 0; left--) {
    const rows = Array.from({ length: [0, 3, 20, 120][below(4)] }, () => {
      clock += random() < 0.3 ? below(random() < 0.05 ? 40 : 3) : 0;
      const key = below(keys);
      const time = clock - below(disorder + 1);
      return [time, [key < KEYS.length ? KEYS[key] : key, { id: id++, n: below(9), time }]] as const;
    });
    latest = Math.max(latest, ...rows.map(([time]) => time));
    const [before, after] = [rig.watermark, left === 0 ? Infinity : latest - delay];
    await check({ rows, before, after, output: await rig.batch(rows, after, 1 + below(3)), rig });
    if (place !== 'blocks' && random() < 0.2) rig.restart(1 + below(5));
  }
  rig.step.close();
  return rig;
}
