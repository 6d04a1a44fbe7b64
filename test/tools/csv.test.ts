import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { optionsIn } from '../formats/csv/advice.js';
import { suiteContext } from '../support/contexts.js';
import { suiteDirectory } from '../support/processes.js';
import { SOURCE, writeWithFlink, writeWithMysql, writeWithPostgres, writeWithPython } from './csv-files.js';
import { WITH_FLINK } from './flink.js';
import { sparkFiles } from './spark.js';

const ctx = suiteContext({ warnings: 'throw' });
const directory = suiteDirectory();

const schema = {
  id: 'number',
  note: 'string',
  price: 'number',
  ratio: 'number',
  flag: 'boolean',
  day: 'date',
  moment: 'date',
} as const;
const EXPECTED = SOURCE.map(({ price, day, moment, ...rest }) => ({
  ...rest,
  price: price && Number(price),
  day: day && new Date(day as string),
  moment: moment && new Date(moment as string),
}));

const NO_HEADER = { header: false };
const ESCAPES = { escape: '\\' };

/** A newcomer's first read says nothing, or names `needed`. With that, all is read rightly and in silence. */
async function check(path: string, needed: object | undefined, expected: object[] = EXPECTED, more = {}) {
  const first = await ctx
    .csv(path)
    .count()
    .catch((error) => optionsIn(error.message)[0] ?? error);
  expect(first).toEqual(needed ?? expected.length);
  expect(await ctx.csv(path, { ...needed }).count()).toBe(expected.length);
  for (const partitions of [1, 9]) {
    const options = { ...needed, ...more, schema, timestamps: 'truncate', partitions } as const;
    expect(await ctx.csv(path, options).collect()).toMatchObject(expected);
  }
}

/** Most tools write an empty string as `""` and null as nothing. */
const NULL_TEXTS = { nullStrings: true };
/** The others write both alike. */
const withoutNullTexts = (rows: typeof EXPECTED) => rows.map((row) => ({ ...row, note: row.note ?? '' }));

describe('Spark', () => {
  const files = async (name: string) => join(await sparkFiles('csv'), name);

  test('by default, in one part or several', async () => {
    await check(await files('default'), NO_HEADER, EXPECTED, NULL_TEXTS);
    await check(await files('parts'), NO_HEADER, EXPECTED, NULL_TEXTS);
  });

  test('with a header, and with tabs', async () => {
    await check(await files('header'), undefined, EXPECTED, NULL_TEXTS);
    await check(await files('tabs'), undefined, EXPECTED, NULL_TEXTS);
    await check(await files('tabs'), undefined, EXPECTED, { ...NULL_TEXTS, ...ESCAPES });
  });
});

describe('DuckDB, pandas, Polars and LibreOffice', () => {
  beforeAll(() => writeWithPython(directory));

  test.each(['duckdb.csv', 'duckdb.tsv', 'polars.csv', 'polars.tsv'])('%s', (name) =>
    check(join(directory, name), undefined, EXPECTED, NULL_TEXTS),
  );

  test.each(['pandas.csv', 'pandas.tsv'])('%s', (name) =>
    check(join(directory, name), undefined, withoutNullTexts(EXPECTED)),
  );

  test.each(['duckdb', 'pandas', 'polars'])('one column with nulls, from %s', async (tool) => {
    const path = join(directory, `${tool}-prices.csv`);
    const read = (options = {}) => ctx.csv(path, { ...options, infer: true }).collect();
    const rows = await read().catch((error) => read(optionsIn(error.message)[0]));
    expect(rows).toEqual(EXPECTED.map(({ price }) => ({ price })));
  });

  test('infer names what keeps microseconds from being dates', async () => {
    const read = (options = {}) =>
      ctx.csv(join(directory, 'polars.csv'), { ...options, infer: true, ...NULL_TEXTS }).collect();
    const advice = await read().then(undefined, (error) => optionsIn(error.message)[0]);
    expect(await read(advice)).toEqual(EXPECTED);
  });

  test('LibreOffice Calc', async () => {
    // It writes cells as they are shown: times to the second, and every line break as LF. Its code page is Latin-1.
    const shown = withoutNullTexts(EXPECTED).map((row) => ({
      ...row,
      note: row.note.replace(/\r\n?/g, '\n').replace('雪🙂', '??'),
      moment: row.moment && new Date(Math.floor(+row.moment / 1000) * 1000),
    }));
    await check(join(directory, 'calc.csv'), { encoding: 'windows-1252' }, shown);
  });
});

describe("PostgreSQL's COPY", () => {
  beforeAll(() => writeWithPostgres(directory));

  test('as text', () => check(join(directory, 'postgres.txt'), ESCAPES));
  test('as CSV', () => check(join(directory, 'postgres.csv'), NO_HEADER, EXPECTED, NULL_TEXTS));
  test('as CSV with a header', () => check(join(directory, 'postgres-header.csv'), undefined, EXPECTED, NULL_TEXTS));
});

describe('MySQL', () => {
  beforeAll(() => writeWithMysql(directory));

  test.each(['mysql-outfile.txt', 'mysql-enclosed.csv', 'mysql-batch.txt'])('%s', (name) =>
    check(join(directory, name), ESCAPES),
  );
});

test.runIf(WITH_FLINK)('Flink', async () => {
  await writeWithFlink(directory);
  await check(join(directory, 'flink'), NO_HEADER, withoutNullTexts(EXPECTED));
});
