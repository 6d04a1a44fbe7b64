import { describe, expect, test } from 'vitest';
import { reader } from '../../../src/formats/csv/index.js';
import { read } from '../text-harness.js';
import { optionsIn } from './advice.js';

type Input = string | Record<string, string>;

/** The rows, and all that the user is told. */
async function attempt(input: Input, options, partitions = 1): Promise<{ rows?: unknown[]; told: string[] }> {
  try {
    const { rows, examples } = await read(reader, input, options, { partitions });
    return { rows, told: examples };
  } catch (error) {
    if (!error.code) throw error;
    return { told: [error.message] };
  }
}

const repeat = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at)).join('');
const cells = (rows?: unknown[]) => rows?.map((row) => Object.values(row as object));
/** More than the first window, so that what follows is not among the first rows. */
const filler = (delimiter: string) => repeat(4000, (at) => `${at}${delimiter}some text\n`);
const FILLED = Array.from({ length: 4000 }, (_, at) => [`${at}`, 'some text']);
const PART = 'part-00000-7225c58d-3bc7-45c5-a09c-687bb3fe2b59-c000.csv';
const infer = true;

/** A file, the options of the first try, the option that the message must offer first, and the cells that it gives. */
const CASES: Record<string, [Input, object, string, unknown[][]]> = {
  'a late escaped quote': [`a,b\n${filler(',')}1,"5\\" nail"\n`, {}, 'escape', [...FILLED, ['1', '5" nail']]],
  'a late escaped quote before a comma': [`a,b\n${filler(',')}1,"x\\",y"\n`, {}, 'escape', [...FILLED, ['1', 'x",y']]],
  'a late escaped quote that ends a field': [
    `a,b\n${filler(',')}1,"55\\""\n2,"x,y"\n`,
    { onError: 'skip' },
    'escape',
    [...FILLED, ['1', '55"'], ['2', 'x,y']],
  ],
  'the same with no quote after it': [
    `a,b\n${filler(',')}1,"55\\""\n2,x\n`,
    { onError: 'skip' },
    'escape',
    [...FILLED, ['1', '55"'], ['2', 'x']],
  ],
  'the same among tabs': [
    `a\tb\n${filler('\t')}1\t"55\\""\n2\tC:\\new\n`,
    {},
    'escape',
    [...FILLED, ['1', '55"'], ['2', 'C:\\new']],
  ],
  "a doubled backslash in a part of Spark's": [{ [PART]: 'a,b\n1,"x,\\\\y"\n' }, {}, 'escape', [['1', 'x,\\y']]],
  'a late escape among tabs': [`a\tb\n${filler('\t')}1\tx\\ny\n`, {}, 'escape', [...FILLED, ['1', 'x\ny']]],
  'a late escaped line end': [`a\tb\n${filler('\t')}1\tx\\\ny\n`, {}, 'escape', [...FILLED, ['1', 'x\ny']]],
  "a late CR of MySQL's": [`a\tb\n${filler('\t')}x\ry\tz\n`, {}, 'escape', [...FILLED, ['x\ry', 'z']]],
  '\\N in text': ['a,b\n1,\\N\n', {}, 'escape', [['1', null]]],
  'a dump with no header': [
    '1\t\\N\n2\tx\\ty\n',
    {},
    'escape',
    [
      ['1', null],
      ['2', 'x\ty'],
    ],
  ],
  'two stray quotes far apart': [
    `a\tb\n1\t"Open\n${filler('\t')}2\t12"\n`,
    {},
    'quote',
    [['1', '"Open'], ...FILLED, ['2', '12"']],
  ],
  'two stray quotes in different columns': [
    'a\tb\n1\t"Open\n2\tx\n12"\ty\n',
    {},
    'quote',
    [
      ['1', '"Open'],
      ['2', 'x'],
      ['12"', 'y'],
    ],
  ],
  'a quote that is never closed': [
    'a\tb\n1\t"Open\n2\tx\n',
    { onError: 'skip' },
    'quote',
    [
      ['1', '"Open'],
      ['2', 'x'],
    ],
  ],
  'a comment as wide as the header': ['# exported today, by a tool\nid,v\n#1,2\n', {}, 'skipRows', [['#1', '2']]],
  'comments of several widths': ['# one\n\n# two, three\nid,v\n1,2\n', {}, 'skipRows', [['1', '2']]],
  'a comment above rows with no header': [
    '# x y z\n1,2\n3,5\n',
    {},
    'skipRows',
    [
      ['1', '2'],
      ['3', '5'],
    ],
  ],
  'a comment among the rows': [
    'id,v\n1,2\n# later\n3,4\n',
    {},
    'comment',
    [
      ['1', '2'],
      ['3', '4'],
    ],
  ],
  'a title as wide as the header': ['Sales, by city\nid,v\n1,2\n', {}, 'skipRows', [['1', '2']]],
  'group names above the header': ['Who,,What\nid,name,v\n1,x,2\n', {}, 'skipRows', [['1', 'x', '2']]],
  'a title above blank lines': ['Sales\n\n\nid,v\n1,2\n', {}, 'skipRows', [['1', '2']]],
  'no header': ['1,2024-01-31,2.5\n', {}, 'header', [['1', '2024-01-31', '2.5']]],
  'a title and no header': [
    'Sales\n\n1,5\n2,7\n',
    {},
    'header',
    [
      ['1', '5'],
      ['2', '7'],
    ],
  ],
  'no header, and a value twice': [
    '1,1,x\n2,3,y\n',
    {},
    'header',
    [
      ['1', '1', 'x'],
      ['2', '3', 'y'],
    ],
  ],
  'no header, with a schema': [
    '1,x\n2,y\n',
    { schema: { n: 'number', s: 'string' } },
    'header',
    [
      [1, 'x'],
      [2, 'y'],
    ],
  ],
  'no header in files of text': [
    { a: 'p,q\n', b: 'r,s\n' },
    {},
    'header',
    [
      ['p', 'q'],
      ['r', 's'],
    ],
  ],
  'a null in the only column': ['x\n1.5\n\n2.0\n', { infer }, 'blankRows', [[1.5], [null], [2]]],
  'a row of nulls': [
    'x,y\n1,a\n,\n',
    {},
    'blankRows',
    [
      ['1', 'a'],
      [null, null],
    ],
  ],
  'a short row': [
    'a,b,c\n1,2,3\n4\n',
    { schema: { c: 'number' } },
    'missing',
    [
      ['1', '2', 3],
      ['4', null, null],
    ],
  ],
  'a column in newer files': [
    { a: 'id\n1\n', b: 'v,ID\n2.5,2\n' },
    {},
    'missing',
    [
      ['1', null],
      ['2', '2.5'],
    ],
  ],
  'a column in older files': [
    { a: 'id,v\n1,x\n', b: 'id\n2\n' },
    {},
    'missing',
    [
      ['1', 'x'],
      ['2', null],
    ],
  ],
  'a typed column in newer files': [
    { a: 'id\n1\n', b: 'id,v\n2,3\n' },
    { schema: { v: 'number' } },
    'missing',
    [
      ['1', null],
      ['2', 3],
    ],
  ],
  'a long delimiter': ['a~|~b\n1~|~2\n', {}, 'delimiter', [['1', '2']]],
  'a doubled delimiter': ['a||b\n1||2\n', {}, 'delimiter', [['1', '2']]],
  'a delimiter that is never detected': ['a\x01b\n1\x012\n', {}, 'delimiter', [['1', '2']]],
  'spaces for a delimiter': [
    'a b\n1 x\n2 y\n',
    {},
    'delimiter',
    [
      ['1', 'x'],
      ['2', 'y'],
    ],
  ],
  'a footer': ['a,b\n1,2\n\nGenerated today\nPage 1\n\n', {}, 'skipFooter', [['1', '2']]],
  'a line of totals': ['a,b\nx,2\nTotal,2\n', {}, 'skipFooter', [['x', '2']]],
  'totals in a typed column': ['a,b\n1,2\nTotal,2\n', { schema: { a: 'number' } }, 'skipFooter', [[1, '2']]],
  'NA under infer': [
    `a,b\n${filler(',')}NA,x\n`,
    { infer },
    'nullValues',
    [...FILLED.map(([a, b]) => [+a, b]), [null, 'x']],
  ],
  'NA first, under infer': [
    'a\nNA\nn/a\n2024-01-31\n',
    { infer },
    'nullValues',
    [[null], [null], [new Date('2024-01-31')]],
  ],
  'one word among numbers': ['a\n1\n2\n3\nunknown\n4\n', { infer }, 'nullValues', [[1], [2], [3], [null], [4]]],
  'NaN under infer': ['a\n1.5\nNaN\n', { infer }, 'schema', [[1.5], [Number.NaN]]],
  'thousands under infer': [
    'a b;c\n1.234,50;x\n2,5;y\n',
    { infer },
    'schema',
    [
      [1234.5, 'x'],
      [2.5, 'y'],
    ],
  ],
  'a spelled date under infer': ['a\n31.01.2024\n', { infer }, 'schema', [[new Date('2024-01-31')]]],
  "PostgreSQL's booleans under infer": ['a\nt\nf\n', { infer }, 'schema', [[true], [false]]],
  'microseconds under infer': [
    'a\n2024-01-31 12:00:00.123456\n',
    { infer },
    'schema',
    [[new Date('2024-01-31T12:00:00.123Z')]],
  ],
  'microseconds in a date': [
    'a\n2024-01-31 12:00:00.123456\n',
    { schema: { a: 'date' } },
    'timestamps',
    [[new Date('2024-01-31T12:00:00.123Z')]],
  ],
  'a sign that no option reads': ['a\n1\n2\n3\n4\n(17)\n', { infer }, 'schema', [['1'], ['2'], ['3'], ['4'], ['(17)']]],
  'files of different types': [{ a: 'v\n1\n', b: 'v\nx\n' }, { infer }, 'schema', [['1'], ['x']]],
};

describe('following the message gives every row, and then nothing is said', () => {
  test.each(Object.entries(CASES))('%s', async (_, [input, options, option, expected]) => {
    for (const partitions of [1, 3]) {
      const { told } = await attempt(input, options, partitions);
      const [advice] = optionsIn(told.join(' '));
      expect(Object.keys(advice ?? {})[0], told.join(' ')).toBe(option);
      const second = await attempt(input, { ...options, ...advice }, partitions);
      expect(second.told).toEqual([]);
      expect(cells(second.rows)).toEqual(expected);
    }
  });
});

test('every warning offers a way to keep the result and hear no more', async () => {
  for (const [name, [input, options]] of Object.entries(CASES)) {
    const { rows, told } = await attempt(input, options);
    if (!rows || told.length === 0) continue;
    const second = await attempt(input, { ...options, ...optionsIn(told.at(-1)).at(-1) });
    expect(second.told, name).not.toContain(told.at(-1));
    // That one was read with its escape, which the last option says that it has not.
    if (name !== 'a late escaped quote') expect(second.rows, name).toEqual(rows);
  }
});

test('the advice for a repeated name counts the lines above the header', async () => {
  const content = 'Report\n\na,b,a\n1,2,3\n';
  const skipRows = Number(/skipRows: (\d+)/.exec((await attempt(content, {})).told[0])?.[1]);
  expect(await attempt(content, { header: ['a', 'b', 'c'], skipRows })).toEqual({
    rows: [{ a: '1', b: '2', c: '3' }],
    told: [],
  });
});

test("Spark's quotes are read by default where the first rows have them", async () => {
  const content = 'a,b\n1,"5\\" nail"\n2,"TV 55\\""\n3,C:\\new\n4,"x,\\\\"\n';
  for (const options of [{}, { onError: 'skip' }]) {
    const { rows, told } = await attempt(content, options, 9);
    expect([rows?.map((row) => row.b), told]).toEqual([['5" nail', 'TV 55"', 'C:\\new', 'x,\\'], []]);
  }
});

test.each([
  'country,2019,2020\nNorway,53,54\n',
  ',0,1\n0,5,7\n',
  '0,1,2\n4,5,9\n',
  'place,1/22/20,1/23/20\nOslo,1,2\n',
  '#id,name\n1,x\n',
  '# of items,name\n3,x\n',
  'id,address\n1,"Main Street\nOslo, Norway"\n',
  'id,path\n1,"C:\\a,b\\"\n2,"say ""\\"""\n',
  'id\tpath\n1\tC:\\data\n2\tC:\\new\n',
  'time\n12:30\n13:45\n',
  'full name\nAda King\nAl Bo\n',
  'a,b\n1,2\n\n\n3,4\n\n',
  'zip,phone,id,code,sex,version\n00123,+47,12345678901234567,A1,f,1.2.24\n10001,+48,1,12,m,1.3.10\n',
  'name,note\nNA,x\nOslo,-\nRome,y\n',
])('nothing is said of %j', async (content) => {
  expect((await attempt(content, { infer })).told).toEqual([]);
});
