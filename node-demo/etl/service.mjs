import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { parse } from 'csv-parse/sync';
import { sampleFile } from '../sample-data.mjs';

/**
 * Stands in for somebody else's service, on a free loopback port. As real ones do, it now and then throttles or fails.
 * @returns {Promise<{ url: string, answered: number, stop(): void }>}
 */
export async function startService() {
  const airports = parse(await readFile(sampleFile('airports.csv')), { columns: true });
  const states = new Map(airports.map(({ iata, state }) => [iata, state]));
  let requests = 0;
  const server = createServer((request, response) => {
    requests++;
    if (requests === 1000) return void response.writeHead(429, { 'retry-after': '1' }).end('Too many requests.');
    if (requests % 500 === 0) return void response.writeHead(503).end('Try again.');
    service.answered++;
    const query = new URL(request.url, service.url).searchParams;
    const codes = [query.get('origin'), query.get('destination')];
    const [from, to] = codes.map((code) => states.get(code));
    if (from && to) response.end(JSON.stringify({ from, to }));
    else response.writeHead(404).end(`No airport is called ${codes[from ? 1 : 0]}.`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const service = { url: `http://127.0.0.1:${server.address().port}`, answered: 0, stop: () => void server.close() };
  return service;
}
