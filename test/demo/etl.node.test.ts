// Runs against TEST_DATABASE_URL, which scripts/with-postgres.sh sets, and otherwise against PGlite.
import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parse } from 'csv-parse/sync';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { startEmbeddedPostgres } from '../../node-demo/etl/embedded-postgres.mjs';
import { startService } from '../../node-demo/etl/service.mjs';

const inRepository = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const allRoutes = inRepository('node_modules/vega-datasets/data/flights-airport.csv');
/** Some of them, in the tests' directory, since each takes a request. */
const routes = 'routes.csv';
const airports = inRepository('node_modules/vega-datasets/data/airports.csv');
const main = inRepository('node-demo/etl/main.mjs');

let directory: string;
let database: { url: string; stop?(): Promise<void> };
let client: pg.Client;
let expected: Record<string, number[]>;

function node(args: string[], DATABASE_URL = database.url) {
  return promisify(execFile)(process.execPath, args, { cwd: directory, env: { ...process.env, DATABASE_URL } });
}

async function stored(): Promise<typeof expected> {
  const { rows } = await client.query('SELECT * FROM state_traffic');
  return Object.fromEntries(
    rows.map((row) => [`${row.origin_state} ${row.destination_state}`, [row.routes, Number(row.flights)]]),
  );
}

async function savedLetters(output: string): Promise<unknown[]> {
  const folder = join(directory, output, 'failed');
  const [part] = (await readdir(folder)).filter((name) => name.startsWith('part-'));
  const lines = (await readFile(join(folder, part), 'utf8')).trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line));
}

async function plainLoop(): Promise<typeof expected> {
  const read = async (path: string) => parse<Record<string, string>>(await readFile(path), { columns: true });
  const states = new Map((await read(airports)).map(({ iata, state }) => [iata, state]));
  const totals: typeof expected = {};
  for (const { origin, destination, count } of await read(join(directory, routes))) {
    const key = `${states.get(origin)} ${states.get(destination)}`;
    totals[key] = [(totals[key]?.[0] ?? 0) + 1, (totals[key]?.[1] ?? 0) + Number(count)];
  }
  return totals;
}

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'millrace-etl-'));
  await writeFile(join(directory, routes), (await readFile(allRoutes, 'utf8')).split('\n').slice(0, 551).join('\n'));
  database = process.env.TEST_DATABASE_URL ? { url: process.env.TEST_DATABASE_URL } : await startEmbeddedPostgres();
  client = new pg.Client(database.url);
  await client.connect();
  expected = await plainLoop();
});

beforeEach(async () => {
  await client.query('DROP TABLE IF EXISTS state_traffic');
});

afterAll(async () => {
  await client.end();
  await database.stop?.();
  await rm(directory, { recursive: true, force: true });
});

test('the job fills the table, and a second run sets it right again', async () => {
  await node([main, routes, 'out']);
  expect(await stored()).toEqual(expected);
  await client.query("UPDATE state_traffic SET flights = 0 WHERE origin_state < 'M'");
  await client.query("DELETE FROM state_traffic WHERE origin_state = 'TX'");
  await node([main, routes, 'out']);
  expect(await stored()).toEqual(expected);
});

test('with no DATABASE_URL it brings its own database', async () => {
  const flights = Object.values(expected).reduce((sum, totals) => sum + totals[1], 0);
  const { stdout, stderr } = await node([main, routes, 'out'], '');
  expect(stdout).toContain(`holds ${Object.keys(expected).length} pairs of states and ${flights} flights`);
  expect(stderr).toBe('');
});

test('bad routes are set aside, and too many of them leave the last run as it was', async () => {
  const good = 'SFO,JFK,5\n'.repeat(60);
  await writeFile(join(directory, 'some.csv'), `origin,destination,count\nSFO,???,1\nSFO,BOS,many\n${good}`);
  expect((await node([main, 'some.csv', 'some'])).stdout).toContain('set 2 routes aside');
  expect(await savedLetters('some')).toMatchObject([
    { row: 'SFO,BOS,many', line: 3 },
    { row: { origin: 'SFO', destination: '???', count: 1 }, error: { message: 'No airport is called ???.' } },
  ]);
  await writeFile(join(directory, 'bad.csv'), 'origin,destination,count\nSFO,JFK,9\nSFO,BOS,lots\n');
  await expect(node([main, 'bad.csv', 'some'])).rejects.toMatchObject({
    stderr: expect.stringMatching(/bad.csv.*3.*lots/),
  });
  expect(await savedLetters('some')).toMatchObject([{ row: 'SFO,BOS,lots' }]);
  expect(await stored()).toEqual({ 'CA NY': [60, 300] });
  expect(await readdir(join(directory, 'some/traffic'))).toContain('origin_state=CA');
});

test('one bundled file does the same with no node_modules', async () => {
  const service = await startService();
  onTestFinished(service.stop);
  await node([inRepository('node-demo/etl/bundle.mjs'), 'handler.mjs']);
  const event = JSON.stringify({ routes, service: service.url, output: 'bundled' });
  const invoke = `const { handler } = await import('./handler.mjs');
    for (const call of ['cold', 'warm']) console.log((await handler(${event})).pairs);`;
  await writeFile(join(directory, 'invoke.mjs'), invoke);
  expect(await node(['invoke.mjs'])).toEqual({ stdout: `${Object.keys(expected).length}\n`.repeat(2), stderr: '' });
  expect(await stored()).toEqual(expected);
  expect(service.answered).toBe(2 * Object.values(expected).reduce((sum, [count]) => sum + count, 0));
});
