// DuckDB's side of queries.mjs.
import { quote } from '../peers/duckdb-jobs.mjs';

/** @typedef {import('../peers/duckdb-jobs.mjs').Job} Job */

/** @type {(sql: (table: string) => string) => Job} */
const whole = (sql) => (query, table) => query(sql(quote(table)));

/** @type {(sql: (table: string) => string, ...columns: string[]) => Job} */
function digest(sql, ...columns) {
  const each = columns.map((name) => `sum(${name})::DOUBLE, max(${name})::DOUBLE`);
  return async (query, table) => (await query(`SELECT count(*), ${each} FROM (${sql(quote(table))})`))[0];
}

export const g1 = whole((x) => `SELECT id1, sum(v1) FROM ${x} GROUP BY id1`);
export const g2 = digest((x) => `SELECT sum(v1) AS v1 FROM ${x} GROUP BY id1, id2`, 'v1');
export const g3 = digest((x) => `SELECT sum(v1) AS v1, avg(v3) AS v3 FROM ${x} GROUP BY id3`, 'v1', 'v3');
export const g4 = whole((x) => `SELECT id4::VARCHAR, avg(v1), avg(v2), avg(v3) FROM ${x} GROUP BY id4`);
export const g5 = digest(
  (x) => `SELECT sum(v1) AS v1, sum(v2) AS v2, sum(v3) AS v3 FROM ${x} GROUP BY id6`,
  'v1',
  'v2',
  'v3',
);
export const g6 = digest(
  (x) => `SELECT quantile_cont(v3, 0.5) AS median, stddev(v3) AS sd FROM ${x} GROUP BY id4, id5`,
  'median',
  'sd',
);
export const g7 = digest((x) => `SELECT max(v1) - min(v2) AS spread FROM ${x} GROUP BY id3`, 'spread');
export const g8 = digest((x) => `SELECT unnest(max(v3, 2)) AS v3 FROM ${x} GROUP BY id6`, 'v3');
export const g9 = digest((x) => `SELECT nullif(pow(corr(v1, v2), 2), 'NaN') AS r2 FROM ${x} GROUP BY id2, id4`, 'r2');
export const g10 = digest(
  (x) => `SELECT sum(v3) AS v3, count(*) AS n FROM ${x} GROUP BY id1, id2, id3, id4, id5, id6`,
  'v3',
  'n',
);
