import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reader } from '../../../src/formats/csv/index.js';
import { failure, gzip, latin1, read, utf8, utf16 } from '../text-harness.js';
import { openCsv } from './csv-harness.js';

type Cell = string | null;

const doubled = (text: string) => `"${text.replaceAll('"', '""')}"`;
const LETTERS = { '\n': 'n', '\r': 'r', '\t': 't', '\\': '\\' };

/** How each kind of tool writes a cell, and the options that read it. */
const WRITERS = {
  spark: {
    delimiter: ',',
    options: { escape: '\\', nullStrings: true },
    cell: (text: Cell) =>
      text !== null && /^$|^#|[",\r\n]/.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : (text ?? ''),
  },
  postgres: {
    delimiter: '\t',
    options: { escape: '\\' },
    cell: (text: Cell) => text?.replace(/[\n\r\t\\]/g, (found) => `\\${LETTERS[found]}`) ?? '\\N',
  },
  mysql: {
    delimiter: '\t',
    options: { escape: '\\' },
    cell: (text: Cell) => text?.replace(/[\n\t\\]/g, '\\$&') ?? '\\N',
  },
  ...Object.fromEntries(
    ['~|~', '||', '→', ', '].map((delimiter) => [
      delimiter,
      {
        delimiter,
        options: { nullStrings: true },
        cell: (text: Cell) => (text !== null && /^$|[",|~→\r\n]/.test(text) ? doubled(text) : (text ?? '')),
      },
    ]),
  ),
};

const cell = fc.option(
  fc.string({
    unit: fc.constantFrom('a', 'n', '\\', '\\', '"', ',', '\t', '\n', '\r', '|', '~', '#', '→', '😀'),
    maxLength: 4,
  }),
);
const comments = fc.array(fc.constantFrom('#', '# "open', '#a,b\\', '#é\t"'), { maxLength: 2 });

test.each(Object.entries(WRITERS))(
  '%s is read with a cut at every byte, among comments and above a footer',
  async (_, writer) => {
    const { delimiter } = writer;
    const lines = fc.array(fc.tuple(cell, cell, comments), { minLength: 1, maxLength: 4 });
    const footers = fc.array(fc.constantFrom('Total', '"', 'a\\'), { maxLength: 2 });
    const property = fc.asyncProperty(lines, footers, async (given, footer) => {
      const rows = given.map(([a, b], id) => ({ id, a, b }));
      const written = given.flatMap(([a, b, notes], id) => [
        [id, writer.cell(a), writer.cell(b)].join(delimiter),
        ...notes,
      ]);
      const content = [['id', 'a', 'b'].join(delimiter), ...written, ...footer, ''].join('\n');
      const options = {
        ...writer.options,
        delimiter,
        comment: '#',
        skipFooter: footer.length,
        nullValues: writer.options.nullStrings && [''],
        schema: { id: 'number' },
      };
      // A tight limit makes splits settle their start from a short look back.
      const maxRecordBytes = Math.max(...written.map((line) => utf8(line).length)) + 24;
      const cut = await read(reader, content, { ...options, maxRecordBytes }, { partitions: utf8(content).length });
      expect(cut.rows).toEqual(rows);
      expect(cut.counts.commentLines ?? 0).toBe(written.length - rows.length);
      expect((await (await openCsv({ content }, options, { plain: true })).rows('all')).rows).toEqual(rows);
      expect((await (await openCsv({ content }, options, {})).columns()).rows).toEqual(rows);
    });
    await fc.assert(property, { seed: 21, numRuns: 20 });
  },
);

test('garbage gives the same rows or a refusal however it is cut, and with no kernel', async () => {
  const garbage = fc.string({
    unit: fc.constantFrom('a', ',', '\t', '|', '||', '"', '"', '\\', '\\', '#', '\n', '\n', '\r', ' ', 'é', 'N'),
    maxLength: 40,
    size: 'max',
  });
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', '\t', '||', 'é'),
    escape: fc.constantFrom('\\', '\\', undefined),
    comment: fc.constantFrom('#', undefined),
    quote: fc.constantFrom(undefined, undefined, false),
    trim: fc.boolean(),
    skipFooter: fc.constantFrom(0, 0, 1, 2),
    missing: fc.constantFrom('null', 'fail'),
    blankRows: fc.constantFrom('keep', 'skip'),
  });
  const property = fc.asyncProperty(garbage, dialect, fc.constantFrom(14, 100), async (body, given, maxRecordBytes) => {
    const options = { ...given, header: ['x', 'y'], onError: 'skip', nullValues: ['a'], nullStrings: true };
    const rowsOf = (more, setting) =>
      openCsv({ body }, { ...options, ...more }, setting)
        .then((csv) => csv.rows('all'))
        .then(
          ({ rows }) => rows,
          (error) => error.code ?? Promise.reject(error),
        );
    const whole = await rowsOf({}, { partitions: 1 });
    expect(await rowsOf({}, { partitions: 1, plain: true })).toEqual(whole);
    const cut = await rowsOf({ maxRecordBytes }, { partitions: 50 });
    if (typeof whole === 'string') expect(cut).toBeTypeOf('string');
    else if (typeof cut !== 'string' || maxRecordBytes === 100) expect(cut).toEqual(whole);
  });
  await fc.assert(property, { seed: 22, numRuns: 120 });
});

test.each(Object.entries(WRITERS))(
  '%s is read across windows, gzipped or not',
  async (_, { delimiter, options, cell: write }) => {
    const texts = fc.sample(cell, { seed: 23, numRuns: 97 });
    const rows = Array.from({ length: 9000 }, (_, id) => ({
      id,
      a: id % 3 ? `plain text ${id}` : texts[id % 97],
      b: id / 4,
    }));
    const content = `${rows.map(({ id, a, b }) => [id, write(a), b].join(delimiter)).join('\n')}\n\nEnd "of\nreport\n\n`;
    const all = { ...options, delimiter, header: ['id', 'a', 'b'], infer: true, skipFooter: 3 };
    for (const [input, partitions] of [
      [content, 5],
      [await gzip(content), 2],
    ] as const) {
      expect(JSON.stringify((await read(reader, input, all, { partitions })).rows)).toBe(JSON.stringify(rows));
    }
  },
);

test('a delimiter or comment beyond ASCII is read in any encoding', async () => {
  const content = `µ note\na§b\n${'1§"x\n§"\n'.repeat(3)}`;
  const rows = Array(3).fill({ a: '1', b: 'x\n§' });
  const options = { delimiter: '§', comment: 'µ' };
  for (const [input, encoding] of [
    [content],
    [latin1(content), 'latin1'],
    [utf16(`\ufeff${content}`, true)],
  ] as const) {
    expect((await read(reader, input, { ...options, encoding }, { partitions: 30 })).rows).toEqual(rows);
  }
});

test('an escape works outside quotes too, where the first rows need that', async () => {
  const rowsOf = async (content: string, escaping = '\\') => (await read(reader, content, { escape: escaping })).rows;
  expect(await rowsOf('a,b\nx\\,y,"z\\""\n1,2\n')).toEqual([
    { a: 'x,y', b: 'z"' },
    { a: '1', b: '2' },
  ]);
  expect(await rowsOf('a,b\nC:\\new\\,"C:\\dir"\n')).toEqual([{ a: 'C:\\new\\', b: 'C:\\dir' }]);
  expect(await rowsOf('a,b\n"x^"y","p""q"\n', '^')).toEqual([{ a: 'x"y', b: 'p"q' }]);
  expect(await rowsOf('a,b\n"x\\","p""q"\n', '"')).toEqual([{ a: 'x\\', b: 'p"q' }]);
});

test('options that give one character two meanings are refused', async () => {
  for (const options of [
    { delimiter: '|"' },
    { delimiter: '\\|', escape: '\\' },
    { comment: '"' },
    { delimiter: ';', comment: ';;' },
  ]) {
    expect((await failure(read(reader, 'a\n', options))).code).toBe('INVALID_ARGUMENT');
  }
});
