import { parse } from 'csv-parse/browser/esm/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reader, writer } from '../../../src/formats/csv/index.js';
import type { CsvWriteOptions } from '../../../src/formats/csv/options.js';
import { failure, read, write } from '../text-harness.js';

const textOf = async (rows: unknown[], options: CsvWriteOptions = {}) => (await write(writer, [rows], options)).text;

test('what is written is read back, by us and by csv-parse', async () => {
  const row = fc.record(
    {
      s: fc.string({ unit: fc.constantFrom('a', '"', ',', ';', '\n', '\r', ' ', '=', 'é', '😀', '\ufeff') }),
      n: fc.option(fc.double().map((value) => value + 0)),
      i: fc.option(fc.bigInt()),
      b: fc.option(fc.boolean()),
      d: fc.option(fc.date({ min: new Date(-1e13), max: new Date(1e14), noInvalidDate: true })),
    },
    { noNullPrototype: true },
  );
  const schema = { n: 'number', i: 'bigint', b: 'boolean', d: 'date' } as const;
  const parts = fc.array(fc.array(row, { minLength: 1 }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(parts, fc.constantFrom(',', ';', '\t', '.'), async (rows, delimiter) => {
    const { text } = await write(writer, rows, { delimiter, escapeFormulas: false });
    expect((await read(reader, text, { schema, delimiter, decimal: '.' }, { partitions: 3 })).rows).toEqual(
      rows.flat(),
    );
    const theirs: { s: string }[] = parse(text, { columns: true, delimiter });
    expect(theirs.map(({ s }) => s)).toEqual(rows.flat().map(({ s }) => s));
  });
  await fc.assert(property, { seed: 8, numRuns: 100 });
});

test('records, which have a loop of their own, are written as arrays of their values are', async () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'a', '1', ',', '"', ' ', '\n', '\t', '=', '-', ':', 'é') });
  const cell = fc.oneof(
    text,
    text,
    fc.date({ noInvalidDate: true }),
    fc.nat().map((time) => new Date(time * 999)),
  );
  const rows = fc.sample(fc.tuple(cell, cell), { seed: 9, numRuns: 1000 });
  rows.push([',', 'a,'.repeat(24)], ['a,'.repeat(25), ' ']);
  for (const delimiter of [',', ':', ' ', 'T']) {
    const options = { delimiter, columns: ['a', 'b'] };
    expect(await write(writer, [rows.map(([a, b]) => ({ a, b }))], options)).toEqual(
      await write(writer, [rows], options),
    );
  }
});

test('formulas stay text and are counted, and numbers are never touched', async () => {
  const cells = ['=1+1', '+SUM(A1)', '-2+3', '@x', '\t=1', ' =1', 'a;=1', '-5', '+1.5e3', -5, -5n];
  const { text, counts } = await write(writer, [cells], { escapeFormulas: true });
  expect(text).toBe(`'=1+1\n'+SUM(A1)\n'-2+3\n'@x\n"'\t=1"\n' =1\n"a;=1"\n-5\n+1.5e3\n-5\n-5\n`);
  expect(counts).toEqual({ escapedCells: 6 });
  expect(await textOf([{ '=a': '=b' }])).toBe("'=a\n'=b\n");
  expect(await textOf([{ '=a': '=b' }], { escapeFormulas: false })).toBe('=a\n=b\n');
});

test('fields may come in any order or be missing, and nested values are JSON', async () => {
  const rows = [{ a: 1, constructor: 2 }, { constructor: [1n], a: { x: 'y' } }, { a: undefined }, { a: '' }];
  expect(await textOf(rows)).toBe('a,constructor\n1,2\n"{""x"":""y""}",[1]\n"",\n"",\n');
});

test('options choose the columns, header and byte-order mark', async () => {
  expect(await textOf([{ a: 1, b: 2, c: 3 }], { columns: ['c', 'a'], bom: true })).toBe('\ufeffc,a\n3,1\n');
  expect(await textOf([{ a: 1 }], { header: false })).toBe('1\n');
  expect(await textOf([['k', 1]])).toBe('k,1\n');
  expect(await textOf([['k', 1]], { columns: ['key', 'count'] })).toBe('key,count\nk,1\n');
  expect(await textOf([], { columns: ['a'] })).toBe('a\n');
});

test('a Map is a nested value like any other', async () => {
  expect(await textOf([{ a: new Map([[1, 2]]) }])).toBe('a\n"{""1"":2}"\n');
});

test('a row that would lose something is refused', async () => {
  expect((await failure(write(writer, [[{ a: 1 }], [{ a: 1, late: 2 }]], {}))).message).toMatch(/"late".*`columns`/);
  const bad: [unknown[], CsvWriteOptions?][] = [
    [[{ a: 1 }, [1]]],
    [[[1, 2]], { columns: ['a'] }],
    [[{ a: 1 }], { columns: ['typo'] }],
    [[{ a: new Date(Number.NaN) }]],
    [[{ a: new Map([[{}, 2]]) }]],
    [[{ a: () => 1 }]],
    [[{ a: '\ud800' }]],
  ];
  for (const [rows, options] of bad) expect((await failure(textOf(rows, options))).code).toBe('NOT_SERIALIZABLE');
});

test('what is written is read back with no options, whichever of the detected delimiters it has', async () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'b', '"', '\\', ',', ';', '|', '\t', '\n', ' ', '#'),
    maxLength: 4,
  });
  const names = fc.uniqueArray(fc.constantFrom('id', 'a,b', 'c;d', 'e|f', '2024', 'x y'), {
    minLength: 1,
    maxLength: 3,
  });
  const rows = names.chain((all) =>
    fc.array(fc.record(Object.fromEntries(all.map((name) => [name, text])), { noNullPrototype: true }), {
      minLength: 1,
      maxLength: 4,
    }),
  );
  const property = fc.asyncProperty(rows, fc.constantFrom(',', ';', '\t', '|'), async (given, delimiter) => {
    const { text } = await write(writer, [given], { delimiter, escapeFormulas: false });
    expect((await read(reader, { 'saved.txt': text }, {})).rows).toEqual(given);
  });
  await fc.assert(property, { seed: 10, numRuns: 400 });
});
