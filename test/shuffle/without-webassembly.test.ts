import { afterAll, expect, test, vi } from 'vitest';
import { suiteContext } from '../support/contexts.js';

// With no workers, tasks run on this thread, where WebAssembly has no memory to be had.
const refused = vi.spyOn(WebAssembly, 'Memory').mockImplementation(function Memory() {
  throw new RangeError('could not allocate memory');
});
afterAll(() => refused.mockRestore());

const pairs = Array.from({ length: 20_000 }, (_, n) => [`é${(n * 7919) % 5003}`, n]);
const sums = new Map();
for (const [key, n] of pairs) sums.set(key, (sums.get(key) ?? 0) + n);
const file = new Blob([`key,n\n${pairs.map(([key, n]) => `"${key}",${n}\n`).join('')}`]);

const contexts = { 'in memory': suiteContext({ workers: 0 }), spilled: suiteContext({ workers: 0, memory: '1MB' }) };

test.each(Object.keys(contexts))('a CSV is summed, joined and sorted by the plain code, %s', async (name) => {
  const data = contexts[name].csv(file, { schema: { n: 'number' } }).map((row) => [row.key, row.n]);
  const totals = data.reduceByKey((a, b) => a + b);
  expect(new Map(await totals.collect())).toEqual(sums);
  const joined = await data.join(totals).values().collect();
  expect(joined.sort((a, b) => a[0] - b[0])).toEqual(pairs.map(([key, n]) => [n, sums.get(key)]));
  expect(await data.sortByKey().collect()).toEqual(pairs.toSorted(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)));
  expect(refused).toHaveBeenCalled();
});
