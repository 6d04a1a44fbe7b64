import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../platform/node/scratch.js';
import { rejection, suiteContext, withContext } from '../support/contexts.js';

const ctx = suiteContext({ warnings: 'silent', retries: 0 });
const warnings = () => ctx.jobs.at(-1).warnings;
const day = (text: string) => new Date(`${text}Z`);
const NULL = '__HIVE_DEFAULT_PARTITION__';

describe('types of partition columns', () => {
  test.each([
    [
      ['2023', '-5', NULL],
      [2023, -5, null],
    ],
    [
      ['1.0', '2.5'],
      [1, 2.5],
    ],
    [
      ['007', '12'],
      ['007', '12'],
    ],
    [
      ['1.10', '1.1'],
      ['1.10', '1.1'],
    ],
    [
      ['1e3', '0x10'],
      ['1e3', '0x10'],
    ],
    [
      ['1', '9007199254740993'],
      [1n, 9007199254740993n],
    ],
    [
      ['true', 'false'],
      [true, false],
    ],
    [
      ['2024-01-31', '2024-01-31 12%3A30%3A00.250000'],
      [day('2024-01-31T00:00'), day('2024-01-31T12:30:00.25')],
    ],
    [['2024-01-31%2012%3A00%3A00%2B01'], [day('2024-01-31T11:00')]],
    [
      ['2023-02-30', '2023-02-01'],
      ['2023-02-30', '2023-02-01'],
    ],
    [['2024-01-31 12%3A30%3A00.000001'], ['2024-01-31 12:30:00.000001']],
    [
      ['a%2Fb', 'Z%C3%BCrich', 'caf%E9', '100%', 'a+b', 'x=y', ''],
      ['a/b', 'Zürich', 'café', '100%', 'a+b', 'x=y', ''],
    ],
  ])('%j', async (texts, values) => {
    const root = scratch(Object.fromEntries(texts.map((text, id) => [`k=${text}/a.json`, `{"id":${id}}`])));
    const rows = await ctx.json(root).collect();
    expect(rows.sort((a, b) => a.id - b.id)).toEqual(values.map((k, id) => ({ id, k })));
    expect(warnings()).toEqual([]);
  });
});

describe('which directories count', () => {
  const files = { 'env=prod/y=1/m=01/a.csv': 'id\na\n', 'env=prod/y=2/m=02/b.csv': 'id\nb\n' };

  test.each([
    ['env=prod', {}, { id: 'a', y: 1, m: '01' }],
    ['env=prod/y=1', {}, { id: 'a', m: '01' }],
    ['env=prod/y=*/**/*.csv', {}, { id: 'a', y: 1, m: '01' }],
    ['env=prod/y=1/m=01/a.csv', {}, { id: 'a' }],
    ['env=prod/y=1/m=01/a.csv', { hive: true }, { id: 'a', env: 'prod', y: 1, m: '01' }],
    ['env=prod', { hive: false }, { id: 'a' }],
    ['env=prod', { hive: { m: 'number' } }, { id: 'a', env: 'prod', y: 1, m: 1 }],
    ['env=prod', { schema: { y: 'string' }, columns: ['y', 'id'] }, { y: '1', id: 'a' }],
    ['env=prod', { columns: ['m'] }, { m: '01' }],
    ['env=prod', { columns: ['id'] }, { id: 'a' }],
  ])('%s with %j', async (path, options, first) => {
    const row = await ctx.csv(join(scratch(files), path), options).first();
    expect(Object.entries(row)).toEqual(Object.entries(first));
  });

  test('a type that does not fit, or a column that is not there, is refused', async () => {
    const root = scratch(files);
    await expect(ctx.csv(root, { schema: { env: 'number' } }).count()).rejects.toThrow(
      /"prod" for "env".*not a number/,
    );
    await expect(ctx.csv(root, { hive: { year: 'number' } }).count()).rejects.toThrow('hive names "year"');
    expect(() => ctx.textFile(root, { hive: true })).toThrow("no option 'hive'");
  });

  test("the files' own column keeps its values, unless hive is asked for", async () => {
    const root = scratch({ 'y=1/a.csv': 'y,id\none,a\n', 'y=2/a.csv': 'y,id\ntwo,b\n' });
    expect(
      await ctx
        .csv(root)
        .filter((row) => row.y === 'two')
        .collect(),
    ).toEqual([{ y: 'two', id: 'b' }]);
    expect(
      await ctx
        .csv(root)
        .filter((row) => row.y.length === 3)
        .count(),
    ).toBe(2);
    expect(warnings()).toEqual([]);
    expect(
      await ctx
        .csv(root, { hive: true })
        .filter((row) => row.y === 2)
        .collect(),
    ).toEqual([{ y: 2, id: 'b' }]);
  });

  test('one that some files lack is left out with a warning, until it is asked for', async () => {
    const root = scratch({ 'y=1/a.csv': 'id\na\n', 'y=2/m=5/a.csv': 'id\nb\n' });
    expect(await ctx.csv(root).collect()).toEqual([
      { id: 'a', y: 1 },
      { id: 'b', y: 2 },
    ]);
    expect(warnings()).toMatchObject([{ code: 'DOUBTFUL_INPUT', message: expect.stringContaining('hive: true') }]);
    expect(
      await ctx
        .csv(root)
        .map((row) => row.y)
        .collect(),
    ).toEqual([1, 2]);
    expect(warnings()).toEqual([]);
    for (const options of [{ hive: true }, { columns: ['m'] }]) {
      expect(
        await ctx
          .csv(root, options)
          .map((row) => row.m)
          .collect(),
      ).toEqual([null, 5]);
      expect(warnings()).toEqual([]);
    }
  });

  test('rows that are no objects stay as they are', async () => {
    const root = scratch({ 'y=1/a.jsonl': '[1]\n2\n', 'y=2/a.jsonl': '"x"\n' });
    expect(await ctx.json(root).collect()).toEqual([[1], 2, 'x']);
    await expect(ctx.json(root, { fileColumn: 'file' }).collect()).rejects.toThrow(
      'fileColumn needs rows that are objects',
    );
  });

  test('infer and missing go by all files, whatever a filter leaves', async () => {
    const root = scratch({ 'y=1/a.csv': 'v\n1\n', 'y=2/a.csv': 'v,w\nx,2\n' });
    const rows = ctx.csv(root, { infer: true, missing: 'null' });
    expect(await rows.filter((row) => row.y === 1).collect()).toEqual([{ v: '1', w: null, y: 1 }]);
  });

  test('fileColumn names the file of each row, in any partition', async () => {
    const lines = (name: string) => `id\n${Array.from({ length: 500 }, (_, n) => `${name}${n}\n`).join('')}`;
    const root = scratch({ 'a.csv': lines('a'), 'b.csv': lines('b'), 'c.csv': '' });
    const rows = ctx.csv(root, { fileColumn: 'from', partitions: 7 });
    expect(await rows.getNumPartitions()).toBe(7);
    const expected = ['a', 'b'].flatMap((name) =>
      Array.from({ length: 500 }, (_, n) => ({ id: name + n, from: join(root, `${name}.csv`) })),
    );
    expect(await rows.collect()).toEqual(expected);
    expect(await rows.cache().collect()).toEqual(expected);
    await expect(ctx.csv(root, { fileColumn: 'id' }).count()).rejects.toThrow('Give fileColumn another name');
  });
});

describe.each(['Csv', 'Json', 'Parquet', 'Avro', 'Arrow'])('filters on %s directories', (format) => {
  const rows = [1, 2, 3, 4].flatMap((n) => ['a', 'b'].map((id) => ({ id, n, at: day(`2024-01-0${n}T00:00`) })));

  /** The first and the last directory hold files that no reader can open. */
  async function spoilt(options = {}) {
    const root = join(scratch(), 'out');
    await ctx.parallelize(rows, 2)[`saveAs${format}`](root, { partitionBy: ['n', 'at'] });
    // As another tool leaves it.
    writeFileSync(join(root, '_SUCCESS'), '');
    for (const directory of ['n=1/at=2024-01-01', 'n=4/at=2024-01-04'].map((name) => join(root, name))) {
      writeFileSync(join(directory, readdirSync(directory)[0]), Buffer.from([0xff, 0xc0, 0x22, 0x0a, 0x2c, 0xfe]));
    }
    return ctx[format.toLowerCase()](root, options);
  }

  test('leave files unopened, job by job', async () => {
    const table = await spoilt();
    const wanted = [2, 3];
    const [from, to] = [day('2024-01-02T00:00'), day('2024-01-03T00:00')];
    expect(await table.filter((row) => row.id === 'a' && row.n === 2).collect()).toEqual([rows[2]]);
    expect(await table.filter((row) => wanted.includes(row.n)).collect()).toEqual(rows.slice(2, 6));
    expect(
      await table
        .filter(({ at }) => at >= from)
        .filter((row) => row.at <= to && row.id > 'a')
        .count(),
    ).toBe(2);
    wanted.pop();
    const sums = table
      .filter((row) => wanted.includes(row.n))
      .map((row) => [row.id, row.n])
      .reduceByKey((a, b) => a + b);
    expect((await sums.collect()).sort()).toEqual([
      ['a', 2],
      ['b', 2],
    ]);
    expect(await table.filter((row) => row.n > 9).collect()).toEqual([]);
    expect(await rejection(table.filter((row) => row.id === 'a' || row.n === 2).collect())).toMatchObject({
      name: 'MillraceError',
    });
  });

  test.runIf(format === 'Parquet')('as does where', async () => {
    const table = await spoilt({
      where: { n: { gt: 1n, ne: 4 }, at: { in: ['2024-01-03', null] }, id: 'b' },
      columns: ['at', 'id'],
    });
    expect(await table.collect()).toEqual([{ at: rows[5].at, id: 'b' }]);
    await expect((await spoilt({ where: { n: '2' } })).count()).rejects.toThrow('needs a number');
  });
});

test('a comparison that can never hold is warned of, and its remedy works', async () => {
  const root = scratch({ 'day=2024-01-31/a.csv': 'id\na\n' });
  const count = (options) =>
    ctx
      .csv(root, options)
      .filter((row) => row.day === '2024-01-31')
      .count();
  expect(await count({})).toBe(0);
  expect(warnings()).toMatchObject([
    { code: 'TYPE_MISMATCH', message: expect.stringContaining("{ hive: { day: 'string' } }") },
  ]);
  expect(await count({ hive: { day: 'string' } })).toBe(1);
  expect(warnings()).toEqual([]);
});

test('skipping changes no row and no partition', async () => {
  const filters = [
    (row) => row.k === 1,
    (row) => row.k < 1,
    (row) => row.k !== null && row.v % 2 === 0,
    (row) => row.v > 3 || row.k === 2,
    (row) => 'v' in row && row.k === 0,
    (row) => Object.keys(row).length === 2 && row.k !== 2,
    (row) => {
      try {
        return row.v > 2;
      } catch {
        return false;
      }
    },
  ];
  const tables = fc.array(fc.tuple(fc.constantFrom(0, 1, 2, null), fc.array(fc.nat(9), { minLength: 1 })), {
    minLength: 1,
    maxLength: 5,
  });
  const filter = fc.constantFrom(...filters);
  await withContext({ optimize: false }, (plain) =>
    fc.assert(
      fc.asyncProperty(tables, filter, filter, fc.integer({ min: 1, max: 4 }), async (files, f, g, partitions) => {
        const root = scratch();
        for (const [at, [k, values]] of files.entries()) {
          const path = join(root, `k=${k ?? NULL}`, `${at}.jsonl`);
          mkdirSync(dirname(path), { recursive: true });
          writeFileSync(path, values.map((v) => `{"v":${v}}\n`).join(''));
        }
        const run = async (from) => {
          const table = from.json(root, partitions);
          const kept = table.filter(f);
          return [
            await kept.glom().collect(),
            await kept.filter(g).collect(),
            await kept.union(table.filter(g)).collect(),
            await table.filter(g).cache().filter(f).collect(),
          ];
        };
        const found = await run(ctx);
        expect(found).toEqual(await run(plain));
        expect(found[0].flat()).toHaveLength(
          files.flatMap(([k, values]) => values.map((v) => ({ v, k }))).filter(f).length,
        );
      }),
      { seed: 15, numRuns: 10 },
    ),
  );
});

test("a directory never overwrites a field that only some of JSON's rows have", async () => {
  const early = scratch({ 'k=1/a.jsonl': '{"n":1}\n{"n":2,"k":"own"}\n', 'k=2/a.jsonl': '{"n":3}\n' });
  const late = scratch({ 'k=1/a.jsonl': '{"n":1}\n', 'k=2/a.jsonl': '{"n":2,"k":"own"}\n{"n":3}\n' });
  const warnings: string[] = [];
  await withContext({ workers: 1, warnings: ({ message }) => void warnings.push(message) }, async (own) => {
    expect(
      await own
        .json(early)
        .filter((row) => row.k === 'own')
        .collect(),
    ).toEqual([{ n: 2, k: 'own' }]);
    expect(warnings).toEqual([]);
    expect(
      await own
        .json(late)
        .map((row) => row.k)
        .collect(),
    ).toEqual([1, 'own', 2]);
    expect(warnings).toEqual([expect.stringContaining('a field "k" of their own')]);
    expect(
      await own
        .json(late, { hive: true })
        .map((row) => row.k)
        .collect(),
    ).toEqual([1, 2, 2]);
  });
});
