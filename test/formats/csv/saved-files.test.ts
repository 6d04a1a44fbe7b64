import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reader } from '../../../src/formats/csv/index.js';
import type { CsvReadOptions } from '../../../src/formats/csv/options.js';
import { type Content, failure, gzip, latin1, read, utf16 } from '../text-harness.js';

const rowsOf = async (input: Content | Record<string, Content>, options: CsvReadOptions = {}, partitions = 1) =>
  (await read(reader, input, options, { partitions })).rows;
const refusal = (input: Content | Record<string, Content>, options: CsvReadOptions = {}, partitions = 1) =>
  failure(rowsOf(input, options, partitions));

describe('a file as people save it', () => {
  const clean = 'city,unit price,day\nZürich,1234.5,2024-01-31\nOslo,0.25,2024-02-01\n';
  const schema = { city: 'string', 'unit price': 'number', day: 'date' } as const;
  const expected = [
    { city: 'Zürich', 'unit price': 1234.5, day: new Date('2024-01-31') },
    { city: 'Oslo', 'unit price': 0.25, day: new Date('2024-02-01') },
  ];
  const semicolons = clean.replaceAll(',', ';');
  const sameText: Record<string, Content> = {
    'a byte-order mark': `\ufeff${clean}`,
    'UTF-16 with tabs': utf16(`\ufeff${clean.replaceAll(',', '\t')}`, true),
    CRLF: clean.replaceAll('\n', '\r\n'),
    CR: clean.replaceAll('\n', '\r'),
    'doubled CR': clean.replaceAll('\n', '\r\r\n'),
    'no final newline': clean.trimEnd(),
    semicolons,
    bars: clean.replaceAll(',', '|'),
    'a sep= line': `\ufeffsep=;\r\n${semicolons}`,
    'blank rows': `\n${clean.replaceAll('\n', '\n,,\n \n')}`,
    'a title': `Prices in €\n${clean}`,
    'a title above semicolons': `Prices, by city\n\n${semicolons}`,
    'a padded title': `Prices,,\nAs of today,,\n,,\n${clean}`,
    'everything in quotes': clean.replace(/[^,\n]+/g, '"$&"'),
    'spaces after commas': clean.replace('Oslo', '"Oslo"').replaceAll(',', ', '),
    'a delimiter ending each line': clean.replaceAll('\n', ',\n'),
    'spaces around names': clean.replace('city,', ' city ,'),
  };
  const sameValues: Record<string, Content> = {
    'decimal commas': semicolons.replaceAll('.', ','),
    'quoted decimal commas': clean.replace(/(\d+)\.(\d+)/g, '"$1,$2"'),
    'thousands separators': clean.replace('1234.5', '"1,234.5"'),
    'German numbers and dates': semicolons
      .replaceAll('.', ',')
      .replace('1234', '1.234')
      .replace(/(\d{4})-(..)-(..)/g, '$3.$2.$1'),
    'American dates': clean.replace(/(\d{4})-(..)-(..)/g, '$2/$3/$1'),
    'other header case': clean.replace('city,unit price', 'CITY,Unit_Price'),
    'columns in another order': clean.replace(/^(.*?),(.*)$/gm, '$2,$1'),
  };

  test.each(Object.entries({ ...sameText, ...sameValues }))('with %s', async (name, content) => {
    for (const partitions of [1, 40]) expect(await rowsOf(content, { schema }, partitions)).toEqual(expected);
    if (name in sameText) expect(await rowsOf(content)).toEqual(await rowsOf(clean));
  });

  test('gzipped, or in a named code page', async () => {
    expect(await rowsOf(await gzip(clean), { schema }, 3)).toEqual(expected);
    expect(await rowsOf(latin1(`Über all\n${clean}`), { schema, encoding: 'latin1' }, 70)).toEqual(expected);
    expect((await refusal(latin1(clean))).message).toMatch(/line 2: .*`encoding`/);
  });

  test('what was left out is counted', async () => {
    const { counts } = await read(
      reader,
      `${sameText['a padded title']}\n,,\n`,
      { blankRows: 'skip' },
      { partitions: 9 },
    );
    expect(counts).toEqual({ titleLines: 2, blankRows: 2 });
  });
});

describe('headers', () => {
  test('files may differ in column order, spelling and delimiter', async () => {
    const files = { empty: '', a: 'id,name\n1,x\n', b: 'Name;ID\ny;2\n', onlyHeader: 'id,name' };
    expect(await rowsOf(files, { schema: { id: 'number' } })).toEqual([
      { id: 1, name: 'x' },
      { id: 2, name: 'y' },
    ]);
  });

  test('files with other columns are refused unless columns are chosen', async () => {
    const files = { a: 'id,name\n1,x\n', b: 'id,name,more\n2,y,z\n' };
    expect((await refusal(files)).message).toMatch(/b has a column "more" that a lacks.*`columns`/);
    expect(await rowsOf(files, { columns: ['id'] })).toEqual([{ id: '1' }, { id: '2' }]);
    expect((await refusal(files, { schema: { nme: 'string' } })).message).toMatch(/no column "nme".*"id", "name"/);
  });

  test('a file without one is named by a list, by the schema or by position', async () => {
    expect(await rowsOf('1,x\n', { header: ['a', 'b'] })).toEqual([{ a: '1', b: 'x' }]);
    expect(await rowsOf('1,x\n', { header: false, schema: { a: 'number', b: 'string' } })).toEqual([{ a: 1, b: 'x' }]);
    expect(await rowsOf('1,x\n', { header: false, schema: { _c0: 'number' } })).toEqual([{ _c0: 1, _c1: 'x' }]);
    expect(await rowsOf(',a\n0,x\n')).toEqual([{ _c0: '0', a: 'x' }]);
  });

  test('a name that is there twice is ambiguous', async () => {
    const content = 'a,b,a\n1,2,3\n';
    expect(await refusal(content)).toMatchObject({
      code: 'AMBIGUOUS_INPUT',
      message: expect.stringContaining('columns 1 and 3'),
    });
    expect(await rowsOf(content, { header: ['a', 'b', 'c'], skipRows: 1 })).toEqual([{ a: '1', b: '2', c: '3' }]);
    expect(await rowsOf(content, { columns: ['b'] })).toEqual([{ b: '2' }]);
  });

  test('a header among the rows is ambiguous', async () => {
    const content = '\ufeffa,b\n1,2\n'.repeat(2);
    expect(await refusal(content)).toMatchObject({ line: 3, message: expect.stringContaining('repeatedHeader') });
    expect(await rowsOf(content, { repeatedHeader: 'skip' })).toHaveLength(2);
    expect(await rowsOf('a,b\na,b\n', { repeatedHeader: 'keep' })).toEqual([{ a: 'a', b: 'b' }]);
  });

  test('skipRows passes over lines whatever they hold', async () => {
    expect(await rowsOf(`"open\n${'x,y,z\n'.repeat(9000)}a,b\n1,2\n`, { skipRows: 9001 }, 3)).toEqual([
      { a: '1', b: '2' },
    ]);
  });

  test('a delimiter is not taken from the contents of a column', async () => {
    expect(await rowsOf('id,tags\n1,a;b;c\n2,d;e;f\n')).toHaveLength(2);
    expect(await rowsOf('note\none; two\nthree\nfour\n')).toHaveLength(3);
    expect(await rowsOf('tags\na;b\nc;d\n', { columns: ['tags'] })).toEqual([{ tags: 'a;b' }, { tags: 'c;d' }]);
    expect((await refusal('tags\na;b\nc;d\n')).message).toContain('delimiter');
    expect((await refusal('1,5;2,5\n3,5;4,5\n', { header: false })).message).toContain('delimiter');
  });
});

describe('values', () => {
  const dateOf = async (text: string, options: CsvReadOptions = {}) =>
    ((await rowsOf(`d\n"${text}"\n`, { ...options, schema: { d: 'date' } }))[0] as { d: Date }).d.toISOString();

  test('dates in common spellings', async () => {
    const days = [
      '2024/3/15',
      '20240315',
      '15 Mar 2024',
      '15-MAR-2024',
      'March 15th, 2024',
      'Fri, 15 Mar 2024 00:00:00 GMT',
      '15.03.2024',
      '3/15/2024 12:00 AM',
    ];
    for (const text of days) expect(await dateOf(text), text).toBe('2024-03-15T00:00:00.000Z');
    expect(await dateOf('2024-03-15 1:02:03.4567+05:30')).toBe('2024-03-14T19:32:03.456Z');
    expect(await dateOf('01/02/24 1:00 pm', { dateOrder: 'dmy' })).toBe('2024-02-01T13:00:00.000Z');
    for (const text of ['2023-02-29', '2024-13-01', '2024-01-01T25:00:00', '45000', '15 Foo 2024', '2024-01-01 junk']) {
      expect((await failure(dateOf(text))).code, text).toBe('BAD_INPUT');
    }
  });

  test('ISO dates agree with Date', async () => {
    const range = { min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true };
    const dates = fc.sample(fc.date(range), { seed: 7, numRuns: 2000 });
    const content = `d\n${dates.map((date) => date.toISOString()).join('\n')}`;
    expect(await rowsOf(content, { schema: { d: 'date' } })).toEqual(dates.map((d) => ({ d })));
  });

  test.each([
    ['d\n01/02/2024\n', 'date', 'dateOrder'],
    ['d\n31/01/24\n', 'date', 'dateOrder'],
    ['d;e\n1.234;x\n', 'number', 'decimal'],
    ['d,e\n"1,234",x\n', 'number', 'decimal'],
    ['d\n9007199254740993\n', 'number', 'bigint'],
  ] as const)('%j is not guessed or skipped', async (content, d, remedy) => {
    expect(await refusal(content, { schema: { d }, onError: 'skip' })).toMatchObject({
      line: 2,
      message: expect.stringContaining(remedy),
    });
  });

  test('`decimal` settles the mark', async () => {
    const content = 'a;b\n1.234;1,234\n';
    const schema = { a: 'number', b: 'number' } as const;
    expect(await rowsOf(content, { schema, decimal: ',' })).toEqual([{ a: 1234, b: 1.234 }]);
    expect(await rowsOf(content, { schema, decimal: '.' })).toEqual([{ a: 1.234, b: 1234 }]);
    expect((await refusal('a;b\n1,5;2,5\n1.5;2\n', { schema })).line).toBe(3);
  });

  test('infer looks at every row and damages nothing', async () => {
    const rows = Array.from({ length: 3000 }, (_, at) => `${at}.5,1${at},${at},${at},true,2024-01-02,,${at}`);
    const content = `n,zip,id,code,flag,day,none,given\n${rows.join('\n')}\n,00123,12345678901234567,2310009E13,FALSE,,,1\n`;
    const result = await rowsOf(content, { infer: true, schema: { given: 'string' } }, 5);
    const day = new Date('2024-01-02');
    expect(result[0]).toEqual({ n: 0.5, zip: '10', id: '0', code: '0', flag: true, day, none: '', given: '0' });
    expect(result.at(-1)).toMatchObject({ n: null, zip: '00123', id: '12345678901234567', flag: false, day: null });
    expect(await rowsOf('a;b\n1,5;x\n2;y\n', { infer: true })).toEqual([
      { a: 1.5, b: 'x' },
      { a: 2, b: 'y' },
    ]);
    expect(await rowsOf('a,b\n"1,5",x\n', { infer: true })).toEqual([{ a: '1,5', b: 'x' }]);
  });
});

describe('bad rows', () => {
  const good = '1,"two\r\nlines é"\r\n'.repeat(4000);
  const schema = { a: 'number' } as const;

  test.each([
    ['x,y', /"x" in column "a" is not a number/],
    ['1', /1 field, not 2/],
    ['1,2,3', /3 fields, not 2/],
    ['1,"a,b"c', /text after its closing quote/],
  ])('%j is named by its line in the file, or skipped and counted', async (row, message) => {
    const content = `a,b\r\n${good}${row}\r\n${good}`;
    for (const [input, partitions] of [
      [content, 1],
      [content, 5],
      [await gzip(content), 1],
    ] as const) {
      expect(await refusal(input, { schema }, partitions)).toMatchObject({
        line: 8002,
        message: expect.stringMatching(message),
      });
      const { rows, counts, examples } = await read(reader, input, { schema, onError: 'skip' }, { partitions });
      expect([rows.length, counts, examples]).toEqual([
        8000,
        { skippedRows: 1 },
        [expect.stringContaining('data, line 8002')],
      ]);
    }
  });

  test('stray quotes that hide nothing are text', async () => {
    expect(await rowsOf('a,b\n5" disk,"Weird Al" Yankovic\n')).toEqual([{ a: '5" disk', b: '"Weird Al" Yankovic' }]);
    expect(await rowsOf('a\tb\n"x\ty\n', { quote: false })).toEqual([{ a: '"x', b: 'y' }]);
  });

  test('an unclosed quote is never skipped, and hits the limit early', async () => {
    expect(await refusal('a,b\n1,2\n3,"x\n4,5\n', { onError: 'skip' })).toMatchObject({ code: 'BAD_INPUT', line: 3 });
    expect(await refusal('"a,b\n1,2\n')).toMatchObject({ code: 'BAD_INPUT', line: 1 });
    const content = `a,b\n1,"x\n${'2,y\n'.repeat(2_000_000)}`;
    const error = await refusal(content, { onError: 'skip' });
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', line: 2 });
    expect(error.bytesRead).toBeLessThan(3 * 2 ** 20);
    expect((await refusal(content, {}, 2)).line).toBe(2);
  });
});
