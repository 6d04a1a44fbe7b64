import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

describe.each([0, 1])('habits from arrays, with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'throw' });
  const data = ctx.parallelize([3, 1, 2], 1);

  test.each([
    [() => data.sortBy((a, b) => a - b).collect(), 'sortBy((row) => row, { compare })'],
    [() => data.sortBy((a, b) => a.name.localeCompare(b.name)).collect(), 'not a comparator'],
    [() => data.sortBy(([, a], [, b]) => a - b).collect(), 'not a comparator'],
    [() => data.top(2, (a, b) => b - a), '{ compare }).take(n)'],
    [() => data.max((a, b) => (a > b ? 1 : -1)), 'not a comparator'],
    [() => data.sortBy((n) => n, { compare: (a, b) => a > b }).collect(), 'must return a number'],
    [() => data.map((row, i) => [i, row]).collect(), 'zipWithIndex()'],
    [() => data.filter((_, at) => at % 2 === 0).collect(), 'zipWithIndex()'],
    [() => data.map(async (row, i) => row + i, { concurrency: 2 }).collect(), 'zipWithIndex()'],
    [() => data.foreach((row, index) => Math.max(row, index)), 'zipWithIndex()'],
    [
      () =>
        data
          .keyBy(String)
          .mapValues((value, key) => key + value)
          .collect(),
      'map(([key, value])',
    ],
    [() => data.flatMap((n) => `row ${n}`).collect(), "such as 'row 3'"],
    [() => data.reduce((a, b) => a + b, 0), 'fold(zero, merge)'],
    [() => data.reduce((a, b) => a.concat(b), []), 'fold(zero, merge)'],
    [() => data.treeReduce((a, b) => a + b, { sum: 0 }), 'fold(zero, merge)'],
    [
      () =>
        data.reduce((counts, n) => {
          counts[n] = 1;
          return counts;
        }, {}),
      'aggregate(zero, add, merge)',
    ],
    [() => data.take(data.count()), 'a promise. Await it'],
    [async () => ctx.parallelize(data.collect()), 'a promise. Await it'],
    [async () => data.union(Promise.resolve(data)), 'not a promise'],
  ])('%s names the right call', async (run, advice) => {
    expect((await rejection(run())).message).toContain(advice);
  });

  test('what works stays quiet', async () => {
    function fixed(n, digits) {
      return n.toFixed(digits);
    }
    const scaled = (n, factor) => n * (factor ?? 2);
    const labelled = (n, unit) => (unit ? n + unit : `${n}`);
    const texts = data.map(fixed).map(labelled);
    expect(await texts.map(Number.parseInt).map(Number).map(scaled).collect()).toEqual([6, 2, 4]);
    expect(
      await data
        .map((n, _index) => n)
        .filter(async (n) => n > 1)
        .count(),
    ).toBe(2);
    expect(await texts.flatMap((text) => [...text]).count()).toBe(3);
    expect(await data.sortBy((row) => row, { compare: (a, b) => b - a }).take(2)).toEqual([3, 2]);
    expect(await data.reduce((a, b) => a + b, {})).toBe(6);
  });
});
