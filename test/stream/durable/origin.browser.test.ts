import { fileSink, files, stream } from 'millrace/stream';
import { expect, test } from 'vitest';
import { rejection, suiteContext } from '../../support/contexts.js';
import { clicks, countClicks, saveBatches } from './queries.js';

const ctx = suiteContext({ warnings: 'throw' });
const fresh = () => `name-${crypto.randomUUID()}`;

test("a query goes on from the origin's storage, and adds to an object file", async () => {
  const name = fresh();
  const run = (count: number) => countClicks(ctx, clicks(0, count), name, fileSink(name, { format: 'object' })).done;
  await run(250);
  await run(501);
  expect(
    await ctx
      .objectFile(name)
      .map((row) => row.views)
      .sum(),
  ).toBe(500);

  const request = indexedDB.open(`millrace-checkpoint:${name}`);
  await new Promise((resolve) => request.addEventListener('success', resolve));
  const removal = request.result.transaction('entries', 'readwrite');
  removal.objectStore('entries').delete(IDBKeyRange.upperBound([], true));
  await new Promise((resolve) => removal.addEventListener('complete', resolve));
  request.result.close();
  expect((await rejection(run(600))).code).toBe('CHECKPOINT_DAMAGED');
});

test("a stream's files are those of any object file", async () => {
  const name = fresh();
  await ctx.parallelize([1], 1).saveAsObjectFile(name);
  await saveBatches(ctx, [[2], [3]], fileSink(name, { format: 'object' }));
  await ctx.parallelize([4], 1).saveAsObjectFile(name, { append: true });
  expect(await ctx.objectFile(name).collect()).toEqual([1, 2, 3, 4]);
  await saveBatches(ctx, [[5]], fileSink(name, { format: 'object' }));
  expect(await ctx.objectFile(name).collect()).toEqual([1, 2, 3, 4, 5]);
  await ctx.deleteObjectFile(name);
  await saveBatches(ctx, [[6]], fileSink(name, { format: 'object' }));
  expect(await ctx.objectFile(name).collect()).toEqual([6]);
});

test('what a browser cannot do is refused', async () => {
  const saving = await rejection(saveBatches(ctx, [[{ n: 1 }]], fileSink('out', { format: 'csv' })));
  expect(saving).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining("format: 'object'") });
  const watching = await rejection(stream(ctx, files('inbox', { format: 'csv' })).start({ sink() {} }).done);
  expect(watching).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('s3://') });
});
