// Prints the answer of a job that writes: its columns, its count of rows, and a sum of their hashes.
// node read-output.mjs PATH FORMAT [SORTED_BY]. It is a process of its own, so that the harness stays small.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { quote } from '../peers/duckdb-jobs.mjs';

const READERS = { csv: 'read_csv', jsonl: 'read_json', parquet: 'read_parquet' };

const [path, format, sortedBy] = process.argv.slice(2);
const parts = statSync(path).isDirectory() ? readdirSync(path).filter((name) => name.startsWith('part-')) : [''];
const rows = `${READERS[format]}([${parts.sort().map((part) => quote(join(path, part)))}])`;
const connection = await (await DuckDBInstance.create()).connect();

/** @param {string} sql */
const query = async (sql) => (await connection.runAndReadAll(sql)).getRowsJS();

/**
 * One peer's 12 is another's 12.0, and one's day is another's midnight.
 * @param {[name: string, type: string]} column
 */
function comparable([name, type]) {
  if (type === 'VARCHAR') return `"${name}"`;
  return /^(DATE|TIMESTAMP)/.test(type) ? `epoch_ms("${name}")` : `"${name}"::DOUBLE`;
}

if (sortedBy) {
  const neighbours = `SELECT "${sortedBy}" < lag("${sortedBy}") OVER () AS misplaced FROM ${rows}`;
  const [[misplaced]] = await query(`SELECT bool_or(misplaced) FROM (${neighbours})`);
  if (misplaced) throw new Error(`The rows are not sorted by ${sortedBy}.`);
}
const columns = await query(`DESCRIBE FROM ${rows}`);
const [totals] = await query(`SELECT count(*), sum(hash(${columns.map(comparable)})) FROM ${rows}`);
console.log(JSON.stringify([columns.map(([name]) => name).join(), ...totals.map(String)]));
