import { DuckDBInstance } from '@duckdb/node-api';
import * as jobs from './duckdb-jobs.mjs';
import { assignment, report } from './protocol.mjs';

const { job, paths } = assignment();
const connection = await (await DuckDBInstance.create()).connect();
report(await Reflect.get(jobs, job)(async (sql) => (await connection.runAndReadAll(sql)).getRows(), ...paths));
