import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { startService } from '../../node-demo/etl/service.mjs';
import { sampleFile } from '../../node-demo/sample-data.mjs';
import { withContext } from '../support/contexts.js';
import { outputOf, ROOT } from '../support/processes.js';
import type { Seaweed } from './seaweed.mjs';

export function demoTests(server: Seaweed): void {
  test("the demo's handler, as one file with no node_modules, goes from bucket to bucket", async () => {
    const directory = await mkdtemp(join(tmpdir(), 'millrace-etl-'));
    onTestFinished(() => rm(directory, { recursive: true, force: true }));
    const service = await startService();
    onTestFinished(service.stop);

    const [header, ...lines] = (await readFile(sampleFile('flights-airport.csv'), 'utf8')).split('\n').slice(0, 601);
    await server.put('public', 'routes/a.csv', [header, 'SFO,???,1', ...lines.slice(0, 300)].join('\n'));
    await server.put('public', 'routes/b.csv', [header, ...lines.slice(300), 'SFO,BOS,many'].join('\n'));
    const airports = parse<Record<string, string>>(await readFile(sampleFile('airports.csv')), { columns: true });
    const states = new Map(airports.map(({ iata, state }) => [iata, state]));
    const expected: Record<string, number[]> = {};
    for (const [origin, destination, count] of parse(lines.join('\n'))) {
      const key = `${states.get(origin)} ${states.get(destination)}`;
      expected[key] = [(expected[key]?.[0] ?? 0) + 1, (expected[key]?.[1] ?? 0) + Number(count)];
    }

    await outputOf(process.execPath, [join(ROOT, 'node-demo/etl/bundle.mjs'), 'handler.mjs'], directory);
    const event = { routes: 's3://public/routes/', service: service.url, output: 's3://data/flights' };
    const invoke = `Object.assign(process.env, ${JSON.stringify({ ...server.env, DATABASE_URL: '' })});
    const { handler } = await import('./handler.mjs');
    for (const call of ['cold', 'warm']) console.log(JSON.stringify(await handler(${JSON.stringify(event)})));`;
    await writeFile(join(directory, 'invoke.mjs'), invoke);
    const report = JSON.stringify({ pairs: Object.keys(expected).length, failed: 2 });
    expect(await outputOf(process.execPath, ['invoke.mjs'], directory)).toEqual({
      stdout: `${report}\n${report}\n`,
      stderr: '',
    });

    expect(await server.keys('data', 'flights/traffic/origin_state=GA/')).not.toEqual([]);
    await withContext({ s3: server.s3 }, async (ctx) => {
      const table = await ctx.parquet('s3://data/flights/traffic').collect();
      const found = table.map((row) => [`${row.origin_state} ${row.destination_state}`, [row.routes, row.flights]]);
      expect(found.sort()).toEqual(Object.entries(expected).sort());
      expect(await ctx.json('s3://data/flights/failed').collect()).toMatchObject([
        { row: 'SFO,BOS,many', file: 's3://public/routes/b.csv', line: 302 },
        { row: { origin: 'SFO', destination: '???', count: 1 }, error: { message: 'No airport is called ???.' } },
      ]);
    });
  });
}
