import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addressIn, hashOf } from '../../web-demo/src/address.js';
import { Answers } from '../../web-demo/src/answers.js';
import { barCount, EMPTY } from '../../web-demo/src/data/bins.js';
import { openTable } from '../../web-demo/src/data/table.js';
import { formatOf } from '../../web-demo/src/files/source.js';
import { brushOver } from '../../web-demo/src/query/brushes.js';
import { runCode } from '../../web-demo/src/query/code.js';
import { applyFilters, faultOf } from '../../web-demo/src/query/filters.js';
import { EMPTY_QUERY, type Filter, type Query } from '../../web-demo/src/query/query.js';
import { starterCode } from '../../web-demo/src/query/starter-code.js';
import { summarize } from '../../web-demo/src/query/summary.js';
import { parseSpan } from '../../web-demo/src/text/dates.js';
import { numberText, parseNumber } from '../../web-demo/src/text/numbers.js';
import { optionsIn } from '../../web-demo/src/text/options.js';
import { suiteContext, withContext } from '../support/contexts.js';

const ctx = suiteContext({ workers: 0, warnings: 'throw' });
const { signal } = new AbortController();

function open(name: string, content: BlobPart, options = {}, context = ctx) {
  const files = [new File([content], name)];
  return openTable(context, { files, format: formatOf(files), options }, 'MEMORY_ONLY', signal, () => {});
}

const openRows = (rows: object[], options = {}) =>
  open('a.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'), options);

async function ask(answers: Answers, query: Partial<Query>) {
  answers.update({ ...EMPTY_QUERY, ...query }, true);
  await Promise.all(answers.parts.map(({ idle }) => idle));
  expect(answers.parts.flatMap(({ problem }) => problem ?? [])).toEqual([]);
  return { rows: answers.rows.value, cells: answers.result.value.rows.map(Object.values), ...answers.histograms.value };
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

test('brushes and typed filters give the rows, histograms and summary of a plain loop', async () => {
  const record = fc.record({
    k: fc.constantFrom('a', 'b', 'c', null),
    x: fc.option(fc.integer({ min: -400, max: 400 }).map((n) => n / 4)),
    y: fc.option(fc.integer({ min: -3, max: 40 })),
  });
  const share = fc.integer({ min: 0, max: 99 });
  const brushes = fc.array(fc.tuple(fc.nat(2), share, share), { minLength: 1, maxLength: 3 });
  const typed = fc.option(fc.constantFrom('eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'empty', 'present'));
  const PASSES = {
    eq: (y) => y === 0,
    ne: (y) => y !== 0,
    gt: (y) => y !== null && y > 0,
    gte: (y) => y !== null && y >= 0,
    lt: (y) => y !== null && y < 0,
    lte: (y) => y !== null && y <= 0,
    empty: (y) => y === null,
    present: (y) => y !== null,
  };
  const passes = (row, { column, test, values }: Filter) => {
    const value = row[column];
    if (test === 'oneOf') return values.includes(value);
    if (test !== 'between') return PASSES[test](value);
    return (
      value !== null &&
      (values[0] === '' || value >= Number(values[0])) &&
      (values[1] === '' || value < Number(values[1]))
    );
  };
  const property = fc.asyncProperty(
    fc.array(record, { maxLength: 90, size: 'max' }),
    brushes,
    typed,
    async (more, drags, test) => {
      const rows = [{ k: 'a', x: 0.5, y: 0 }, ...more];
      const table = await openRows(rows, { partitions: 3 });
      const answers = new Answers(ctx, table, () => {});
      const measures = (['count', 'sum', 'mean', 'min', 'max'] as const).map((aggregate) => ({
        aggregate,
        column: 'x',
      }));
      const query = { groups: [{ column: 'k' }], measures, order: { by: 'k', descending: false } };
      const filters: Filter[] = test ? [{ column: 'y', test, values: ['0'] }] : [];
      await ask(answers, { ...query, filters });
      for (const [pivot, ...ends] of drags) {
        const column = table.columns[pivot];
        const [first, last] = ends.sort((a, b) => a - b).map((end) => Math.floor((end * barCount(column.bins)) / 100));
        filters.push(brushOver(column, first, last));
        answers.pivot = pivot;
        const found = await ask(answers, { ...query, filters: [...filters] });
        const kept = rows.filter((row) => filters.every((filter) => passes(row, filter)));
        expect(found.size).toBe(kept.length);
        expect(kept.map((_, at) => found.rows.at(at))).toEqual(kept);
        expect(found.cells).toEqual(
          ['a', 'b', 'c', null].flatMap((key) => {
            const group = kept.filter(({ k }) => k === key);
            const xs = group.flatMap(({ x }) => x ?? []);
            const measured = [sum(xs), expect.closeTo(sum(xs) / xs.length, 9), Math.min(...xs), Math.max(...xs)];
            return group.length === 0
              ? []
              : [[key, group.length, ...measured.map((value) => (xs.length ? value : null))]];
          }),
        );
        for (const [at, each] of table.columns.entries()) {
          const isOwnBrush = ({ column, test }: Filter) => column === each.name && !/^(eq|ne|[gl]te?)$/.test(test);
          const counted = rows.filter((row) => filters.every((filter) => isOwnBrush(filter) || passes(row, filter)));
          const bars = Array.from({ length: barCount(each.bins) }, (_, bar) => brushOver(each, bar, bar));
          expect(found.counts[at].slice(0, bars.length)).toEqual(
            bars.map((bar) => counted.filter((row) => passes(row, bar)).length),
          );
          expect(found.counts[at][EMPTY]).toBe(counted.filter((row) => row[each.name] === null).length);
        }
      }
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 15 });
});

test.each([
  ['ids that doubles cannot tell apart', (n) => `${2n ** 62n + BigInt(n * 300)}`, 'bigint'],
  ['tenths with decimal commas', (n) => `${(n / 10).toFixed(1).replace('.', ',')}`, 'number'],
  ['tiny and endless numbers', (n) => (n < 3 ? ['NaN', 'Infinity', '-Infinity'][n] : `${n}e-12`), 'number'],
  ['times within a second', (n) => new Date(1.7e12 + n * 7).toISOString(), 'date'],
  ['days of many centuries', (n) => `${String(1 + n * 99).padStart(4, '0')}-03-01`, 'date'],
  ['text that never repeats', (n) => `${n}${'x'.repeat(n % 40)}`, 'string'],
])('each bar of %s counts the rows that its filter keeps', async (_, cell, type) => {
  const lines = Array.from({ length: 100 }, (_, n) => `${cell(n)};${n}`);
  const table = await open('a.csv', `v;n\n${lines.join('\n')}\n;100`, { schema: { v: type } });
  const [column] = table.columns;
  const { counts } = await ask(new Answers(ctx, table, () => {}), {});
  expect(barCount(column.bins)).toBeGreaterThan(5);
  expect([sum(counts[0]), counts[0][EMPTY]]).toEqual([101, 1]);
  for (let bar = 0; bar < barCount(column.bins); bar++) {
    expect(await applyFilters(table.rows, [brushOver(column, bar, bar)], table.columns).count()).toBe(counts[0][bar]);
  }
});

test('every page of sorted rows is right, across partitions', async () => {
  const rows = Array.from({ length: 1100 }, (_, id) => ({ id, v: id % 7 === 0 ? null : (id * 37) % 101 }));
  const answers = new Answers(ctx, await openRows(rows, { partitions: 7 }), () => {});
  const filters = [{ column: 'id', test: 'gte', values: ['150'] }] as const;
  const paged = (await ask(answers, { filters, sort: { by: 'v', descending: true } })).rows;
  for (const page of [4, 2, 1, 3]) await paged.load(page, signal);
  const sorted = rows.slice(150).sort((a, b) => (b.v ?? -1) - (a.v ?? -1));
  expect(Array.from({ length: paged.size }, (_, at) => paged.at(at))).toEqual(sorted);
});

test('a query builds only the fields that it names', async () => {
  await withContext({ workers: 1 }, async (threaded) => {
    const table = await open('a.csv', 'a,b,c,d,e,f\n1,x,2024-01-31,4,5,6', {}, threaded);
    const filters = [{ column: 'a', test: 'between', values: ['0', '2'] }] as const;
    const groups = [{ column: 'b' }, { column: 'c', period: 'month' }] as const;
    const rows = applyFilters(table.rows, filters, table.columns);
    const plan = await summarize(rows, { filters, groups, measures: [{ aggregate: 'sum', column: 'd' }] }).explain();
    expect(plan).toContain('builds { a, b, c, d }');
    expect(plan).toContain('may skip rows unless a >= 0');
  });
});

test.each(['__proto__', 'constructor', "it's", '`"', '\u2028*/', 'count'])(
  'the column %j stays a name, in the form and in its code',
  async (name) => {
    const table = await openRows([{ [name]: 'x', n: 1 }, { n: 2 }, { [name]: 'x', n: 4 }]);
    const query = {
      ...EMPTY_QUERY,
      groups: [{ column: name }],
      measures: [{ aggregate: 'count' }, { aggregate: 'sum', column: 'n' }],
    } as const;
    const expected = [
      ['x', 2, 5],
      [null, 1, 2],
    ];
    expect((await ask(new Answers(ctx, table, () => {}), query)).cells).toEqual(expected);
    const coded = await runCode(starterCode(query, table), { rows: table.rows, data: table.rows, ctx, signal }, '.');
    expect(coded.rows.map(Object.values)).toEqual(expect.arrayContaining(expected));
  },
);

test('periods are in UTC, and a date in a filter covers what it names', async () => {
  const table = await open('a.csv', 'at,n\n2024-02-29T23:30:00Z,1\n2024-03-01T00:00:00Z,2\n1969-12-31T01:00:00Z,3\n,4');
  const answers = new Answers(ctx, table, () => {});
  const keys = async (period) => (await ask(answers, { groups: [{ column: 'at', period }] })).cells.map(([key]) => key);
  expect(await keys('year')).toEqual([1969, 2024, null]);
  expect(await keys('month')).toEqual(['1969-12', '2024-02', '2024-03', null]);
  expect(await keys('day')).toEqual([...['1969-12-31', '2024-02-29', '2024-03-01'].map((day) => new Date(day)), null]);
  expect(await keys('weekday')).toEqual(['Wed', 'Thu', 'Fri', null]);
  expect(await keys('hour')).toEqual([0, 1, 23, null]);
  const kept = async (test, value) =>
    applyFilters(table.rows, [{ column: 'at', test, values: [value] }], table.columns)
      .map(({ n }) => n)
      .collect();
  expect(await kept('eq', '2024-02')).toEqual([1]);
  expect(await kept('lte', '2024-02-29')).toEqual([1, 3]);
  expect(await kept('gt', '2024-02-29')).toEqual([2]);
  expect(await kept('ne', '2024')).toEqual([3, 4]);
  expect(parseSpan('2024-03-01T01:00+01:00')?.[0]).toBe(Date.UTC(2024, 2, 1));
  expect(faultOf({ column: 'at', test: 'eq', values: ['2023-02-29'] }, table.columns)).toContain('needs a date');
});

test('JSON is flattened, its gaps are null, and a conversion counts what it loses', async () => {
  const rows = [
    { a: { b: '7' }, n: 5 },
    { a: { b: 'many' }, n: '' },
    { a: {}, n: -1, late: true },
  ];
  const table = await openRows(rows, { schema: { 'a.b': 'number' } });
  expect(table.columns.map(({ name, type }) => `${name} ${type}`)).toEqual(['a.b number', 'n number', 'late boolean']);
  expect(table.notices.map(({ message }) => message)).toEqual([expect.stringContaining('1 value of “a.b”')]);
  expect(await applyFilters(table.rows, [{ column: 'n', test: 'lte', values: ['0'] }], table.columns).count()).toBe(1);
});

test('the measures that scan the rows pass over gaps, and so does their code', async () => {
  const table = await open('a.csv', 'k,x\na,1\n,2\nb,\na,9');
  const measures = [
    { aggregate: 'countDistinct', column: 'k' },
    { aggregate: 'median', column: 'x' },
    { aggregate: 'stdev', column: 'x' },
  ] as const;
  const expected = [[2, 2, expect.closeTo(Math.sqrt(19))]];
  expect((await ask(new Answers(ctx, table, () => {}), { measures })).cells).toEqual(expected);
  const code = starterCode({ ...EMPTY_QUERY, measures }, table);
  const { rows } = await runCode(code, { rows: table.rows, data: table.rows, ctx, signal }, '.');
  expect(rows.map(Object.values)).toEqual(expected);
});

test('a table in a text file is noticed', async () => {
  expect((await open('a.txt', 'a\tb\n1\t2')).notices.map(({ format }) => format)).toEqual(['csv']);
  expect((await open('a.txt', 'one, two\nthree')).notices).toEqual([]);
});

test('columns that are named by years keep their places', async () => {
  const table = await open('a.csv', 'country,2020,"a, b",2019\nNO,1,2,3\nSE,4,5,6', { header: true });
  expect(table.columns.map(({ name }) => name)).toEqual(['country', '2020', 'a, b', '2019']);
});

test('a decimal that a number cannot hold is warned of', async () => {
  const { readable, writable } = new TransformStream();
  const rows = ctx.parallelize([{ big: '12345678901234567.89', small: '1.50' }]);
  const saving = rows.saveAsParquet(writable, { schema: { big: 'decimal(20,2)', small: 'decimal(20,2)' } });
  const [bytes] = await Promise.all([new Response(readable).blob(), saving]);
  const { notices } = await open('a.parquet', bytes);
  expect(notices.map(({ message }) => message)).toEqual([expect.stringContaining('“big”')]);
  const exact = await open('a.parquet', bytes, notices[0].remedies[0]);
  expect([exact.notices, (await exact.rows.first()).big]).toEqual([[], '12345678901234567.89']);
});

test('numbers are read and written with one decimal mark, and lose nothing', () => {
  const read = (texts: string[], mark) => texts.map((text) => parseNumber(text, mark));
  expect(read(['1,5', '1.234,5', '1 234', '−,5', '1.5', '0.500', ''], ',')).toEqual([
    1.5,
    1234.5,
    1234,
    -0.5,
    undefined,
    undefined,
    undefined,
  ]);
  expect(read(['1,234.5', '1e3', '9007199254740993', '1,5', '0x10', '.'], '.')).toEqual([
    1234.5,
    1000,
    9007199254740993n,
    undefined,
    undefined,
    undefined,
  ]);
  const styles = fc.record({ mark: fc.constantFrom('.', ','), decimals: fc.nat(4), grouped: fc.boolean() });
  const numbers = fc.double({ min: -9e15, max: 9e15, noNaN: true }).map((value) => value + 0);
  fc.assert(
    fc.property(numbers, styles, (value, style) => parseNumber(numberText(value, style), style.mark) === value),
    { seed: 18 },
  );
  expect(numberText(0.1 + 0.2, { mark: ',', decimals: 2, rounding: 'sum' })).toBe('0,30');
  expect(numberText(0.000_123_456, { mark: '.', decimals: 2, rounding: 'mean' })).toBe('0.000123');
});

test("a message's options are found, but not those in the file's own text", () => {
  const message = String.raw`a.csv has "{ header: false }" in it. Pass { schema: { "it's": 'number' }, nullValues: ["}"] } or { escape: '\\' }.`;
  expect(optionsIn(message)).toEqual([{ schema: { "it's": 'number' }, nullValues: ['}'] }, { escape: '\\' }]);
});

test('an address comes back whole, and a damaged one is refused', () => {
  const query = {
    ...EMPTY_QUERY,
    filters: [{ column: 'a&b=#', test: 'eq', values: ['1,5 + %'] }],
    code: 'return "é";',
  } as const;
  const address = { file: 'a b.csv', reading: { format: 'csv', options: { delimiter: '\t' } }, query } as const;
  expect(addressIn(hashOf(address))).toEqual(address);
  expect(addressIn(hashOf(address).slice(0, -9))).toBeUndefined();
  expect(addressIn(hashOf(address).replace('%22eq%22', '%22toString%22'))).toBeUndefined();
});
