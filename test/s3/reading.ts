import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { rejection } from '../support/contexts.js';
import { suiteDirectory, writeFiles } from '../support/processes.js';
import { proxied, unreliable } from './proxy.js';
import { KEYS, type Seaweed } from './seaweed.mjs';

export function readingTests(server: Seaweed, ctx: Context): void {
  const disk = suiteDirectory();
  const upload = (bucket: string, files: Record<string, string>) =>
    Promise.all(Object.entries(files).map(([key, text]) => server.put(bucket, key, text)));

  test('directories and globs name the same files as on a disk', async () => {
    const names = [
      ...['a.txt', 'b.log', 'ab.txt', '.hidden', '_SUCCESS', '_notes.txt', 'report [1].txt', 'x/1.txt', 'x/y/2.txt'],
      ...['x/_temporary/0/3.txt', 'x/.git/4.txt', 'x-y/5.txt', '_day=1/6.txt', '[d]/7.txt'],
    ];
    const files = Object.fromEntries(names.map((name) => [`tree/${name}`, name]));
    writeFiles(disk, files);
    await upload('data', { ...files, 'tree/folder/': '', 'treetop.txt': 'a neighbour' });
    const patterns = [
      ...['', '/', '/x', '/*', '/*.txt', '/?.*', '/**/*.txt', '/x/**', '/*/*.txt', '/{a,b}.*', '/[ab].txt', '/x*'],
      ...[
        '/report [1].txt',
        '/[d]',
        '/_notes.txt',
        '/_*.txt',
        '/x/_temporary',
        '/x/_temporary/*',
        '/nothing',
        '/*.csv',
      ],
    ];
    const read = (source: string) =>
      ctx
        .textFile(source)
        .collect()
        .catch((error) => error.code);
    for (const pattern of patterns) {
      expect(await read(`s3://data/tree${pattern}`), pattern).toEqual(await read(join(disk, 'tree') + pattern));
    }
    expect(await read('s3://data/tree/*.txt')).toContain('ab.txt');
    expect(await read([`s3://data/tree/a.txt`, join(disk, 'tree/b.log')] as never)).toEqual(['a.txt', 'b.log']);
  });

  test('awkward keys are listed, a page at a time, and read', async () => {
    const names = ['a b', 'a+b', 'a%20b', '100%', "it's (ok)!", 'q?x=1&y#z', '<a>&amp;"', 'é日本😀', 'c:d;e=f@', 'x*'];
    await upload('public', Object.fromEntries(names.map((name) => [`odd keys/${name}`, name])));
    const expected = names.toSorted().map((name) => [`s3://public/odd keys/${name}`, name]);
    expect(await ctx.wholeTextFiles('s3://public/odd keys').collect()).toEqual(expected);
    expect(await ctx.wholeTextFiles(expected.map(([url]) => url)).collect()).toEqual(expected);
    expect(await ctx.textFile(new URL('s3://public/odd keys/é日本😀')).collect()).toEqual(['é日本😀']);

    const small = () => ({
      rewrite: (url: URL) => url.searchParams.has('prefix') && url.searchParams.set('max-keys', '3'),
    });
    const paged = await proxied(server, small, { s3: { credentials: 'anonymous' } });
    expect(await paged.ctx.wholeTextFiles('s3://public/odd keys/').collect()).toEqual(expected);
    expect(paged.proxy.log.filter(({ url }) => url.searchParams.has('continuation-token')).length).toBe(3);
    expect(paged.proxy.log.filter(({ headers }) => headers.authorization)).toEqual([]);
    expect((await rejection(ctx.textFile('s3://public/odd keys/../x').count())).code).toMatch(
      /INVALID_ARGUMENT|NO_INPUT/,
    );
  });

  test('an object is read as it is stored, whatever its Content-Encoding, and may be empty', async () => {
    await server.put('data', 'encoded/a.csv', gzipSync('n\n1\n2\n'), { 'content-encoding': 'gzip' });
    await server.put('data', 'encoded/b.txt', '');
    expect(await ctx.csv('s3://data/encoded/a.csv').collect()).toEqual([{ n: '1' }, { n: '2' }]);
    expect(await ctx.textFile('s3://data/encoded/b.txt').collect()).toEqual([]);
  });

  test('one who may not list can still read an object', async () => {
    await upload('data', { 'unlisted/a.txt': 'a', 'unlisted/empty.txt': '' });
    const { ctx } = await proxied(server, undefined, { s3: { credentials: KEYS.reader } });
    expect(await ctx.textFile(['s3://data/unlisted/a.txt', 's3://data/unlisted/empty.txt']).collect()).toEqual(['a']);
    expect((await rejection(ctx.textFile('s3://data/unlisted').count())).message).toContain('s3:ListBucket');
  });

  test('two versions of an object are never mixed', async () => {
    await server.put('data', 'changing.txt', 'old\n'.repeat(1000));
    const change = () => server.put('data', 'changing.txt', 'new\n'.repeat(1000));
    const { ctx, proxy } = await proxied(
      server,
      ({ headers }) => headers.range?.startsWith('bytes=0-') && { after: change, cut: 'body' },
    );
    const error = await rejection(ctx.textFile('s3://data/changing.txt', 1).collect());
    expect(error).toMatchObject({ code: 'READ_FAILED', message: expect.stringContaining('was changed') });
    expect(proxy.log.at(-1).headers['if-match']).toMatch(/^"\w+"$/);
  });

  test('only the needed columns of Parquet are fetched, side by side', async () => {
    const rows = ctx.range(0, 120_000, { partitions: 6 });
    const wide = rows.map((id) => ({ id, noise: `${Math.sin(id)}${Math.cos(id)}${Math.tan(id)}`, half: id / 2 }));
    await wide.saveAsParquet('s3://data/wide.parquet', { singleFile: true });
    const { length } = await server.get('data', 'wide.parquet');
    // No column is answered until several have been asked for.
    let release: () => void;
    const asked = new Promise<void>((resolve) => {
      release = resolve;
    });
    const { ctx: remote, proxy } = await proxied(server, async ({ step, headers }) => {
      if (step !== 'get' || headers.range.startsWith('bytes=-')) return undefined;
      if (proxy.atOnce >= 6) release();
      await asked;
    });
    const sum = remote.parquet('s3://data/wide.parquet', { partitions: 1 }).map((row) => row.id + row.half);
    expect(await sum.sum()).toBe(1.5 * 119_999 * 60_000);
    expect(proxy.log.reduce((bytes, { received }) => bytes + received, 0)).toBeLessThan(length / 3);
    expect(proxy.log.filter(({ step }) => step === 'list')).toEqual([]);
  });

  test('a name that ends with .parquet is read whatever becomes of the request for its end', async () => {
    const rows = [{ n: 1 }, { n: 2 }];
    await ctx.parallelize(rows).saveAsParquet('s3://data/ends/one.parquet', { singleFile: true });
    await ctx.parallelize(rows, 2).saveAsParquet('s3://data/ends/parts.parquet');
    const { ctx: remote, proxy } = await proxied(server);
    const ignored = { status: 200, headers: {}, body: await server.get('data', 'ends/one.parquet') };
    const hidden = { after: ({ headers }) => delete headers['content-range'] };
    for (const fault of [undefined, { cut: 'body' } as const, { reply: ignored }, hidden]) {
      proxy.faults = ({ headers }) => headers.range?.startsWith('bytes=-') && fault;
      for (const name of ['one', 'parts'])
        expect(await remote.parquet(`s3://data/ends/${name}.parquet`).collect()).toEqual(rows);
    }
    expect((await rejection(remote.parquet('s3://data/ends/none.parquet').count())).code).toBe('NO_INPUT');
    expect((await rejection(remote.parquet('s3a://data/ends/one.parquet').count())).message).toContain('as s3://');
  });

  test('cut connections and throttling lose no rows', async () => {
    const lines = Array.from({ length: 50_000 }, (_, n) => `line ${n}`);
    await server.put('data', 'rough/lines.txt', lines.join('\n'));
    const { ctx } = await proxied(server, unreliable(), { workers: 2 });
    const [text, ids] = await Promise.all([
      ctx.textFile('s3://data/rough', 4).collect(),
      ctx
        .parquet('s3://data/wide.parquet')
        .map((row) => row.id)
        .sum(),
    ]);
    expect(text).toEqual(lines);
    expect(ids).toBe(119_999 * 60_000);
  });

  test('the log of a table is followed or the table is refused, also from inside', async () => {
    const log = ['a', 'c'].map((name, day) => JSON.stringify({ add: { path: `day=${day}/${name}.parquet` } }));
    await upload('data', {
      'delta/_delta_log/00000000000000000000.json': log.join('\n'),
      ...{ 'delta/day=0/a.parquet': 'a', 'delta/day=0/b.parquet': 'b', 'delta/day=1/c.parquet': 'c' },
      ...{ 'hudi/.hoodie/hoodie.properties': '', 'hudi/day=0/a.parquet': 'a' },
    });
    for (const source of ['day=0', 'day=0/*.parquet', '*/[ab].parquet']) {
      expect(await ctx.textFile(`s3://data/delta/${source}`).collect()).toEqual(['a']);
      expect((await rejection(ctx.textFile(`s3://data/hudi/${source}`).count())).message).toContain('Hudi');
    }
    expect(await ctx.textFile('s3://data/delta').collect()).toEqual(['a', 'c']);
    expect((await rejection(ctx.parallelize([{ n: 1 }]).saveAsParquet('s3://data/delta', { append: true }))).code).toBe(
      'OUTPUT_EXISTS',
    );
  });
}
