import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { writeTables } from '../../bench/inputs/tpch.mjs';
import * as queries from '../../bench/tpch/queries.mjs';
import * as sql from '../../bench/tpch/sql.mjs';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { warnings } from '../files/in-memory.js';
import { suiteContext } from '../support/contexts.js';
import { ROOT, run, suiteDirectory, writeFiles } from '../support/processes.js';

const directory = suiteDirectory();
const ctx = suiteContext();
let answers: Record<string, object[]>;

beforeAll(async () => {
  writeTables(directory, 0.02);
  const texts = Object.entries(sql).map(([name, text]) => [name, text(directory)]);
  writeFiles(directory, { 'queries.json': JSON.stringify(Object.fromEntries(texts)) });
  const python = join(ensurePythonEnv(), 'python');
  answers = JSON.parse(await run(python, [join(ROOT, 'test/tpch/duckdb_answers.py'), 'queries.json'], directory));
});

// Sums differ in their last digits with the order of adding.
const near = (_key, value) =>
  typeof value === 'number' ? expect.closeTo(value, 9 - Math.log10(Math.abs(value) + 1)) : value;

test.each(Object.keys(sql))("%s gives DuckDB's answer, and prints nothing", async (name) => {
  const printed = warnings();
  const rows = await { ...queries }[name](ctx, directory);
  expect(JSON.parse(JSON.stringify(rows))).toEqual(JSON.parse(JSON.stringify(answers[name]), near));
  expect(printed).toEqual([]);
});
