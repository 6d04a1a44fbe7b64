import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { suiteContext } from '../../support/contexts.js';
import { table } from './workbooks.js';

const ctx = suiteContext({ warnings: 'throw' });

test('Hive directories give workbooks typed columns, and a filter on them skips the others unread', async () => {
  const root = mkdtempSync(join(tmpdir(), 'millrace-xlsx-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const books = { 2023: table([['qty'], [1]]), 2024: table([['qty'], [2]]), 2025: 'not a workbook' };
  for (const [year, book] of Object.entries(books)) {
    mkdirSync(join(root, `year=${year}`, 'zip=007'), { recursive: true });
    writeFileSync(join(root, `year=${year}`, 'zip=007', 'sales.xlsx'), book);
  }
  expect(
    await ctx
      .xlsx(root)
      .filter((row) => row.year < 2025)
      .collect(),
  ).toEqual([
    { qty: 1, year: 2023, zip: '007' },
    { qty: 2, year: 2024, zip: '007' },
  ]);
  await expect(ctx.xlsx(root).count()).rejects.toThrow('year=2025');
});
