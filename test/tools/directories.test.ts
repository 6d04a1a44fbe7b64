import { join } from 'node:path';
import { fileSink } from 'millrace/stream';
import { beforeAll, describe, expect, test } from 'vitest';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { saveBatches } from '../stream/durable/queries.js';
import { suiteContext } from '../support/contexts.js';
import { ROOT, run, suiteDirectory } from '../support/processes.js';
import { python } from './python.js';
import { sparkFiles } from './spark.js';

const ctx = suiteContext({ warnings: 'throw' });
const directory = suiteDirectory();
const CITIES = ['Oslo', 'a/b=c:d%e', 'New York+', 'Zürich 雪', '007', null];
const rowsOf = (cities) =>
  cities.map((city, id) => ({ id, city, year: 2023 + (id % 2), day: new Date(Date.UTC(2024, 0, 1 + id)) }));
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

async function expectTable(path: string, format: string) {
  const table = ctx[format](path, format === 'csv' ? { schema: { id: 'number' } } : {});
  expect(byId(await table.collect())).toEqual(rowsOf(CITIES));
  expect(await table.filter((row) => row.year === 2024 && row.city !== null).count()).toBe(2);
}

describe("other tools' partitioned tables", () => {
  beforeAll(() => python('directories.py', ['write'], directory));

  test.each(['duckdb-parquet', 'duckdb-csv', 'pandas-parquet', 'pyarrow-arrow', 'polars-parquet'])('%s', (name) =>
    expectTable(join(directory, name), name.split('-')[1]),
  );

  test.each(['parquet', 'json', 'csv', 'stream'])("Spark's %s", async (name) => {
    await expectTable(join(await sparkFiles('directories'), name), name === 'stream' ? 'parquet' : name);
  });
});

describe('what Millrace saves, appends and replaces', () => {
  const rows = rowsOf([...CITIES, 'OSLO', '../x', 'NULL', 'end.', '_x', '__HIVE_DEFAULT_PARTITION__']);
  const expectRead = (printed: string) => {
    const expected = rows.map((row) => ({ ...row, day: row.day.toISOString().slice(0, 10) }));
    for (const [tool, found] of Object.entries(JSON.parse(printed.trim().split('\n').at(-1)))) {
      // Only Spark and DuckDB are held to telling the escaped name of null from null.
      const count = /pyarrow|polars/.test(tool) ? -1 : undefined;
      expect.soft(byId(found).slice(0, count), tool).toEqual(expected.slice(0, count));
    }
  };

  beforeAll(async () => {
    const stale = rows.slice(0, 8).map((row) => (row.id < 2 ? { ...row, id: -1 } : row));
    const steps = [
      [stale, {}],
      [rows.slice(8, 10), { append: true }],
      [rows.slice(0, 2), { overwrite: 'partitions' }],
    ];
    for (const [some, mode] of steps) {
      const options = { partitionBy: ['city', 'year', 'day'], ...mode };
      await ctx.parallelize(some).saveAsParquet(join(directory, 'parquet'), options);
      await ctx.parallelize(some).saveAsCsv(join(directory, 'csv'), { ...options, compression: 'gzip' });
    }
    // The rest come from a stream, a batch each.
    const [batches, partitionBy] = [rows.slice(10).map((row) => [row]), ['city', 'year', 'day']];
    await saveBatches(ctx, batches, fileSink(join(directory, 'parquet'), { format: 'parquet', partitionBy }));
    await saveBatches(
      ctx,
      batches,
      fileSink(join(directory, 'csv'), { format: 'csv', compression: 'gzip', partitionBy }),
    );
  });

  test('is read by DuckDB, pyarrow and Polars', async () =>
    expectRead(await python('directories.py', ['read'], directory)));

  test('is read by Spark', async () => {
    expectRead(await run('python', [join(ROOT, 'test/tools/directories.py'), 'spark'], directory, sparkEnv()));
  });
});
