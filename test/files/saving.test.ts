import { type Context, capture, type Dataset, type SaveResult } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { file, recorder, saved, warnings } from './in-memory.js';

const people = Array.from({ length: 2500 }, (_, id) => ({ id, name: `Zoë "${id}",\n`, member: id % 3 === 0 }));

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });
  type Trip = [keyof Dataset<unknown> & `saveAs${string}`, (blob: Blob) => Dataset<unknown>];
  const trips: Trip[] = [
    ['saveAsTextFile', (blob) => ctx.textFile(blob).map((line) => JSON.parse(line))],
    ['saveAsCsv', (blob) => ctx.csv(blob, { schema: { id: 'number', member: 'boolean' } })],
    ['saveAsJson', (blob) => ctx.json(blob)],
    ['saveAsParquet', (blob) => ctx.parquet(blob)],
    ['saveAsAvro', (blob) => ctx.avro(blob)],
    ['saveAsObjectFile', (blob) => ctx.objectFile(blob)],
  ];

  test.each(trips)('%s gives a stream one file, which reads back', async (method, read) => {
    const save = (rows: Dataset<unknown>) =>
      saved((target) => (rows[method] as (target: unknown) => Promise<SaveResult>).call(rows, target));
    const withGaps = ctx.union([ctx.parallelize(people.slice(0, 1), 3), ctx.parallelize(people.slice(1), 2)]);
    const { blob, ...result } = await save(withGaps);
    expect(result).toMatchObject({ rows: 2500, files: 1, bytes: blob.size, skippedRows: 0, escapedCells: 0 });
    expect(await read(blob).collect()).toEqual(people);
    expect(ctx.jobs.at(-2)).toMatchObject({ name: method, status: 'succeeded' });
    expect(await read((await save(ctx.empty())).blob).count()).toBe(0);
  });
});

const ctx: Context = suiteContext({ retries: 1 });

describe('columns that come from the rows', () => {
  test('take no second pass, so a source that can be read once is saved', async () => {
    const { blob } = await saved((target) => ctx.from(people.values()).saveAsParquet(target));
    expect(await ctx.parquet(blob).count()).toBe(2500);
    await saved((target) => ctx.parallelize(people, 4).saveAsCsv(target));
    expect(ctx.jobs.at(-1)?.stages.map((stage) => stage.attempts.length)).toEqual([4]);
  });

  test('are pooled where partitions differ, and nothing is counted twice', async () => {
    const seen = ctx.accumulator(0);
    const rows = ctx.parallelize([{ a: '=1' }, { b: 2, a: 'x' }, { a: '=2' }], 4).filter(
      capture(
        () => [seen],
        () => seen.add(1) === undefined,
      ),
    );
    const { text, escapedCells } = await saved((target) => rows.saveAsCsv(target));
    expect([text, escapedCells, seen.value]).toEqual(["a,b\n'=1,\nx,2\n'=2,\n", 2, 3]);
  });

  test('get their type from another partition where the first rows are all null', async () => {
    const rows = ctx.range(0, 3000, { partitions: 2 }).map((id) => ({ id, day: id < 1200 ? null : new Date(id) }));
    const [parquet, avro] = [await saved((to) => rows.saveAsParquet(to)), await saved((to) => rows.saveAsAvro(to))];
    expect(await ctx.parquet(parquet.blob).collect()).toEqual(await rows.collect());
    expect(await ctx.avro(avro.blob).collect()).toEqual(await rows.collect());
  });

  test.each([1, 2])('never leave out a field that comes late, in %i partitions', async (partitions) => {
    const rows = ctx.range(0, 5000, { partitions }).map((id) => (id === 4999 ? { id, late: 1 } : { id }));
    expect((await rejection(saved((target) => rows.saveAsCsv(target)))).message).toMatch(/"late".*`columns`/);
    const { text } = await saved((target) => rows.saveAsCsv(target, { columns: ['late', 'id'] }));
    expect([text.slice(0, 11), text.slice(-7)]).toEqual(['late,id\n,0\n', '1,4999\n']);
  });
});

test('saveAsCsv keeps formulas as text, and says how many', async () => {
  const rows = ctx.parallelize(
    [
      ['=A1', -5],
      ['@sum', '-7.5'],
      ['+cmd', 'a=b'],
    ],
    2,
  );
  expect(await saved((target) => rows.saveAsCsv(target))).toMatchObject({
    text: "'=A1,-5\n'@sum,-7.5\n'+cmd,a=b\n",
    escapedCells: 3,
  });
  expect(await saved((target) => rows.saveAsCsv(target, { escapeFormulas: false }))).toMatchObject({
    text: '=A1,-5\n@sum,-7.5\n+cmd,a=b\n',
    escapedCells: 0,
  });
  const headed = ctx.parallelize([{ '=x': 1 }, { '=x': 2 }], 2);
  expect(await saved((target) => headed.saveAsCsv(target))).toMatchObject({ text: "'=x\n1\n2\n", escapedCells: 1 });
});

test('a save reports the input rows that it skipped', async () => {
  warnings();
  const rows = ctx.json(file('a.jsonl', '{"a":1}\n{\n{"b":2}\n'), { onError: 'skip', partitions: 2 });
  expect(await saved((target) => rows.saveAsCsv(target))).toMatchObject({ rows: 2, skippedRows: 1 });
});

test('a retried task repeats no row', async () => {
  const rows = ctx.generate(3, function* (index, task) {
    for (let n = 0; n < 40_000; n++) yield { n: index * 40_000 + n };
    if (task.attempt === 0) throw new Error('flaky');
  });
  const { text } = await saved((target) => rows.saveAsCsv(target));
  expect(text).toBe(`n\n${Array.from({ length: 120_000 }, (_, n) => n).join('\n')}\n`);
});

test('a failed or cancelled save aborts its stream before the first byte', async () => {
  const [failed, cancelled] = [recorder(), recorder()];
  const broken = ctx.range(9000).map((n) => (n < 8999 ? n : JSON.parse('{')));
  expect((await rejection(broken.saveAsJson(failed.stream))).name).toBe('SyntaxError');
  const signal = AbortSignal.timeout(50);
  expect(await rejection(ctx.range(1e12).saveAsJson(cancelled.stream, { signal }))).toBe(signal.reason);
  for (const { seen } of [failed, cancelled]) expect(seen).toEqual({ chunks: [], closed: false, aborted: true });
  expect(ctx.jobs.slice(-2).map(({ status }) => status)).toEqual(['failed', 'cancelled']);
});
