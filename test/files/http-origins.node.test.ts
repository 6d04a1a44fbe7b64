import type { RequestListener } from 'node:http';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { sendFile, serve } from '../formats/http-server.js';
import { suiteContext } from '../support/contexts.js';
import { openPage } from './page.js';

const LINES = 20_001;
const text = Buffer.from(Array.from({ length: LINES }, (_, n) => `line ${n}\n`).join(''));
const zipped = gzipSync(text);
const ctx = suiteContext();

/** A server that lets every origin send any header, and shows them no more than it must. */
const openToAll =
  (listener: RequestListener): RequestListener =>
  (request, response) => {
    response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', '*');
    if (request.method === 'OPTIONS') response.end();
    else listener(request, response);
  };

/** An API that wants a key and redirects, and the store that it redirects to, which notes every key that it gets. */
async function servers() {
  const leaked: unknown[] = [];
  const store = await serve(
    openToAll((request, response) => {
      const { url, method, headers } = request;
      if (headers['x-api-key']) leaked.push(url);
      const zip = () => response.setHeader('content-encoding', 'gzip').setHeader('content-length', zipped.length);
      if (url === '/stored') sendFile(request, response.setHeader('content-encoding', 'gzip'), zipped);
      else if (url === '/cut') zip().write(zipped.subarray(0, 9000), () => response.socket?.end());
      else if (url === '/zipped-head' && method === 'HEAD') zip().end();
      else if (url === '/zipping' && !headers.range) zip().end(zipped);
      else sendFile(request, response, text);
    }),
  );
  const api = openToAll((request, response) => {
    const redirect = (location: string) => response.writeHead(302, { location }).end();
    if (request.url === '/away') redirect(store);
    else if (request.url === '/moved') redirect('/file');
    else if (request.headers['x-api-key'] !== 'hush') response.writeHead(401).end();
    else if (request.url === '/guarded-away') redirect(store);
    else if (request.url === '/guarded-moved') redirect('/file');
    else sendFile(request, response, text);
  });
  return { store, api, leaked };
}

/** Also sent to the page as text. For each URL, its lines and partitions, or else the error. */
function readAll(ctx: Context, urls: string[], headers?: Record<string, string>) {
  return Promise.all(
    urls.map(async (url) => {
      const lines = ctx.textFile(url, { headers, partitions: 2 });
      return lines.count().then(async (count) => [count, await lines.getNumPartitions()], String);
    }),
  );
}

const KEY = { 'x-api-key': 'hush' };
const REDIRECTS = ['away', 'moved', 'guarded-moved', 'guarded-away'];
const SPLIT = [LINES, 2];
const WHOLE = [LINES, 1];

test('in Node, headers follow a redirect only within their origin', async () => {
  const { api, leaked } = await servers();
  const origin = await serve(api);
  expect(
    await readAll(
      ctx,
      REDIRECTS.map((path) => `${origin}/${path}`),
      KEY,
    ),
  ).toEqual([SPLIT, SPLIT, SPLIT, SPLIT]);
  expect(leaked).toEqual([]);
});

test('in Chromium too, and what another origin hides loses no line', async () => {
  const { store, api, leaked } = await servers();
  const page = await openPage(api);
  const inPage = (origin: string, paths: string[], headers?: object) =>
    page.evaluate(`(${readAll})(ctx, ...${JSON.stringify([paths.map((path) => `${origin}/${path}`), headers ?? {}])})`);
  const refused = expect.stringContaining('Give the final URL');
  const [own, other, hidden] = await Promise.all([
    inPage('.', REDIRECTS, KEY),
    inPage(await serve(api), REDIRECTS, KEY),
    inPage(store, ['plain', 'zipping', 'zipped-head', 'stored', 'cut']),
  ]);
  expect(own).toEqual([SPLIT, SPLIT, SPLIT, refused]);
  expect(other).toEqual([SPLIT, SPLIT, refused, refused]);
  expect(hidden).toEqual([SPLIT, SPLIT, WHOLE, WHOLE, expect.stringContaining('tried 5 times')]);
  expect(leaked).toEqual([]);
});

test('secrets are in no error, plan or record of a job', async () => {
  const origin = await serve((_, response) => response.end('not JSON'));
  const rows = ctx.json(`${origin.replace('//', '//me:hush@')}/a?code=hush&x=hush-hush-hush`, { headers: KEY });
  const error = await ctx
    .json(`${origin}/a?code=hush`, { headers: KEY, maxRecordBytes: 2 })
    .count()
    .catch((error) => error);
  expect(error.message).toContain('/a?code=…');
  expect(inspect([error, await rows.explain(), ctx.jobs], { depth: null })).not.toContain('hush');
});

test('files whose URLs differ only in a secret have keys of their own', async () => {
  const origin = await serve((request, response) => response.end(request.url));
  const paths = ['/?key=a', '/?key=b', '/?key=a', '/?code=NO'];
  expect(await ctx.wholeTextFiles(paths.map((path) => origin + path)).collect()).toEqual(
    ['/?key=…', '/?key=…#2', '/?key=…', '/?code=NO'].map((key, index) => [origin + key, paths[index]]),
  );
});
