import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ workers: 1 });

describe.each([1, 2, 4])('in %i partitions', (partitions) => {
  const of = (...rows) => ctx.parallelize(rows, partitions);

  test.each([
    [[1, Infinity, 2], Infinity],
    [[-Infinity, -Infinity, 2], -Infinity],
    [[Infinity, 1, -Infinity], Number.NaN],
    [[Infinity, Number.NaN], Number.NaN],
    [[1.5e308, -1.5e308], 0],
    [[1.5e308, 1.5e308], 1.5e308],
    [[2n ** 70n, 3n, -(2n ** 70n)], 1],
    [[1, 3n], 2],
  ])('the mean of %s is %d', async (rows, mean) => {
    expect(await of(...rows).mean()).toBe(mean);
  });

  test('bigints have an exact sum, and their other figures are numbers', async () => {
    expect(await of(2n ** 64n, 1n, 2n).sum()).toBe(2n ** 64n + 3n);
    expect(await of(1n, 5n).stats()).toMatchObject({ sum: 6, min: 1, max: 5, stdev: 2 });
    expect((await of(1n, 2n, 5n).histogram(2)).counts).toEqual([2, 1]);
    expect((await rejection(of(1n, 1).sum())).message).toContain('map(BigInt)');
  });
});
