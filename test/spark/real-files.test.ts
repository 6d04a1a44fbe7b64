// Files that other people wrote: Debian's ieee-data, and the npm packages csv-spectrum and vega-datasets.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { openPage } from '../files/page.js';
import { sendFile } from '../formats/http-server.js';
import { suiteContext } from '../support/contexts.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const filesOf = (directory: string, pattern: RegExp) =>
  readdirSync(here(`../../node_modules/${directory}`))
    .filter((name) => pattern.test(name))
    .map((name) => here(`../../node_modules/${directory}/${name}`));

const OUI = '/usr/share/ieee-data/oui.csv';
const TABLES = [...filesOf('csv-spectrum/csvs', /\.csv$/), ...filesOf('vega-datasets/data', /\.[ct]sv$/)];
const DOCUMENTS = filesOf('vega-datasets/data', /\.json$/);
const ARRAYS = DOCUMENTS.filter((path) => /^\s*\[/.test(readFileSync(path, 'utf8')));
const named = (paths: string[]) => paths.map((path) => [basename(path), path]);
const digest = (rows: unknown) => createHash('sha256').update(JSON.stringify(rows)).digest('hex');

const ctx = suiteContext();
let duckdb: Record<string, { rows: Record<string, string>[]; numbers: Record<string, (number | null)[]> }>;
beforeAll(() => {
  const args = [here('duckdb_rows.py'), OUI, ...TABLES, ...ARRAYS];
  duckdb = JSON.parse(execFileSync(join(ensurePythonEnv(), 'python'), args, { maxBuffer: 2 ** 28, encoding: 'utf8' }));
});

test("oui.csv is DuckDB's at 1 to 64 partitions", async () => {
  const { rows } = duckdb[OUI];
  expect(rows.length).toBeGreaterThan(30_000);
  expect(rows.some((row) => row['Organization Address'].includes('\n'))).toBe(true);
  expect(await ctx.csv(OUI).collect()).toEqual(rows);
  const expected = digest(rows);
  for (let partitions = 1; partitions <= 64; partitions++) {
    const table = ctx.csv(OUI, partitions);
    expect([await table.getNumPartitions(), digest(await table.collect())]).toEqual([partitions, expected]);
  }
});

test.each(named(TABLES))("%s is DuckDB's, as text and as numbers", async (_, path) => {
  const { rows, numbers } = duckdb[path];
  expect(await ctx.csv(path, 5).collect()).toEqual(rows);
  const schema = Object.fromEntries(Object.keys(numbers).map((name) => [name, 'number' as const]));
  const typed = await ctx.csv(path, { schema }).collect();
  for (const [name, values] of Object.entries(numbers)) expect(typed.map((row) => row[name])).toEqual(values);
});

test.each(named(DOCUMENTS))("%s is DuckDB's, or one value if it is not an array", async (_, path) => {
  const expected = duckdb[path]?.rows ?? [JSON.parse(readFileSync(path, 'utf8'))];
  expect(digest(await ctx.json(path).collect())).toBe(digest(expected));
});

test('Chromium reads them all the same, over HTTP', async () => {
  const paths = [OUI, ...TABLES, ...ARRAYS];
  const contents = paths.map((path) => readFileSync(path));
  const page = await openPage((request, response) =>
    sendFile(request, response, contents[Number(request.url?.slice(1))] ?? new Uint8Array()),
  );
  for (const [index, path] of paths.entries()) {
    for (const partitions of path === OUI ? [1, 7, 64] : [2]) {
      const rows = `ctx.${path.endsWith('.json') ? 'json' : 'csv'}('/${index}', ${partitions}).collect()`;
      const text = await page.evaluate<string>(`${rows}.then(JSON.stringify)`);
      expect(digest(JSON.parse(text)), path).toBe(digest(duckdb[path].rows));
    }
  }
});
