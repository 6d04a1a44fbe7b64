import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

/** What a save writes to a stream, as a file to read back. */
async function saved(save: (target: WritableStream<Uint8Array>) => Promise<unknown>): Promise<File> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  await save(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  return new File(chunks, 'saved.bin');
}

const rows = Array.from({ length: 3000 }, (_, i) => ({
  id: 2n ** 60n + BigInt(i),
  city: i % 5 === 0 ? null : `city ${i % 7}`,
  price: `${i}.10`,
  at: new Date(i * 1000),
  tags: [{ weights: new Map([['a', i]]) }],
}));
const schema = { price: 'decimal(8,2)' } as const;

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers });
  const table = ctx.parallelize(rows, 3);

  test('Parquet', async () => {
    const file = await saved((target) => table.saveAsParquet(target, { schema, rowGroupSize: 500 }));
    expect(await ctx.parquet(file).collect()).toEqual(rows);
    const sizes = ctx
      .parquet(file, 3)
      .glom()
      .map((part) => part.length);
    expect(await sizes.collect()).toEqual([1000, 1000, 1000]);
    const where = { city: 'city 3', at: { lt: new Date(20_000) }, id: { ne: 2n ** 60n + 3n } };
    expect(await ctx.parquet(file, { columns: ['price'], where }).collect()).toEqual([{ price: '17.10' }]);
    expect(await ctx.parquet(file, { where: { price: { lt: 0 } } }).count()).toBe(0);
    expect(await ctx.parquet(file).take(2)).toEqual(rows.slice(0, 2));
    expect(
      await ctx
        .parquet([file, file])
        .map(async (row) => row.price)
        .count(),
    ).toBe(6000);
  });

  test('Avro', async () => {
    const file = await saved((target) => table.saveAsAvro(target, { schema }));
    expect(await ctx.avro(file, 4).collect()).toEqual(rows);
    expect(await ctx.avro(file, { columns: ['price'], decimals: 'number' }).first()).toEqual({ price: 0.1 });
  });

  test('object files', async () => {
    const file = await saved((target) => table.saveAsObjectFile(target));
    expect(await ctx.objectFile(file, 4).collect()).toEqual(rows);
  });

  test('a row that does not fit fails the save, from any partition', async () => {
    const mixed = ctx.range(0, 20_000, { partitions: 2 }).map((n) => ({ n: n === 19_999 ? 'last' : n }));
    for (const method of ['saveAsParquet', 'saveAsAvro'] as const) {
      expect(await rejection(saved((target) => mixed[method](target)))).toMatchObject({
        code: 'BAD_INPUT',
        message: expect.stringContaining('"n" holds the string "last"'),
      });
    }
  });

  test('a file of another kind is named', async () => {
    const file = new File(['a,b\n1,2\n'], 'table.csv');
    for (const dataset of [ctx.parquet(file), ctx.avro(file), ctx.objectFile(file)]) {
      expect(await rejection(dataset.count())).toMatchObject({
        code: 'BAD_INPUT',
        message: expect.stringMatching(/table.csv is not .* seems to be text/),
      });
    }
  });

  test('options are checked at once', () => {
    expect(() => ctx.parquet('a', { columns: ['a', 'a'] })).toThrow(/columns of parquet must be an array of different/);
    expect(() => ctx.parquet('a', { where: (() => true) as never })).toThrow(/where of parquet must be an object/);
    expect(() => ctx.avro('a', { where: {} } as never)).toThrow(/avro has no option 'where'/);
  });
});
