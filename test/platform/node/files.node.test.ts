import { once } from 'node:events';
import { appendFileSync, openAsBlob, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import type { FileSource } from '../../../src/io/files.js';
import { files } from '../../../src/platform/node/files.js';
import { drain, expectContent } from '../../formats/source-contract.js';
import { expectBytes, pattern } from '../../storage/store-contract.js';
import { bundle } from '../bundle.js';
import { scratch } from './scratch.js';

const tree = [
  'b.txt',
  'a.txt',
  '_SUCCESS',
  '_n.txt',
  '.hidden',
  'r [1].csv',
  'sub/c.txt',
  '_tmp/d',
  '_k=1/e',
  '.git/f',
];
const makeTree = () => scratch(Object.fromEntries(tree.map((name) => [name, name])));
const names = async (root: string, source: FileSource) =>
  (await files.list(source, {})).map(({ name }) => relative(root, name));

test.each([
  ['', ['_k=1/e', 'a.txt', 'b.txt', 'r [1].csv', 'sub/c.txt']],
  ['*.txt', ['_n.txt', 'a.txt', 'b.txt']],
  ['**/{a,c}.txt', ['a.txt', 'sub/c.txt']],
  ['s*', ['sub/c.txt']],
  ['sub/**', ['sub/c.txt']],
  ['*[ES]', []],
  ['_S*', ['_SUCCESS']],
  ['r [1].csv', ['r [1].csv']],
  ['.hidden', ['.hidden']],
  ['nothing.txt', []],
])('lists %j', async (glob, expected) => {
  const root = makeTree();
  for (const source of [join(root, glob), relative('.', join(root, glob))]) {
    if (expected.length > 0) expect(await names(root, source)).toEqual(expected);
    else
      await expect(names(root, source)).rejects.toMatchObject({
        code: 'NO_INPUT',
        message: expect.stringContaining(source),
      });
  }
});

test('keeps the order of an array, takes file URLs, and fails if any item has no match', async () => {
  const root = makeTree();
  const sources = [
    pathToFileURL(join(root, 'r [1].csv')),
    pathToFileURL(join(root, 'b.txt')).href,
    join(root, 'a.txt'),
  ];
  expect(await names(root, sources)).toEqual(['r [1].csv', 'b.txt', 'a.txt']);
  await expect(names(root, [...sources, join(root, '*.no')])).rejects.toThrow('*.no');
});

test('follows links but not loops, and names a broken one', async () => {
  const root = scratch({ 'in/a': '1', b: '2' });
  symlinkSync(join(root, 'b'), join(root, 'in/b'));
  symlinkSync(join(root, 'in'), join(root, 'in/loop'));
  expect(await names(root, join(root, 'in'))).toEqual(['in/a', 'in/b']);
  rmSync(join(root, 'b'));
  await expect(names(root, join(root, 'in'))).rejects.toThrow(/Cannot read .*in\/b/);
});

test.each([
  [[], 'NO_INPUT'],
  ['', 'INVALID_ARGUMENT'],
  [undefined, 'INVALID_ARGUMENT'],
  [new Uint8Array(2), 'INVALID_ARGUMENT'],
  ['s3://bucket/key', 'UNSUPPORTED'],
  ['/dev/null', 'UNSUPPORTED'],
])('refuses %j', async (source, code) => {
  await expect(files.list(source as FileSource, {})).rejects.toMatchObject({ code });
});

test.runIf(process.platform === 'linux')('reads a virtual file that claims to be empty', async () => {
  const [file] = await files.list('/proc/version', {});
  expect(new TextDecoder().decode(await drain((await files.open(file)).stream(0)))).toMatch(/^Linux/);
});

const content = pattern(1_200_000);
const onDisk = () => join(scratch({ a: content }), 'a');

test.each<[string, () => FileSource | Promise<FileSource>]>([
  ['a Blob', () => new Blob([content])],
  ['a File', () => new File([content], 'a')],
  ['a path', onDisk],
  ['a Blob backed by a file', () => openAsBlob(onDisk())],
  ['a File backed by a file', async () => new File([await openAsBlob(onDisk())], 'a')],
])('reads %s, here and in a worker', async (_, make) => {
  const [file] = await files.list(await make(), {});
  await expectContent(await files.open(file), content);
  const script = `import { parentPort, workerData } from 'node:worker_threads';
    import { openFile } from './platform/node/open-file.js';
    openFile(workerData).then((source) => source.read(5, 2e6)).then((bytes) => parentPort.postMessage(bytes));`;
  const [bytes] = await once(new Worker(bundle(script, 'node'), { eval: true, workerData: file }), 'message');
  expectBytes(bytes, content.subarray(5));
});

test.each<[string, (path: string) => void]>([
  ['grows', (path) => appendFileSync(path, 'x')],
  ['shrinks', (path) => writeFileSync(path, 'x')],
  ['is rewritten at the same size', (path) => utimesSync(path, 1, 1)],
])('fails when a file %s while it is read', async (_, change) => {
  const path = onDisk();
  const source = await files.open((await files.list(path, {}))[0]);
  const chunks = source.stream(0)[Symbol.asyncIterator]();
  await chunks.next();
  change(path);
  await expect(chunks.next()).rejects.toThrow(`'${path}' was changed or removed`);
  await source.close();
});

test('fails when a listed file is removed, or read after closing', async () => {
  const path = onDisk();
  const [file] = await files.list(path, {});
  const source = await files.open(file);
  await source.close();
  await expect(source.read(0, 1)).rejects.toThrow('closed');
  rmSync(path);
  await expect(files.open(file)).rejects.toThrow('was changed or removed');
});
