import type { ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { withoutSecrets } from '../../src/io/http/secrets.js';
import { files } from '../../src/platform/node/files.js';
import { expectBytes, pattern } from '../storage/store-contract.js';
import { sendFile, serve } from './http-server.js';
import { drain, expectContent } from './source-contract.js';

const content = pattern(300_000);
const zipped = gzipSync(content);

async function open(url: string, headers?: Record<string, string>) {
  const [file] = await files.list(url, { headers });
  return { file, source: await files.open(file) };
}

/** Skips the waits between attempts, and gives their sum. */
function skipWaits() {
  const { setTimeout } = globalThis;
  const waited = { ms: 0 };
  vi.stubGlobal('setTimeout', (run: () => void, ms: number) => {
    if (!new Error().stack?.includes('waitToRetry')) return setTimeout(run, ms);
    waited.ms += ms;
    return setTimeout(run);
  });
  onTestFinished(() => void vi.unstubAllGlobals());
  return waited;
}

test.each([
  ['ranges', {}, true],
  ['ranges that it cuts short', { longest: 70_000 }, true],
  ['no ranges', { ranges: false }, false],
])('reads from a server with %s', async (_, options, seekable) => {
  const { file, source } = await open(await serve((req, res) => sendFile(req, res, content, options)));
  expect(file).toMatchObject({ size: content.length, seekable });
  await expectContent(source, content);
});

test('asks only for the range it needs', async () => {
  const asked: unknown[] = [];
  const url = await serve((req, res) => {
    asked.push(req.headers.range);
    sendFile(req, res, content);
  });
  await (await open(url)).source.read(1000, 2000);
  expect(asked).toEqual(['bytes=0-0', 'bytes=1000-1999']);
});

test('downloads a file whole if it is stored with a content encoding', async () => {
  const { file, source } = await open(
    await serve((req, res) => sendFile(req, res.setHeader('content-encoding', 'gzip'), zipped)),
  );
  expect(file).toMatchObject({ size: undefined, seekable: false });
  await expectContent(source, content);
});

test('reads an empty file', async () => {
  const { file, source } = await open(await serve((req, res) => sendFile(req, res, new Uint8Array())));
  expect(file.size).toBe(0);
  expect(await drain(source.stream(0))).toHaveLength(0);
});

test('sends headers and credentials, and keeps secrets out of names', async () => {
  const url = await serve((req, res) => {
    if (req.headers.authorization === `Basic ${btoa('me:p@ss')}`) sendFile(req, res, content);
    else res.writeHead(401).end();
  });
  const { file, source } = await open(`${url.replace('//', '//me:p%40ss@')}/a?day=1&X-Signature=hush`);
  expect(file.name).toBe(`${url}/a?day=1&X-Signature=…`);
  expectBytes(await source.read(0, 9), content.subarray(0, 9));
  const second = await open(url, { Authorization: `Basic ${btoa('me:p@ss')}` });
  expectBytes(await second.source.read(0, 9), content.subarray(0, 9));
  await expect(open(url)).rejects.toThrow(/401.*`headers`/);
  await expect(open(url, { 'a b': 'c' })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('retries a busy server, but not for ever and not a missing file', async () => {
  const waited = skipWaits();
  const calls: Record<string, number> = { '/busy': 0, '/down': 0, '/missing': 0 };
  const url = await serve((req, res) => {
    const count = ++calls[req.url as string];
    if (req.url === '/busy' && count % 2 === 0) sendFile(req, res, content);
    else res.writeHead(req.url === '/missing' ? 404 : 503).end();
  });
  expectBytes(await (await open(`${url}/busy`)).source.read(5, 50), content.subarray(5, 50));
  await expect(open(`${url}/missing`)).rejects.toMatchObject({ code: 'NO_INPUT', status: 404 });
  await expect(open(`${url}/down`)).rejects.toThrow(/503.*tried 8 times/);
  expect(waited.ms).toBeGreaterThan(12_000);
  expect(calls).toEqual({ '/busy': 4, '/down': 8, '/missing': 1 });
});

test.each([true, false])('goes on after a broken connection (ranges: %s)', async (ranges) => {
  skipWaits();
  let calls = 0;
  const url = await serve((req, res) => {
    sendFile(req, res.setHeader('etag', '"1"'), content, { ranges, cutAfter: ++calls < 4 ? 50_000 : undefined });
  });
  expectBytes(await drain((await open(url)).source.stream(7)), content.subarray(7));
  expect(calls).toBe(4);
});

test.each([true, false])('without ranges, goes on only if what it gave comes again (it does: %s)', async (same) => {
  skipWaits();
  let calls = 0;
  const url = await serve((req, res) => {
    const body = same ? content : content.with(5, ++calls);
    sendFile(req, res, body, { ranges: false, cutAfter: same && ++calls > 2 ? undefined : 99_999 });
  });
  const bytes = drain((await open(url)).source.stream(0));
  if (same) expectBytes(await bytes, content);
  else await expect(bytes).rejects.toThrow('was changed');
});

const half = (bytes: Uint8Array) => bytes.subarray(0, bytes.length >> 1);
/** Each sends all of the content, or else half in a way that Node's `fetch` takes for whole. */
const CUTS: Record<string, (response: ServerResponse, cut: boolean) => unknown> = {
  'inside gzip that is framed well': (res, cut) =>
    res.setHeader('content-encoding', 'gzip').end(cut ? half(zipped) : zipped),
  'inside gzip that ends with the connection': (res, cut) => {
    res.socket?.write('HTTP/1.0 200 OK\r\ncontent-encoding: gzip\r\n\r\n');
    res.socket?.end(cut ? half(zipped) : zipped);
  },
  'between chunks, on a connection that closes': (res, cut) =>
    res
      .setHeader('connection', 'close')
      .write(cut ? half(content) : content, () => (cut ? res.socket?.end() : res.end())),
  'inside gzip, where the probe saw the size': (res, cut) =>
    res.req.headers.range
      ? res.end(content)
      : res.setHeader('content-encoding', 'gzip').end(cut ? half(zipped) : zipped),
};

test.each(Object.keys(CUTS))('a body that is cut %s is tried again, and then refused', async (name) => {
  skipWaits();
  let cuts = 3;
  const { source } = await open(await serve((_, res) => CUTS[name](res, cuts-- > 0)));
  expectBytes(await drain(source.stream(0)), content);
  cuts = Infinity;
  await expect(drain(source.stream(0))).rejects.toThrow(/(cut short|too soon).*tried 5 times/);
});

test('a stand-in for fetch gets every request', async () => {
  const url = await serve((_, res) => res.end('from the server'));
  vi.stubGlobal('fetch', async () => new Response(content));
  onTestFinished(() => void vi.unstubAllGlobals());
  await expectContent((await open(url)).source, content);
});

test.each([202, 204, 205, 207])('the status %d is not taken for a file', async (status) => {
  await expect(open(await serve((_, res) => res.writeHead(status).end()))).rejects.toThrow('carries no file');
});

test('a range that was not asked for is not taken for the file', async () => {
  const url = await serve((_, res) => res.writeHead(206, { 'content-range': 'bytes 0-2/*' }).end('abc'));
  await expect(drain((await open(url)).source.stream(0))).rejects.toThrow('not asked for');
});

test('a web page is refused only where a data file was asked for', async () => {
  const url = await serve((req, res) =>
    res.setHeader('content-type', 'text/html').end(req.url === '/real.csv' ? 'a,b' : '\n<!DOCTYPE html><p>'),
  );
  await expect(open(`${url}/typo.csv`)).rejects.toMatchObject({
    code: 'NO_INPUT',
    message: expect.stringContaining('web page'),
  });
  expect((await open(`${url}/real.csv`)).file.size).toBe(3);
  expect((await open(`${url}/about`)).file.size).toBe(19);
});

test.each([
  ['W/"1"', false],
  ['"1"', true],
])('with the tag %s, a new Last-Modified is the same file: %s', async (etag, same) => {
  let day = 0;
  const url = await serve((req, res) =>
    sendFile(
      req,
      res.setHeader('etag', etag).setHeader('last-modified', new Date(2020, 0, ++day).toUTCString()),
      content,
    ),
  );
  const bytes = drain((await open(url)).source.stream(0));
  if (same) expectBytes(await bytes, content);
  else await expect(bytes).rejects.toThrow('was changed');
});

test.each([true, false])('an export that is always new is read in one piece (ranges: %s)', async (ranges) => {
  let second = 0;
  const url = await serve((req, res) => {
    const now = new Date(2030, 0, 1, 0, 0, second++).toUTCString();
    sendFile(req, res.setHeader('date', now).setHeader('last-modified', now), content, { ranges });
  });
  const { file, source } = await open(url);
  expect(file.seekable).toBe(false);
  expectBytes(await drain(source.stream(0)), content);
});

test.each([
  [
    '<?xml version="1.0"?><Error><Code>AccessDenied</Code><Message>Request has expired</Message></Error>',
    'Request has expired',
  ],
  ['{"error":{"message":"The key hush-hush is wrong"}}', 'The key … is wrong'],
  ['no entry with Bearer t0ken\n', 'no entry with … …'],
])("gives the server's reason, without secrets: %s", async (body, reason) => {
  const url = await serve((_, res) => res.writeHead(403).end(body));
  await expect(open(`${url}/?code=hush-hush`, { authorization: 'Bearer t0ken' })).rejects.toThrow(
    `403 Forbidden (${reason})`,
  );
});

test.each([
  ['http://127.0.0.1/a?day=2024-01-31&code=hush&t=hush-hush-hush#hush', 'http://127.0.0.1/a?day=2024-01-31&code=…&t=…'],
  ['http://127.0.0.1/@me/a;jsessionid=hush?hush-hush-hush', 'http://127.0.0.1/@me/a;jsessionid=…'],
  ['http://me:hu/sh#@127.0.0.1:port/a', 'http://…@127.0.0.1:port/a'],
])('%s is shown as %s', (address, shown) => {
  expect(withoutSecrets(address)).toBe(shown);
});

test('an invalid URL keeps its password out of the error and its cause', async () => {
  const error = await open('http://me:hush@127.0.0.1:port/a').catch((error) => error);
  expect(error.code).toBe('INVALID_ARGUMENT');
  expect(inspect(error)).not.toContain('hush');
});

test('redirects have an end', async () => {
  const url = await serve((req, res) =>
    res.writeHead(302, { location: req.url === '/loop' ? '/loop' : 'data:,a' }).end(),
  );
  await expect(open(`${url}/loop`)).rejects.toThrow('more than 20 times');
  await expect(open(url)).rejects.toThrow('cannot be fetched');
});

test.each([
  ['etag', 0, true],
  ['last-modified', 0, true],
  ['x-size', 1, true],
  ['x-size', -1, true],
  ['x-size', 1, false],
  ['x-size', -1, false],
])('notices a change by %s (growth: %d, ranges: %s)', async (header, growth, ranges) => {
  let version = 0;
  const url = await serve((req, res) => {
    sendFile(req, res.setHeader(header, version), pattern(1000 + version * growth), { ranges });
  });
  const { source } = await open(url);
  version++;
  await expect(drain(source.stream(0))).rejects.toThrow(/was changed or removed/);
});

test('hangs up when the reader stops early or closes', async () => {
  let connected = 0;
  const url = await serve((_, res) => {
    connected++;
    res.on('close', () => connected--).write('endless');
  });
  const { source } = await open(url);
  for await (const _ of source.stream(0)) break;
  await expect.poll(() => connected).toBe(0);
  const waiting = expect(drain(source.stream(0))).rejects.toMatchObject({ code: 'READ_FAILED' });
  await expect.poll(() => connected).toBe(1);
  await source.close();
  await waiting;
});
