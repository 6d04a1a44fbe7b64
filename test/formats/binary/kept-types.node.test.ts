import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parquetMetadata } from 'hyparquet';
import { createContext } from 'millrace';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';

const directory = mkdtempSync(join(tmpdir(), 'millrace-types-'));
let next = 0;
const fresh = () => join(directory, `${next++}`);
let warnings = [];
const start = (options) => createContext({ workers: 2, warnings: ({ message }) => warnings.push(message), ...options });
const contexts = { optimised: start(), plain: start({ optimize: false }) };
const { optimised: ctx } = contexts;

const schema = {
  id: 'int32',
  day: 'day',
  price: 'decimal(8,2)',
  ratio: 'float32',
  at: 'timestamp-nanos',
  late: 'int32',
  stops: [{ at: 'timestamp-micros', fare: 'decimal(30,4)' }],
};
const rows = Array.from({ length: 1200 }, (_, id) => ({
  id,
  day: new Date(Date.UTC(1969, 11, id % 90)),
  price: `${id}.50`,
  ratio: id / 4,
  at: BigInt(id - 600) * 1_000_000_123n,
  late: id < 1100 ? null : id,
  stops: [{ at: BigInt(id) * 1000n, fare: `-${id + 1}.0001` }].slice(0, id % 2),
}));
const source = fresh();
const exact = { timestamps: 'bigint' };
let expected = '';

/** The footer's schema, by the name of each top-level column. */
function typesOf(path) {
  const parts = readdirSync(path).filter((name) => name.startsWith('part'));
  const schemas = parts.map((name) => parquetMetadata(new Uint8Array(readFileSync(join(path, name))).buffer).schema);
  for (const each of schemas) expect(each).toEqual(schemas[0]);
  const elements = schemas[0].slice(1);
  const take = () => {
    const { name, ...element } = elements.shift();
    return [name, { ...element, children: Array.from({ length: element.num_children ?? 0 }, take) }];
  };
  return Array.from({ length: schemas[0][0].num_children }, take);
}

async function saved(dataset, options) {
  const path = fresh();
  await dataset.saveAsParquet(path, options);
  return path;
}

/** As text, which is far quicker to compare. */
async function readBack(path) {
  const all = (await ctx.parquet(path, exact).collect()).sort((a, b) => a.id - b.id);
  return JSON.stringify(all, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
}

beforeAll(async () => {
  await ctx.parallelize(rows, 1).saveAsParquet(source, { schema, rowGroupSize: 1150 });
  expected = await readBack(source);
});
beforeEach(() => {
  warnings = [];
});
afterAll(async () => {
  await Promise.all(Object.values(contexts).map((each) => each.close()));
  rmSync(directory, { recursive: true, force: true });
});

describe.each(Object.entries(contexts))('%s', (_, ctx) => {
  const keyed = (table) => table.keyBy((row) => row.id);
  const ids = () => ctx.range(0, 1200).map((id) => [id, id]);

  test.each([
    ['nothing', (table) => table],
    ['a filter', (table) => table.filter((row) => row.id >= 0)],
    ['a sort', (table) => table.sortBy((row) => -row.id)],
    ['a repartition', (table) => table.repartition(3)],
    ['a spread', (table) => table.map(({ id, ...rest }) => ({ id, ...rest }))],
    ['an async callback', (table) => table.map(async (row) => ({ ...row, id: await row.id }), { concurrency: 4 })],
    [
      'a join that streams it',
      (table) =>
        keyed(table)
          .join(ids())
          .map(([, [row]]) => row),
    ],
    [
      'a join that holds it',
      (table) =>
        ids()
          .leftOuterJoin(keyed(table))
          .map(([, [, row]]) => ({ ...row })),
    ],
    [
      'a hash join',
      (table) =>
        keyed(table)
          .join(ids(), { strategy: 'hash' })
          .map(([, [row]]) => row),
    ],
    [
      'a reducer that picks',
      (table) =>
        keyed(table)
          .reduceByKey((a) => a)
          .values(),
    ],
  ])('a copy through %s keeps types, order and every digit, and is silent', async (_, change) => {
    const copy = await saved(change(ctx.parquet(source)));
    expect(typesOf(copy)).toEqual(typesOf(source));
    expect(await readBack(copy)).toEqual(expected);
    expect(warnings).toEqual([]);
  });

  test('so does one that callbacks or later jobs can see, with a warning', async () => {
    const cached = ctx
      .parquet(source)
      .map((row) => ({ ...row }))
      .cache();
    await cached.count();
    const table = ctx.parquet(source);
    const changes = [cached, table.sortBy((row) => row.at), table.mapPartitions((all) => all)];
    for (const dataset of changes) {
      const copy = await saved(dataset);
      expect(typesOf(copy)).toEqual(typesOf(source));
      expect(await readBack(copy)).toEqual(expected);
    }
    expect(warnings.filter((message) => message.startsWith('Column "at"'))).toHaveLength(3);
  });

  test('renamed fields keep their types, and changed ones do not', async () => {
    const changed = ctx.parquet(source).map((row) => ({ cost: row.price, when: row.day, id: row.id / 2 }));
    const types = Object.fromEntries(typesOf(source));
    expect(typesOf(await saved(changed))).toEqual([
      ['cost', types.price],
      ['when', types.day],
      ['id', expect.objectContaining({ type: 'DOUBLE' })],
    ]);
    expect(warnings).toEqual([]);
  });

  test('a save of no rows has the columns', async () => {
    expect(typesOf(await saved(ctx.parquet(source).filter((row) => row.id < 0)))).toEqual(typesOf(source));
    expect(typesOf(await saved(ctx.parquet(source, { where: { id: -1 } })))).toEqual(typesOf(source));
  });

  test.each([
    ['a repartition', (table) => table.repartition(2)],
    ['a sort', (table) => table.sortBy((row) => -row.id)],
  ])('%s that a save made warns a job that sees its finer digits', async (_, shuffle) => {
    const moved = shuffle(ctx.parquet(source));
    await saved(moved);
    await saved(moved);
    await moved.map((row) => row.id).sum();
    expect(warnings).toEqual([]);
    await moved.map((row) => row.at).collect();
    expect(warnings).toEqual([expect.stringMatching(/^Column "at" holds/)]);
  });

  test('finer digits are warned of only where a job sees them', async () => {
    const table = ctx.parquet(source);
    await table.count();
    await table.map((row) => row.id).sum();
    await ctx.parquet(source, { timestamps: 'truncate' }).collect();
    expect(warnings).toEqual([]);
    const times = await table.map((row) => row.at).collect();
    expect(times.slice(599, 602)).toStrictEqual([new Date(-1001), new Date(0), new Date(1000)]);
    expect(warnings).toEqual([expect.stringMatching(/^Column "at" holds 19.*\.\d{6,9}Z.*`timestamps`/)]);
  });
});

test.each(['saveAsCsv', 'saveAsJson', 'saveAsTextFile'])('%s keeps every digit, of nested times too', async (save) => {
  const path = fresh();
  await ctx.parquet(source)[save](path, { singleFile: true });
  const text = readFileSync(path, 'utf8');
  expect(text).toContain('1970-01-01T00:00:01.000000123Z');
  expect(text).toContain('1970-01-01T00:00:00.000601Z');
  expect(warnings).toEqual([]);
});

test('directories that times name have every digit', async () => {
  const [times, path] = [fresh(), fresh()];
  const close = [1000n, 2000n].map((at, id) => ({ id, at }));
  await ctx.parallelize(close, 1).saveAsParquet(times, { schema: { at: 'timestamp-micros' } });
  await ctx.parquet(times).saveAsParquet(path, { partitionBy: ['at'] });
  expect(await ctx.parquet(path).collect()).toEqual([
    { id: 0, at: '1970-01-01 00:00:00.000001' },
    { id: 1, at: '1970-01-01 00:00:00.000002' },
  ]);
});

test('a shuffle of Arrow rows keeps the digits that its first job did not need', async () => {
  const arrow = fresh();
  await ctx.parquet(source).saveAsArrow(arrow);
  const moved = ctx.arrow(arrow).repartition(2);
  await moved.map((row) => row.at.getUTCFullYear()).sum();
  expect(await readBack(await saved(moved))).toEqual(expected);
});

test('a copy through Avro keeps the types', async () => {
  const avro = fresh();
  await ctx.parquet(source).saveAsAvro(avro);
  const copy = await saved(ctx.avro(avro).sortBy((row) => row.id));
  expect(typesOf(copy)).toEqual(typesOf(source));
  expect(await readBack(copy)).toEqual(expected);
  expect(warnings).toEqual([]);
});

test('a value that its source type would change gets another, however late it comes', async () => {
  const change = (row) => Object.defineProperty(row, ['rat', 'io'].join(''), { value: row.id < 1100 ? 1 : 0.1 });
  const copy = await saved(ctx.parquet(source, exact).filter((row) => change(row)));
  expect(JSON.parse(await readBack(copy)).at(-1).ratio).toBe(0.1);
});

test('a type that only later rows show is found', async () => {
  const json = fresh();
  const lines = Array.from(
    { length: 6000 },
    (_, id) => `{"id":${id === 5500 ? '9007199254740993' : id},"late":${id < 5000 ? null : id}}`,
  );
  writeFileSync(json, lines.join('\n'));
  const copy = await ctx.parquet(await saved(ctx.json(json, { partitions: 1 }))).collect();
  expect([copy[1], copy[5500]]).toEqual([
    { id: 1n, late: null },
    { id: 9007199254740993n, late: 5500 },
  ]);
});

test('a callback that reads a decimal is warned, unless it parses it or the option is given', async () => {
  const columns = ['id', 'price', 'stops'];
  const read = (options) => ctx.parquet(source, { columns, timestamps: 'truncate', ...options });
  await read()
    .map((row) => Number(row.price))
    .sum();
  await read({ decimals: 'string' })
    .map((row) => row.price + row.price)
    .first();
  expect(warnings).toEqual([]);
  await read()
    .map((row) => row.price + row.price)
    .first();
  await read()
    .map(({ price: cost }) => ({ cost }))
    .sortBy(({ cost }) => cost)
    .count();
  await read()
    .flatMap((row) => row.stops.map((stop) => stop.fare + 1))
    .count();
  expect(warnings.map((message) => /reads "(\w+)".*`decimals`/.exec(message)[1])).toEqual(['price', 'cost', 'fare']);
});

describe.each(['Parquet', 'Avro'])('%s files that differ', (format) => {
  const read = (paths, options) => ctx[format.toLowerCase()](paths, options);
  const write = (...tables) =>
    Promise.all(
      tables.map(async (table) => {
        const path = fresh();
        await ctx.parallelize(table, 1)[`saveAs${format}`](path);
        return path;
      }),
    );

  test('in a type are warned of, if the job needs it', async () => {
    const paths = await write([{ id: 1, name: 'a' }], [{ id: 2n, name: 'b' }], []);
    await read(paths)
      .map((row) => row.name)
      .collect();
    await read(paths, { int64: 'number' }).collect();
    expect(warnings).toEqual([]);
    await read(paths).collect();
    expect(warnings).toEqual([expect.stringMatching(/"id" has numbers in .* but bigints in .*int64: 'number'/)]);
  });

  test("in their columns are filled by missing: 'null'", async () => {
    const paths = await write([{ id: 1, old: [1] }], [{ name: 'b', id: 2 }], []);
    expect(JSON.stringify(await read(paths, { missing: 'null' }).collect())).toBe(
      '[{"id":1,"old":[1],"name":null},{"id":2,"old":null,"name":"b"}]',
    );
    const named = read(paths.slice(0, 2), { missing: 'null', columns: ['name'] });
    expect(await named.filter((row) => row.name === 'b').collect()).toEqual([{ name: 'b' }]);
    await expect(read(paths, { columns: ['name'] }).collect()).rejects.toThrow("missing: 'null'");
    await expect(read(paths, { columns: ['nom'], missing: 'null' }).collect()).rejects.toThrow('"nom"');
    if (format === 'Avro') return;
    expect(await read(paths, { missing: 'null', where: { name: null } }).count()).toBe(1);
    expect(await read(paths, { missing: 'null', where: { name: { gt: 'a' } } }).count()).toBe(1);
  });
});
