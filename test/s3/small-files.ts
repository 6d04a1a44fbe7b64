import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { rejection } from '../support/contexts.js';
import { meeting, proxied, s3Error } from './proxy.js';
import { remains } from './saving.js';
import type { Seaweed } from './seaweed.mjs';

export function smallFileTests(server: Seaweed, ctx: Context): void {
  const rows = Array.from({ length: 40 }, (_, n) => ({ n, key: 100 + n }));
  const save = (by: Context, target: string) =>
    by.parallelize(rows, 1).saveAsCsv(`s3://data/${target}`, { partitionBy: 'key' });
  const read = (by: Context) => by.csv('s3://data/small', { partitions: 1, schema: { n: 'number' } });

  test('one task sends several at once, and fetches several at once', async () => {
    const { ctx: single, proxy } = await proxied(server, meeting('part', 4));
    expect(await save(single, 'small')).toMatchObject({ rows: 40, files: 40 });
    const table = read(single);
    expect(await table.count()).toBe(40);
    proxy.log.length = 0;
    proxy.faults = meeting('get', 8);
    expect(await table.collect()).toEqual(rows);
    expect(proxy.log.length).toBe(40);
  });

  test('those that a filter skips are not fetched, and one that has changed fails the job', async () => {
    const { ctx: single, proxy } = await proxied(server);
    const table = read(single);
    await table.count();
    proxy.log.length = 0;
    expect(await table.filter((row) => row.key < 103).collect()).toEqual(rows.slice(0, 3));
    expect(proxy.log.length).toBe(3);
    await server.put('data', (await server.keys('data', 'small/key=139/'))[0], 'n\n77\n');
    expect(await table.take(2)).toEqual(rows.slice(0, 2));
    expect((await rejection(table.collect())).message).toMatch(/key=139.*was changed/);
  });

  test('one that is refused fails the save, which leaves nothing', async () => {
    const refused = { reply: s3Error(403, 'AccessDenied') };
    const denied = await proxied(server, ({ step, key }) => step === 'part' && key.includes('key=120') && refused);
    expect(await rejection(save(denied.ctx, 'refused'))).toMatchObject({ code: 'WRITE_FAILED', status: 403 });
    expect(await remains(server, 'refused/')).toEqual([]);
    expect((await rejection(ctx.csv('s3://data/refused').count())).code).toBe('NO_INPUT');
  });
}
