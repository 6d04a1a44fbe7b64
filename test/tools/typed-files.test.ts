import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'millrace';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { python } from './python.js';
import { sparkFiles } from './spark.js';

const directory = mkdtempSync(join(tmpdir(), 'millrace-typed-'));
const at = (...names: string[]) => join(directory, ...names);
const ctx = createContext({ workers: 1, warnings: 'throw' });
const read = (name: string, options = {}) => ctx[name.endsWith('.parquet') ? 'parquet' : 'avro'](at(name), options);

const day = new Date('1969-12-31');
const last = '1969-12-31T23:59:59.999999Z';
const key = '01234567-89ab-cdef-0123-456789abcdef';
const plain = { id: 1n, price: '10.50', day, wall: last };
const polars = { ...plain, tags: ['a', null], place: { x: 1.5 } };
const spark = {
  id: 0,
  tiny: 0,
  price: '0.50',
  day,
  moment: last,
  wall: last,
  place: { tags: ['a', null], counts: new Map([['k', 0n]]) },
};

/** The first row of each file. */
const FILES = {
  'duckdb.parquet': {
    ...{ id: 1, i8: -128, u16: 65_535, u32: 2 ** 32 - 1, u64: 2n ** 64n - 1n, f32: Math.fround(0.1), price: '10.50' },
    ...{
      huge: '-1.5000000000',
      day,
      clock: 86_399_999_999n,
      wall: last,
      moment: last,
      nanos: last.replace('Z', '999Z'),
    },
    ...{
      key,
      doc: '{"a": 1}',
      span: Uint8Array.of(0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0),
      kind: 'a',
      raw: Uint8Array.of(255),
    },
    ...{
      grid: [[1, null], [], null],
      place: { day: new Date('2024-02-29'), counts: new Map([[7, '1.25']]) },
      2024: 'x',
    },
  },
  'pyarrow.parquet': {
    ...{
      id: 1,
      half: -1.5,
      u8: 255,
      price: '10.50',
      vast: `-${10n ** 60n}`,
      clock: 1,
      moment: last.replace('Z', '999Z'),
    },
    ...{ span: 259_200_000_000n, kind: 'a', code: Uint8Array.of(97, 98, 99), nothing: null, stops: [{ n: 1 }] },
  },
  'pandas.parquet': { ...plain, kind: 'a', count: 3 },
  'pandas-index.parquet': { ...plain, kind: 'a', count: 3, __index_level_0__: 'x' },
  'polars.parquet': { ...polars, kind: 'a', clock: 1_000_000_000n },
  'spark.parquet': { ...spark, moment: last.replace('Z', '000Z') },
  'spark-micros.parquet': spark,
  'polars-uncompressed.avro': polars,
  'polars-snappy.avro': polars,
  'polars-deflate.avro': polars,
  'fastavro.avro': {
    ...plain,
    id: 1,
    f32: 0.5,
    clock: 86_399_999_999n,
    moment: last,
    key,
    counts: new Map([['k', [1n, null]]]),
  },
};

beforeAll(async () => {
  const [made] = await Promise.all([sparkFiles('typed'), python('typed_files.py', ['write', directory], directory)]);
  for (const name of ['spark', 'spark-micros']) {
    const part = readdirSync(join(made, name)).find((file) => file.startsWith('part'));
    copyFileSync(join(made, name, part), at(`${name}.parquet`));
  }
}, 300_000);

afterAll(async () => {
  await ctx.close();
  rmSync(directory, { recursive: true, force: true });
});

test.each(Object.entries(FILES))('we read %s', async (name, first) => {
  expect(await read(name, { timestamps: 'string' }).first()).toStrictEqual(first);
});

test.each(['bzip2', 'xz', 'lz4'])('we read Avro that is packed with %s, and verify its checksums', async (codec) => {
  const texts = Array.from({ length: 9000 }, (_, n) => `${(n * 7919) % 10_007}${'ab'[n % 2].repeat(n % 300)}`);
  const found = await read(`${codec}.packed`)
    .map((row) => row.text)
    .collect();
  expect(found.join() === texts.join()).toBe(true);
  // Its LZ4 has none.
  if (codec === 'lz4') return;
  const bytes = readFileSync(at(`${codec}.packed`));
  for (let offset = 300; offset < 3000; offset += 271) {
    writeFileSync(at('damaged'), bytes.with(offset, bytes[offset] ^ 16));
    await expect(read('damaged').count()).rejects.toThrow('is a damaged Avro file');
  }
});

test('the tools read our copies as they read their own files, and open a save of no rows', async () => {
  mkdirSync(at('copies'));
  mkdirSync(at('empty'));
  const singleFile = true;
  for (const [index, name] of Object.keys(FILES).entries()) {
    const sorted = read(name)
      .sortBy((row) => row.id)
      .map((row) => ({ ...row }));
    const compression = index % 2 ? 'zstd' : undefined;
    if (name.endsWith('.avro')) await sorted.saveAsAvro(at('copies', name), { singleFile });
    else await sorted.saveAsParquet(at('copies', name), { singleFile, compression });
  }
  await read('duckdb.parquet')
    .filter(() => false)
    .saveAsParquet(at('empty', 'typed.parquet'), { singleFile });
  await ctx.parallelize([]).saveAsParquet(at('empty', 'untyped.parquet'), { singleFile });
  const differences = Object.entries(JSON.parse(await python('typed_files.py', ['compare', directory], directory)));
  expect(differences.filter(([, difference]) => difference)).toEqual([]);
  expect(differences).toHaveLength(32);
}, 120_000);
