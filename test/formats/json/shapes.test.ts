import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import { reader, writer } from '../../../src/formats/json/index.js';
import { parts } from '../../../src/schema/need.js';
import { damage } from '../compression/packing.js';
import { failure, gzip, read, utf8, write } from '../text-harness.js';

const many = Array.from({ length: 12_000 }, (_, id) => ({ id, name: `é😀"}]{${id}` }));
const texts = many.map((row) => JSON.stringify(row));
const need = parts([
  ['id', 'all'],
  ['name', 'all'],
]);
/** The same reader for a job that names its fields, which goes through the kernel. */
const narrow = { ...reader, read: (split, env) => reader.read(split, env, { need }) };
const rowsOf = async (...args: [Parameters<typeof read>[1], object?]) =>
  (await read(reader, args[0], args[1] ?? {})).rows;
const messageOf = async (content: string, options = {}) => (await failure(rowsOf(content, options))).message;

describe.each([
  ['whole', reader],
  ['narrow', narrow],
])('%s rows', (_, format) => {
  const idsOf = async (content: string, options = {}) => {
    const { rows } = await read(format, content, options, { partitions: 3 });
    return JSON.stringify(rows);
  };

  test('objects that are run together are streamed, and so are lines of several', async () => {
    expect(await idsOf(texts.join(''), { maxRecordBytes: 100 })).toBe(JSON.stringify(many));
    expect(await idsOf(texts.map((text, id) => text + ['', ' ', '', '', '\n'][id % 5]).join(''))).toBe(
      JSON.stringify(many),
    );
  });

  test('`path` streams an array past fields of any size, in each of several objects', async () => {
    const page = (items: object[]) => ({
      'é"': many,
      items: [0],
      data: { skip: { items: [1] }, items, after: 'items' },
    });
    const content = JSON.stringify(page(many.slice(0, 9000))) + JSON.stringify(page(many.slice(9000)), null, 1);
    expect(await idsOf(content, { path: 'data.items', maxRecordBytes: 100 })).toBe(JSON.stringify(many));
  });

  test('NaN and Infinity are numbers, except in strings', async () => {
    const line = '{"id": NaN, "name": [-Infinity, "NaN", {"NaN": Infinity}, 12345678901234567890]}\n';
    const row = { id: Number.NaN, name: [-Infinity, 'NaN', { NaN: Infinity }, 12345678901234567890n] };
    expect((await read(format, line.repeat(40), {})).rows).toEqual(Array(40).fill(row));
    for (const bad of ['-NaN', '1NaN', 'NaN1', 'NaN.5', '1eInfinity', '--Infinity', '{NaN:1}']) {
      expect((await failure(read(format, `{"id":${bad}}`, {}))).code).toBe('BAD_INPUT');
    }
  });

  test('a damaged file ends in rows or a MillraceError', async () => {
    const few = many.slice(0, 20);
    const files = [
      [texts.slice(0, 20).join('\n'), {}],
      [texts.slice(0, 20).join(''), { onError: 'skip' }],
      [JSON.stringify(few, null, 1), {}],
      [JSON.stringify({ a: [{}], b: { c: few }, d: '' }), { path: 'b.c' }],
      ['{"a":{"0":1,"1":[2]},"b":{"0":"x","1":null}}', { format: 'columns' }],
    ] as const;
    for (const [content, options] of files) {
      const check = fc.asyncProperty(damage(utf8(content)), async (bytes) => {
        const outcome = await read(format, bytes, { ...options, invalidBytes: 'replace' }).catch((error) => error);
        expect(outcome instanceof MillraceError || outcome.rows.length <= 22, String(outcome)).toBe(true);
      });
      await fc.assert(check, { seed: 15, numRuns: 60 });
    }
  });
});

describe('path', () => {
  test('gives what the parsed value has there', async () => {
    const key = fc.constantFrom('a', 'b', 'a.b', 'é"\\', '');
    const junk = fc.dictionary(key, fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.dictionary(key, fc.constant([9]))));
    const items = fc.array(fc.oneof(fc.nat(), fc.string(), fc.constant([[]]), fc.constant({ a: [1] })));
    const check = fc.asyncProperty(
      fc.array(fc.tuple(key, junk), { minLength: 1, maxLength: 3 }),
      items,
      fc.nat(2),
      async (steps, rows, indent) => {
        const value = steps.reduceRight((inner: unknown, [name, others]) => ({ ...others, [name]: inner }), rows);
        const content = JSON.stringify(value, null, indent).replaceAll('é', '\\u00e9');
        expect(await rowsOf(content, { path: steps.map(([name]) => name) })).toEqual(rows);
      },
    );
    await fc.assert(check, { seed: 15 });
  });

  test('a file that is cut anywhere is refused', async () => {
    const content = '{"a":"x","data":[1,{"b":2}],"next":{"c":[]}}';
    for (let end = 1; end < content.length; end++) {
      expect(await messageOf(content.slice(0, end), { path: 'data', onError: 'skip' })).toContain('ends in the middle');
    }
  });

  test('says where it goes astray', async () => {
    expect(await messageOf('{"data":{"rows":[],"n":1}}', { path: 'data.items' })).toContain(
      'no field "items" among "rows", "n"',
    );
    expect(await messageOf('{"a":[]}\n{"error":1}', { path: 'a' })).toContain('line 2: `path` leads nowhere');
    expect(await messageOf('{"a":{}}', { path: 'a' })).toContain('"a" is not an array');
    expect(await messageOf('{"a":null}', { path: 'a.b' })).toContain('"a" is not an object');
    expect(await messageOf('{"a.b":[]}', { path: 'a.b' })).toContain('an array of names');
    expect(await messageOf('[1]', { path: 'a' })).toContain('needs no `path`');
    for (const partitions of [1, 3]) {
      const error = await failure(
        read(reader, JSON.stringify({ data: many, more: many, most: many }), { maxRecordBytes: 999 }, { partitions }),
      );
      expect(error.message).toContain('name it with `path`');
    }
    expect(await rowsOf({ a: '{"a":null}', b: '', c: '{"a":[1]}' }, { path: 'a' })).toEqual([1]);
  });
});

test('a line of several values is good only if all of it is', async () => {
  const content = '{"a":1}\n{"a":2}{"a":x}\n{"a":3}{"a":4} x\n{"a":5}{"a"\n[6] [7]\n';
  expect(await read(reader, content, { onError: 'skip' })).toMatchObject({
    rows: [{ a: 1 }, [6], [7]],
    counts: { skippedRows: 3 },
  });
});

test('a byte-order mark may start any line, but a comment above an array is never skipped', async () => {
  expect(await rowsOf('{"a":1}\n\ufeff{"a":2}\n')).toEqual([{ a: 1 }, { a: 2 }]);
  expect(await messageOf('// made today\n[\n{"a":1},\n{"a":2}\n]', { onError: 'skip' })).toContain('a comment');
  expect(await rowsOf('// made today\n{"a":1}\n', { onError: 'skip' })).toEqual([{ a: 1 }]);
});

test('arrays one after another are read as the message says', async () => {
  expect(await messageOf('[1,2][3]')).toContain("format: 'values'");
  expect(await rowsOf('[1,2][3]', { format: 'values' })).toEqual([[1, 2], [3]]);
});

test('any depth is read, with a large integer at the bottom', async () => {
  let [row] = await rowsOf(`${'{"a":'.repeat(20_000)}12345678901234567890${'}'.repeat(20_000)}`);
  for (let depth = 0; depth < 20_000; depth++) row = row.a;
  expect(row).toBe(12345678901234567890n);
});

test('a table by columns is one row with a warning, and rows in their order with the option', async () => {
  const table = '{"a":{"7":1,"2":{"9":0}},"b":{"7":"x","2":null}}';
  const large = JSON.stringify({ id: { ...many }, name: { ...many } });
  for (const content of [table, large]) {
    const { rows, examples } = await read(reader, content, {}, { partitions: 4 });
    expect([rows.length, examples]).toEqual([1, [expect.stringContaining("format: 'columns'")]]);
  }
  expect(await rowsOf(table, { format: 'columns' })).toEqual([
    { index: '7', a: 1, b: 'x' },
    { index: '2', a: { 9: 0 }, b: null },
  ]);
  expect(await rowsOf(large, { format: 'columns' })).toHaveLength(many.length);
  for (const other of [`${table}\n${table}`, '{"a":{"0":1},"b":2}', '{"a":{"0":1},"b":{"1":1}}']) {
    expect((await read(reader, other, {})).examples).toEqual([]);
  }
  expect((await read(reader, table, { format: 'values' })).examples).toEqual([]);
  expect(await messageOf('{"a":{"0":1,"0":2}}', { format: 'columns' })).toContain('same label');
});

test('rows that are arrays come back under any name', async () => {
  const long = Array(150_000).fill(1);
  for (const rows of [[['a', 1]], [[]], [long, [2]], [[1], [2]], [[1], 2], [{ a: [1] }], []]) {
    const { text } = await write(writer, [[], rows.slice(0, 1), rows.slice(1)], {});
    expect(JSON.stringify(await rowsOf({ 'out.json': text }))).toBe(JSON.stringify(rows));
    expect(await rowsOf({ 'out.json': await gzip(text), 'plain.gz': text })).toHaveLength(2 * rows.length);
  }
});

test('a Map is written as an object, unless that would lose a key', async () => {
  const textOf = async (...entries: [unknown, unknown][]) => (await write(writer, [[new Map(entries)]], {})).text;
  expect(await textOf([1n, new Map()], ['__proto__', 2], [true, 3], [new Date(0), 4])).toBe(
    '{"1":{},"__proto__":2,"true":3,"1970-01-01T00:00:00.000Z":4}\n',
  );
  expect((await failure(textOf([1, 0], ['1', 0]))).message).toContain('both spelled "1"');
  expect((await failure(textOf([null, 0]))).message).toContain('[...map]');
});
