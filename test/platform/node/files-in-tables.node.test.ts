import { join, relative } from 'node:path';
import { expect, test, vi } from 'vitest';
import { files } from '../../../src/platform/node/files.js';
import { scratch } from './scratch.js';

// Permissions would not stop the root user, as whom tests may run.
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const denied = (path) => Object.assign(new Error(`EACCES: permission denied, scandir '${path}'`), { code: 'EACCES' });
  return {
    ...fs,
    readdir: (path, options, done) => (/locked/.test(path) ? done(denied(path)) : fs.readdir(path, options, done)),
  };
});

const tree = (...names: string[]) => Object.fromEntries(names.map((name) => [name, 'x']));
async function listed(contents: Record<string, string>, source = '', options = {}) {
  const root = scratch(contents);
  return (await files.list(join(root, source), options)).map(({ name }) => relative(root, name));
}

const commit = (version: number, ...actions: object[]) => ({
  [`t/_delta_log/${String(version).padStart(20, '0')}.json`]: actions
    .map((action) => JSON.stringify(action))
    .join('\n'),
});
const delta = {
  ...tree(
    't/k=a b/1.parquet',
    't/k=a b/2.parquet',
    't/k=c/3.parquet',
    't/k=c/never.parquet',
    't/_change_data/c.parquet',
  ),
  ...commit(
    0,
    { metaData: {} },
    { add: { path: 'k=a%20b/1.parquet', partitionValues: { k: 'a b' } } },
    { add: { path: 'k=c/3.parquet' } },
  ),
  ...commit(1, { add: { path: 'k=a%20b/2.parquet' } }, { remove: { path: 'k=a%20b/1.parquet' } }),
};

test.each([
  ['', ['t/k=a b/2.parquet', 't/k=c/3.parquet']],
  ['t/**/*.parquet', ['t/k=a b/2.parquet', 't/k=c/3.parquet']],
  ['t/k=c', ['t/k=c/3.parquet']],
  ['t/k=c/never.parquet', ['t/k=c/never.parquet']],
  ['t/_delta_log/*1.json', ['t/_delta_log/00000000000000000001.json']],
])("%j of a Delta table follows the table's log", async (source, expected) => {
  expect(await listed(delta, source)).toEqual(expected);
});

test.each([
  [commit(2, { add: { path: 'k=c/3.parquet', deletionVector: {} } }), 'deletion vectors'],
  [commit(2, { metaData: { configuration: { 'delta.columnMapping.mode': 'name' } } }), 'columnMapping'],
  [commit(2, { protocol: { readerFeatures: ['typeWidening'] } }), 'typeWidening'],
  [commit(2, { add: { path: 'k=c/4.parquet' } }), 'is missing'],
  [commit(2, { add: { path: 'k=c/3.parquet', partitionValues: { other: '1' } } }), 'only its log'],
  [commit(2, { add: {} }), 'is missing'],
  [commit(3), 'the start of its log'],
  [{ 't/_delta_log/00000000000000000002.json': '{"add' }, 'damaged'],
])('a Delta table with %j is refused', async (more, reason) => {
  await expect(listed({ ...delta, ...more })).rejects.toThrow(new RegExp(`Delta Lake format, and .*${reason}`));
});

test("a streaming query's output has only the files of committed batches", async () => {
  const log = (...names: string[]) =>
    `v1\n${names.map((name) => JSON.stringify({ path: `file:///moved/${name}` })).join('\n')}`;
  const logs = {
    '_spark_metadata/8': log('part-a'),
    '_spark_metadata/9.compact': log('part-a', 'part-b'),
    '_spark_metadata/10': log('part-d'),
  };
  expect(await listed({ ...tree('part-a', 'part-b', 'part-c', 'part-d'), ...logs })).toEqual([
    'part-a',
    'part-b',
    'part-d',
  ]);
});

test.each([
  ['Iceberg', 't', ['t/metadata/v2.metadata.json', 't/data/k=1/a.parquet']],
  ['Iceberg', 't/data/*/*.parquet', [`t/metadata/00001-${crypto.randomUUID()}.metadata.json`, 't/data/k=1/a.parquet']],
  ['Hudi', '**/*.parquet', ['t/.hoodie/hoodie.properties', 't/2024/01/a.parquet']],
  ['Paimon', 't', ['t/snapshot/LATEST', 't/schema/schema-0', 't/manifest/m', 't/bucket-0/a.parquet']],
  ['Hive ACID', 't', ['t/delta_0000001_0000001_0000/bucket_00000']],
])('%s is refused by name, at %s', async (format, source, names) => {
  await expect(listed(tree(...names), source)).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining(format),
  });
  expect(await listed(tree(...names), source, { asStored: true })).toContain(names.at(-1));
});

test('ordinary directories with such names are read', async () => {
  const names = ['data/a.csv', 'metadata/about.metadata.json'];
  expect(await listed(tree(...names))).toEqual(names);
  expect(await listed(tree('.hoodie/x', 'data/a.csv'), 'data')).toEqual(['data/a.csv']);
});

test('wildcards pass over unfinished files and litter, unless they name them', async () => {
  const out = tree(
    'a.csv',
    '_temporary/0/b.csv',
    '__MACOSX/c.csv',
    'Thumbs.db',
    'd.csv._COPYING_',
    '~$e.xlsx',
    '_old/f.csv',
  );
  expect(await listed(out, '**/*.csv')).toEqual(['_old/f.csv', 'a.csv']);
  expect(await listed(out)).toEqual(['a.csv']);
  expect(await listed(out, '**/_temporary/*/*.csv')).toEqual(['_temporary/0/b.csv']);
  expect((await files.list(scratch(out), {}))[0].doubt).toContain('no _SUCCESS');
  expect((await files.list(scratch({ ...out, _SUCCESS: '' }), {}))[0].doubt).toBeUndefined();
});

test('a glob fails on a directory that it cannot read, unless it has no need to', async () => {
  const contents = tree('open/a.csv', 'locked/b.csv');
  await expect(listed(contents, '*/*.csv')).rejects.toMatchObject({
    code: 'READ_FAILED',
    message: expect.stringMatching(/locked.*EACCES/),
  });
  expect(await listed(contents, 'o*/*.csv')).toEqual(['open/a.csv']);
});
