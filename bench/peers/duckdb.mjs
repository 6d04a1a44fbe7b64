import { DuckDBInstance } from '@duckdb/node-api';
import { assignment, report } from './protocol.mjs';

const { group, job, paths } = assignment();
const jobs = await import(group === 'tpch' ? '../tpch/sql.mjs' : './duckdb-jobs.mjs');
const connection = await (await DuckDBInstance.create()).connect();

/** @param {string} sql */
async function query(sql) {
  const result = await connection.runAndReadAll(sql);
  return group === 'tpch' ? result.getRowObjectsJS() : result.getRowsJS();
}

report(await jobs[job](query, ...paths));
