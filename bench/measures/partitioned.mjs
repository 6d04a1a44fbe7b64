// Saves TPC-H's orders into partitioned directories and reads one back, beside DuckDB, in one warm process:
// node bench/measures/partitioned.mjs path/to/orders.parquet
import { deepStrictEqual } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { createContext } from 'millrace';

const [orders] = process.argv.slice(2);
const directory = mkdtempSync(join(tmpdir(), 'partitioned-'));
const ctx = createContext();
const duck = await (await DuckDBInstance.create()).connect();
/** @type {(path: string) => string} */
const quote = (path) => `'${path.replaceAll("'", "''")}'`;
/** @type {(sql: string) => Promise<number>} */
const query = async (sql) => Number((await duck.runAndReadAll(sql)).getRowsJS()[0][0]);

/** @type {(title: string, ...jobs: (() => Promise<number>)[]) => Promise<void>} */
async function compare(title, ...jobs) {
  const [answers, times] = [[], []];
  for (const job of jobs) {
    const start = performance.now();
    answers.push(await job());
    times.push(Math.round(performance.now() - start));
  }
  deepStrictEqual(answers[0], answers[1]);
  console.log(`${title}: Millrace ${times[0]} ms, DuckDB ${times[1]} ms, ${(times[0] / times[1]).toFixed(1)}x`);
}

try {
  for (const [column, value] of [
    ['o_orderpriority', '1-URGENT'],
    ['o_clerk', 'Clerk#000000951'],
  ]) {
    const [ours, theirs] = ['millrace', 'duckdb'].map((peer) => join(directory, `${peer}-${column}`));
    await compare(
      `Save by ${column}`,
      async () => (await ctx.parquet(orders).saveAsParquet(ours, { partitionBy: column })).rows,
      () => query(`COPY (FROM ${quote(orders)}) TO ${quote(theirs)} (FORMAT parquet, PARTITION_BY (${column}))`),
    );
    await compare(
      `Sum one ${column}`,
      () =>
        ctx
          .parquet(ours, { int64: 'number' })
          .filter((order) => order[column] === value)
          .map((order) => order.o_custkey)
          .sum(),
      () => query(`SELECT sum(o_custkey) FROM ${quote(`${ours}/*/*.parquet`)} WHERE ${column} = ${quote(value)}`),
    );
  }
} finally {
  await ctx.close();
  rmSync(directory, { recursive: true });
}
