import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { python } from './python.js';

const directory = mkdtempSync(join(tmpdir(), 'millrace-arrow-'));
const path = (name: string) => join(directory, name);
const ctx = suiteContext({ warnings: 'throw' });

beforeAll(() => python('arrow_files.py', [], directory));
afterAll(() => rmSync(directory, { recursive: true }));

test.each([
  ...['lz4', 'zstd', 'uncompressed', 'stream', 'legacy'].map((form) => ['pyarrow', form]),
  ...['lz4', 'zstd', 'uncompressed', 'stream', 'sink'].map((form) => ['polars', form]),
])("%s's %s file gives what its Parquet file gives", async (tool, form) => {
  for (const options of [
    { timestamps: 'string' },
    { timestamps: 'bigint' },
    { timestamps: 'truncate', decimals: 'number' },
  ]) {
    const expected = await ctx.parquet(path(`${tool}.parquet`), options).collect();
    expect(expected).toHaveLength(21);
    expect(await ctx.arrow(path(`${tool}-${form}.arrow`), { ...options, partitions: 3 }).collect()).toEqual(expected);
  }
});

test('pyarrow and Polars read our copies, with the same types and values', async () => {
  const kept = ctx.arrow(path('kept.arrow'), 2);
  await kept.saveAsParquet(path('between'));
  const copies = {
    'plain.arrow': [kept, {}],
    'lz4.arrow': [kept, { compression: 'lz4', batchSize: 4 }],
    'zstd.arrows': [kept, { compression: 'zstd', format: 'stream' }],
    'by-parquet.arrow': [ctx.parquet(path('between')), {}],
  };
  for (const [name, [rows, options]] of Object.entries(copies))
    await rows.saveAsArrow(path(name), { ...options, singleFile: true });
  const names = Object.keys(copies);
  expect((await python('arrow_files.py', ['check', ...names], directory)).trim().split('\n')).toEqual(names);
});

test.each([undefined, 1, 4])('dictionaries grow and are replaced, in %s partitions', async (partitions) => {
  const letters = ctx.arrow(path('changing.arrow'), { partitions });
  expect((await letters.collect()).map(({ letter }) => letter).join('')).toBe('bacaxxzx');
  expect(await ctx.arrow(await letters.toArrow()).collect()).toEqual(await letters.collect());
});

test('types that Parquet lacks', async () => {
  expect(await ctx.arrow(path('rare.arrow')).collect()).toEqual([
    { views: [3], runs: 'a', span: { months: 1, days: 2, nanoseconds: 3n }, hundreds: '1200', coded_lists: [2, 3] },
    { views: [1, 2, 3], runs: 'a', span: null, hundreds: null, coded_lists: [2, 3] },
    { views: [], runs: null, span: { months: -1, days: 0, nanoseconds: 0n }, hundreds: '0', coded_lists: [1] },
  ]);
});

test('long LZ4 frames', async () => {
  const texts = await ctx
    .arrow(readFileSync(path('long.arrow')))
    .map(({ text }) => text)
    .collect();
  expect(texts.join()).toBe(Array.from({ length: 100_000 }, (_, i) => `row ${i % 999}`).join());
});

test('a batch beyond the budget is read in parts, or if it is compressed, refused with that remedy', () =>
  withContext({ memory: '64MB' }, async (small) => {
    const length = (name: string) =>
      small
        .arrow(path(name), 1)
        .map(({ text }) => text.length)
        .sum();
    expect(await length('heavy.arrow')).toBe(40 * 2 ** 20);
    expect(await rejection(length('heavy-zstd.arrow'))).toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('without compression'),
    });
  }));

test('partitioned saves are appended to and read back', async () => {
  const rows = [
    { id: 1, year: 2023 },
    { id: 2, year: 2024 },
  ];
  await ctx.parallelize(rows).saveAsArrow(path('years'), { partitionBy: 'year' });
  await ctx.parallelize(rows.slice(1)).saveAsArrow(path('years'), { partitionBy: 'year', append: true });
  expect(await ctx.arrow(path('years')).collect()).toEqual([...rows, rows[1]]);
  expect(await ctx.arrow(path('years'), { hive: false }).first()).toEqual({ id: 1 });
});
