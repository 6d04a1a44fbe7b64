import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reader, writer } from '../../../src/formats/json/index.js';
import { failure, gzip, read, utf16, write } from '../text-harness.js';

const toLines = (rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const viaJson = <T>(value: T): T => JSON.parse(JSON.stringify(value));
const decimal = fc.tuple(fc.integer(), fc.nat(9)).map(([digits, places]) => digits / 10 ** places);
const string = fc.string({ unit: fc.constantFrom('a', 'a', 'a', ' ', '"', '\\', '\n', '}', ']', ',', 'é', '€', '😀') });
const scalar = fc.oneof(decimal, string, fc.boolean(), fc.constant(null), fc.double({ min: -1e15, max: 1e15 }));
const record = fc.record({
  id: fc.nat(),
  'né"': string,
  any: scalar,
  at: fc.record({ x: decimal }),
  tags: fc.array(scalar, { maxLength: 3 }),
});
const rows = viaJson(
  fc.sample(fc.oneof({ arbitrary: record, weight: 20 }, { arbitrary: scalar, weight: 1 }), { seed: 9, numRuns: 2000 }),
);

describe('reading', () => {
  test('lines, arrays and indented values give the same rows', async () => {
    const objects = rows.filter((row) => typeof row === 'object' && row !== null);
    const lines = toLines(rows);
    const inputs = [
      lines,
      `\ufeff${lines.replaceAll('\n', '\r\n \r\n')}`,
      await gzip(lines),
      utf16(`\ufeff${lines}`, true),
      JSON.stringify(rows),
      `\n${JSON.stringify(rows, null, 2)}\n`,
    ];
    for (const input of inputs) {
      for (const partitions of [1, 5]) expect((await read(reader, input, {}, { partitions })).rows).toEqual(rows);
    }
    const indented = objects.map((row) => JSON.stringify(row, null, '\t')).join('\n');
    expect((await read(reader, indented, {}, { partitions: 3 })).rows).toEqual(objects);
  });

  test('a damaged line is read as JSON.parse reads it, or is counted as bad', async () => {
    const good = '{"a": -10.5, "b": "xé", "c": true, "d": [1, {"e": 2}], "f": null, "__proto__": {"g": 0}}';
    const edit = fc.tuple(fc.nat(good.length), fc.nat(2), fc.constantFrom('', ...'0.-e+"\\ ,:{}[]\té'));
    const damaged = fc
      .sample(edit, { seed: 10, numRuns: 4000 })
      .map(([at, cut, put]) => good.slice(0, at) + put + good.slice(at + cut));
    const lines = [...Array(20).fill(good), ...damaged.flatMap((line) => [good, line])];
    const expected = lines.flatMap((line) => {
      try {
        return [JSON.parse(line)];
      } catch {
        return [];
      }
    });
    const result = await read(reader, lines.join('\n'), { onError: 'skip' });
    expect(toLines(result.rows)).toBe(toLines(expected));
    expect(result.counts).toEqual({ skippedRows: lines.length - expected.length });
  });

  test('an array is streamed, however long its one line', async () => {
    const many = Array.from({ length: 60_000 }, (_, id) => ({ id, name: 'é€😀' }));
    expect((await read(reader, JSON.stringify(many), { maxRecordBytes: 100 })).rows).toEqual(many);
  });

  test('arrays as lines are told from one array', async () => {
    const rowsOf = async (...args: Parameters<typeof read>[1][]) => (await read(reader, args[0], {})).rows;
    expect(await rowsOf('["a",1]\n["b",2]\n')).toEqual([
      ['a', 1],
      ['b', 2],
    ]);
    expect(await rowsOf('["a",1]\n')).toEqual(['a', 1]);
    expect(await rowsOf({ 'part.jsonl': '["a",1]\n' })).toEqual([['a', 1]]);
    expect((await read(reader, '["a",1]\n', { format: 'lines' })).rows).toEqual([['a', 1]]);
    expect(await rowsOf({ a: '', b: ' [ ] ', c: '\n', d: '7' })).toEqual([7]);
  });

  test('large integers stay exact', async () => {
    const line =
      '{"id":9007199254740993,"in":[-12345678901234567890],"s":"a 12345678901234567890 b","f":0.12345678901234567,"n":9007199254740991}\n';
    const row = {
      id: 9007199254740993n,
      in: [-12345678901234567890n],
      s: 'a 12345678901234567890 b',
      f: 0.12345678901234566,
      n: 2 ** 53 - 1,
    };
    expect((await read(reader, line.repeat(40), {})).rows).toEqual(Array(40).fill(row));
    expect((await read(reader, line, { largeIntegers: 'number' })).rows).toEqual([JSON.parse(line)]);
  });

  test('a bad row is named by its line from any partition', async () => {
    const content = `${toLines(rows)}{"a":\n${toLines(rows)}`;
    for (const partitions of [1, 6]) {
      expect(await failure(read(reader, content, {}, { partitions }))).toMatchObject({ code: 'BAD_INPUT', line: 2001 });
    }
    expect((await failure(read(reader, '[\n{"a":1},\n{"a":x}\n]', {}))).line).toBe(3);
    expect((await read(reader, '[\n{"a":1},\n{"a":x}\n]', { onError: 'skip' })).rows).toEqual([{ a: 1 }]);
  });

  test.each(['[{"a":1},{"a"', '[{"a":1}', '[1,2,', '[1,2,]', '[1 2]', '[1] x', '{\n"a":1', '[{"a":1,{"a":2}}]'])(
    'a broken array or value is never skipped: %j',
    async (content) => {
      expect((await failure(read(reader, content, { onError: 'skip' }))).code).toBe('BAD_INPUT');
    },
  );
});

describe('writing', () => {
  const textOf = async (...values: unknown[]) => (await write(writer, [values], {})).text;

  test('JSON values are written as JSON.stringify writes them', async () => {
    const values = [
      ...rows,
      ...viaJson(fc.sample(fc.dictionary(fc.string(), fc.string({ unit: 'binary' })), { seed: 11 })),
      '\ud800',
      ...fc.sample(fc.date({ min: new Date(-7e13), max: new Date(3e14), noInvalidDate: true }), { seed: 12 }),
      Object.assign(new Date(0), { toJSON: () => 'its own' }),
      [],
    ];
    expect(await textOf(...values)).toBe(toLines(values));
  });

  test('nothing is dropped', async () => {
    const row = { i: 2n ** 64n, n: 1e20, u: undefined, d: new Date(0), s: new Set([1]), b: Uint8Array.of(1, 2) };
    const text = await textOf(row);
    expect(text).toBe(
      '{"i":18446744073709551616,"n":1e+20,"u":null,"d":"1970-01-01T00:00:00.000Z","s":[1],"b":[1,2]}\n',
    );
    expect((await read(reader, text, {})).rows).toMatchObject([{ i: row.i, n: row.n }]);
  });

  test('what JSON cannot hold is refused with its path', async () => {
    for (const value of [Number.NaN, Infinity, new Map([[{}, 1]]), () => 1, new Date(Number.NaN), /x/]) {
      expect((await failure(textOf({ a: [0, { b: value }] }))).message).toContain('row.a[1].b');
    }
    const loop: Record<string, unknown> = {};
    loop.self = loop;
    expect((await failure(textOf(loop))).message).toContain('refers to itself');
  });
});
