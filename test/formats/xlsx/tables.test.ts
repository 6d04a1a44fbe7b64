import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as xlsx from '../../../src/formats/xlsx/index.js';
import { inMemory } from '../binary/in-memory.js';
import { needs, seen } from '../needs.js';
import { failure } from '../text-harness.js';
import { type Cell, grid, readBook, table, workbook } from './workbooks.js';

const SALES: Cell[][] = [
  ['city', 'qty', 'paid'],
  ['Oslo', 1, true],
  ['Lima', 2, false],
];
const ROWS = [
  { city: 'Oslo', qty: 1, paid: true },
  { city: 'Lima', qty: 2, paid: false },
];
const silently = async (...args: Parameters<typeof readBook>) => {
  const { rows, told } = await readBook(...args);
  expect(told).toBe('');
  return rows;
};

describe('sheets', () => {
  const book = workbook({
    rows: {
      'name="Secret" state="veryHidden"': grid([['a'], [0]]),
      'name="P&amp;L "': grid([['a'], [1]]),
      'name="Old" state="hidden"': grid([['a'], [2]]),
    },
  });

  test.each([
    [undefined, 1],
    [0, 0],
    [2, 2],
    ['P&L ', 1],
    ['p&l', 1],
    ['Old', 2],
  ])('sheet: %j', async (sheet, a) => {
    expect(await silently(book, { sheet })).toEqual([{ a }]);
  });

  test('one that is not there is refused with the list', async () => {
    expect((await failure(readBook(book, { sheet: 3 }))).message).toBe(
      'data: it has no sheet 3. Its sheets are 0: "Secret" (hidden), 1: "P&L ", 2: "Old" (hidden).',
    );
  });

  test('an empty first sheet points to the others', async () => {
    const { rows, told } = await readBook(workbook({ rows: { 'name="Sheet1"': '', 'name="Sales"': grid(SALES) } }));
    expect([rows, told]).toEqual([[], expect.stringContaining('`sheet`: "Sales"')]);
  });
});

describe('the header', () => {
  test.each<Cell[][][]>([
    [[['Sales']]],
    [[['Sales'], []]],
    [[[null, 'Sales'], ['Exported', 45322], []]],
    [[[], ['Sales'], ['2024']]],
  ])('is found under the title %j, with a warning whose remedy is silent', async (title) => {
    const book = table([...title, ...SALES]);
    const { rows, told } = await readBook(book);
    expect([rows, told]).toEqual([ROWS, expect.stringContaining(`pass { skipRows: ${title.length} }`)]);
    expect(await silently(book, { skipRows: title.length })).toEqual(ROWS);
  });

  test('is found by the names that options give', async () => {
    const { rows } = await readBook(table([['a', 'b', 'c'], ...SALES]), { columns: ['Qty'] });
    expect(rows).toEqual([{ Qty: 1 }, { Qty: 2 }]);
  });

  test('may have a margin, gaps and years', async () => {
    expect(await silently(table([[], ...SALES.map((row) => [null, ...row])]))).toEqual(ROWS);
    expect(
      await silently(
        table([
          [null, 'v'],
          ['x', 'y'],
          ['z', 'w'],
        ]),
      ),
    ).toEqual([
      { _c0: 'x', v: 'y' },
      { _c0: 'z', v: 'w' },
    ]);
    expect(
      await silently(
        table([
          ['land', 2020, 2021],
          ['no', 1, 2],
        ]),
      ),
    ).toEqual([{ land: 'no', 2020: 1, 2021: 2 }]);
  });

  test('that looks like data is warned of', async () => {
    const book = table(SALES.slice(1));
    expect((await readBook(book)).told).toMatch(/header: false/);
    expect((await silently(book, { header: false }))[0]).toEqual({ _c0: 'Oslo', _c1: 1, _c2: true });
    expect(await silently(book, { header: ['city', 'qty', 'paid'] })).toEqual(ROWS);
  });

  test('that repeats a name is refused, with a remedy that works', async () => {
    const book = table([[], ['a', 'a'], [1, 2]]);
    expect((await failure(readBook(book))).message).toMatch(/skipRows: 2/);
    expect(await silently(book, { header: ['a', 'b'], skipRows: 2 })).toEqual([{ a: 1, b: 2 }]);
  });
});

describe('which cells are read', () => {
  const book = table([
    ['x', 'x', 'x', 'x', 'x'],
    ...SALES.map((row) => ['x', ...row, 'x']),
    [],
    ['x', 'Total', 'three'],
  ]);

  test('range and skipFooter', async () => {
    expect(await silently(book, { range: '$b$2:$d$4' })).toEqual(ROWS);
    expect(await silently(book, { range: 'B2:D', skipFooter: 1 })).toEqual(ROWS);
    expect(await silently(book, { range: 'B:D', skipRows: 1, skipFooter: 2, schema: { qty: 'number' } })).toEqual(
      ROWS.slice(0, 1),
    );
    expect(await silently(book, { skipFooter: 9 })).toEqual([]);
    for (const range of ['D4:B2', 'Sheet1!A1', 'XFE1', ''])
      expect((await failure(readBook(book, { range }))).code).toBe('INVALID_ARGUMENT');
  });

  test('empty rows are left out, unless they are asked for or there is one column', async () => {
    const gapped = table([['a', 'b'], [1, 2], [], [null], [3, null], [null]]);
    expect(await silently(gapped)).toEqual([
      { a: 1, b: 2 },
      { a: 3, b: null },
    ]);
    expect((await silently(gapped, { blankRows: 'keep' })).map(({ a }) => a)).toEqual([1, null, null, 3]);
    expect(await silently(table([['a'], [1], [], [3]]))).toEqual([{ a: 1 }, { a: null }, { a: 3 }]);
  });

  test('a late cell beside the table is warned of', async () => {
    const late = table([['a', 'b'], ...Array(150).fill([1, 2]), [1, 2, null, 'note']]);
    expect((await readBook(late)).told).toMatch(/cell D152 lies outside.*range: 'A:D'/);
    expect((await silently(late, { range: 'A:D' })).at(-1)).toEqual({ a: 1, b: 2, _c2: null, _c3: 'note' });
  });

  test('a merged area is filled from outside the cells that are read, and over rows that are kept empty', async () => {
    const after = '<mergeCells><mergeCell ref="A2:A4"/><mergeCell ref="A5:B5"/></mergeCells>';
    const book = table([['a', 'b', 'c'], ['m', 1, 2], [], [null, 3, 4], [7, null, 5]], { after });
    const valuesOf = async (options) =>
      (await silently(book, { mergedCells: 'fill', header: false, ...options })).map(Object.values).join(' ');
    expect(await valuesOf({ range: 'A4:C4' })).toBe('m,3,4');
    expect(await valuesOf({ skipRows: 3, skipFooter: 1 })).toBe('m,3,4');
    expect(await valuesOf({ range: 'B4:C' })).toBe('3,4 7,5');
    expect(await valuesOf({ range: 'B5:B' })).toBe('7');
    expect(await valuesOf({ range: 'A2:C4' })).toBe('m,1,2 m,3,4');
    expect(await valuesOf({ range: 'A2:C4', blankRows: 'keep' })).toBe('m,1,2 m,, m,3,4');
    expect(await valuesOf({ range: 'A2:A', schema: { a: 'string' } })).toBe('m m m 7');
  });

  test('merged cells are warned of, and may be filled', async () => {
    const after = `<mergeCells>${['A4:A5', 'A1:C1', 'A2:A3', 'B6:C6'].map((ref) => `<mergeCell ref="${ref}"/>`).join('')}</mergeCells>`;
    const cells = [['Title'], ['land'], [null, 'x', 'y'], ['<c t="s"><v>0</v></c>', 1, 2], [null, 3, 4], ['pe', 5]];
    const merged = table(cells, { after, strings: ['<t>no</t>'] });
    const filled = [
      { land: 'no', x: 1, y: 2 },
      { land: 'no', x: 3, y: 4 },
      { land: 'pe', x: 5, y: 5 },
    ];
    expect((await readBook(merged, { mergedCells: 'fill' })).rows).toEqual(filled);
    expect(await silently(merged, { mergedCells: 'fill', skipRows: 2, columns: ['y'] })).toEqual(
      filled.map(({ y }) => ({ y })),
    );
    expect((await readBook(merged, { skipRows: 2 })).told).toMatch(/A4 are merged/);
    expect((await silently(merged, { skipRows: 2, mergedCells: 'first' }))[1]).toEqual({ _c0: null, x: 3, y: 4 });
    expect(await silently(merged, { skipRows: 2, columns: ['x'] })).toHaveLength(3);
  });
});

test('several workbooks are matched by name, and a lock file is passed over', async () => {
  const files = {
    'a.xlsx': table([
      ['a', 'b'],
      [1, 2],
    ]),
    '~$a.xlsx': 'owner',
    'b.xlsx': table([
      ['B', 'a'],
      [4, 3],
    ]),
  };
  expect(await silently(files)).toEqual([
    { a: 1, b: 2 },
    { a: 3, b: 4 },
  ]);
  const more = {
    ...files,
    'c.xlsx': table([
      ['a', 'c'],
      [5, 6],
    ]),
  };
  expect((await failure(readBook(more))).message).toMatch(/missing: 'null'/);
  expect((await silently(more, { missing: 'null' })).slice(1)).toEqual([
    { a: 3, b: 4, c: null },
    { a: 5, b: null, c: 6 },
  ]);
});

test('a job sees the same whatever it needs, and gets no other field', async () => {
  const [full, empty] = ['<c t="s"><v>0</v></c>', '<c t="s"><v>1</v></c>'];
  const day = '<c s="1"><v>45322</v></c>';
  const book = table([['a', 'b', 'c'], [full, day, 1], [empty], [full], [null, day]], {
    strings: ['<t>x</t>', '<t/>'],
    formats: [14],
  });
  const { read } = inMemory(xlsx);
  const whole = await read(book, {}, { seekable: false });
  expect(whole).toHaveLength(3);
  const property = fc.asyncProperty(needs(['a', 'b', 'c'], 1), async (need) => {
    const rows = await read(book, {}, { demand: { need } });
    expect(rows.map((row) => seen(row, need))).toEqual(whole.map((row) => seen(row, need)));
  });
  await fc.assert(property, { seed: 15, numRuns: 40 });
  expect(await read(book, {}, { demand: { need: { fields: new Map([['c', 'all']]) } } })).toEqual([
    { c: 1 },
    { c: null },
    { c: null },
  ]);
});
