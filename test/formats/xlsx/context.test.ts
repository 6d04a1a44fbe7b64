import { expect, test } from 'vitest';
import { suiteContext } from '../../support/contexts.js';
import { table } from './workbooks.js';

const ctx = suiteContext({ warnings: 'silent' });
const book = table(
  [
    ['Sales'],
    ['city', 'qty', 'day'],
    ['Oslo', 1, '<c s="1"><v>45322</v></c>'],
    ['Lima', 'two', null],
    ['Oslo', 3, null],
  ],
  { formats: [14] },
);

test('workers read a Blob or bytes, and the job tells of its doubts', async () => {
  expect(await ctx.xlsx(new Blob([book])).first()).toEqual({ city: 'Oslo', qty: 1, day: new Date('2024-01-31') });
  expect(
    await ctx
      .xlsx(book)
      .map((row) => row.qty)
      .collect(),
  ).toEqual([1, 'two', 3]);
  expect(ctx.jobs.at(-1).warnings.map(({ code }) => code)).toEqual(['TITLE_LINES', 'UNTYPED_COLUMN']);
  expect(
    await ctx
      .xlsx(book, { skipRows: 1, skipFooter: 1 })
      .map((row) => row.city)
      .collect(),
  ).toEqual(['Oslo', 'Lima']);
  expect(ctx.jobs.at(-1).warnings).toEqual([]);
});

test('a row that does not fit may become a dead letter', async () => {
  const failed = ctx.deadLetters();
  expect(await ctx.xlsx(book, { skipRows: 1, schema: { qty: 'number' }, onError: failed }).count()).toBe(2);
  expect(await failed.rows.collect()).toMatchObject([{ row: 'Lima\ttwo\t', line: 4 }]);
});

test('options are checked at once', () => {
  expect(() => ctx.xlsx(book, { sheet: -1 })).toThrow(/sheet/);
  expect(() => ctx.xlsx(book, { delimiter: ';' })).toThrow(/has no option/);
});

test("rows may carry their file's name", async () => {
  const files = [new File(['owner'], '~$a.xlsx'), new File([book], 'a.xlsx'), new File([book], 'b.xlsx')];
  const rows = ctx.xlsx(files, { skipRows: 1, fileColumn: 'from' }).filter((row) => row.qty === 3);
  expect(await rows.map((row) => row.from).collect()).toEqual(['a.xlsx', 'b.xlsx']);
});
