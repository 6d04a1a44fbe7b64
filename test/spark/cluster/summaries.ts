import { agg, type Context } from 'millrace';
import { expect, test } from 'vitest';
import { expectSummaries, OF_ROWS, rowsOf } from '../../summaries/model.js';

export function summaryTests(ctx: Context) {
  test('every aggregate agrees with a naive model', async () => {
    const shape = { seed: 1, rows: 500, groups: 40, keys: 'foreign', key: ['j', 'k'], nulls: 0.3, outputs: 2 };
    const rows = rowsOf(shape);
    await expectSummaries(ctx.parallelize(rows, 2), rows, shape, OF_ROWS);
  });

  test('functions see outer variables, and a sorted group comes in order', async () => {
    const rate = 3;
    const sums = ctx.range(6).summarizeBy((n) => n % rate, { sum: agg.sum((n) => n * rate) });
    const listed = async (_, values) => {
      const list = [];
      for await (const { sum } of values) list.push(sum);
      return list;
    };
    const lists = sums.map(([, results]) => [0, results]).mapGroups(listed, { sortBy: 'sum', descending: true });
    expect(await lists.collect()).toEqual([[21, 15, 9]]);
  });
}
