import * as flechette from '@uwdata/flechette';
import * as apache from 'apache-arrow';
import { expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../../support/contexts.js';
import { FOREIGN, foreignRows, foreignStreams, foreignTable, tableOfViews, VIEWED } from './samples.js';

const ctx = suiteContext({ warnings: 'throw' });
const ROWS = Array.from({ length: 30 }, (_, id) => ({
  id,
  big: BigInt(id) << 40n,
  even: id % 7 ? id % 2 === 0 : null,
  city: id % 5 ? `é${id % 3}` : null,
  at: new Date(id * 1e10),
  tags: id % 4 ? [id, id + 1] : [],
  place: { x: id % 3 ? id : null },
}));

test("toArrow gives a stream that others' libraries open", async () => {
  const bytes = await ctx.parallelize(ROWS, 3).toArrow();
  expect(apache.RecordBatchReader.from(bytes).isStream()).toBe(true);
  expect(apache.tableFromIPC(bytes).getChild('big').toJSON()).toEqual(ROWS.map(({ big }) => big));
  const rows = flechette.tableFromIPC(bytes, { useBigInt: true, useDate: true }).toArray();
  expect(rows.map((row) => ({ ...row, tags: [...row.tags] }))).toEqual(ROWS);
  expect(apache.tableFromIPC(await ctx.empty().toArrow({ schema: { a: 'day' } })).schema.fields.join()).toBe(
    'a: Date32<DAY>',
  );
});

test.each(['none', 'lz4', 'zstd'])('bytes and Blobs are read back, with %s compression', async (compression) => {
  const bytes = await ctx.parallelize(ROWS, 2).toArrow({ compression, format: 'file' });
  for (const source of [bytes, bytes.buffer, new Blob([bytes])])
    expect(await ctx.arrow(source).collect()).toEqual(ROWS);
});

test("apache-arrow's tables are read whole, sliced and joined", async () => {
  const table = apache.tableFromIPC(await ctx.parallelize(ROWS, 2).toArrow());
  expect(await ctx.arrow(table, 4).collect()).toEqual(ROWS);
  expect(await ctx.arrow(table.slice(3, 26)).collect()).toEqual(ROWS.slice(3, 26));
  expect(await ctx.arrow(tableOfViews().slice(1)).collect()).toEqual(VIEWED.slice(1).map((text) => ({ text })));
  const type = new apache.Dictionary(new apache.Utf8(), new apache.Int8());
  const words = (...all: string[]) => new apache.Table({ word: apache.vectorFromArray(all, type) });
  const [first, second] = [words('a', 'b'), words('c', 'a')];
  const joined = new apache.Table(first.schema, [...first.batches, ...second.batches]);
  expect(
    await ctx
      .arrow(joined, 2)
      .map(({ word }) => word)
      .collect(),
  ).toEqual(['a', 'b', 'c', 'a']);
  const names = Object.keys(FOREIGN).filter((name) => name !== 'runs');
  const foreign = apache.tableFromIPC(flechette.tableToIPC(foreignTable(names), { format: 'stream' }));
  expect(await ctx.arrow(foreign.slice(1)).collect()).toEqual(
    foreignRows()
      .slice(1)
      .map(({ runs: _, ...row }) => row),
  );
});

test("flechette's tables, files and streams are read", async () => {
  for (const source of [foreignTable(), ...foreignStreams()])
    expect(await ctx.arrow(source, 3).collect()).toEqual(foreignRows());
});

test('a copy keeps types, and digits that a Date does not show', async () => {
  const schema = { at: 'timestamp-nanos', price: 'decimal(9,2)', day: 'day', n: 'int32' };
  const rows = [{ at: '2024-01-31T12:00:00.123456789Z', price: '1.50', day: new Date(0), n: 1 }];
  const bytes = await ctx.parallelize(rows).toArrow({ schema });
  for (const copy of [ctx.arrow(bytes), ctx.arrow(bytes).filter(({ n }) => n > 0)])
    expect(await copy.toArrow()).toEqual(bytes);
  expect(await ctx.arrow(bytes, { timestamps: 'string' }).collect()).toEqual(rows);
  expect((await rejection(ctx.arrow(bytes).collect())).message).toMatch(/a Date shows only milliseconds/);
});

test('toArrow keeps to maxResultSize', () =>
  withContext({ maxResultSize: '100KB', workers: 0 }, async (small) => {
    expect(
      (
        await rejection(
          small
            .range(50_000)
            .map((id) => ({ id }))
            .toArrow(),
        )
      ).code,
    ).toBe('RESULT_TOO_LARGE');
  }));

test('files that disagree on a type are warned of', async () => {
  const blobs = await Promise.all([1, 1n].map(async (id) => new Blob([await ctx.parallelize([{ id }]).toArrow()])));
  expect((await rejection(ctx.arrow(blobs).collect())).message).toMatch(/"id" has numbers.*int64: 'number'/);
  expect(await ctx.arrow(blobs, { int64: 'number' }).collect()).toEqual([{ id: 1 }, { id: 1 }]);
});
