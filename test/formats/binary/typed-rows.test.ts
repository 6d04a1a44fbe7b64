import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as avro from '../../../src/formats/avro/index.js';
import * as parquet from '../../../src/formats/parquet/index.js';
import { inMemory } from './in-memory.js';

interface Typed {
  type: unknown;
  values: fc.Arbitrary<unknown>;
}

const nullable = ({ values }: Typed) => fc.option(values, { freq: 4 });
const decimals = (digits: number) =>
  fc.bigInt({ min: 1n - 10n ** BigInt(digits), max: 10n ** BigInt(digits) - 1n }).map((n) => {
    const size = n < 0n ? -n : n;
    return `${n < 0n ? '-' : ''}${size / 100n}.${String(size % 100n).padStart(2, '0')}`;
  });

const scalar = fc.constantFrom<Typed>(
  { type: 'string', values: fc.oneof(fc.string({ unit: 'binary', maxLength: 80 }), fc.constantFrom('', '\ufeffa')) },
  { type: 'number', values: fc.oneof(fc.double(), fc.constantFrom(0, -0, Number.NaN)) },
  { type: 'float32', values: fc.float() },
  { type: 'int32', values: fc.integer() },
  {
    type: 'bigint',
    values: fc.oneof(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), fc.maxSafeInteger().map(BigInt)),
  },
  { type: 'boolean', values: fc.boolean() },
  { type: 'bytes', values: fc.uint8Array() },
  { type: 'date', values: fc.date({ noInvalidDate: true }) },
  { type: 'day', values: fc.integer({ min: -1e6, max: 1e6 }).map((days) => new Date(days * 864e5)) },
  ...[9, 18, 38].map((digits) => ({ type: `decimal(${digits},2)`, values: decimals(digits) })),
);

const struct = (field: fc.Arbitrary<Typed>) =>
  fc
    .uniqueArray(fc.tuple(fc.constantFrom('a', 'list', 'key', 'element', '__proto__', 'toString'), field), {
      minLength: 1,
      maxLength: 3,
      selector: ([name]) => name,
    })
    .map((fields) => ({
      type: Object.fromEntries(fields.map(([name, { type }]) => [name, type])),
      values: fc
        .tuple(...fields.map(([, typed]) => nullable(typed)))
        .map((values) => Object.fromEntries(values.map((value, i) => [fields[i][0], value]))),
    }));

function anyType(depth: number): fc.Arbitrary<Typed> {
  if (depth === 0) return scalar;
  const inner = anyType(depth - 1);
  const list = inner.map((item) => ({ type: [item.type], values: fc.array(nullable(item), { maxLength: 3 }) }));
  const map = inner.map((item) => ({
    type: ['map', 'string', item.type],
    values: fc.array(fc.tuple(fc.string(), nullable(item)), { maxLength: 3 }).map((entries) => new Map(entries)),
  }));
  return fc.oneof(scalar, list, map, struct(inner));
}

const table = struct(anyType(3)).chain(({ type, values }) =>
  fc.record({ schema: fc.constant(type), parts: fc.array(fc.array(values, { maxLength: 25 }), { maxLength: 3 }) }),
);

describe.each([
  { name: 'Parquet', format: parquet, packed: 'gzip' },
  { name: 'Avro', format: avro, packed: 'deflate' },
])('$name', ({ format, packed }) => {
  const { read, readPartitions, write, writeInFragments } = inMemory(format);

  test('any typed table comes back the same, whole or joined from fragments, at any partition count', async () => {
    const settings = fc.record({
      compression: fc.constantFrom('snappy', 'none', packed),
      partitions: fc.integer({ min: 1, max: 6 }),
      joined: fc.boolean(),
      seekable: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(table, settings, async ({ schema, parts }, { compression, partitions, joined, seekable }) => {
        const options = { schema, compression, rowGroupSize: 20 };
        const bytes = await (joined ? writeInFragments(parts, options) : write(parts.flat(), options));
        expect(await read(bytes, {}, { partitions, seekable })).toStrictEqual(parts.flat());
      }),
      { seed: 5, numRuns: 150 },
    );
  });

  test('types are inferred from all of the first rows, and a missing field reads as null', async () => {
    const rows = [
      { id: 1, tags: [], at: null },
      { id: 2.5, tags: [{ n: 1n }, { m: new Map([['k', true]]) }], at: new Date(5), raw: Uint8Array.of(1) },
    ];
    expect(await read(await write(rows))).toStrictEqual([
      { id: 1, tags: [], at: null, raw: null },
      {
        ...rows[1],
        tags: [
          { n: 1n, m: null },
          { n: null, m: new Map([['k', true]]) },
        ],
      },
    ]);
  });

  test.each([
    [{ n: '7' }, /"n" holds the string "7"/],
    [{ extra: 1 }, /field "extra", which is not in the file's schema/],
    [{ inner: { extra: 1 } }, /field "inner.extra"/],
    [{ inner: { big: 2n ** 63n } }, /"inner.big" holds the bigint 9223372036854775808/],
    [{ inner: { big: 0.5 } }, /"inner.big" holds the number 0.5/],
    [{ inner: [] }, /"inner" holds an array/],
    [{ later: 3 }, /"later" holds the number 3/],
    [{ later: 'half \ud83d' }, /"later" holds the string/],
    [{ at: new Date(Number.NaN) }, /"at" holds the date Invalid Date/],
    [['key', 1], /must be an object with named fields/],
  ])('a later row %o is an error that names its field', async (row, message) => {
    const first = Array(100).fill({ n: 1, inner: { big: 1n }, later: null, at: new Date(0) });
    await expect(write([...first, row])).rejects.toMatchObject({
      code: 'BAD_INPUT',
      message: expect.stringMatching(message),
    });
  });

  test('what has no type is refused before anything is written', async () => {
    const loop: Record<string, unknown> = {};
    loop.next = loop;
    await expect(write([{ a: 1 }, { a: 'x' }])).rejects.toThrow(/"a" holds the string "x" in one row and a number/);
    await expect(write([{ a: new Set() }])).rejects.toThrow(/"a" holds a Set/);
    await expect(write([loop])).rejects.toThrow(/refers to itself/);
    await expect(write([{ a: 1 }], { schema: { a: 'integer' } })).rejects.toThrow(/"a" a type that is not known/);
    await expect(write([{ a: 1 }], { columns: ['b'] })).rejects.toThrow(/names "b"/);
  });

  test('columns choose and order fields, both ways', async () => {
    const bytes = await write([{ a: 1, b: 'x', c: true, skipped: new Set() }], { columns: ['c', 'a', 'b'] });
    expect(JSON.stringify(await read(bytes))).toBe('[{"c":true,"a":1,"b":"x"}]');
    expect(JSON.stringify(await read(bytes, { columns: ['b', 'c'] }))).toBe('[{"b":"x","c":true}]');
    expect(await read(bytes, { columns: [] })).toEqual([{}]);
    await expect(read(bytes, { columns: ['B'] })).rejects.toThrow(/file-0: `columns` names "B".*"c", "a", "b"/);
  });

  test('no rows and no schema make a file that reads as empty', async () => {
    expect(await read(await write([]))).toEqual([]);
    expect(await read(await writeInFragments([[], []]))).toEqual([]);
  });

  test('timestamps keep their digits in the form that is asked for', async () => {
    const schema = { us: 'timestamp-micros', ns: 'timestamp-nanos' };
    const bytes = await write([{ id: 1, us: '2020-01-01T00:00:00.000001+01:00', ns: -1n }], { schema });
    expect(await read(await write(await read(bytes), { schema }), { timestamps: 'bigint' })).toEqual([
      { id: 1, us: 1577833200000001000n, ns: -1n },
    ]);
    await expect(read(bytes, { timestamps: 'date' })).rejects.toMatchObject({
      code: 'AMBIGUOUS_INPUT',
      message: expect.stringMatching(/"us" holds 2019-12-31T23:00:00.000001Z.*`timestamps`/),
    });
    expect(await read(bytes, { columns: ['id'] })).toEqual([{ id: 1 }]);
    expect(await read(bytes, { timestamps: 'string' })).toEqual([
      { id: 1, us: '2019-12-31T23:00:00.000001Z', ns: '1969-12-31T23:59:59.999999999Z' },
    ]);
    expect(await read(bytes, { timestamps: 'bigint' })).toEqual([{ id: 1, us: 1577833200000001000n, ns: -1n }]);
    expect(await read(bytes, { timestamps: 'truncate' })).toEqual([
      { id: 1, us: new Date('2019-12-31T23:00:00Z'), ns: new Date(-1) },
    ]);
    await expect(write([{ us: 1n }], { schema })).rejects.toThrow(/"us" holds the bigint 1/);
    await expect(write([{ us: '2021-02-30' }], { schema })).rejects.toThrow(/"us" holds the string/);
    await expect(write([{ d: new Date(1) }], { schema: { d: 'day' } })).rejects.toThrow(/"d" holds the date/);
  });

  test('integers and decimals become numbers only when asked, and are never rounded on saving', async () => {
    const schema = { price: 'decimal(6,2)' };
    const bytes = await write([{ n: 2n ** 53n - 1n, price: -0.07 }], { schema });
    expect(await read(bytes)).toEqual([{ n: 2n ** 53n - 1n, price: '-0.07' }]);
    expect(await read(bytes, { int64: 'number', decimals: 'number' })).toEqual([{ n: 2 ** 53 - 1, price: -0.07 }]);
    await expect(read(await write([{ n: 2n ** 53n + 1n }]), { int64: 'number' })).rejects.toThrow(/9007199254740993/);
    await expect(write([{ price: '1.005' }], { schema })).rejects.toThrow(/decimal\(6,2\)/);
    await expect(write([{ price: 10_000 }], { schema })).rejects.toThrow(/decimal\(6,2\)/);
  });

  test('rows share no dates or bytes', async () => {
    const [a, b] = (await read(await write(Array(50).fill({ at: new Date(0), raw: new Uint8Array(9) })))) as {
      at: Date;
      raw: Uint8Array;
    }[];
    expect(a.at).not.toBe(b.at);
    expect(a.raw.buffer).not.toBe(b.raw.buffer);
  });

  test('a large file is split, and small files are packed, in order', async () => {
    const rows = Array.from({ length: 40_000 }, (_, id) => ({ id, text: `row ${id}`.padEnd(60) }));
    const parts = await readPartitions(
      [await write(rows, { rowGroupSize: 5000, compression: 'none' })],
      {},
      { partitions: 4 },
    );
    expect(parts.map((part) => part.length > 5000)).toEqual([true, true, true, true]);
    expect(parts.flat()).toEqual(rows);
    const small = await Promise.all(rows.slice(0, 20).map((row) => write([row])));
    expect(await readPartitions(small)).toEqual([rows.slice(0, 20)]);
  });

  test('another format is named as such', async () => {
    const other = await inMemory(format === avro ? parquet : avro).write([{ a: 1 }]);
    await expect(read(other)).rejects.toThrow(/file-0 is not .* read it with (avro|parquet)\(\)/);
    await expect(read(new TextEncoder().encode('a,b\n1,2\n'))).rejects.toThrow(/seems to be text/);
    await expect(read(new Uint8Array(0))).rejects.toThrow(/It is empty/);
  });

  test('a file that is cut short is an error, and damage to any byte never escapes as another kind', async () => {
    const rows = Array.from({ length: 30 }, (_, i) => ({ id: i, name: `n${i % 3}`, tags: [[BigInt(i)], []] }));
    const bytes = await write(rows, { compression: 'snappy' });
    for (const cut of [1, 9, 17, 100]) {
      await expect(read(bytes.subarray(0, -cut))).rejects.toThrow(/damaged .* cut short/);
    }
    let caught = 0;
    for (let at = 0; at < bytes.length; at++) {
      await read(bytes.with(at, bytes[at] ^ (1 << (at % 8)))).catch((error) => {
        expect(error).toMatchObject({ name: 'MillraceError', message: expect.stringContaining('file-0') });
        caught++;
      });
    }
    expect(caught).toBeGreaterThan(bytes.length / 3);
  });

  test('a page or block beyond the memory limit is refused, and read once there is room', async () => {
    const bytes = await write([{ blob: new Uint8Array(33 * 2 ** 20) }], { compression: 'snappy' });
    await expect(read(bytes, {}, { memory: 2 ** 20 })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/32 MB.*`memory`/),
    });
    expect(await read(bytes, {}, { memory: 2 ** 27 })).toHaveLength(1);
  });
});
