import fc from 'fast-check';
import type { Dataset } from 'millrace';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { file, gzip, warnings } from './in-memory.js';

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });

  test('a CSV with quoted newlines and stray quotes may be cut at every byte', async () => {
    const text = 'id,note\r\n1,"a\r\n2,b"\r\n2,5" nail\r\n3,"é ""x"",\n4,y"\r\n4,""\r\n';
    const notes = ['a\r\n2,b', '5" nail', 'é "x",\n4,y', ''];
    for (const partitions of [1, 3, text.length + 1]) {
      const rows = ctx.csv(file('a.csv', text), { schema: { id: 'number' }, partitions });
      expect(await rows.getNumPartitions()).toBe(partitions);
      expect(await rows.collect()).toEqual(notes.map((note, index) => ({ id: index + 1, note })));
    }
  });

  test('every text format reads gzip, of one member or several', async () => {
    const [lines, csv] = [file('x', await gzip('{"a":1}\n'), await gzip('{"a":2}')), file('y', await gzip('a,b\n1,2'))];
    expect(await ctx.textFile(lines, 3).collect()).toEqual(['{"a":1}', '{"a":2}']);
    expect(await ctx.json(lines, 3).collect()).toEqual([{ a: 1 }, { a: 2 }]);
    expect(await ctx.json(await gzip('[1, [2]]')).collect()).toEqual([1, [2]]);
    expect(await ctx.csv(csv, 3).collect()).toEqual([{ a: '1', b: '2' }]);
    expect(await ctx.wholeTextFiles(csv).collect()).toEqual([['y', 'a,b\n1,2']]);
    expect(await ctx.binaryFiles(csv).collect()).toEqual([['y', new Uint8Array(await csv.arrayBuffer())]]);
    const cut = await rejection(ctx.csv(file('cut.gz', csv.slice(0, -6))).count());
    expect(cut).toMatchObject({ code: 'BAD_INPUT', message: expect.stringContaining('cut.gz is a damaged') });
  });

  test('infer settles types for all partitions, and spares codes and long ids', async () => {
    const text = `n,zip,id,late\n${'1.5,10001,1,7\n'.repeat(300)}2,00123,12345678901234567890,x\n`;
    const rows = await ctx.csv(file('a.csv', text), { infer: true, partitions: 5 }).collect();
    expect(rows[0]).toEqual({ n: 1.5, zip: '10001', id: '1', late: '7' });
    expect(rows[300]).toEqual({ n: 2, zip: '00123', id: '12345678901234567890', late: 'x' });
  });

  test('infer types the columns of each job in turn, and none twice', async () => {
    const text = `n,day,late\n${'1.5,2024-01-02,7\n'.repeat(300)}2,2025-01-02,x\n`;
    const rows = ctx.csv(file('a.csv', text), { infer: true, partitions: 3 });
    const stages = () => ctx.jobs.at(-1).stages.length;
    const total = () => rows.map((row) => row.n).reduce((a, b) => a + b);
    expect([await rows.count(), stages()]).toEqual([301, 1]);
    expect([await total(), stages()]).toEqual([452, 2]);
    expect([await total(), stages()]).toEqual([452, 1]);
    expect(await rows.filter((row) => row.day.getUTCFullYear() > 2024).count()).toBe(1);
    expect(await rows.first()).toEqual({ n: 1.5, day: new Date('2024-01-02'), late: '7' });
  });

  test('odd column names are just columns, through a shuffle too', async () => {
    const [row] = await ctx
      .csv(file('a.csv', '__proto__,"a"");throw 1//",constructor\n1,2,3\n'))
      .repartition(2)
      .collect();
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    expect(Object.entries(row)).toEqual([
      ['__proto__', '1'],
      ['a");throw 1//', '2'],
      ['constructor', '3'],
    ]);
  });

  test('a bad row fails the job with its file, line and cause', async () => {
    const csv = ctx.csv(file('a.csv', `n,m\n${'1,2\n'.repeat(500)}x,2\n`), { schema: { n: 'number' }, partitions: 4 });
    const error = await rejection(csv.count());
    expect(error).toMatchObject({ code: 'BAD_INPUT', file: 'a.csv', line: 502 });
    expect(error.message).toMatch(/a\.csv, line 502: "x" in column "n" is not a number.*onError/);
    const json = ctx.json(file('b.jsonl', '1\n2\n{oops\n'), 2);
    expect(await rejection(json.count())).toMatchObject({ code: 'BAD_INPUT', file: 'b.jsonl', line: 3 });
  });
});

const ctx = suiteContext();

describe('skipped rows are counted once, and reported', () => {
  const lines = Array.from({ length: 3000 }, (_, n) => (n % 1000 === 1 ? 'x,bad' : `${n},${'good'.repeat(20)}`));
  const source = file('a.csv', `n,text\n${lines.join('\n')}`);
  const pairs = () =>
    ctx.csv(source, { schema: { n: 'number' }, onError: 'skip', partitions: 3 }).map((row) => [row.n, row.text]);
  type Pairs = ReturnType<typeof pairs>;
  const jobs: Record<string, (rows: Pairs) => Dataset<unknown>> = {
    'a scan': (rows) => rows,
    'a sort': (rows) => rows.sortByKey(),
    'a sort of a cache': (rows) => rows.cache().sortByKey(),
    'a join': (rows) => rows.join(ctx.range(3000).map((n) => [n, n])),
    zipWithIndex: (rows) => rows.zipWithIndex(),
  };

  test.each(Object.keys(jobs))('in %s', async (name) => {
    warnings();
    expect(await jobs[name](pairs()).count()).toBe(2997);
    expect(ctx.jobs.at(-1)?.counters.skippedRows.count).toBe(3);
    const message = expect.stringMatching(/^count skipped 3 bad rows, such as a\.csv, line \d+: "x"/);
    expect(ctx.jobs.at(-1)?.warnings).toMatchObject([{ code: 'SKIPPED_ROWS', message }]);
  });

  test('when take stops early', async () => {
    const printed = warnings();
    await pairs().take(5);
    expect(await ctx.json(file('b.jsonl', '1\n{\n2\n3\n'), { onError: 'skip' }).take(2)).toEqual([1, 2]);
    expect(printed).toEqual([expect.stringContaining('a.csv, line 3'), expect.stringContaining('b.jsonl, line 2')]);
  });

  test('with titles, blank rows and repeated headers', async () => {
    const printed = warnings();
    const report = file('a.csv', 'Sales in May\n\ncity,qty\nOslo,1\n,\ncity,qty\nRome,2\n');
    expect(await ctx.csv(report, { repeatedHeader: 'skip', blankRows: 'skip' }).count()).toBe(2);
    const counts = Object.entries(ctx.jobs.at(-1)?.counters ?? {}).map(([name, { count }]) => [name, count]);
    expect(Object.fromEntries(counts)).toEqual({ titleLines: 1, blankRows: 1, repeatedHeaders: 1 });
    expect(printed).toEqual([expect.stringMatching(/Sales in May.*skipRows/)]);
  });
});

test('an unclosed quote or an endless line meets a limit', async () => {
  const long = 'x,y\n'.repeat(800_000);
  const quote = await rejection(ctx.csv(file('a.csv', 'a,b\n1,"2\n', long), { onError: 'skip' }).count());
  expect(quote).toMatchObject({ code: 'LIMIT_EXCEEDED', line: 2, message: expect.stringContaining('maxRecordBytes') });
  const endless = file('b', '1\n', '7'.repeat(2e6));
  for (const rows of [ctx.textFile(endless, { maxRecordBytes: 99 }), ctx.json(endless, { maxRecordBytes: 99 })]) {
    expect(await rejection(rows.count())).toMatchObject({ code: 'LIMIT_EXCEEDED', file: 'b' });
  }
});

test('a wrong option is refused at once, by name', () => {
  const source = file('a.csv');
  // @ts-expect-error
  expect(() => ctx.csv(source, { schema: { qty: 'int' } })).toThrow(/schema.*'number'/);
  // @ts-expect-error
  expect(() => ctx.csv(source, { header: true, sep: ';' })).toThrow(/no option 'sep'.*delimiter/);
  expect(() => ctx.csv(source, { delimiter: ':\n' })).toThrow(/delimiter.*no line end/);
  expect(() => ctx.csv(source, { delimiter: '"' })).toThrow(/delimiter.*quote/);
  expect(() => ctx.textFile(source, { encoding: 'ansi' })).toThrow(/encoding.*'ansi'/);
});

test('the row type of csv follows from its options', () => {
  const source = file('a.csv');
  const rowOf = <T>(_: Dataset<T>) => expectTypeOf<T>();
  rowOf(ctx.csv(source)).toEqualTypeOf<Record<string, string>>();
  rowOf(ctx.csv(source, 4)).toEqualTypeOf<Record<string, string>>();
  rowOf(ctx.csv(source, { schema: { qty: 'number', day: 'date' }, columns: ['city', 'qty'] })).toEqualTypeOf<{
    city: string;
    qty: number | null;
  }>();
  rowOf(ctx.csv(source, { header: ['a', 'b'], schema: { b: 'bigint' } })).toEqualTypeOf<{
    a: string;
    b: bigint | null;
  }>();
  const open = ctx.csv(source, { schema: { ok: 'boolean' } });
  rowOf(open.map((row) => [row.ok, row.other])).toEqualTypeOf<[boolean | null, string]>();
  rowOf(ctx.csv(source, { infer: true }).map((row) => row.any)).toEqualTypeOf<
    string | number | boolean | Date | null
  >();
  rowOf(ctx.csv(source, { infer: false }).map((row) => row.any)).toEqualTypeOf<string>();
});

test('indented JSON is not read by lines, whatever the file is called', async () => {
  const rows = [{ tags: ['a'] }, { tags: ['b'] }];
  for (const text of [JSON.stringify(rows, null, 2), rows.map((row) => JSON.stringify(row, null, 2)).join('\n')]) {
    expect(await ctx.json(file('a.jsonl', text), { onError: 'skip', partitions: 3 }).collect()).toEqual(rows);
  }
});

test("the causes of a spreadsheet's serial date and of a trailing comma are named", async () => {
  await expect(ctx.csv(file('a', 'd\n45322'), { schema: { d: 'date' } }).count()).rejects.toThrow('count of days');
  await expect(ctx.json(file('a', '[1,\n2,\n]')).count()).rejects.toThrow(/line 3: .*comma after its last item/);
});

test('one object that spans lines is one row', async () => {
  const geo = file('a.json', '{"features":[{"id":1},\n{"id":2}\n]}');
  expect(await ctx.json(geo, { onError: 'skip', partitions: 3 }).collect()).toEqual([
    { features: [{ id: 1 }, { id: 2 }] },
  ]);
});

describe('files of many windows', () => {
  const pieces = ['a', 'word ', 'é', '語', '😀', ',', '"', '\n', '\r\n', '\t', '\\'];
  const texts = fc.sample(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 20 }), { seed: 5, numRuns: 12_000 });
  const rows = texts.map((text, id) => ({ id, text: id % 4000 === 99 ? 'é\n'.repeat(30_000) : text, end: `${id}é` }));
  const cell = (text: string) => (/[,"\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const csv = `id,text,end\n${rows.map(({ id, text, end }) => `${id},${cell(text)},${end}\n`).join('')}`;
  const lines = `${rows.map((row) => JSON.stringify(row)).join('\n')}\n`;

  test.each([1, 3])('are read whole in %i partitions', async (partitions) => {
    expect(await ctx.csv(file('a', csv), { schema: { id: 'number' }, partitions }).collect()).toEqual(rows);
    for (const json of [lines, JSON.stringify(rows)]) {
      expect(await ctx.json(file('a', json), partitions).collect()).toEqual(rows);
    }
  });

  test('name the line of a byte that is not UTF-8', async () => {
    const error = await rejection(ctx.json(file('a', lines, Uint8Array.of(0xe9), lines), 1).count());
    expect(error).toMatchObject({ code: 'AMBIGUOUS_INPUT', line: 12_001 });
  });
});
