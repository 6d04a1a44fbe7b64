import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';

const line = (cell) => `${Array.from({ length: 12 }, (_, column) => cell(column)).join()}\n`;
const csvOf = (rows) =>
  new Blob([
    line((column) => `c${column}`),
    line((column) => `c${column}`.padEnd(column === 0 ? 2 : 30, '.')).repeat(rows),
  ]);
const large = csvOf(55_000);

async function findings(file, run) {
  return withContext({}, async (ctx) => {
    await run(ctx.csv(file));
    return ctx.advice().filter(({ rule }) => rule === 'whole-rows');
  });
}

test('the advisor names the callback that makes a large file give every field', async () => {
  const found = await findings(large, (rows) =>
    rows
      .filter((row) => row.c1 !== '')
      .keyBy((row) => row.c2)
      .mapValues((row) => row[row.c0].length)
      .values()
      .sum(),
  );
  expect(found).toMatchObject([
    { message: expect.stringMatching(/^mapValues makes every row of .*MB be built with all its 12 fields/) },
  ]);
});

test.each([
  ['the fields are named', large, (rows) => rows.map((row) => row.c0.length).sum()],
  ['the file is small', csvOf(100), (rows) => rows.map((row) => row[row.c0].length).sum()],
  ['the job needs whole rows anyway', large, (rows) => rows.filter((row) => row[row.c0] === '').collect()],
  ['the callback uses every field', large, (rows) => rows.map((row) => JSON.stringify(row).length).sum()],
])('it is silent when %s', async (_, file, run) => {
  expect(await findings(file, run)).toEqual([]);
});
