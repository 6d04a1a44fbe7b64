import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { files } from '../../src/platform/node/files.js';
import { expectBytes, pattern } from '../storage/store-contract.js';
import { sendFile, serve } from './http-server.js';
import { drain, expectContent } from './source-contract.js';

const content = pattern(300_000);

async function open(url: string, headers?: Record<string, string>) {
  const [file] = await files.list(url, { headers });
  return { file, source: await files.open(file) };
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
  const zipped = gzipSync(content);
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
  const calls: Record<string, number> = { '/busy': 0, '/down': 0, '/missing': 0 };
  const url = await serve((req, res) => {
    const count = ++calls[req.url as string];
    if (req.url === '/busy' && count % 2 === 0) sendFile(req, res, content);
    else res.writeHead(req.url === '/missing' ? 404 : 503).end();
  });
  expectBytes(await (await open(`${url}/busy`)).source.read(5, 50), content.subarray(5, 50));
  await expect(open(`${url}/missing`)).rejects.toMatchObject({ code: 'NO_INPUT', status: 404 });
  await expect(open(`${url}/down`)).rejects.toThrow(/503.*tried 5 times/);
  expect(calls).toEqual({ '/busy': 4, '/down': 5, '/missing': 1 });
});

test.each([true, false])('goes on after a broken connection (ranges: %s)', async (ranges) => {
  let calls = 0;
  const url = await serve((req, res) => {
    sendFile(req, res.setHeader('etag', '"1"'), content, { ranges, cutAfter: ++calls < 4 ? 50_000 : undefined });
  });
  expectBytes(await drain((await open(url)).source.stream(7)), content.subarray(7));
  expect(calls).toBe(4);
});

test('does not piece together content that may differ for each request', async () => {
  const { source } = await open(
    await serve((req, res) => sendFile(req, res, content, { ranges: false, cutAfter: 999 })),
  );
  await expect(drain(source.stream(0))).rejects.toMatchObject({ code: 'READ_FAILED' });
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
