import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { mysql, psql } from './databases.js';
import { python } from './python.js';
import { sparkFiles } from './spark.js';

const source = readFileSync(join(import.meta.dirname, 'spark/json_rows.json'), 'utf8');
const ROWS = JSON.parse(source);
const ctx = suiteContext();
const directory = mkdtempSync(join(tmpdir(), 'millrace-json-'));
const read = (name: string, options = {}) => ctx.json(join(directory, name), options).collect();

beforeAll(async () => {
  writeFileSync(join(directory, 'rows.json'), source);
  await python('write_json.py', [], directory);
});
afterAll(() => rmSync(directory, { recursive: true, force: true }));

test.each([
  'pandas-records.json',
  'pandas-indented.json',
  'pandas-lines.json.gz',
  'polars.json',
  'polars-lines.json',
  'duckdb.json',
  'duckdb.json.zst',
  'duckdb-array.json',
  'python-joined.json',
  'python-indented.json',
])('%s needs no option', async (name) => {
  expect(await read(name)).toEqual(ROWS);
  expect(ctx.jobs.at(-1).warnings).toEqual([]);
});

test.each(['duckdb-nan.json', 'python-nan.json'])('%s has numbers that JSON lacks', async (name) => {
  expect(await read(name)).toEqual([{ a: Number.NaN, b: Infinity, c: -Infinity }]);
});

test("pandas's default is read with the option that its warning names, and its table with `path`", async () => {
  expect(await read('pandas-columns.json')).toHaveLength(1);
  expect(ctx.jobs.at(-1).warnings).toMatchObject([{ message: expect.stringContaining("{ format: 'columns' }") }]);
  expect(await read('pandas-columns.json', { format: 'columns' })).toEqual(
    ROWS.map((row, at) => ({ index: `${at}`, ...row })),
  );
  expect(await read('pandas-table.json', { path: 'data' })).toEqual(ROWS);
});

async function expectEscaped(name: string): Promise<void> {
  await expect(read(name)).rejects.toThrow(String.raw`{ escape: '\\' }`);
  expect(await read(name, { escape: '\\' })).toEqual([...ROWS, null]);
}

test('PostgreSQL', async () => {
  const script = String.raw`create table t as select json_array_elements($$${source}$$) j;
    \copy (select j from t union all select null) to 'copy.json'
    \pset tuples_only
    \o aggregated.json
    \pset format unaligned
    select json_agg(j) from t;`;
  await psql(script, directory);
  await expectEscaped('copy.json');
  expect(await read('aggregated.json')).toEqual(ROWS);
});

test('MySQL', async () => {
  const values = ROWS.map((row) => `(x'${Buffer.from(JSON.stringify(row)).toString('hex')}')`);
  const statements = `create table t (j json); insert into t values ${values}, (null);
    select j from t into outfile '${join(directory, 'outfile.json')}'`;
  await mysql(statements, directory);
  await expectEscaped('outfile.json');
});

test('Spark, which leaves out nulls, and whose other codecs are refused by name', async () => {
  const written = await sparkFiles('json_rows');
  const rows = ROWS.map((row) => ({ ...row, price: row.price ?? undefined }));
  for (const codec of ['none', 'gzip']) expect(await ctx.json(join(written, codec)).collect()).toEqual(rows);
  for (const codec of ['bzip2', 'deflate', 'snappy', 'lz4']) {
    await expect(ctx.json(join(written, codec)).count()).rejects.toThrow(`compressed with ${codec}`);
  }
});

test.each([
  ['tar', 'a tar archive'],
  ['tar-gz', 'a tar archive'],
  ['zip', 'a zip archive'],
  ['bzip2', 'with bzip2'],
  ['xz', 'with xz'],
  ['lz4', 'with LZ4'],
  ['rows.json.br', 'with Brotli'],
  ['xlsx', 'xlsx()'],
  ['parquet', 'parquet()'],
  ['arrow', 'arrow()'],
  ['arrow-stream', 'arrow()'],
  ['orc', 'an ORC file'],
  ['sqlite', 'an SQLite database'],
])('%s is refused by every text reader, however lenient', async (name, words) => {
  for (const method of ['textFile', 'wholeTextFiles', 'csv', 'json']) {
    await expect(ctx[method](join(directory, name), { invalidBytes: 'replace' }).count()).rejects.toThrow(words);
  }
});
