import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as parquet from '../../../src/formats/parquet/index.js';
import { inMemory } from '../binary/in-memory.js';

const { read, write } = inMemory(parquet);

type Value = string | number | bigint | boolean | Date | null;

const small = fc.integer({ min: -6, max: 6 });
const text = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\uffee', '😀'), maxLength: 2 });
const long = text.map((tail) => 'é'.repeat(31) + tail);
const columns: { type: string; stored: fc.Arbitrary<Value>; operand?: fc.Arbitrary<Value>; key?(v: Value): Value }[] = [
  { type: 'number', stored: fc.oneof(small, fc.constantFrom(Number.NaN, -0)), operand: small },
  {
    type: 'int32',
    stored: small,
    operand: fc.oneof(
      small.map((n) => n / 2),
      small.map(BigInt),
    ),
    key: Number,
  },
  { type: 'bigint', stored: small.map(BigInt), operand: small.map((n) => n / 2), key: Number },
  { type: 'bigint', stored: small.map((n) => 2n ** 62n + BigInt(n)) },
  { type: 'string', stored: text },
  { type: 'string', stored: long },
  { type: 'boolean', stored: fc.boolean() },
  { type: 'date', stored: small.map((n) => new Date(n)), key: Number },
  {
    type: 'day',
    stored: small.map((n) => new Date(n * 864e5)),
    operand: small.map((n) => new Date(n * 432e5)),
    key: Number,
  },
  ...['decimal(5,1)', 'decimal(30,1)'].map((type) => ({
    type,
    stored: small.map((n) => (n / 10).toFixed(1)),
    operand: small.map((n) => n / 20),
    key: Number,
  })),
];

const MODEL: Record<string, (value: never, operand: never) => boolean> = {
  eq: (value, operand) => value === operand,
  ne: (value, operand) => value !== operand,
  in: (value, operand) => value === operand || value === null,
  lt: (value, operand) => value !== null && value < operand,
  lte: (value, operand) => value !== null && value <= operand,
  gt: (value, operand) => value !== null && value > operand,
  gte: (value, operand) => value !== null && value >= operand,
};

test('where keeps exactly the rows that a filter would', async () => {
  const cases = fc.constantFrom(...columns).chain((column) =>
    fc.record({
      column: fc.constant(column),
      values: fc.array(fc.option(column.stored, { freq: 4 }), { minLength: 8, maxLength: 20 }),
      comparisons: fc.dictionary(fc.constantFrom(...Object.keys(MODEL)), column.operand ?? column.stored, {
        minKeys: 1,
        maxKeys: 2,
      }),
    }),
  );
  await fc.assert(
    fc.asyncProperty(cases, async ({ column: { type, key = (v: Value) => v }, values, comparisons }) => {
      const rows = values.map((value, id) => ({ id, value }));
      const bytes = await write(rows, { schema: { value: type }, rowGroupSize: 2 });
      const value = { ...comparisons, ...('in' in comparisons && { in: [comparisons.in, null] }) };
      const expected = rows.filter((row) =>
        Object.entries(comparisons).every(([name, operand]) =>
          MODEL[name]((row.value === null ? null : key(row.value)) as never, key(operand) as never),
        ),
      );
      expect(await read(bytes, { where: { value } })).toStrictEqual(expected);
    }),
    { seed: 11, numRuns: 600 },
  );
});

test('only the row groups and columns that are needed are fetched', async () => {
  const rows = Array.from({ length: 20_000 }, (_, id) => ({
    id,
    name: `n${String(id).padStart(5, '0')}`,
    at: { x: id },
  }));
  const bytes = await write(rows, { rowGroupSize: 1000, compression: 'none' });
  for (const where of [{ id: 4321 }, { name: 'n04321' }, { 'at.x': { gt: 4320, lt: 4322 }, name: { ne: null } }]) {
    const sizes: number[] = [];
    const onRead = (start: number, end: number) => end < bytes.length && sizes.push(end - start);
    expect(await read(bytes, { columns: ['id'], where }, { onRead })).toEqual([{ id: 4321 }]);
    expect(sizes).toHaveLength(1 + Object.keys(where).length);
    expect(Math.max(...sizes)).toBeLessThan(bytes.length / 40);
  }
  expect(await read(bytes, { where: { id: null } })).toEqual([]);
});

test.each([
  [{ nope: 1 }, /`where` names "nope"/],
  [{ id: '1' }, /"id" needs a number or a bigint, not the string "1"/],
  [{ id: undefined }, /not undefined/],
  [{ id: [1] }, /not an array/],
  [{ id: { above: 1 } }, /no comparison "above"/],
  [{ id: { in: 1 } }, /needs an array/],
  [{ tags: 'a' }, /"tags" is nested/],
  [{ raw: 'a' }, /cannot compare the bytes/],
])('where %o is refused', async (where, message) => {
  const bytes = await write([{ id: 1, tags: ['a'], raw: Uint8Array.of(1) }]);
  await expect(read(bytes, { where })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  });
});
