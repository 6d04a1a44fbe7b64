import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failure, utf16 } from '../text-harness.js';
import { type Book, type Cell, escaped, partsOf, readBook, table, workbook, zip } from './workbooks.js';

async function column(cells: Cell[], book: Partial<Book> = {}, options: object = {}) {
  const { rows, told } = await readBook(table([['v'], ...cells.map((cell) => [cell])], book), {
    header: true,
    ...options,
  });
  return { values: rows.map((row) => row.v), told };
}
const styled = (value: number, style = 1) => `<c s="${style}"><v>${value}</v></c>`;
const at = (text: string) => new Date(`${text}Z`);

describe('strings', () => {
  test.each([
    ['<t xml:space="preserve"> a </t>', ' a '],
    ['<r><rPr><b/><sz val="11"/></rPr><t>bold</t></r><r><t/></r><r><t> &amp; plain</t></r>', 'bold & plain'],
    ['<t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh><phoneticPr fontId="1"/>', '東京'],
    ['<t>a_x000D_\nb _x005F_x000D_ _x_ &#x1F600;&#10;</t>', 'a\r\nb _x000D_ _x_ 😀\n'],
    ['<t>a\r\nb&#13;</t>', 'a\nb\r'],
    ['<t>a<!-- </t> --><![CDATA[<&amp;>]]>b</t>', 'a<&amp;>b'],
  ])('%j is the same shared or inline', async (xml, text) => {
    const cells = ['<c t="s"><v>0</v></c>', `<c t="inlineStr"><is>${xml}</is></c>`];
    expect(await column(cells, { strings: [xml] })).toEqual({ values: [text, text], told: '' });
  });

  test('an empty one is an empty cell', async () => {
    const empties = ['<c t="s"><v>0</v></c>', '<c t="inlineStr"/>', '<c t="str"><f>""</f><v></v></c>', '<c s="0"/>'];
    const { rows, told } = await readBook(
      table([['a', 'b', 'c', 'd', 'e'], empties, [...empties, 1]], { strings: ['<t/>'] }),
    );
    expect([rows, told]).toEqual([[{ a: null, b: null, c: null, d: null, e: 1 }], '']);
  });
});

describe('dates', () => {
  test.each([
    14,
    22,
    31,
    57,
    'dd.mm.yyyy',
    '[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy',
    'yyyy"年"m"月"',
    'MMM',
    '[$-411]ggge',
    'YYYY-MM-DD HH:MM:SS.000',
    'h:mm',
  ])('the format %s gives a date', async (format) => {
    expect((await column([styled(45322.5)], { formats: [format] })).values).toEqual([at('2024-01-31T12:00')]);
  });

  test.each([
    2,
    44,
    49,
    'General',
    '0.0" days"',
    '0\\d',
    '[Red]#,##0;[Blue]0',
    '0.00E+00',
    '[$USD-409] #',
    '#,##0 m',
    '_(* 0_d',
  ])('the format %s gives a number', async (format) =>
    expect((await column([styled(45322)], { formats: [format] })).values).toEqual([45322]),
  );

  test('times of day and durations are milliseconds', async () => {
    const cells = [
      styled(0.5),
      styled(1.25, 2),
      styled(1.5 / 86_400, 3),
      '<c t="d"><v>06:00:00</v></c>',
      '<c t="d"><v>PT36H</v></c>',
    ];
    const book = { formats: ['h:mm AM/PM', '[h]:mm', 'mm:ss.0'] };
    expect((await column(cells, book)).values).toEqual([43_200_000, 108_000_000, 1500, 21_600_000, 129_600_000]);
    const texts = await column(cells, book, { schema: { v: 'string' } });
    expect(texts.values).toEqual(['12:00:00', '30:00:00', '00:00:01.500', '06:00:00', '36:00:00']);
  });

  test('both epochs, and the leap day that 1900 never had', async () => {
    const days = async (settings: string) =>
      (
        await column(
          [1, 59, 61].map((day) => styled(day)),
          { formats: [14], settings },
        )
      ).values.map((day) => day.toJSON().slice(0, 10));
    expect(await days('')).toEqual(['1900-01-01', '1900-02-28', '1900-03-01']);
    expect(await days('<workbookPr date1904="true"/><x15:workbookPr/>')).toEqual([
      '1904-01-02',
      '1904-02-29',
      '1904-03-02',
    ]);
  });

  test('a zone moves times, and leaves days and times that have a zone', async () => {
    const iso = (text: string) => `<c t="d"><v>${text}</v></c>`;
    const cells = [
      styled(45322),
      styled(45322, 2),
      styled(45500.5, 2),
      iso('2024-01-31T12:00:00'),
      iso('2024-01-31T12:00:00Z'),
      '31 Jan 2024 12:00',
    ];
    const { values } = await column(cells, { formats: [14, 22] }, { timeZone: 'Europe/Oslo', schema: { v: 'date' } });
    expect(values).toEqual(
      ['01-31T00', '01-30T23', '07-27T10', '01-31T11', '01-31T12', '01-31T11'].map((time) => at(`2024-${time}:00`)),
    );
  });
});

describe('values that the sheet lacks', () => {
  test('a formula gives its stored result, and is null with a warning if it has none', async () => {
    const stored = [
      '<c><f>1+1</f><v>2</v></c>',
      '<c t="str"><f t="shared" si="0"/><v>x</v></c>',
      '<c t="b"><f>1&lt;2</f><v>1</v></c>',
    ];
    expect(await column(stored, {}, { schema: { v: 'any' } })).toEqual({ values: [2, 'x', true], told: '' });
    const { values, told } = await column([1, '<c><f>A2*2</f><v/></c>', '<c><f>A3</f></c>']);
    expect(values).toEqual([1, null, null]);
    expect(told).toMatch(/^data, sheet "Data": cell A3 has a formula but no stored result/);
  });

  test('an error is null, with a warning until nullValues lists it', async () => {
    const cells = [1, '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>'];
    expect(await column(cells)).toEqual({
      values: [1, null],
      told: expect.stringContaining('A3 holds the error #DIV/0!'),
    });
    expect(await column(cells, {}, { nullValues: ['#DIV/0!'] })).toEqual({ values: [1, null], told: '' });
  });

  test('digits beyond a double are warned of, and kept by a type', async () => {
    const cells = ['<c><v>9007199254740993</v></c>'];
    expect((await column(cells)).told).toMatch(/which a number rounds/);
    expect(await column(cells, {}, { schema: { v: 'bigint' } })).toEqual({ values: [9007199254740993n], told: '' });
  });
});

describe('schema', () => {
  test('a column of several types is warned of, and each remedy works', async () => {
    const cells = [1, 'N/A', 3];
    expect(await column(cells)).toEqual({
      values: cells,
      told: expect.stringContaining('numbers, and also text such as "N/A" in cell A3'),
    });
    expect(await column(cells, {}, { nullValues: ['N/A'] })).toEqual({ values: [1, null, 3], told: '' });
    expect(await column(cells, {}, { schema: { v: 'any' } })).toEqual({ values: cells, told: '' });
    const asText = { schema: { v: 'string' }, nullValues: ['N/A'] };
    expect(await column(cells, {}, asText)).toEqual({ values: ['1', 'N/A', '3'], told: '' });
    expect((await column(cells, {}, { ...asText, nullStrings: true })).values).toEqual(['1', null, '3']);
  });

  test.each([
    [
      'string',
      [styled(123), styled(45322, 2), styled(45322.5, 2), true],
      ['00123', '2024-01-31', '2024-01-31T12:00:00', 'true'],
    ],
    ['number', [1.5, ' 1.234,5 ', styled(7, 2)], [1.5, 1234.5, 7]],
    ['boolean', [true, 0, 'yes'], [true, false, true]],
    ['date', [45322, '31.01.2024', 'Jan 31, 2024'], Array(3).fill(at('2024-01-31T00:00'))],
  ])('%s converts what it can', async (type, cells, values) => {
    expect(await column(cells, { formats: ['00000', 14] }, { schema: { v: type } })).toEqual({ values, told: '' });
  });

  test('a cell that does not fit is named, or its row is skipped', async () => {
    const schema = { v: 'number' };
    expect((await failure(column([1, 'x'], {}, { schema }))).message).toMatch(
      /^data, sheet "Data", cell A3: "x" in column "v" is not a number/,
    );
    expect((await column([1, 'x', 3], {}, { schema, onError: 'skip' })).values).toEqual([1, 3]);
    const unclear = column(['01/02/2024'], {}, { schema: { v: 'date' }, onError: 'skip' });
    expect(await failure(unclear)).toMatchObject({
      code: 'AMBIGUOUS_INPUT',
      message: expect.stringContaining('dateOrder'),
    });
  });
});

test('any sheet reads as its model, however it is spelled and packed', async () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 8 }).filter((each) => !each.includes('_x'));
  const cell = fc.oneof(
    fc.constant(null),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => each + 0),
    fc.integer().map((each) => each / 100),
    fc.boolean(),
    text,
  );
  const flags = ['prefix', 'spaces', 'references', 'shared', 'strict', 'wide', 'stored', 'zip64', 'descriptors'];
  const style = fc.record(Object.fromEntries(flags.map((flag) => [flag, fc.boolean()])));
  const property = fc.asyncProperty(
    fc.array(fc.tuple(cell, cell, cell), { maxLength: 12 }),
    style,
    async (model, how) => {
      const strings: string[] = [];
      const content = (value: Cell) => {
        if (typeof value === 'number') return `><v>${value}</v>`;
        if (typeof value !== 'string') return value === null ? '>' : ` t='b'><v>${Number(value)}</v>`;
        const item = `<t>${escaped(value)}</t>`;
        return how.shared ? ` t="s"><v>${strings.push(item) - 1}</v>` : ` t="inlineStr"><is>${item}</is>`;
      };
      const rows = [['a', 'b', '__proto__'], ...model].map((row, r) => {
        const cells = row.map((value, c) =>
          !how.references
            ? `<c${content(value)}</c>`
            : value === null
              ? ''
              : `<c r="${'ABC'[c]}${r + 1}"${content(value)}</c>`,
        );
        return `<row${how.references ? ` r="${r + 1}"` : ' xmlns:r="urn:other"'}>${cells.join('')}</row>`;
      });
      const parts = Object.entries(partsOf({ rows: rows.join(''), strings, strict: how.strict })).map(
        ([name, plain]) => {
          let xml = how.spaces ? plain.replace(/<\/(\w+)>/g, '</$1 >\n  ').replaceAll(' r=', '\n r = ') : plain;
          if (how.prefix) xml = xml.replace(/<(\/?)(\w)/g, '<$1x:$2');
          return [name, how.wide ? utf16(`\ufeff${xml}`, how.stored) : xml];
        },
      );
      const { rows: read } = await readBook(zip(Object.fromEntries(parts), how), { skipRows: 0 });
      const filled = model.filter((row) => row.some((value) => value !== null));
      expect(read.map((row) => Object.entries(row))).toEqual(
        filled.map(([a, b, c]) => [
          ['a', a],
          ['b', b],
          ['__proto__', c],
        ]),
      );
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 60 });
});

test('rows and texts may end anywhere in a chunk', async () => {
  const texts = Array.from({ length: 1200 }, (_, i) => `${'é&'.repeat(i === 7 ? 50_000 : i % 60)}${i}`);
  const rows = texts.map(
    (text, i) => `<row><c t="s"><v>${i}</v></c><c t="str"><f>x</f><v>${escaped(text)}</v></c ></row >`,
  );
  const book = workbook(
    { rows: rows.join(''), strings: texts.map((text) => `<r><t>${escaped(text)}</t></r>`) },
    { stored: true },
  );
  const read = await readBook(book, { header: ['shared', 'own'] });
  expect(read.rows).toEqual(texts.map((text) => ({ shared: text, own: text })));
});
