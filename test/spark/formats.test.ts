import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createContext } from 'millrace';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sparkEnv } from '../../scripts/python-env.mjs';

// The table of format_peers.py, in which each field is null in every seventh row.
const rows = Array.from({ length: 5000 }, (_, i) => {
  const micros = i * 1_000_001;
  const second = new Date(Date.UTC(1969, 11, 31, 23, 0, Math.floor(micros / 1e6))).toISOString().slice(0, 20);
  const values = {
    big: i % 2 ? 2n ** 63n - 1n - BigInt(i) : BigInt(i) - 2n ** 63n,
    ratio: i + 0.25,
    name: `é雪${i % 50}`,
    flag: i % 3 === 0,
    price: `-${i + 1}.05`,
    huge: `12345678901234567890${i}.0001`,
    day: new Date(Date.UTC(1969, 0, 1 + i)),
    moment: `${second}${String(micros % 1e6).padStart(6, '0')}Z`,
    raw: Uint8Array.of(i % 256, 255),
    tags: ['a', null, 'c'].slice(0, i % 4),
    place: { x: i, path: [[], [i, 2]].slice(0, i % 3) },
    counts: new Map(Array.from({ length: i % 3 }, (_, k) => [`k${k}`, BigInt(k)])),
  };
  const fields = Object.entries(values).map(([name, value], k) => [name, (i + k) % 7 === 0 ? null : value]);
  return { id: i, ...Object.fromEntries(fields) };
});

const TEXTS = ['plain', 'a, b', 'say "hi"', 'two\nlines', ' padded ', 'é雪🙂', 'back\\slash', '007', '"'];
const csvRows = rows.map(({ id, big, ratio, flag }) => ({ id, text: TEXTS[id % TEXTS.length], big, ratio, flag }));

const ctx = createContext({ workers: 2 });
let directory: string;

async function peers(command: 'write' | 'read'): Promise<void> {
  const script = fileURLToPath(new URL('format_peers.py', import.meta.url));
  await promisify(execFile)('python', [script, command, directory], {
    cwd: directory,
    env: { ...sparkEnv(), TZ: 'UTC' },
  });
}

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'millrace-formats-'));
  await peers('write');
}, 300_000);

afterAll(async () => {
  await ctx.close();
  await rm(directory, { recursive: true, force: true });
});

test.each([
  ...['snappy', 'gzip', 'zstd', 'lz4', 'v2', 'legacy'].map((kind) => `spark-${kind}`),
  ...['snappy', 'gzip', 'zstd', 'brotli'].map((codec) => `duckdb-${codec}.parquet`),
  ...['null', 'deflate', 'snappy', 'zstandard'].map((codec) => `fastavro-${codec}.avro`),
])('we read %s', async (name) => {
  const options = { timestamps: 'string', partitions: 3 } as const;
  const path = join(directory, name);
  const found = await (name.endsWith('.avro') ? ctx.avro(path, options) : ctx.parquet(path, options)).collect();
  // Spark stores nanoseconds.
  for (const row of found) row.moment &&= String(row.moment).replace(/(\.\d{6})000Z/, '$1Z');
  expect(found).toEqual(rows);
});

test.each(['spark-csv', 'spark-csv-gzip', 'duckdb.csv'])('we read %s', async (name) => {
  const schema = { id: 'number', big: 'bigint', ratio: 'number', flag: 'boolean' } as const;
  expect(await ctx.csv(join(directory, name), { schema, partitions: 3 }).collect()).toEqual(csvRows);
});

test.each(['spark-snappy', 'spark-legacy', 'duckdb-snappy.parquet'])(
  'where follows the statistics of %s',
  async (name) => {
    const where = { price: { lt: -4500 }, huge: { gt: '123456789012345678904000' }, name: { gte: 'é雪7' } };
    const found = await ctx.parquet(join(directory, name), { columns: ['id'], where }).collect();
    const expected = rows.filter((row) => row.id >= 4499 && row.price && row.huge && row.name >= 'é雪7');
    expect(expected.length).toBeGreaterThan(10);
    expect(found).toEqual(expected.map(({ id }) => ({ id })));
  },
);

test('the flights of each origin add up as in DuckDB', async () => {
  const flights = fileURLToPath(new URL('../../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url));
  const totals = await ctx
    .parquet(flights, { columns: ['origin', 'delay'], where: { date: { gte: '2001-03-05' } }, int64: 'number' })
    .map((flight) => [flight.origin, [1, flight.delay]])
    .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
    .sortByKey()
    .collect();
  expect(totals.map((total) => total.flat())).toEqual(
    JSON.parse(await readFile(join(directory, 'flights.json'), 'utf8')),
  );
});

test('DuckDB, Spark and fastavro read what we write', async () => {
  const table = ctx.parallelize(rows, 3);
  const schema = {
    id: 'int32',
    price: 'decimal(9,2)',
    huge: 'decimal(30,4)',
    day: 'day',
    moment: 'timestamp-micros',
  } as const;
  const at = (name: string) => join(directory, name);
  await table.saveAsParquet(at('ours-parts'), { schema });
  await table.saveAsParquet(at('ours-single'), { schema, compression: 'gzip', singleFile: true, rowGroupSize: 700 });
  await table.saveAsAvro(at('ours-avro-parts'), { schema });
  await table.saveAsAvro(at('ours-avro-single'), { schema, compression: 'snappy', singleFile: true });
  await ctx.parallelize(csvRows, 3).saveAsCsv(at('ours-csv-parts'));
  await ctx.parallelize(csvRows, 3).saveAsCsv(at('ours-single.csv'), { singleFile: true });
  await peers('read');

  const all = '5000 equal rows';
  const expected: Record<string, string> = { 'fastavro ours-avro-parts': all, 'fastavro ours-avro-single': all };
  const counts = {
    'price < -4000': rows.filter((row) => row.price && row.id >= 3999).length,
    'huge > 123456789012345678904000': rows.filter((row) => row.huge && row.id >= 4000).length,
    "name = 'é雪7'": rows.filter((row) => row.name === 'é雪7').length,
    'id = 4999': 1,
  };
  for (const name of ['ours-parts', 'ours-single', 'ours-csv-parts', 'ours-single.csv']) {
    expected[`Spark ${name}`] = expected[`DuckDB ${name}`] = all;
    if (name.includes('csv')) continue;
    for (const [condition, count] of Object.entries(counts)) expected[`${condition} ${name}`] = `${count} ${count}`;
  }
  expect(JSON.parse(await readFile(at('verdicts.json'), 'utf8'))).toEqual(expected);
}, 300_000);
