import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reader, writer } from '../../../src/formats/text/index.js';
import { failure, gzip, latin1, read, utf8, utf16, write } from '../text-harness.js';

const lines = Array.from({ length: 9000 }, (_, index) => `line ${index} é € 😀`);
const text = `${lines.join('\n')}\n`;

describe('reading', () => {
  test('any text gives its lines, wherever it is cut', async () => {
    const content = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '\r', '\r\n', 'é', '€', '😀'), maxLength: 30 });
    const property = fc.asyncProperty(
      content,
      fc.boolean(),
      fc.integer({ min: 1, max: 9 }),
      async (body, bom, chunk) => {
        const expected = body.split(/\r\n?|\n/);
        if (expected.at(-1) === '') expected.pop();
        const bytes = utf8((bom ? '\ufeff' : '') + body);
        for (const partitions of [1, 3, bytes.length + 2]) {
          const { rows, parts } = await read(reader, bytes, {}, { partitions, chunk });
          expect(rows).toEqual(expected);
          expect(parts).toHaveLength(partitions);
        }
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 150 });
  });

  test('a window may end inside a CRLF or a character', async () => {
    for (let pad = 0; pad < 7; pad++) {
      const expected = ['x'.repeat(pad), ...Array(8000).fill('€é')];
      expect((await read(reader, expected.join('\r\n'), {})).rows).toEqual(expected);
    }
  });

  test('UTF-16 and gzip give the same lines', async () => {
    const wide = utf16(`\ufeff${text}`, true);
    for (const bytes of [wide, utf16(`\ufeff${text}`, false), await gzip(text), await gzip(wide)]) {
      expect((await read(reader, bytes, {}, { partitions: 4, chunk: 1001 })).rows).toEqual(lines);
    }
  });

  test('gzip files joined end to end are read whole', async () => {
    const joined = Uint8Array.from([...(await gzip(text)), ...(await gzip('')), ...(await gzip(text))]);
    expect((await read(reader, joined, {}, { chunk: 999 })).rows).toEqual([...lines, ...lines]);
  });

  test('a damaged gzip file is refused', async () => {
    const bytes = await gzip(text);
    const wrongSum = bytes.map((byte, at) => (at === bytes.length - 6 ? byte ^ 1 : byte));
    const joined = (second: Uint8Array) => Uint8Array.from([...bytes, ...second]);
    for (const damaged of [bytes.slice(0, 2000), bytes.slice(0, -3), wrongSum]) {
      for (const file of [damaged, joined(damaged)]) {
        expect((await failure(read(reader, file, {}))).message).toMatch(/damaged or incomplete gzip/);
      }
    }
  });

  test('a legacy encoding is refused with its line from any partition, and read once named', async () => {
    const bytes = latin1(`${'plain\r\n'.repeat(9000)}caf\xe9 \x80\r\nend`);
    for (const partitions of [1, 7]) {
      const error = await failure(read(reader, bytes, {}, { partitions }));
      expect(error).toMatchObject({ code: 'AMBIGUOUS_INPUT', line: 9001, file: 'data' });
      expect(error.message).toContain('`encoding`');
      const { rows, parts } = await read(reader, bytes, { encoding: 'windows-1252' }, { partitions });
      expect([rows.length, rows[9000], parts.length]).toEqual([9002, 'café €', partitions]);
    }
    expect((await read(reader, latin1('\x83\x5c\n'), { encoding: 'shift_jis' })).rows).toEqual(['ソ']);
  });

  test('files that are not text say what they are', async () => {
    expect((await failure(read(reader, utf16('a,b\n', true), {}))).message).toContain("encoding: 'utf-16le'");
    expect((await failure(read(reader, 'PK\x03\x04...', {}))).message).toContain('zip');
    expect((await read(reader, utf16('a,b\n', true), { encoding: 'utf-16le' })).rows).toEqual(['a,b']);
  });

  test('an endless line hits the limit early', async () => {
    const content = `a\n${'x'.repeat(3_000_000)}`;
    const error = await failure(read(reader, content, { maxRecordBytes: 100_000 }, { partitions: 1 }));
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', line: 2 });
    expect(error.message).toContain('maxRecordBytes');
    expect(error.bytesRead).toBeLessThan(400_000);
    expect(await failure(read(reader, content, { maxRecordBytes: 100_000 }, { partitions: 5 }))).toMatchObject({
      line: 2,
    });
    expect((await read(reader, content, {}, { partitions: 5 })).rows).toHaveLength(2);
  });
});

describe('writing', () => {
  test('each row is a line', async () => {
    const rows = ['a', 1.5, 2n ** 70n, null, undefined, new Date(0), ['k', 2], { a: 'é' }];
    expect((await write(writer, [rows.slice(0, 3), rows.slice(3)], {})).text).toBe(
      'a\n1.5\n1180591620717411303424\nnull\nundefined\n1970-01-01T00:00:00.000Z\n["k",2]\n{"a":"é"}\n',
    );
  });

  test('strings and numbers are spelled as JavaScript spells them', async () => {
    const decimal = fc.tuple(fc.integer(), fc.nat(9)).map(([digits, places]) => digits / 10 ** places);
    const row = fc.oneof(
      fc.double(),
      decimal,
      fc.maxSafeInteger(),
      fc.string({ unit: 'binary', maxLength: 90, size: 'max' }),
    );
    const rows = fc.sample(row, { seed: 3, numRuns: 20_000 });
    expect((await write(writer, [rows], {})).text).toBe(`${rows.join('\n')}\n`);
  });

  test('half a surrogate pair is refused', async () => {
    for (const row of ['\ud83d', `${'x'.repeat(99)}\ude00`]) {
      expect((await failure(write(writer, [[row]], {}))).code).toBe('NOT_SERIALIZABLE');
    }
  });
});
