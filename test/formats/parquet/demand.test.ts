import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as parquet from '../../../src/formats/parquet/index.js';
import type { Comparison } from '../../../src/schema/demand.js';
import { arrayOf, type Need, parts } from '../../../src/schema/need.js';
import { inMemory } from '../binary/in-memory.js';
import { seen } from '../needs.js';

const { read, write } = inMemory(parquet);

const small = fc.integer({ min: -12, max: 12 });
const text = fc.string({ unit: fc.constantFrom('1', 'a', 'é', '\uffee', '😀'), maxLength: 2 });
const long = text.map((tail) => 'é'.repeat(31) + tail);
const date = small.map((n) => new Date(n));
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 5 });
const record = (fields: Record<string, fc.Arbitrary<unknown>>) => fc.record(fields, { noNullPrototype: true });
const valueOptions = fc.record({
  int64: fc.constantFrom('bigint', 'number'),
  decimals: fc.constantFrom('string', 'number'),
  timestamps: fc.constantFrom('date', 'truncate', 'bigint', 'string'),
});

test('any need gives what it can see of the whole rows', async () => {
  const point = { at: 'date', name: 'string', tags: ['date'] };
  const schema = { id: 'bigint', at: 'date', point, points: [point], byName: ['map', 'string', point] };
  const aPoint = maybe(
    record({ at: maybe(date), name: maybe(text), tags: maybe(fc.array(maybe(date), { maxLength: 2 })) }),
  );
  const row = record({
    id: maybe(small),
    at: maybe(date),
    point: aPoint,
    points: maybe(fc.array(aPoint, { maxLength: 3 })),
    byName: maybe(fc.array(fc.tuple(text, aPoint), { maxLength: 2 }).map((entries) => new Map(entries))),
  });
  const simple = fc.constantFrom<Need>('none', 'nullness', 'truth', 'number', 'getters', 'all');
  const some = (need: fc.Arbitrary<Need>) => fc.oneof(simple, need, need);
  const fields = (needs: Record<string, fc.Arbitrary<Need>>) =>
    some(fc.record(needs, { requiredKeys: [] }).map((chosen) => parts(Object.entries(chosen) as [string, Need][])));
  const ofPoint = fields({ at: simple, name: simple, tags: some(simple.map(arrayOf)), missing: simple });
  const need = fields({ id: simple, at: simple, point: ofPoint, points: some(ofPoint.map(arrayOf)), byName: ofPoint });
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1 }), need, valueOptions, async (rows, need, options) => {
      const bytes = await write(rows, { schema, rowGroupSize: 4 });
      const [whole, narrow] = [await read(bytes, options), await read(bytes, options, { demand: { need } })];
      expect(narrow.map((each) => seen(each, need))).toEqual(whole.map((each) => seen(each, need)));
    }),
    { seed: 13, numRuns: 120 },
  );
});

const COLUMNS: [string, fc.Arbitrary<unknown>][] = [
  ['number', fc.oneof(small, small, fc.constantFrom(Number.NaN, -0, Infinity, 0.5))],
  ['float32', small.map((n) => n / 10)],
  ['int32', small],
  ['bigint', small],
  ['boolean', fc.boolean()],
  ['string', text],
  ['string', long],
  ['bytes', small.map((n) => Uint8Array.of(n))],
  ['date', date],
  ['timestamp-nanos', date],
  ['day', small.map((n) => new Date(n * 864e5))],
  ['decimal(5,0)', small],
  ['decimal(12,1)', small.map((n) => n / 2)],
  ['decimal(30,1)', small.map((n) => n / 2)],
];

// biome-ignore lint/suspicious/noExplicitAny: the point is how JavaScript compares values of any two types
const holds = (a: any, { operator, value: b }: Comparison) =>
  ({ '<': a < b, '<=': a <= b, '>': a > b, '>=': a >= b, '===': a === b })[operator];

test('comparisons lose only rows that fail them', async () => {
  const operand = fc.oneof(
    small,
    small.map((n) => n / 10),
    small.map(BigInt),
    small.map(String),
    small.map((n) => (n / 2).toFixed(1)),
    fc.constantFrom(true, false, Number.NaN, Infinity, '1970-01-01T00:00:00.003Z'),
    text,
    long,
  );
  const operator = fc.constantFrom('<', '<=', '>', '>=', '===');
  const comparison = fc.record({ field: fc.constant('value'), operator, value: operand });
  const column = fc
    .constantFrom(...COLUMNS)
    .chain(([type, value]) => fc.tuple(fc.constant(type), fc.array(maybe(value), { minLength: 8, maxLength: 24 })));
  const demands = fc.array(fc.array(comparison, { minLength: 1, maxLength: 2 }), { minLength: 6, maxLength: 6 });
  let lost = 0;
  await fc.assert(
    fc.asyncProperty(
      column,
      demands,
      valueOptions,
      fc.constantFrom(2, 12),
      async ([type, values], demands, options, rowGroupSize) => {
        const rows = values.map((value, id) => ({ id, value }));
        const bytes = await write(rows, { schema: { value: type }, rowGroupSize });
        const whole = (await read(bytes, options)) as typeof rows;
        for (const comparisons of demands) {
          const given = (await read(bytes, options, { demand: { need: 'all', comparisons } })) as typeof rows;
          const ids = new Set(given.map(({ id }) => id));
          const passes = (value: unknown) => comparisons.every((each) => holds(value, each));
          expect(given).toEqual(whole.filter(({ id, value }) => ids.has(id) || passes(value)));
          lost += whole.length - given.length;
        }
      },
    ),
    { seed: 13, numRuns: 250 },
  );
  expect(lost).toBeGreaterThan(5000);
});

test('only the pages that a demand needs are fetched', async () => {
  const rows = Array.from({ length: 40 }, (_, id) => ({ id, name: `n${id}`, at: { x: id, y: -id } }));
  const bytes = await write(rows, { rowGroupSize: 10 });
  const chunksRead = async (need: Need, comparisons?: Comparison[]) => {
    let reads = 0;
    const given = await read(
      bytes,
      {},
      { demand: { need, comparisons }, onRead: (_, end) => (reads += +(end < bytes.length)) },
    );
    return [reads, given.length];
  };
  expect(await chunksRead('none')).toEqual([0, 40]);
  expect(await chunksRead(parts([['at', parts([['y', 'all']])]]))).toEqual([4, 40]);
  expect(await chunksRead(parts([['id', 'number']]), [{ field: 'id', operator: '>=', value: 30 }])).toEqual([1, 10]);
});
