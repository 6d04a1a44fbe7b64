import fc from 'fast-check';
import { capture } from 'millrace';
import { expect } from 'vitest';
import { identify } from '../support/values.js';

const KEYS = [
  (k) => k,
  (k) => `key ${k} that is long enough to be a slice`,
  (k) => [k % 2 ? 'A' : 'N', k >> 1],
  (k) => [k, k % 3 === 0, null, `é語${k % 5}`],
  (k) => 2 ** 40 + k,
  (k) => new Date(k * 86_400_000),
  (k) => BigInt(k - 2) * 1_000_003n ** BigInt(k % 5),
  (k) => ({ part: k >> 2, supplier: k & 3 }),
  // Alike at a glance, and of mixed kinds.
  (k) => [`${k >> 2}`, [k >> 2], k >> 2, [`${k >> 2}`]][k & 3],
];

/** Each makes a value of a row's number, and merges two in an order that shows. */
const VALUES = [
  [(n) => n, (a, b) => a + b],
  [(n) => BigInt(n), (a, b) => a + b],
  [(n) => [n / 4, n, n], (a, b) => [a[0] + b[0], a[1], b[2]]],
  [
    (n) => ({ sum: n, first: n % 7 ? new Date(n) : null, last: n % 11 ? [{ n }, `${n}`] : undefined }),
    (a, b) => {
      a.sum += b.sum;
      a.last = structuredClone(b.last);
      return a;
    },
  ],
  [(n) => ({ n, at: new Date((n * 7919) % 101) }), (a, b) => (b.at > a.at ? b : a)],
  [(n) => (n % 97 === 0 ? { n } : n % 89 === 0 ? `語${n}` : n), (_, b) => b],
];

const ROWS = 6000;
const SPREADS = [(n) => n % 5, (n) => (n * 7919) % 3001, (n) => n >> 2, (n) => (n < 1500 ? n % 3 : (n * 31) % 2003)];

const sorted = (pairs) => pairs.map(([key, value]) => [identify(key), value]).sort(([a], [b]) => (a < b ? -1 : 1));

/** Compares reducing and grouping pairs of many kinds with a `Map`. */
export function checkCombining(ctx, seed: number, numRuns: number) {
  const kinds = [KEYS, VALUES, SPREADS].map((choices) => fc.constantFrom(...choices));
  const property = fc.asyncProperty(...kinds, async (keyOf, [make, merge], spread) => {
    const groups = new Map();
    for (let n = 0; n < ROWS; n++) {
      const key = keyOf(spread(n));
      if (!groups.has(identify(key))) groups.set(identify(key), [key, []]);
      groups.get(identify(key))[1].push(make(n));
    }
    const pairs = ctx.range(ROWS, { partitions: 2 }).map(
      capture(
        () => [keyOf, make, spread],
        (n) => [keyOf(spread(n)), make(n)],
      ),
    );
    const same = (actual, expected) => expect(identify(sorted(actual))).toBe(identify(sorted(expected)));
    same(await pairs.groupByKey(2).collect(), [...groups.values()]);
    const reduced = [...groups.values()].map(([key, list]) => [key, list.reduce(merge)]);
    same(await pairs.reduceByKey(merge, 2).collect(), reduced);
  });
  return fc.assert(property, { seed, numRuns, endOnFailure: true });
}
