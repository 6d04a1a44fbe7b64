// TPC-H Q6 from S3, with 30 ms added to each request, against the same file on disk: node bench/s3/q6.mjs [directory]
// SeaweedFS takes its share of this machine's cores, as a real store does not. So the query also runs against a stand-in
// that only answers ranges from memory, after the same delay.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startSeaweed } from '../../test/s3/seaweed.mjs';
import { median } from '../harness/results.mjs';
import { BENCH, dataPath } from '../inputs/paths.mjs';

const DELAY_MS = 30;
const RUNS = Number(process.env.RUNS ?? 7);
const disk = process.argv[2] ?? dataPath('tpch');

/** Prints the answer, and the time of each query that it runs in one context. */
const PROGRAM = `
  import { createContext } from 'millrace';
  import { q6 } from './tpch/queries.mjs';
  const ctx = createContext();
  const times = [];
  let answer;
  while (times.length < process.argv[2]) {
    const start = performance.now();
    answer = await q6(ctx, process.argv[1]);
    times.push(performance.now() - start);
  }
  await ctx.close();
  console.log(JSON.stringify({ answer, times }));`;

const server = await startSeaweed(['tpch']);
const file = readFileSync(join(disk, 'lineitem.parquet'));
await server.put('tpch', 'lineitem.parquet', file);
const traffic = { requests: 0, bytes: 0 };
const proxy = createServer({ noDelay: true }, (client) => {
  const store = connect({ port: Number(new URL(server.endpoint).port), host: '127.0.0.1', noDelay: true });
  // A request with no body comes in one piece.
  client.on('data', (request) => {
    traffic.requests++;
    setTimeout(() => store.write(request), DELAY_MS);
  });
  store.pipe(client).on('close', () => {
    traffic.bytes += store.bytesRead;
    store.destroy();
  });
  for (const socket of [client, store]) socket.on('error', () => client.destroy());
}).listen(0, '127.0.0.1');
const standIn = createHttpServer(({ headers }, response) => {
  const [from, to] = headers.range.slice('bytes='.length).split('-');
  const [first, last] = from === '' ? [file.length - Number(to), file.length - 1] : [Number(from), Number(to)];
  setTimeout(() => {
    const range = { 'content-range': `bytes ${first}-${last}/${file.length}`, 'content-length': last + 1 - first };
    response.writeHead(206, { ...range, etag: '"1"' }).end(file.subarray(first, last + 1));
  }, DELAY_MS);
}).listen(0, '127.0.0.1');
await once(standIn, 'listening');

/**
 * @param {import('node:net').Server | undefined} store
 * @param {number} queries
 * @returns {Promise<{ answer: { revenue: number }[], times: number[], whole: number }>}
 */
async function run(store, queries) {
  const directory = store ? 's3://tpch' : disk;
  const env = {
    ...process.env,
    ...server.env,
    AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${(store ?? proxy).address().port}`,
  };
  const start = performance.now();
  const args = ['--input-type=module', '-e', PROGRAM, directory, String(queries)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: BENCH, env });
  return { ...JSON.parse(stdout), whole: performance.now() - start };
}

const stores = [undefined, proxy, standIn];
// To the cent, as the last digits of a sum depend on its partitions.
/** @type {(store: import('node:net').Server | undefined) => Promise<string>} */
const revenueFrom = async (store) => (await run(store, 1)).answer[0].revenue.toFixed(2);
const revenue = await revenueFrom(undefined);
for (const store of [proxy, standIn]) assert.equal(await revenueFrom(store), revenue);
console.log(`One query from S3: ${traffic.requests} requests, ${(traffic.bytes / 1e6).toFixed(1)} MB`);
const cold = stores.map(() => []);
for (let round = 0; round < RUNS; round++) {
  for (const [index, store] of stores.entries()) cold[index].push((await run(store, 1)).whole);
}
const warm = [];
for (const store of stores) warm.push((await run(store, RUNS + 2)).times.slice(2));
for (const [title, times] of Object.entries({ 'Whole process': cold, 'Warm context': warm })) {
  const [local, ...remote] = times.map(median);
  const [real, light] = remote.map((time) => `${time.toFixed(0)} ms (${(time / local).toFixed(2)}×)`);
  console.log(`${title}: disk ${local.toFixed(0)} ms, SeaweedFS ${real}, stand-in ${light}`);
}
proxy.close();
standIn.close();
await server.stop();
