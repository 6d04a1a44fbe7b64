import { DuckDBInstance } from '@duckdb/node-api';
import { assignment, report } from './protocol.mjs';

const { group, job, paths } = assignment();
const connection = await (await DuckDBInstance.create()).connect();
if (group === 'tpch') {
  const queries = await import('../tpch/sql.mjs');
  report((await connection.runAndReadAll(queries[job](...paths))).getRowObjectsJS());
} else {
  const jobs = await import(group === 'groupby' ? '../groupby/sql.mjs' : './duckdb-jobs.mjs');
  report(await jobs[job](async (sql) => (await connection.runAndReadAll(sql)).getRowsJS(), ...paths));
}
