import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSink } from 'millrace/stream';
import { beforeEach, expect, test } from 'vitest';
import { rejection, suiteContext } from '../../support/contexts.js';
import { suiteDirectory } from '../../support/processes.js';
import { saveBatches } from './queries.js';

const warnings: string[] = [];
const ctx = suiteContext({ warnings: ({ message }) => void warnings.push(message) });
const root = suiteDirectory();
let out: string;
let state: string;
beforeEach(() => {
  const directory = mkdtempSync(join(root, 'case-'));
  [out, state] = [join(directory, 'out'), join(directory, 'state')];
  warnings.length = 0;
});

const TYPED = ['parquet', 'avro', 'arrow'] as const;

test.each([...TYPED, 'json', 'object'] as const)(
  '%s keeps rows in order, and an empty batch writes nothing',
  async (format) => {
    const batches = [[{ n: 1, s: 'a' }], [], [{ n: 2.5, s: 'b' }], []];
    await saveBatches(ctx, batches, fileSink(out, { format }));
    expect(await (format === 'object' ? ctx.objectFile(out) : ctx[format](out)).collect()).toEqual(batches.flat());
    expect(readdirSync(out)).toHaveLength(2);
    expect(readdirSync(join(out, '..'))).toEqual(['out']);
    expect(warnings).toEqual([]);
  },
);

test('text is compressed, and CSV keeps its columns in place', async () => {
  await saveBatches(ctx, [['a'], ['b']], fileSink(`${out}-text`, { format: 'text', compression: 'gzip' }));
  expect(readdirSync(`${out}-text`).map((name) => name.slice(-3))).toEqual(['.gz', '.gz']);
  expect(await ctx.textFile(`${out}-text`).collect()).toEqual(['a', 'b']);
  await saveBatches(ctx, [[{ a: 1, b: 2 }], [{ b: 4, a: 3 }], [{ b: 6 }]], fileSink(out, { format: 'csv' }), state);
  const texts = readdirSync(out).map((name) => readFileSync(join(out, name), 'utf8').replaceAll('\r', ''));
  expect(texts).toEqual(['a,b\n1,2\n', 'a,b\n3,4\n', 'a,b\n,6\n']);
  expect(warnings).toEqual([]);
});

test('CSV takes arrays across restarts, and a new checkpoint is told of other columns', async () => {
  await saveBatches(ctx, [[[1, 2]], [[3, 4]]], fileSink(`${out}-arrays`, { format: 'csv' }), state);
  expect(await ctx.textFile(`${out}-arrays`).collect()).toEqual(['1,2', '3,4']);
  await saveBatches(ctx, [[{ a: 1, b: 2 }]], fileSink(out, { format: 'csv' }));
  await saveBatches(ctx, [[{ a: 1, c: 2 }], [{ a: 2, c: 3 }]], fileSink(out, { format: 'csv' }));
  expect(warnings).toEqual([expect.stringContaining('have "c" and lack "b"')]);
});

test.each(TYPED)('%s keeps the types of fields that a batch lacks or has only as null', async (format) => {
  const full = { n: 1.5, when: new Date(5), big: 2n ** 60n, tags: [1], inner: { ok: true, x: 1 }, note: null };
  const batches = [[full], [{ n: null, tags: [], inner: { x: 2 } }], [{ note: 'text', big: 3 }]];
  await saveBatches(ctx, batches, fileSink(out, { format }), state);
  const nulls = { n: null, when: null, big: null, tags: null, inner: null, note: null };
  const expected = [full, { ...nulls, tags: [], inner: { ok: null, x: 2 } }, { ...nulls, note: 'text', big: 3n }];
  const rows = await ctx[format](out).collect();
  expect(rows).toEqual(expected);
  for (const name of readdirSync(out))
    expect(Object.keys(await ctx[format](join(out, name)).first())).toEqual(Object.keys(full));
  expect(warnings).toEqual([]);
});

test.each(TYPED)('%s refuses another type, and goes on once `schema` names it', async (format) => {
  const batches = [[{ id: 1, v: null }], [{ id: 2, v: 7 }]];
  const error = await rejection(saveBatches(ctx, batches, fileSink(out, { format }), state));
  expect(error.message).toMatch(/"v" is a number in this batch.*have a string.*null at first.*`schema`/);
  expect(readdirSync(out)).toHaveLength(1);
  await saveBatches(ctx, batches, fileSink(out, { format, schema: { v: 'number' } }), state, 2);
  expect(warnings).toEqual([expect.stringContaining('have "v" as number, not string')]);
  expect(await ctx[format](join(out, readdirSync(out)[1])).collect()).toEqual(batches[1]);
});

test('a new column is added, with one warning', async () => {
  await saveBatches(ctx, [[{ a: 1 }], [{ b: 'x', a: 2 }], [{ a: 3 }]], fileSink(out, { format: 'parquet' }));
  expect(warnings).toEqual([expect.stringContaining('have "b"')]);
  expect(await ctx.parquet(out, { missing: 'null' }).collect()).toEqual([
    { a: 1, b: null },
    { a: 2, b: 'x' },
    { a: 3, b: null },
  ]);
});

test('partitions keep their types, and cannot change them', async () => {
  const sink = fileSink(out, { format: 'parquet', partitionBy: ['code', 'day'] });
  const batches = [
    [{ n: 1, code: '7', day: null }],
    [{ n: 2, code: '8', day: new Date(0) }],
    [{ n: 3, code: 'a/b', day: null }],
  ];
  await saveBatches(ctx, batches.slice(0, 2), sink);
  expect(await ctx.parquet(out).collect()).toEqual(batches.slice(0, 2).flat());
  await saveBatches(ctx, batches.slice(2), sink);
  expect(await ctx.parquet(out).collect()).toEqual(batches.flat());
  expect((await rejection(saveBatches(ctx, [[{ n: 4, code: 9, day: null }]], sink))).message).toContain(
    'have a string for "code"',
  );
  expect(warnings).toEqual([]);
});

test('a new checkpoint adds to old output, after it and with its types', async () => {
  const sink = fileSink(out, { format: 'parquet' });
  await saveBatches(ctx, [[{ n: 1, m: 1 }], [{ n: 2, m: 2 }]], sink, state);
  await saveBatches(ctx, [[{ n: 3, m: null }], [{ n: 4, m: 4 }]], sink, `${state}-2`);
  expect(
    await ctx
      .parquet(out)
      .map((row) => [row.n, row.m])
      .collect(),
  ).toEqual([
    [1, 1],
    [2, 2],
    [3, null],
    [4, 4],
  ]);
  expect(warnings).toEqual([]);
  expect((await rejection(saveBatches(ctx, [[{ n: 5 }]], fileSink(out, { format: 'csv' })))).code).toBe(
    'OUTPUT_EXISTS',
  );
});

test('arguments are checked at once', () => {
  expect(() => fileSink('out', undefined)).toThrow(/option format of fileSink must be one of/);
  expect(() => fileSink('', { format: 'csv' })).toThrow(/target of fileSink/);
  expect(() => fileSink('out', { format: 'csv', overwrite: true } as never)).toThrow(
    /fileSink has no option 'overwrite'/,
  );
  expect(() => fileSink('out', { format: 'parquet', compression: 'lz4' } as never)).toThrow(/compression/);
});
