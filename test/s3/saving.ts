import { join } from 'node:path';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { rejection } from '../support/contexts.js';
import { run } from '../support/processes.js';
import { proxied, s3Error, unreliable } from './proxy.js';
import type { Seaweed } from './seaweed.mjs';

/** The keys under a prefix, and those of its open uploads, without the ids of saves. */
export async function remains(server: Seaweed, prefix: string): Promise<string[]> {
  const uploads = await (await server.request(`/data?uploads&prefix=${prefix}`)).text();
  const open = Array.from(uploads.matchAll(/<Key>(.*?)<\/Key>/g), ([, key]) => `${key} (open)`);
  const keys = [...(await server.keys('data', prefix)), ...open];
  return keys.map((key) => key.slice(prefix.length).replace(/-[\da-f]{20}/, '')).sort();
}

export function savingTests(server: Seaweed, ctx: Context): void {
  const rows = Array.from({ length: 50 }, (_, id) => ({ id, name: `né ${id}` }));
  const numbers = (source: string, from = ctx) => from.textFile(source).map(Number).collect();

  test.each([
    ['saveAsCsv', 'csv', { infer: true }],
    ['saveAsJson', 'json', {}],
    ['saveAsParquet', 'parquet', {}],
    ['saveAsAvro', 'avro', {}],
    ['saveAsArrow', 'arrow', {}],
    ['saveAsObjectFile', 'objectFile', {}],
  ])('%s comes back from a directory and from a single file', async (save, read, options) => {
    const data = ctx.parallelize(rows, 3);
    expect(await data[save](`s3://data/${read}/a b+c`)).toMatchObject({ rows: 50, files: 3 });
    expect(await data[save](`s3://data/${read}/one`, { singleFile: true })).toMatchObject({ rows: 50, files: 1 });
    for (const name of ['a b+c', 'one'])
      expect(await ctx[read](`s3://data/${read}/${name}`, options).collect()).toEqual(rows);
    expect((await remains(server, `${read}/`)).map((key) => key.replace(/\.\w+$/, ''))).toEqual([
      ...['_SUCCESS', 'part-00000', 'part-00001', 'part-00002'].map((name) => `a b+c/${name}`),
      'one',
    ]);
  });

  test("only a job's output is replaced, and only when asked", async () => {
    const save = (target: string, options = {}) =>
      ctx.range(0, 2, { partitions: 1 }).saveAsTextFile(`s3://data/${target}`, options);
    await ctx.range(5, 9, { partitions: 4 }).saveAsTextFile('s3://data/kept/out');
    await server.put('data', 'kept/mine/notes.txt', 'mine');
    await server.put('data', 'kept/file', 'mine');
    const before = await server.keys('data', 'kept/');
    const overwrite = true;
    for (const [target, options] of [
      ['kept/out', {}],
      ['kept/out', { overwrite, singleFile: true }],
      ['kept/mine', { overwrite }],
      ['kept/file', { overwrite }],
      ['kept/file', { singleFile: true }],
      ['', { overwrite }],
    ] as const) {
      expect((await rejection(save(target, options))).code, target).toBe('OUTPUT_EXISTS');
    }
    expect(await server.keys('data', 'kept/')).toEqual(before);
    await save('kept/out', { overwrite });
    await save('kept/file', { overwrite, singleFile: true });
    expect(await remains(server, 'kept/out/')).toEqual(['_SUCCESS', expect.stringMatching(/^part-00000/)]);
    expect(await numbers('s3://data/kept/file')).toEqual([0, 1]);
  });

  test('a job that fails or is cancelled leaves nothing, and a job may replace its own input', async () => {
    const target = 's3://data/again';
    await ctx.range(0, 4, { partitions: 2 }).saveAsTextFile(target);
    const before = await remains(server, 'again/');
    const failing = ctx.range(0, 9, { partitions: 3 }).map((n) => (n < 8 ? n : JSON.parse('{')));
    await rejection(failing.saveAsTextFile(target, { overwrite: true }));
    await rejection(failing.saveAsTextFile(`${target}/one`, { singleFile: true }));
    const cancel = new AbortController();
    const other = await proxied(server, ({ step }) => void (step === 'part' && cancel.abort()), { workers: 1 });
    await rejection(other.ctx.range(0, 9).saveAsTextFile(target, { overwrite: true, signal: cancel.signal }));
    expect(await remains(server, 'again/')).toEqual(before);
    const doubled = ctx.textFile(target).map((line) => 2 * Number(line));
    await doubled.saveAsTextFile(target, { overwrite: true });
    expect(await numbers(target)).toEqual([0, 2, 4, 6]);
  });

  test('a large file goes up in parts of the least size, whatever befalls the requests', async () => {
    const { ctx: rough, proxy } = await proxied(server, unreliable(), { workers: 2, memory: '32MB' });
    const lines = rough.range(0, 11_000, { partitions: 1 }).map((n) => String(n).padEnd(999));
    const small = rough.range(0, 9, { partitions: 3 });
    await Promise.all([
      lines.saveAsTextFile('s3://data/rough-save/large', { singleFile: true }),
      small.saveAsTextFile('s3://data/rough-save/small'),
    ]);
    expect(await numbers('s3://data/rough-save/large')).toEqual(Array.from({ length: 11_000 }, (_, n) => n));
    expect(await numbers('s3://data/rough-save/small')).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    const sizes = proxy.log.filter(({ step, key }) => step === 'part' && key.endsWith('large')).map(({ sent }) => sent);
    expect(new Set(sizes)).toEqual(new Set([5 << 20, 11_000_000 - (10 << 20)]));
    expect(await remains(server, 'rough-save/small/')).toHaveLength(4);
  });

  test('an error inside a 200 fails the save, and the old data stays', async () => {
    const { ctx } = await proxied(server);
    await ctx.range(0, 2).saveAsTextFile('s3://data/hollow');
    const before = await server.keys('data', 'hollow/');
    const broken = await proxied(
      server,
      ({ step, key }) => step === 'complete' && /00001/.test(key) && { reply: s3Error(200, 'InvalidPart') },
    );
    const error = await rejection(broken.ctx.range(5, 9).saveAsTextFile('s3://data/hollow', { overwrite: true }));
    expect(error).toMatchObject({ code: 'WRITE_FAILED', s3Code: 'InvalidPart' });
    expect(await server.keys('data', 'hollow/')).toEqual(before);
  });

  test('old files that cannot be deleted are told of, and not read', async () => {
    await server.put('data', 'sparked/part-00000', '1');
    await server.put('data', 'sparked/_SUCCESS', '');
    const denied = await proxied(server, ({ step }) => step === 'delete' && { reply: s3Error(403, 'AccessDenied') });
    const error = await rejection(denied.ctx.range(5, 7).saveAsTextFile('s3://data/sparked', { overwrite: true }));
    expect(error.message).toMatch(/new data is saved.*could not be deleted/);
    for (const source of ['sparked', 'sparked/part-*']) expect(await numbers(`s3://data/${source}`)).toEqual([5, 6]);
  });

  test('partitions are written, added to and replaced, and keep their types', async () => {
    const target = 's3://data/table';
    const save = (added: object[], options = {}) =>
      ctx.parallelize(added, 2).saveAsParquet(target, { partitionBy: ['code', 'year'], ...options });
    const [a, b, c, d] = ['007', 'a/b c+%', '007', 'a/b c+%'].map((code, n) => ({ n, code, year: 2024 }));
    await save([a, b]);
    await save([c], { append: true });
    expect(await ctx.parquet(target).collect()).toEqual([a, c, b]);
    await save([d], { overwrite: 'partitions' });
    expect(await ctx.parquet(target).collect()).toEqual([a, c, d]);
    expect(await ctx.parquet(`${target}/code=007`).collect()).toEqual([a, c].map(({ n, year }) => ({ n, year })));
    expect(await remains(server, 'table/')).toHaveLength(4);
    await save([], { overwrite: true });
    expect(await ctx.parquet(target).count()).toBe(0);
    expect((await remains(server, 'table/')).filter((key) => key.includes('='))).toEqual([]);
  });

  test("another tool's partition is replaced, and what readers pass over stays", async () => {
    for (const name of ['day=1/data_0.json', 'day=1/_notes', 'day=2/data_0.json'])
      await server.put('data', `foreign/${name}`, '{"n":0}');
    const options = { partitionBy: 'day', overwrite: 'partitions' } as const;
    await ctx.parallelize([{ n: 1, day: 1 }]).saveAsJson('s3://data/foreign', options);
    expect(await remains(server, 'foreign/')).toEqual([
      '_SUCCESS',
      'day=1/_notes',
      'day=1/part-00000.jsonl',
      'day=2/data_0.json',
    ]);
    expect(await ctx.json('s3://data/foreign').collect()).toEqual([
      { n: 1, day: 1 },
      { n: 0, day: 2 },
    ]);
  });

  test('DuckDB reads what is saved, and what it writes is read', async () => {
    const bin = ensurePythonEnv(join(ensurePythonEnv(), '../httpfs'), join(import.meta.dirname, 'requirements.txt'));
    const cities = rows.map((row) => ({ ...row, city: row.id % 2 ? 'São Paulo' : 'a+b/c' }));
    const options = { partitionBy: ['city'], overwrite: true };
    await ctx.parallelize(cities, 3).saveAsParquet('s3://data/ours', options);
    await ctx.parallelize(cities, 2).saveAsParquet('s3://data/ours', options);
    const ours = `select id::int as id, name, city from read_parquet('s3://data/ours/*/*.parquet') order by id`;
    const sql = `copy (${ours}) to 's3://data/theirs' (format parquet, partition_by city); ${ours}`;
    const printed = await run(join(bin, 'python'), ['duckdb_peer.py', sql], import.meta.dirname, server.env);
    expect(JSON.parse(printed)).toEqual(cities.map(Object.values));
    expect((await ctx.parquet('s3://data/theirs').collect()).sort((a, b) => a.id - b.id)).toEqual(cities);
  });

  test('files that others add are read, and those that they delete are missed', async () => {
    await ctx.range(0, 2, { partitions: 2 }).saveAsTextFile('s3://data/shared');
    await server.put('data', 'shared/z.txt', '7');
    await server.put('data', `shared/part-00009-${'0'.repeat(20)}.txt`, '6');
    expect(await numbers('s3://data/shared')).toEqual([0, 1, 6, 7]);
    const [first] = await server.keys('data', 'shared/part-00000');
    await server.request(`/data/${first}`, { method: 'DELETE' });
    expect((await rejection(numbers('s3://data/shared'))).message).toContain('lacks 1 of the files');
    await server.request('/data/shared/_SUCCESS', { method: 'DELETE' });
    expect(await numbers('s3://data/shared')).toEqual([1, 6, 7]);
  });

  test('version 1 of the list opens, and a later or damaged one is refused', async () => {
    const id = '019a0000000abcdef012';
    for (const [name, text] of [
      [`part-00000-${id}.txt`, '1'],
      ['part-00000.txt', '2'],
    ]) {
      await server.put('data', `versions/${name}`, text);
    }
    const list = `{"version":1,"save":"${id}","files":["part-00000-${id}.txt"],"replaced":[{"name":"part-00000.txt"}]}`;
    const readWith = async (text: string) => {
      await server.put('data', 'versions/_SUCCESS', text);
      return numbers('s3://data/versions').catch((error) => error.code);
    };
    expect(await readWith(list)).toEqual([1]);
    expect(await readWith(list.replace(':1,', ':2,'))).toBe('UNSUPPORTED');
    expect(await readWith(list.slice(0, -9))).toBe('BAD_INPUT');
    expect(await readWith('{"name":"SuccessData/1","filenames":[]}')).toEqual([1, 2]);
  });
}
