// Jobs whose shape, more than their size, strains the memory budget: node bench/measures/spills.mjs distinct-keys
import { deepStrictEqual } from 'node:assert';
import { createContext } from 'millrace';
import { scaled } from '../inputs/paths.mjs';
import { assignment, report } from '../peers/protocol.mjs';

const { name, options } = assignment();
const ctx = createContext(options);
const sources = scaled(2000);
const rows = sources * 10_000;
/** @type {(a: number, b: number) => number} */
const add = (a, b) => a + b;

/** @type {Record<string, () => Promise<[actual: unknown, expected: unknown]>>} */
const jobs = {
  async 'distinct-keys'() {
    const pairs = ctx.range(rows, { partitions: 1 }).map((n) => [`key-${n}`, 1]);
    return [await pairs.reduceByKey(add, 1).count(), rows];
  },

  async 'wide-flat-map'() {
    const pairs = ctx.range(sources).flatMap((n) => Array.from({ length: 10_000 }, (_, i) => [i * sources + n, 1]));
    const keys = pairs.coalesce(1).sortByKey({ partitions: 1 }).keys();
    return [await keys.aggregate(0, (next, key) => (key === next ? next + 1 : next), add), rows];
  },

  async 'growing-sets'() {
    const sets = ctx
      .range(rows)
      .map((n) => [n % 100, n])
      .aggregateByKey(
        new Set(),
        (set, n) => set.add(n),
        (a, b) => [...b].reduce((set, n) => set.add(n), a),
      );
    return [await sets.map(([, set]) => set.size).reduce(add), rows];
  },

  async 'hot-key'() {
    const half = rows / 2;
    const skewed = ctx.range(half).map((n) => [n % 10 === 0 ? n : -1, `row ${n}`]);
    const other = ctx.range(-1, half).map((n) => [n, n]);
    const sizes = skewed.mapGroups(async (_key, values) => {
      let size = 0;
      for await (const batch of values.batches()) size += batch.length;
      return size;
    });
    return [
      [await skewed.join(other).count(), await sizes.max()],
      [half, half - half / 10],
    ];
  },
};

const [actual, expected] = await jobs[name]();
deepStrictEqual(actual, expected);
await ctx.close();
report([actual].flat());
