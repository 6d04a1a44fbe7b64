import { tableFromIPC, tableToIPC } from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import * as arrow from '../../../src/formats/arrow/index.js';
import { concat } from '../../../src/io/concat.js';
import { inMemory } from '../binary/in-memory.js';
import { needs, seen } from '../needs.js';
import { failure, utf8 } from '../text-harness.js';
import { foreignStreams, tableOfViews } from './samples.js';

const { read, readPartitions, write, writeChunks, writeInFragments } = inMemory(arrow);

const day = fc.integer({ min: -100_000, max: 100_000 }).map((days) => new Date(days * 86_400_000));
const text = fc.string({ unit: 'grapheme', maxLength: 6 });
const or = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 4 });
const FLAT = {
  s: ['string', text],
  n: ['number', fc.double()],
  i: ['int32', fc.integer()],
  f: ['float32', fc.float()],
  l: ['bigint', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  b: ['boolean', fc.boolean()],
  t: ['date', fc.date({ noInvalidDate: true })],
  u: ['timestamp-micros', fc.date({ noInvalidDate: true })],
  v: ['timestamp-nanos', fc.date({ min: new Date(-9e12), max: new Date(9e12), noInvalidDate: true })],
  d: ['day', day],
  m: ['decimal(38,2)', fc.oneof(fc.bigInt(1n, 10n ** 35n), fc.integer({ max: -1 })).map((whole) => `${whole}.05`)],
} as const;
const ALL = {
  ...FLAT,
  y: ['bytes', fc.uint8Array({ maxLength: 4 })],
  a: [
    [{ s: 'string', d: 'day' }],
    fc.array(or(fc.record({ s: or(text), d: or(day) }, { noNullPrototype: true })), { maxLength: 3 }),
  ],
  p: [
    ['map', 'string', ['boolean']],
    fc
      .array(fc.tuple(text, or(fc.array(fc.boolean(), { maxLength: 3 }))), { maxLength: 2 })
      .map((pairs) => new Map(pairs)),
  ],
} as const;
const each = (fields: object, pick: (field) => unknown) =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, pick(field)]));
const typesOf = (fields: object) => ({ schema: each(fields, ([type]) => type), columns: Object.keys(fields) });
const rowsOf = (fields: object) =>
  fc.array(
    fc.record(
      each(fields, ([, value]) => or(value)),
      { noNullPrototype: true },
    ),
    { maxLength: 20 },
  );
const framing = fc.record({
  format: fc.constantFrom('file', 'stream'),
  compression: fc.constantFrom('none', 'lz4'),
  batchSize: fc.integer({ min: 1, max: 30 }),
});

test('what is written is read back, however it is framed, cut and served', async () => {
  const setup = fc.record({
    seekable: fc.boolean(),
    partitions: fc.option(fc.integer({ min: 1, max: 5 }), { nil: undefined }),
  });
  const property = fc.asyncProperty(rowsOf(ALL), rowsOf(ALL), framing, setup, async (first, second, how, given) => {
    const options = { ...typesOf(ALL), ...how };
    const files = [await write(first, options), await writeInFragments([second, [], first], options)];
    const parts = await readPartitions(files, {}, given);
    expect(parts.flat()).toEqual([...first, ...second, ...first]);
    expect(parts).toHaveLength(given.partitions ?? 1);
    if (how.compression === 'none')
      expect(tableFromIPC(files[1]).getChild('s').toJSON()).toEqual([...second, ...first].map(({ s }) => s));
  });
  await fc.assert(property, { seed: 15, numRuns: 25 });
});

test('columns give and take the same as rows do', async () => {
  const property = fc.asyncProperty(
    rowsOf(FLAT),
    fc.constantFrom({}, { decimals: 'number', timestamps: 'string' }),
    async (rows, options) => {
      const bytes = await write(rows, typesOf(FLAT));
      const chunks = [];
      expect(await read(bytes, options, { onColumns: (chunk) => chunks.push(chunk) })).toEqual(
        await read(bytes, options),
      );
      expect(chunks.map((chunk) => chunk.rows)).toEqual(rows.length > 0 ? [rows.length] : []);
      if (!options.decimals) expect(await read(await writeChunks(chunks, typesOf(FLAT)))).toEqual(rows);
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 30 });
});

test('a job sees the same whatever it needs', async () => {
  const rows = fc.sample(rowsOf(ALL), { seed: 15, numRuns: 3 }).flat();
  const bytes = await write(rows, typesOf(ALL));
  const property = fc.asyncProperty(needs(['a', 's', 'd', 'p', 'u', '0']), async (need) => {
    expect((await read(bytes, {}, { demand: { need } })).map((row) => seen(row, need))).toEqual(
      rows.map((row) => seen(row, need)),
    );
  });
  await fc.assert(property, { seed: 15, numRuns: 60 });
});

test('only the needed columns are fetched, and one large batch is shared out', async () => {
  const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, note: 'x'.repeat(100) }));
  const bytes = await write(rows);
  let fetched = 0;
  const setup = {
    demand: { need: { fields: new Map([['id', 'all']]) } },
    onRead: (start, end) => (fetched += end - start),
  };
  const parts = await readPartitions([bytes], {}, setup);
  expect(parts.map((part) => part[0])).toEqual([{ id: 0 }, { id: 10_000 }]);
  expect(fetched).toBeLessThan(bytes.length / 10);
});

test('LZ4 frames may have several blocks', async () => {
  const rows = [{ s: 'abc'.repeat(1_500_000) }];
  const bytes = await write(rows, { compression: 'lz4' });
  expect(bytes.length).toBeLessThan(50_000);
  expect((await read(bytes))[0].s === rows[0].s).toBe(true);
});

test('columns are chosen, and filled where a file lacks them', async () => {
  const files = [await write([{ a: 1, b: 2 }]), await write([{ c: 3, a: 4 }]), await write([])];
  const all = async (options: object) => (await readPartitions(files, options)).flat();
  expect(await all({ missing: 'null' })).toEqual([
    { a: 1, b: 2, c: null },
    { a: 4, b: null, c: 3 },
  ]);
  expect(await all({ columns: ['a'] })).toEqual([{ a: 1 }, { a: 4 }]);
  expect((await failure(all({ columns: ['b'] }))).message).toMatch(/^file-1: `columns` names "b".*missing: 'null'/);
});

test('a value that would change is refused, in reading and in writing', async () => {
  expect((await failure(read(await write([{ n: 2n ** 53n + 1n }]), { int64: 'number' }))).message).toMatch(
    /column "n" holds 9007199254740993/,
  );
  expect((await failure(write([{ n: [1.5] }], { schema: { n: ['int32'] } }))).message).toMatch(
    /"n\[\]" holds the number 1.5/,
  );
  expect((await failure(write([{ s: '\ud800' }], { schema: { s: 'string' } }))).code).toBe('BAD_INPUT');
  expect((await failure(write([...Array(100).fill({ a: 1 }), { a: 1, b: 2 }]))).message).toMatch(/the field "b"/);
});

test('other files are refused by name', async () => {
  const stream = await write([{ a: 1 }], { format: 'stream' });
  const file = await write([{ a: 1 }]);
  const cases = [
    [utf8('FEA1....'), /version 1/],
    [utf8('PAR1....'), /parquet\(\)/],
    [utf8('a,b\n1,2\n'), /csv\(\)/],
    [utf8(''), /empty/],
    [file.slice(0, -1), /its end is missing/],
    [stream.slice(0, -12), /cut short/],
    [concat([stream, stream]), /more data follows/],
  ];
  for (const [bytes, message] of cases) expect((await failure(read(bytes))).message).toMatch(message);
  expect(await read(stream.slice(0, -8))).toEqual([{ a: 1 }]);
});

test('a damaged file gives rows, or an error that is not about our own code', async () => {
  const rows = fc.sample(rowsOf(ALL), { seed: 15, numRuns: 2 }).flat();
  const own = [{}, { format: 'stream' }, { compression: 'lz4' }].map((how) => write(rows, { ...typesOf(ALL), ...how }));
  const files = [...(await Promise.all(own)), ...foreignStreams(), tableToIPC(tableOfViews())];
  const edit = fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(0, 1, 127, 128, 255), fc.nat(255)));
  const property = fc.asyncProperty(
    fc.constantFrom(...files),
    fc.array(edit, { minLength: 1, maxLength: 6 }),
    fc.boolean(),
    async (file, edits, seekable) => {
      const bytes = file.slice();
      for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
      const outcome = await read(bytes, {}, { seekable }).catch((error) => error);
      if (Array.isArray(outcome)) expect(outcome.length).toBeLessThan(100);
      else expect(outcome).toBeInstanceOf(MillraceError);
      expect(outcome.cause).not.toBeInstanceOf(TypeError);
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 300 });
});
