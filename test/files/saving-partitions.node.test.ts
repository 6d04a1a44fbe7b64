import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../platform/node/scratch.js';
import { rejection, suiteContext, withContext } from '../support/contexts.js';

const ctx = suiteContext({ warnings: 'silent', retries: 2 });
const target = () => join(scratch(), 'out');
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);
const dataFiles = (root: string) =>
  readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((name) => /part-/.test(name))
    .sort();

test('any values stay inside the target, each in a directory of its own, and read back the same', async () => {
  const awkward = [
    '..',
    '.',
    '../../x',
    '/',
    '\\',
    '',
    ' ',
    'a ',
    'a.',
    'Oslo',
    'oslo',
    'OSLO',
    '_x',
    '.x',
    '007',
    '12',
    'true',
    'null',
    '%41',
    'A',
    'a=b',
    '\0\n',
    '雪😀',
    '__HIVE_DEFAULT_PARTITION__',
    '__EMPTY__',
    'x._COPYING_',
    '2024-01-31',
  ];
  const column = fc.oneof(
    ...[
      fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: 'grapheme', maxLength: 5 })),
      fc.double().filter((value) => !Object.is(value, -0)),
      fc.bigInt(),
      fc.boolean(),
      fc.date({ noInvalidDate: true }),
    ].map((value) => fc.array(fc.option(value), { minLength: 1, maxLength: 8 })),
  );
  const names = fc.constantFrom('k', '_k', '.k', '../k', 'a=b', '__proto__', 'constructor', '7');
  await fc.assert(
    fc.asyncProperty(column, names, async (values, name) => {
      const parent = scratch();
      const rows = values.map((value, id) => ({ id, [name]: value }));
      await ctx.parallelize(rows, 2).saveAsJson(join(parent, 'out'), { partitionBy: name });
      expect(readdirSync(parent)).toEqual(['out']);
      const directories = readdirSync(join(parent, 'out')).filter((entry) => entry !== '_SUCCESS');
      expect(new Set(directories.map((entry) => entry.toLowerCase())).size).toBe(
        new Set(values.map((value) => value?.valueOf())).size,
      );
      for (const entry of directories) expect(entry).not.toMatch(/^\.|[<>:"\\|?*]|[ .]$/);
      expect(byId(await ctx.json(join(parent, 'out')).collect()).map(Object.entries)).toEqual(rows.map(Object.entries));
    }),
    { seed: 16, numRuns: 25, examples: [[awkward, 'k']] },
  );
});

describe.each(['Csv', 'Json', 'Parquet', 'Avro', 'Arrow', 'ObjectFile'])('saveAs%s', (format) => {
  const read = (root: string) => ctx[format[0].toLowerCase() + format.slice(1)](root).collect();
  const save = (rows, root: string, options) => ctx.parallelize(rows, 3)[`saveAs${format}`](root, options);
  const row = (id: string, year: number, code: string | null = '12') => ({ id, year, code });

  test('partitions, appends and replaces', async () => {
    const [root, partitionBy] = [target(), ['year', 'code']];
    const first = [row('a', 1), row('b', 2), row('c', 1), row('d', 2, null)];
    expect(await save(first, root, { partitionBy })).toMatchObject({ rows: 4, files: 3 });
    expect(ctx.jobs.at(-1).counters).toEqual({});
    await save([row('e', 1), row('f', 3)], root, { partitionBy, append: true });
    expect(await read(root)).toEqual([first[0], first[2], row('e', 1), first[1], first[3], row('f', 3)]);
    await save([row('g', 1), row('h', 4)], root, { partitionBy, overwrite: 'partitions' });
    expect(await read(root)).toEqual([row('g', 1), first[1], first[3], row('f', 3), row('h', 4)]);
    await save([], root, { partitionBy, overwrite: true });
    expect(await read(root)).toEqual([]);
    await save(first.slice(3), root, { partitionBy, append: true });
    await save([row('i', 1)], root, { partitionBy, append: true });
    expect(await read(root)).toEqual([row('i', 1), first[3]]);
    expect(readdirSync(root)).toEqual(['_SUCCESS', 'year=1', 'year=2']);
  });

  test('appends in order, and adds no empty parts', async () => {
    const root = target();
    for (const ids of [[], ['a', 'b', 'c'], [], ['d']])
      await save(
        ids.map((id) => ({ id })),
        root,
        { append: true },
      );
    expect(await read(root)).toEqual(['a', 'b', 'c', 'd'].map((id) => ({ id })));
    expect(dataFiles(root)).toHaveLength(5);
  });
});

test('a directory gets one file, in the order of the rows, though workers die', async () => {
  const root = target();
  const rows = ctx.range(3000, { partitions: 6 }).mapPartitions(async function* (ids, task) {
    if (task.partition === 2 && task.attempt === 0) process.exit(1);
    for await (const id of ids) yield { id, k: id % 100 };
  });
  expect(await rows.saveAsParquet(root, { partitionBy: 'k' })).toMatchObject({ rows: 3000, files: 100 });
  const ids = await ctx
    .parquet(root, { where: { k: 7 } })
    .map((row) => row.id)
    .collect();
  expect(ids).toEqual(Array.from({ length: 30 }, (_, n) => n * 100 + 7));
});

test.each(['Csv', 'Parquet'])('%s files all have the fields that only some directories fill', async (format) => {
  const root = target();
  const rows = Array.from({ length: 12_000 }, (_, id) => ({ k: id % 20, [`only${id % 20}`]: 'x' }));
  await ctx.parallelize(rows, 1)[`saveAs${format}`](root, { partitionBy: 'k' });
  const table = ctx[format.toLowerCase()](root);
  expect(Object.keys(await table.first())).toHaveLength(21);
  expect(await table.filter((row) => row[`only${row.k}`] === 'x').count()).toBe(12_000);
});

test('a large file is written to a few directories with no shuffle, and to many with one', async () => {
  const rows = Array.from({ length: 6000 }, (_, id) => ({
    id,
    text: id % 7 ? `é${id}`.repeat(id % 200) : null,
    big: BigInt(id),
    few: [null, 'a', 'b/c'][id % 3],
    many: id < 5000 ? 0 : id % 40,
  }));
  const source = join(scratch(), 'in.parquet');
  await ctx.parallelize(rows).saveAsParquet(source, { singleFile: true, compression: 'none' });
  for (const [partitionBy, format, stages, files] of [
    ['few', 'Parquet', 1, 3],
    ['few', 'Avro', 1, 3],
    ['many', 'Parquet', 3, 40],
  ]) {
    const root = target();
    expect(await ctx.parquet(source, 1)[`saveAs${format}`](root, { partitionBy })).toMatchObject({ rows: 6000, files });
    expect(ctx.jobs.at(-1).stages).toHaveLength(stages);
    expect(byId(await ctx[format.toLowerCase()](root).collect())).toEqual(rows);
  }
  const failing = ctx.parquet(source, 1).map((row) => ({ ...row, few: row.id < 5999 ? row.few : [] }));
  const parent = scratch();
  await expect(failing.saveAsParquet(join(parent, 'out'), { partitionBy: 'few' })).rejects.toThrow(
    'cannot name a directory',
  );
  expect(readdirSync(parent)).toEqual([]);
});

test('the options of a format may name partition columns', async () => {
  const [rows, root] = [[{ id: 1, k: 'a', other: 2 }], target()];
  await ctx
    .parallelize(rows)
    .saveAsParquet(root, { partitionBy: 'k', columns: ['k', 'id'], schema: { k: 'string', id: 'int32' } });
  expect(await ctx.parquet(root, { hive: false }).collect()).toEqual([{ id: 1 }]);
  const fields = Object.entries({ id: 'int', k: 'string', other: 'int' }).map(([name, type]) => ({ name, type }));
  await ctx
    .parallelize(rows)
    .saveAsAvro(root, { partitionBy: 'k', overwrite: true, avroSchema: { type: 'record', name: 'R', fields } });
  expect(await ctx.avro(root).collect()).toEqual(rows);
});

test("another tool's directories are replaced however it spelt them, and keep their types", async () => {
  const root = scratch({
    'city=New%20York/x=1.0/data_0.csv': 'id\nold\n',
    'city=New%20York/x=1.0/.data_0.csv.crc': '',
    'city=oslo/x=2.5/data_0.csv': 'id\nkept\n',
  });
  const rows = [
    { id: 'new', city: 'New York', x: 1 },
    { id: 'case', city: 'Oslo', x: 2.5 },
  ];
  for (const _ of [1, 2])
    await ctx.parallelize(rows).saveAsCsv(root, { partitionBy: ['city', 'x'], overwrite: 'partitions' });
  expect(await ctx.csv(root).collect()).toEqual([rows[1], rows[0], { id: 'kept', city: 'oslo', x: 2.5 }]);
  expect(readdirSync(join(root, 'city=New%20York/x=1.0'))).toHaveLength(1);
});

test.each([
  [{ 'k=01/a.csv': 'id\n1\n' }, 1, 'a string for "k", and the new rows a number'],
  [{ 'k=a b/a.csv': 'id\n1\n', 'k=a%20b/a.csv': 'id\n2\n' }, 'a b', 'are one partition'],
])('replacing a partition of %j is refused, as old rows would stay', async (contents, k, reason) => {
  const saving = ctx
    .parallelize([{ id: 3, k }])
    .saveAsCsv(scratch(contents), { partitionBy: 'k', overwrite: 'partitions' });
  await expect(saving).rejects.toThrow(reason);
});

test('the empty string is warned of, since other tools read it as a word', async () => {
  await ctx.parallelize([{ id: 1, k: '' }]).saveAsCsv(target(), { partitionBy: 'k' });
  expect(ctx.jobs.at(-1).warnings).toMatchObject([{ code: 'CHANGED_VALUES' }]);
});

test.each([
  [[{ id: 1, k: 1 }], { overwrite: true, append: true }, 'both append and overwrite'],
  [[{ id: 1, k: 1 }], { partitionBy: [], overwrite: 'partitions' }, 'needs partitionBy'],
  [[{ id: 1, k: 1 }], { singleFile: true }, 'needs a directory'],
  [[{ id: 1, k: 1 }], { partitionBy: [], append: true }, 'Pass partitionBy: ["k"]'],
  [[{ id: 1, k: 1 }], { partitionBy: 'id', append: true }, 'Pass partitionBy: ["k"]'],
  [[{ id: 1, k: '1' }], { append: true }, 'a number for "k", and the new rows a string'],
  [
    [
      { id: 1, k: 1 },
      { id: 2, k: '1' },
    ],
    { overwrite: true },
    'a column has one type',
  ],
  [[{ id: 1, K: 1 }], { overwrite: true }, 'which no row has'],
  [[{ k: 1 }], { overwrite: true }, 'every field'],
  [[[1, 2]], { overwrite: true }, 'rows that are objects'],
  [[{ id: 1, k: {} }], { overwrite: true }, 'cannot name a directory'],
  [[{ id: 1, k: '\ud800' }], { overwrite: true }, 'cannot name a directory'],
  [[{ id: 1, k: 'é'.repeat(127) }], { overwrite: true }, '256 bytes'],
])('%j with %j is refused, and nothing changes', async (rows, options, reason) => {
  const old = {
    'out/k=1/part-00000.csv': 'id\n0\n',
    'out/_SUCCESS': '{"version":1,"columns":[{"name":"k","type":"number"}]}',
  };
  const root = scratch(old);
  const error = await rejection(ctx.parallelize(rows).saveAsCsv(join(root, 'out'), { partitionBy: 'k', ...options }));
  expect(error).toMatchObject({ name: 'MillraceError', message: expect.stringContaining(reason) });
  expect(readdirSync(root, { recursive: true }).sort()).toEqual([
    'out',
    'out/_SUCCESS',
    'out/k=1',
    'out/k=1/part-00000.csv',
  ]);
});

test.each([
  [{ 'out/k=1/a.parquet': 'x' }, 'another format'],
  [{ 'out/k=1/a.csv': 'x', 'out/_delta_log/0': '' }, 'Delta Lake'],
  [{ out: 'id\n1\n' }, 'not a directory'],
])('will not add to %j', async (contents, reason) => {
  const saving = ctx
    .parallelize([{ id: 1, k: 1 }])
    .saveAsCsv(join(scratch(contents), 'out'), { partitionBy: 'k', append: true });
  await expect(saving).rejects.toMatchObject({ code: 'OUTPUT_EXISTS', message: expect.stringContaining(reason) });
});

test('a link among the partitions is not written through', async () => {
  const root = scratch({ 'elsewhere/mine.csv': 'id\n1\n' });
  mkdirSync(join(root, 'out'));
  symlinkSync(join(root, 'elsewhere'), join(root, 'out/k=1'));
  const saving = ctx
    .parallelize([{ id: 2, k: 1 }])
    .saveAsCsv(join(root, 'out'), { partitionBy: 'k', overwrite: 'partitions' });
  await expect(saving).rejects.toThrow('a file or a link');
  expect(readdirSync(join(root, 'elsewhere'))).toEqual(['mine.csv']);
});

test.each([
  ['gzip', '.gz'],
  ['zstd', '.zst'],
])('%s compresses parts, empty ones too, and single files', async (compression, suffix) => {
  const [rows, root] = [[{ id: 'a' }, { id: 'b' }], scratch()];
  await ctx.parallelize(rows, 3).saveAsCsv(join(root, 'parts'), { compression });
  await ctx.parallelize(rows, 3).saveAsCsv(join(root, 'one'), { compression, singleFile: true });
  expect(dataFiles(join(root, 'parts'))).toEqual([0, 1, 2].map((n) => `part-0000${n}.csv${suffix}`));
  expect(await ctx.csv(root).collect()).toEqual([...rows, ...rows]);
  const bytes = readFileSync(join(root, 'one'));
  if (compression === 'gzip') expect(gunzipSync(bytes).toString()).toBe('id\na\nb\n');
  else expect(bytes.readUInt32LE()).toBe(0xfd2fb528);
});

test.each(['Csv', 'Parquet', 'Avro', 'Arrow'])(
  'saveAs%s warns when it adds files with other columns',
  async (format) => {
    const root = target();
    const warnings: string[] = [];
    await withContext({ workers: 0, warnings: ({ message }) => void warnings.push(message) }, async (own) => {
      const save = (row: object, options: object) =>
        own.parallelize([row])[`saveAs${format}`](root, { partitionBy: 'k', ...options });
      await save({ k: 2, old: 1 }, {});
      await save({ k: 2, a: 1, b: 2 }, { overwrite: 'partitions' });
      await save({ b: 2, a: 1, k: 3 }, { append: true });
      expect(warnings).toEqual([]);
      for (const k of [1, 4]) await save({ k, a: 1, c: 3 }, { append: true });
      expect(warnings).toEqual([expect.stringMatching(/have "c" and lack "b", unlike .*k=3.*missing: 'null'/)]);
    });
  },
);

test.each([2, '2'])('where the old files hold the partition column too, so do the new: %j', async (k) => {
  const root = scratch({ 'k=1/data.csv': 'id,k\n1,1\n' });
  await ctx.parallelize([{ id: 2, k }]).saveAsCsv(root, { partitionBy: 'k', append: true });
  expect(readFileSync(join(root, dataFiles(root)[0]), 'utf8')).toBe('id,k\n2,2\n');
  expect(
    await ctx
      .csv(root)
      .map((row) => `${row.k}`)
      .collect(),
  ).toEqual(['1', '2']);
});
