import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import { isBatch } from '../../../src/columns/batch-rows.js';
import type { Column, ColumnBatch } from '../../../src/columns/column.js';
import * as parquet from '../../../src/formats/parquet/index.js';
import { concat } from '../../../src/io/concat.js';
import { inMemory } from '../binary/in-memory.js';

const { read, write, writeChunks } = inMemory(parquet);

type Row = Record<string, unknown>;

const whole = fc.integer({ min: -3, max: 3 });
const VALUES: Record<Column['type'], fc.Arbitrary<unknown>[]> = {
  number: [whole, fc.double(), fc.maxSafeInteger(), fc.constantFrom(0, -0, Number.NaN)],
  date: [fc.date({ noInvalidDate: true }), whole.map((n) => new Date(n * 864e5))],
  bigint: [whole.map(BigInt), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  boolean: [fc.boolean()],
  string: [whole.map(String), fc.string({ unit: 'binary' }), fc.string({ maxLength: 150, size: 'max' })],
};
const DECLARED = [
  'string',
  'number',
  'bigint',
  'int32',
  'float32',
  'day',
  'date',
  'timestamp-micros',
  'decimal(9,2)',
  'decimal(30,2)',
];

/** What arrays hold for a null, and beyond the batch, is left as rubbish. */
function columnOf(type: Column['type'], values: readonly unknown[], coded: boolean): Column {
  const nulls = values.includes(null) ? Uint8Array.from([...values, null], (value) => +(value === null)) : undefined;
  if (type === 'bigint')
    return { type, nulls, values: BigInt64Array.from([...values, 9n], (v) => (v ?? 9n) as bigint) };
  const numbers = [...values, 1].map((value) => Number(value ?? 1));
  if (type === 'boolean') return { type, nulls, values: Uint8Array.from(numbers) };
  if (type !== 'string') return { type, nulls, values: Float64Array.from(numbers) };
  const texts = values.map((value) => String(value ?? 'rubbish'));
  const entries = coded ? [...new Set(texts)].reverse() : texts;
  const encoded = entries.map((text) => new TextEncoder().encode(text));
  let end = 0;
  const offsets = Int32Array.from([[], ...encoded], ({ length }) => (end += length));
  return {
    type,
    nulls,
    bytes: concat(encoded),
    offsets,
    codes: coded ? Int32Array.from(texts, (text) => entries.indexOf(text)) : undefined,
  };
}

const field = fc.constantFrom(...(Object.keys(VALUES) as Column['type'][])).chain((type) =>
  fc.record({
    type: fc.constant(type),
    values: fc
      .constantFrom(...VALUES[type])
      .chain((value) =>
        fc.oneof(...[value, fc.option(value)].map((each) => fc.array(each, { minLength: 30, maxLength: 30 }))),
      ),
    declared: fc.oneof({ weight: 3, arbitrary: fc.constant(type) }, fc.constantFrom(...DECLARED)),
  }),
);

test('columns make the same file as rows do, or the same error', async () => {
  const cuts = fc.array(fc.tuple(fc.integer({ min: 1, max: 15 }), fc.constantFrom('rows', 'plain', 'coded')), {
    minLength: 1,
    maxLength: 4,
  });
  const layouts = fc.constantFrom('all', 'all', 'selected', 'missing', 'extra');
  let saved = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(field, { minLength: 2, maxLength: 3 }),
      cuts,
      layouts,
      fc.constantFrom(7, 100),
      async (fields, cuts, layout, rowGroupSize) => {
        const names = fields.map((_, k) => `f${k}`);
        const rows: Row[] = [];
        const chunks = cuts.map(([length, form]): Row[] | ColumnBatch => {
          const values = fields.map((each) =>
            [...each.values, ...each.values].slice(rows.length, rows.length + length),
          );
          const own = Array.from({ length }, (_, i) =>
            Object.fromEntries(names.map((name, k) => [name, values[k][i]])),
          );
          rows.push(...own);
          const columns = fields.map(({ type }, k) => columnOf(type, values[k], form === 'coded'));
          return form === 'rows' ? own : { rows: length, names, columns };
        });
        const schema = Object.fromEntries(fields.map(({ declared }, k) => [names[k], declared]));
        if (layout === 'extra' || layout === 'selected') delete schema.f0;
        if (layout === 'missing') schema.absent = 'number';
        const options = {
          schema,
          rowGroupSize,
          columns: layout === 'selected' ? Object.keys(schema).reverse() : undefined,
        };
        const outcome = (given: typeof chunks) =>
          writeChunks(given, options).then((bytes) => read(bytes, { timestamps: 'bigint' }), String);
        const expected = await outcome([rows]);
        expect(await outcome(chunks)).toEqual(expected);
        if (Array.isArray(expected)) saved++;
      },
    ),
    { seed: 21, numRuns: 300 },
  );
  expect(saved).toBeGreaterThan(100);
});

test('a file gives the same rows as columns, with `where` too', async () => {
  const options = fc.record({
    decimals: fc.constantFrom('string', 'number'),
    where: fc.constantFrom(undefined, { id: { ne: 3 } }, { id: { gt: 11 } }),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(field, { maxLength: 4 }), options, async (fields, options) => {
      const rows = Array.from({ length: 30 }, (_, id) =>
        Object.fromEntries([
          ['id', id],
          ['price', id % 4 ? id / 4 : null],
          ...fields.map(({ values }, k) => [`f${k}`, values[id]]),
        ]),
      );
      const bytes = await write(rows, { schema: { price: 'decimal(9,2)' }, rowGroupSize: 17 });
      const batches: boolean[] = [];
      const given = await read(bytes, options, { onColumns: (chunk) => batches.push(isBatch(chunk)) });
      expect(given).toEqual(await read(bytes, options));
      expect(batches).toEqual([true, true]);
    }),
    { seed: 22, numRuns: 60 },
  );
});

test('another reader agrees on columns of several pages, and on their bounds', async () => {
  const rows = Array.from({ length: 40_000 }, (_, i) => ({
    runs: i % 5000 < 40 ? null : Math.floor(i / 100) + (i % 1000 < 50 ? i % 3 : 0),
    distinct: BigInt(i - 7) << 30n,
    flag: i % 9 ? i % 4 === 0 : null,
    few: i > 33_000 ? null : `é${i % 1500}`,
    // Too many for a dictionary, though only after some have been shared.
    many: i % 13 ? `a longer text, number ${i % 7 ? i : 0}` : null,
  }));
  const file = (await write(rows)).buffer as ArrayBuffer;
  const text = (all: unknown[]) => all.map((row) => Object.values(row as Row).join()).join('\n');
  expect(text(await parquetReadObjects({ file })) === text(rows)).toBe(true);
  const chunks = parquetMetadata(file).row_groups[0].columns.map(({ meta_data }) => meta_data);
  expect(chunks.map((chunk) => chunk?.encodings.includes('RLE_DICTIONARY'))).toEqual([true, false, false, true, false]);
  for (const [k, name] of Object.keys(rows[0]).entries()) {
    const values = rows.map((row) => Reflect.get(row, name)).filter((value) => value !== null);
    values.sort((a, b) => Number(a > b) - Number(a < b));
    expect(chunks[k]?.statistics).toMatchObject({
      min_value: values[0] === 0 ? -0 : values[0],
      max_value: values.at(-1),
      null_count: BigInt(rows.length - values.length),
    });
  }
});

test('the fields of files are known where all agree', async () => {
  const row = { id: 1n, at: new Date(0), name: 'a', tags: ['b'] };
  const { fieldsOf } = inMemory(parquet);
  const [first, other] = [await write([row]), await write([{ ...row, name: 1 }])];
  const known = await fieldsOf([first, first], { int64: 'number' });
  expect([...(known ?? [])].join(' ')).toBe('id,number at,date name,string tags,unknown');
  expect((await fieldsOf([first, other])).get('name')).toBe('unknown');
  expect(await fieldsOf([first, await write([{ id: 1n }])])).toBeUndefined();
});
