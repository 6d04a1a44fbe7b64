import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { convertWithCalc } from './libre-office.js';
import { python } from './python.js';

const directory = mkdtempSync(join(tmpdir(), 'millrace-xlsx-'));
const ctx = suiteContext({ warnings: 'throw' });
const read = (name: string, options?: object) => ctx.xlsx(join(directory, name), options).collect();
const refusal = async (name: string, options?: object) => (await rejection(read(name, options))).message;

const ROWS = [
  {
    name: ' "a" <b> & \\ é😀\nline ',
    qty: 0.1,
    paid: true,
    day: new Date('2024-01-31'),
    at: new Date('2024-01-31T23:59:59Z'),
  },
  { name: '007', qty: -1e-7, paid: false, day: new Date('1904-03-01'), at: new Date('1969-12-31T00:00:01Z') },
  { name: null, qty: 123456789012345, paid: null, day: null, at: new Date('2100-03-01T12:30Z') },
];

beforeAll(async () => {
  await python('workbooks.py', [], directory);
  writeFileSync(join(directory, 'early.csv'), 'day\n1900-01-15\n');
  const calc = join(directory, 'calc');
  mkdirSync(calc);
  const inputs = ['report.xlsx', 'openpyxl.xlsx', 'xlsxwriter-1904.xlsx', 'early.csv'].map((name) =>
    join(directory, name),
  );
  await convertWithCalc(inputs, 'xlsx', calc);
  await convertWithCalc(inputs.slice(1, 2), 'xls', calc);
});
afterAll(() => rmSync(directory, { recursive: true }));

test.each([
  ...['', '-streamed', '-1904', '-iso'].map((form) => `openpyxl${form}`),
  ...['', '-inline', '-1904'].map((form) => `xlsxwriter${form}`),
  ...['pandas', 'pandas-openpyxl', 'calc/openpyxl', 'calc/xlsxwriter-1904'],
])('%s is read with no options', async (name) => {
  expect(await read(`${name}.xlsx`)).toEqual(ROWS);
});

describe.each(['report.xlsx', 'calc/report.xlsx'])('%s', (name) => {
  test('the messages lead to the table under the title', async () => {
    expect(await refusal(name, { skipFooter: 1 })).toMatch(/sheet "Q1 & Q2".*"Sales".*skipRows: 3/);
    expect(await refusal(name, { skipRows: 3 })).toMatch(/"see above" in cell C9.*skipFooter/);
    expect(await read(name, { skipRows: 3, skipFooter: 1 })).toEqual(ROWS);
    expect(await read(name, { sheet: 1, range: 'B4:F7' })).toEqual(ROWS);
  });

  test('dates are the same in any format or spelling', async () => {
    const day = new Date('2024-01-31');
    const row = {
      shown: day,
      typed: day,
      clock: 49_500_000,
      span: 129_600_000,
      rich: 'plain bold',
      early: new Date('1850-06-01'),
    };
    expect(await read(name, { sheet: 'Dates', schema: { typed: 'date' } })).toEqual(Array(7).fill(row));
  });
});

test('formulas that were never calculated are warned of, and LibreOffice mends them', async () => {
  expect(await refusal('report.xlsx', { sheet: 'Formulas' })).toMatch(/A2 has a formula but no stored result/);
  expect(await read('calc/report.xlsx', { sheet: 'Formulas', nullValues: ['#DIV/0!'] })).toEqual([
    { sum: 3, text: 'ab', error: null },
  ]);
  expect(await refusal('placeholders.xlsx')).toMatch(/every formula in column "left" has the stored result 0/);
  expect(await read('placeholders.xlsx', { columns: ['given', 'control'] })).toEqual([
    { given: 3, control: 'a\r\x01_x0041_' },
  ]);
});

test("pandas's merged index is filled on request", async () => {
  expect(await refusal('grouped.xlsx')).toMatch(/mergedCells: 'fill'/);
  expect((await read('grouped.xlsx', { mergedCells: 'fill' })).map(({ land }) => land)).toEqual(['no', 'no', 'pe']);
});

test('LibreOffice counts early 1900 in its own way', async () => {
  expect(await read('calc/early.xlsx')).toEqual([{ day: new Date('1900-01-15') }]);
});

test('an old workbook, and a chart, are refused by name', async () => {
  expect(await refusal('calc/openpyxl.xls')).toMatch(/Excel 97-2003/);
  expect(await refusal('placeholders.xlsx', { sheet: 0 })).toMatch(/"Chart" has no cells/);
});
