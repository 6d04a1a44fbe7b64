import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DateView } from '../../../src/codec/date-view.js';
import * as avro from '../../../src/formats/avro/index.js';
import { describeBlob, openBlob } from '../../../src/io/blob-source.js';
import { arrayOf, type Need, parts } from '../../../src/schema/need.js';
import { inMemory } from '../binary/in-memory.js';
import { needs, seen } from '../needs.js';

const { read, write } = inMemory(avro);

const types = {
  id: 'long',
  at: { type: 'long', logicalType: 'timestamp-micros' },
  day: { type: 'int', logicalType: 'date' },
  name: ['null', 'string'],
  price: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 },
  kind: { type: 'enum', name: 'Kind', symbols: ['A', 'B'] },
  byName: { type: 'map', values: 'Node' },
  list: { type: 'array', items: 'Node' },
  next: ['null', 'Node'],
};
const avroSchema = {
  type: 'record',
  name: 'Node',
  fields: Object.entries(types).map(([name, type]) => ({ name, type })),
};

const node = (n: number, depth: number) => ({
  id: BigInt(n) * 7919n ** BigInt(n % 4),
  at: new Date((n - 2) * 5e11 + n),
  day: new Date(n * 86_400_000),
  name: [null, 'plain text', 'é€'][n % 3],
  price: `${n}.25`,
  kind: 'AB'[n % 2],
  byName: new Map(depth > 0 ? [['é', node(n + 1, 0)]] : []),
  list: depth > 0 ? [node(n + 2, depth - 1), node(n + 3, 0)] : [],
  next: depth > 0 && n % 2 ? node(n + 4, depth - 1) : null,
});
const rows = [node(1, 2), node(2, 1), node(3, 0)];

test('any need sees what it would of whole rows, and the same errors', async () => {
  const sound = await write(rows, { avroSchema, compression: 'none' });
  const header = (await write([], { avroSchema, compression: 'none' })).length;
  const options = fc.record({
    int64: fc.constantFrom('bigint', 'number'),
    timestamps: fc.constantFrom('date', 'date', 'truncate', 'bigint', 'string'),
    columns: fc.constantFrom(undefined, undefined, ['list', 'at', 'id']),
  });
  const edits = fc.array(fc.tuple(fc.integer({ min: header, max: sound.length - 17 }), fc.nat(255)), { maxLength: 2 });
  const kinds = new Set<string>();
  await fc.assert(
    fc.asyncProperty(needs([...Object.keys(types), '0', 'missing']), options, edits, async (need, options, edits) => {
      const bytes = sound.slice();
      for (const [at, byte] of edits) bytes[at] = byte;
      const outcome = (given: Need) =>
        read(bytes, options, { demand: { need: given } }).then(
          (found) => found.map((row) => seen(row, need)),
          ({ code, message }) => ({ code, message }),
        );
      const whole = await outcome('all');
      kinds.add(whole.code ?? 'rows');
      expect(await outcome(need)).toEqual(whole);
    }),
    { seed: 6, numRuns: 600 },
  );
  expect([...kinds].sort()).toEqual(['AMBIGUOUS_INPUT', 'BAD_INPUT', 'rows']);
});

test('only what is needed is built, and dates in their cheapest form', async () => {
  const bytes = await write(rows, { avroSchema });
  expect(await read(bytes)).toEqual(rows);
  const need = parts([
    ['at', 'number'],
    ['list', arrayOf(parts([['day', 'getters']]))],
  ]);
  const [first] = await read(bytes, {}, { demand: { need } });
  expect(first).toStrictEqual({
    at: +rows[0].at,
    list: [{ day: expect.any(DateView) }, { day: expect.any(DateView) }],
  });
});

test('the fields that planning reports are those that rows have', async () => {
  const bytes = await write(rows, { avroSchema });
  const fieldsOf = async (contents: Uint8Array[], options: object) => {
    const files = contents.map((each) => describeBlob(new Blob([each])));
    const env = { parallelism: 2, memory: 1 << 20, open: async (file) => openBlob(file, file.location) };
    return avro.reader.fields(await avro.reader.plan(files, options, env));
  };
  const typeOf = (value) => (value instanceof Date ? 'date' : typeof value === 'object' ? 'unknown' : typeof value);
  const changed = { int64: 'number', decimals: 'number', timestamps: 'string' };
  for (const options of [{}, changed, { timestamps: 'bigint', columns: ['day', 'at'] }]) {
    const [first] = await read(bytes, options);
    const expected = Object.entries(first).map(([name, value]) => [name, typeOf(value)]);
    expect([...(await fieldsOf([bytes, bytes], options))]).toEqual(expected);
  }
  expect(await fieldsOf([bytes, await write([{ other: 1 }])], {})).toBeUndefined();
});
