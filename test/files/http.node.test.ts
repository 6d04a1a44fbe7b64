import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import type { Context } from 'millrace';
import { expect, onTestFinished, test } from 'vitest';
import { sendFile, serve } from '../formats/http-server.js';
import { scratch } from '../platform/node/scratch.js';
import { suiteContext } from '../support/contexts.js';
import { openPage } from './page.js';

const ROWS = 20_000;
const csv = Buffer.from(`id,note\n${Array.from({ length: ROWS }, (_, id) => `${id},"é\n${id}"\n`).join('')}`);
const ctx = suiteContext();

/** The same table from servers of several tempers. All want a token. */
function servers(): RequestListener {
  // Fewer faults in all than a reader has tries, since a slow one may get nothing of an answer that is cut off.
  let [requests, cuts] = [0, 0];
  return (request, response) => {
    if (request.headers.authorization !== 'Bearer token') response.writeHead(401).end();
    else if (request.url === '/ranges') sendFile(request, response, csv);
    else if (request.url === '/plain') sendFile(request, response, csv, { ranges: false });
    else if (request.url === '/file.gz') sendFile(request, response, gzipSync(csv));
    else if (request.url === '/encoded') response.setHeader('content-encoding', 'gzip').end(gzipSync(csv));
    else if (request.url !== '/flaky') response.writeHead(404).end();
    else if ([0, 4].includes(requests++)) response.writeHead(503).end();
    else {
      const [first, last] = `${request.headers.range}`.match(/\d+/g)?.map(Number) ?? [0, csv.length];
      const isCut = Math.min(last, csv.length) - first > 50_000 && cuts++ < 2;
      sendFile(request, response, csv, { cutAfter: isCut ? 50_000 : undefined });
    }
  };
}

/** Also sent to the page as text. */
async function readAll(ctx: Context, origin: string) {
  const outcomes = ['ranges', 'plain', 'file.gz', 'encoded', 'flaky', 'missing', 'secret'].map(async (name) => {
    const headers = name === 'secret' ? undefined : { authorization: 'Bearer token' };
    const rows = ctx.csv(`${origin}/${name}`, { headers, partitions: 3 });
    try {
      const all = await rows.collect();
      const right = all.every((row, id) => row.id === `${id}` && row.note === `é\n${id}`);
      return [name, right && all.length, await rows.getNumPartitions()];
    } catch (error) {
      return [name, (error as { code: string }).code, String(error).includes(`/${name}`)];
    }
  });
  return Promise.all(outcomes);
}

const EXPECTED = [
  ['ranges', ROWS, 3],
  ['plain', ROWS, 1],
  ['file.gz', ROWS, 1],
  ['encoded', ROWS, 1],
  ['flaky', ROWS, 3],
  ['missing', 'NO_INPUT', true],
  ['secret', 'READ_FAILED', true],
];

test('URLs are read by ranges or whole, with headers and retries, in Node', async () => {
  expect(await readAll(ctx, await serve(servers()))).toEqual(EXPECTED);
});

test('and in Chromium, where they may be relative', async () => {
  const page = await openPage(servers());
  expect(await page.evaluate(`(${readAll})(ctx, '.')`)).toEqual(EXPECTED);
});

test('HTTPS works with a trusted certificate, and says why not with another', async () => {
  const root = scratch();
  const [key, cert] = [join(root, 'key.pem'), join(root, 'cert.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (request, response) =>
    sendFile(request, response, csv),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}/a.csv`;

  const script = `import { createContext } from 'millrace';
    console.log(String(await createContext({ workers: 2 }).csv(process.argv[1], 3).count()));`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: cert };
  const [trusted] = await Promise.all([
    promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, url], { env }),
    expect(ctx.csv(url).count()).rejects.toThrow(/self.signed certificate/),
  ]);
  expect(trusted.stdout).toBe(`${ROWS}\n`);
});
