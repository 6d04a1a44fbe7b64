// Writes the table of the h2oai db-benchmark's groupby task, with 100 as its K: node write-table.mjs PATH ROWS
import { DuckDBInstance } from '@duckdb/node-api';
import { quote } from '../peers/duckdb-jobs.mjs';

const [path, rows] = [process.argv[2], Number(process.argv[3])];
const many = Math.ceil(rows / 100);

/** A seeded integer from 1 to `most`. @type {(column: number, most: number) => string} */
const draw = (column, most) => `(1 + hash(range * 9 + ${column}) % ${most})::INTEGER`;

const connection = await (await DuckDBInstance.create()).connect();
await connection.run(`COPY (SELECT
    printf('id%03d', ${draw(0, 100)}) AS id1, printf('id%03d', ${draw(1, 100)}) AS id2,
    printf('id%010d', ${draw(2, many)}) AS id3, ${draw(3, 100)} AS id4, ${draw(4, 100)} AS id5, ${draw(5, many)} AS id6,
    ${draw(6, 5)} AS v1, ${draw(7, 15)} AS v2, ${draw(8, 100_000_000)}::DOUBLE / 1e6 AS v3
  FROM range(${rows})) TO ${quote(path)} (FORMAT parquet)`);
