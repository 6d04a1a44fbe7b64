import fc from 'fast-check';
import { StorageLevel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { describeValue } from '../codec/values.js';
import { suiteContext } from '../support/contexts.js';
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
