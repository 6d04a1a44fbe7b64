import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { checkCombining } from './combining.js';

describe.each([
  [{}, 1],
  [{ memory: '1MB' }, 2],
])('with %o', (options, seed) => {
  const ctx = suiteContext(options);

  test('keys and values of many kinds are reduced and grouped as a Map would', () => checkCombining(ctx, seed, 6));

  test('a callback may change a key and a value after returning them', async () => {
    const pairs = ctx.range(1, { partitions: 1 }).flatMap(function* () {
      const [key, value] = [['k', 0], { n: 0, at: new Date(0) }];
      for (let n = 0; n < 300; n++) {
        key[1] = n % 3;
        value.n = n;
        value.at.setTime(n);
        yield [key, value];
      }
    });
    const expected = (offset) => [0, 1, 2].map((k) => [['k', k], { n: k + offset, at: new Date(k + offset) }]);
    expect(
      await pairs
        .reduceByKey((a) => a, 1)
        .sortByKey()
        .collect(),
    ).toEqual(expected(0));
    expect(
      await pairs
        .reduceByKey((_, b) => b, 1)
        .sortByKey()
        .collect(),
    ).toEqual(expected(297));
    expect(
      await pairs
        .groupByKey(1)
        .mapValues((list) => list[1])
        .sortByKey()
        .collect(),
    ).toEqual(expected(3));
  });
});
