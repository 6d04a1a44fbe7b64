import fc from 'fast-check';
import { StorageLevel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { describeValue } from '../codec/values.js';
import { suiteContext, withContext } from '../support/contexts.js';
import { OpenStore } from '../support/faults.js';
import { anyRows } from './rows.js';

const LEVELS = [...Object.keys(StorageLevel).filter((level) => level !== 'NONE'), 'checkpoint'];
const keep = (data, level) => (level === 'checkpoint' ? data.checkpoint() : data.persist(level));

/** Instances of classes have a test of their own, as their class must reach the workers. */
function isPlain(rows): boolean {
  try {
    return !!encodeRows(rows, []);
  } catch {
    return false;
  }
}

describe.each([false, true])('with compress %s', (compress) => {
  const ctx = suiteContext({ compress, memory: '8MB', localityWait: 0 });

  test('any rows come back equal at every level', () =>
    fc.assert(
      fc.asyncProperty(anyRows.filter(isPlain), async (rows) => {
        const expected = describeValue(decodeRows(encodeRows(rows, []), []));
        for (const level of LEVELS) {
          const data = keep(ctx.parallelize(rows, { partitions: 1 }), level);
          expect(describeValue(await data.collect())).toEqual(expected);
          expect(describeValue(await data.collect())).toEqual(expected);
          data.unpersist();
        }
      }),
      { seed: Number(compress), numRuns: 8 },
    ));
});

describe('a cache in a store', () => {
  let fetched = 0;
  const store = new OpenStore();
  const get = store.get.bind(store);
  store.get = (key, start, end) => {
    fetched += end - start;
    return get(key, start, end);
  };
  const ctx = suiteContext({ storage: () => store, memory: '8MB' });
  const make = (id) => ({ id, level: id % 7, text: `${id}`.padEnd(200) });
  const fetchedBy = async (action) => {
    fetched = 0;
    return [await action(), fetched];
  };

  test('reads only the needed columns of the row groups that may pass', async () => {
    const data = ctx.range(20_000).map(make).persist('DISK_ONLY');
    await data.count();
    const [{ diskBytes }] = ctx.persisted();
    const [levels, narrow] = await fetchedBy(() => data.map((row) => row.level).sum());
    const [late, skipping] = await fetchedBy(() => data.filter((row) => row.id >= 19_998).collect());
    expect([levels, late]).toEqual([59_997, [19_998, 19_999].map(make)]);
    expect(ctx.jobs.at(-1).stages[0].cacheReadRecords).toBeLessThan(2000);
    expect(Math.max(narrow, skipping)).toBeLessThan(diskBytes / 15);
    data.unpersist();
  });

  test('is not trusted once it has been evicted there', async () => {
    const data = ctx.range(20_000).map(make).persist('MEMORY_AND_DISK_SER');
    await data.count();
    await ctx.range(34_000).map(make).persist('MEMORY_ONLY_SER').count();
    await expect.poll(() => store.blocks.size).toBeGreaterThan(0);
    for (const bytes of store.blocks.values()) bytes[bytes.length >> 1]++;
    expect(await data.collect()).toEqual(Array.from({ length: 20_000 }, (_, id) => make(id)));
  });
});

test.each(['MEMORY_ONLY', 'DISK_ONLY'])('a CSV is cached at %s from its columns, and counted once', (level) =>
  withContext({ memory: '8MB' }, async (ctx) => {
    const rows = Array.from({ length: 9000 }, (_, id) => ({
      id: id === 4000 ? 2n ** 70n : BigInt(id),
      price: id % 5 ? id / 100 : null,
      day: new Date(Date.UTC(2020, 0, id % 400)),
      city: `é${id % 30}`,
    }));
    const lines = rows.map(({ id, price, day, city }) => [id, price, day.toISOString(), city].join());
    const schema = { id: 'bigint', price: 'number', day: 'date' };
    const data = ctx.csv(new Blob([['id,price,day,city', ...lines].join('\n')]), { schema }).persist(level);
    for (let job = 0; job < 2; job++) {
      const cheap = await data.filter((row) => row.price < 50).collect();
      expect(cheap).toEqual(rows.filter((row) => row.price < 50));
      expect(ctx.jobs.at(-1).stages.at(-1).inputRecords).toBe(9000);
    }
    // A checkpoint takes the cache's columns in turn.
    await data.checkpoint().count();
    expect([data.isCheckpointed, await data.collect()]).toEqual([true, rows]);
  }),
);

describe('fresh rows', () => {
  const ctx = suiteContext();
  const make = (n) => ({ n, pair: [n, { list: [n] }], at: new Date(n), set: new Set([n]), vector: Float64Array.of(n) });

  test.each(LEVELS)('no callback changes a cache at %s, not even in the job that fills it', async (level) => {
    const data = keep(ctx.range(3).map(make), level);
    for (let job = 0; job < 2; job++) {
      await data.foreach((row) => {
        row.n++;
        row.pair[1].list.push(9);
        row.at.setTime(9);
        row.set.add(9);
        row.vector[0] = 9;
      });
    }
    expect(await data.collect()).toEqual([0, 1, 2].map(make));
  });
});
