import { parse } from 'csv-parse/browser/esm/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reader } from '../../../src/formats/csv/index.js';
import { failure, read, utf8 } from '../text-harness.js';

const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });

/** Tests that hold with and without generated code. */
export function testGrammar(): void {
  test('rows equal those of csv-parse, with a cut at every byte', async () => {
    const inQuotes = text('a', ',', ';', '\n', '\r\n', '"', ' ', 'é', '€', '😀').map(
      (field) => `"${field.replaceAll('"', '""')}"`,
    );
    const bare = text('a', '1', '"', ' ', 'é', '😀').filter((field) => !field.startsWith('"'));
    const field = fc.oneof(inQuotes, bare);
    const records = fc.array(
      fc.tuple(field, field, field).filter((fields) => fields.join('').trim() !== ''),
      { maxLength: 6 },
    );
    const style = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t'),
      end: fc.constantFrom('\n', '\r\n', '\r'),
      final: fc.boolean(),
      columns: fc.shuffledSubarray(['x', 'y', 'z'], { minLength: 1 }),
    });
    const property = fc.asyncProperty(records, style, async (body, { delimiter, end, final, columns }) => {
      const content = [['x', 'y', 'z'], ...body].map((fields) => fields.join(delimiter)).join(end) + (final ? end : '');
      const all: Record<string, string>[] = parse(content, {
        columns: true,
        delimiter,
        record_delimiter: end,
        relax_quotes: true,
      });
      const expected = all.map((row) => Object.fromEntries(columns.map((name) => [name, row[name]])));
      // A tight limit makes splits settle their start from a short look back.
      const maxRecordBytes = Math.max(8, ...body.map((fields) => utf8(fields.join()).length));
      for (const partitions of [1, utf8(content).length]) {
        const { rows } = await read(reader, content, { delimiter, columns, maxRecordBytes }, { partitions, chunk: 70 });
        expect(rows).toEqual(expected);
      }
    });
    await fc.assert(property, { seed: 4, numRuns: 120 });
  });

  test('even garbage gives the same rows or a refusal however it is cut', async () => {
    const garbage = fc.string({
      unit: fc.constantFrom('a', ',', '"', '"', '\n', '\r', ' ', 'é'),
      maxLength: 50,
      size: 'max',
    });
    const property = fc.asyncProperty(
      garbage,
      fc.boolean(),
      fc.constantFrom(12, 100),
      async (body, trim, maxRecordBytes) => {
        const options = {
          delimiter: ',',
          header: ['x', 'y'],
          onError: 'skip',
          trim,
          quote: '"',
          blankRows: 'skip',
        } as const;
        const whole = await read(reader, body, options, { partitions: 1 }).catch((error) => error);
        const cut = await read(reader, body, { ...options, maxRecordBytes }, { partitions: 60 }).catch(
          (error) => error,
        );
        if (whole.code) expect(cut.code).toBeDefined();
        else if (cut.code) expect([cut.code, maxRecordBytes]).toEqual([expect.stringMatching(/^LIMIT|^BAD/), 12]);
        else expect([cut.rows, cut.counts]).toEqual([whole.rows, whole.counts]);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 200 });
  });

  test('quoted line breaks that look like rows are right across windows and partitions', async () => {
    for (const note of ['\n', '1,"x"\n2,é\n', `${'9,9\n'.repeat(12_000)}`]) {
      const expected = Array.from({ length: note.length > 100 ? 6 : 9000 }, (_, id) => ({ id, note }));
      const content = `id,note\n${expected.map(({ id }) => `${id},"${note.replaceAll('"', '""')}"\n`).join('')}`;
      for (const partitions of [1, 7]) {
        const options = { schema: { id: 'number' }, maxRecordBytes: 50_000 } as const;
        expect((await read(reader, content, options, { partitions })).rows).toEqual(expected);
      }
    }
  });

  test('numbers are rounded as Number rounds them', async () => {
    const spelled = fc.oneof(
      fc.stringMatching(/^-?\d{1,15}(\.\d{0,12})?$/),
      fc.stringMatching(/^[+-]?\d{0,3}\.\d{1,16}([eE][+-]?\d)?$/),
      fc.double().map(String),
    );
    const texts = fc.sample(spelled, { seed: 6, numRuns: 5000 });
    const content = `a,b\n${texts.map((number) => `${number},"${number}"\n`).join('')}`;
    const { rows } = await read(reader, content, { schema: { a: 'number', b: 'number' } });
    expect(rows).toEqual(texts.map((number) => ({ a: Number(number), b: Number(number) })));
  });

  test('nothing that is not a number becomes one', async () => {
    for (const value of ['-', '.', '1.2.3', '12abc', '0x10', '1e', '--1', '1 2', '$5', '5%', '"1"2', 'NA', '1e999']) {
      const error = await failure(read(reader, `a,b\n1.5,x\n${value},x\n`, { schema: { a: 'number' } }));
      expect(error, value).toMatchObject({ code: 'BAD_INPUT', line: 3 });
    }
  });

  test('every type is read, and an empty typed field is null', async () => {
    const schema = { s: 'string', n: 'number', i: 'bigint', b: 'boolean', d: 'date' } as const;
    const content = 's,n,i,b,d\nx, 2 ,9007199254740993,TRUE,2024-02-29\n"",,,,\né,NA,"",no,NA\n';
    expect((await read(reader, content, { schema, nullValues: ['NA'] })).rows).toEqual([
      { s: 'x', n: 2, i: 9007199254740993n, b: true, d: new Date('2024-02-29') },
      { s: '', n: null, i: null, b: null, d: null },
      { s: 'é', n: null, i: null, b: false, d: null },
    ]);
    expect((await read(reader, 'n\n-999\n', { schema: { n: 'number' }, nullValues: ['-999'] })).rows).toEqual([
      { n: null },
    ]);
  });

  test('any name is just a column', async () => {
    const names = ['__proto__', 'constructor', `"'\`\${x}\\`, '*/ }); throw 1; //', 'a\u2028b', '1'];
    const header = names.map((name) => `"${name.replaceAll('"', '""')}"`).join();
    const { rows } = await read(reader, `${header}\n0,1,2,3,4,5\n`, {});
    expect(names.map((name) => Object.getOwnPropertyDescriptor(rows[0], name)?.value)).toEqual([...'012345']);
    expect(Object.getPrototypeOf(rows[0])).toBe(Object.prototype);
  });

  test('wide files are read whole and in part', async () => {
    for (const width of [90, 1500]) {
      const names = Array.from({ length: width }, (_, index) => `c${index}`);
      const content = `${names}\n${names.map((_, index) => (index % 7 ? index : `"${index}"`))}\n`;
      const { rows } = await read(reader, content, { schema: { c70: 'number' } });
      expect(rows).toEqual([{ ...Object.fromEntries(names.map((name) => [name, name.slice(1)])), c70: 70 }]);
      expect((await read(reader, content, { columns: ['c80', 'c2'] })).rows).toEqual([{ c80: '80', c2: '2' }]);
    }
  });
}
