import type { Context } from 'millrace';
import { fileSink, files, stream } from 'millrace/stream';
import { expect, test } from 'vitest';
import { runMortal } from '../stream/crashes/mortals.js';
import { outputOf, startQuery } from '../stream/crashes/query.mjs';
import { clicks, countClicks, saveBatches } from '../stream/durable/queries.js';
import { rejection } from '../support/contexts.js';
import { proxied, type Seen, startProxy, unreliable } from './proxy.js';
import type { Seaweed } from './seaweed.mjs';

const placeOf = (name: string) => ({
  checkpoint: `s3://data/streams/${name}/state`,
  target: `s3://data/streams/${name}/out`,
});
const stepOf = ({ step, key }: Seen) => (step === 'put' && key.endsWith('millrace-commit') ? 'record' : step);

export function streamTests(server: Seaweed, ctx: Context): void {
  const count = (by: Context, name: string, rows: object[], more = {}) =>
    countClicks(by, rows, placeOf(name).checkpoint, fileSink(placeOf(name).target, { format: 'json' }), more);
  const views = (name: string) =>
    ctx
      .json(placeOf(name).target)
      .map((row) => row.views)
      .sum();
  const openUploads = async (name: string) =>
    (await (await server.request(`/data?uploads&prefix=streams/${name}/`)).text()).match(/<Upload>/g) ?? [];

  test('a query that is killed after each kind of request saves every row once', async () => {
    const deaths = ['record 1', 'put 2', 'part 2', 'record 3', 'complete 1', 'complete 2', 'record 2', 'delete 1'];
    for (const [life, death] of deaths.entries()) {
      const counts: Record<string, number> = {};
      let kill: () => void;
      let isDead = false;
      const proxy = await startProxy(server.endpoint, (seen) => {
        if (isDead) return { cut: 'before' };
        const step = stepOf(seen);
        counts[step] = (counts[step] ?? 0) + 1;
        isDead = `${step} ${counts[step]}` === death;
        return isDead ? { after: () => kill(), cut: 'after' } : undefined;
      });
      const onStart = (child) => {
        kill = () => child.kill('SIGKILL');
      };
      const options = { ...placeOf('mortal'), batches: 2 + life, workers: life === 3 ? 2 : 0 };
      expect(
        (await runMortal(options, { onStart, env: { AWS_ENDPOINT_URL_S3: proxy.endpoint } })).wasKilled,
        death,
      ).toBe(true);
      await expect.poll(() => proxy.atOnce).toBe(0);
    }
    const { ctx: quiet } = await proxied(server, undefined, { warnings: 'silent' });
    const [mortal, calm] = await Promise.all(
      ['mortal', 'calm'].map(async (name) => {
        await startQuery(quiet, { ...placeOf(name), batches: 9 }).done;
        return outputOf(ctx.parquet(placeOf(name).target));
      }),
    );
    expect(calm.length).toBeGreaterThan(50);
    expect(mortal).toEqual(calm);
    expect(await openUploads('mortal')).toEqual([]);
    const { segments } = JSON.parse(String(await server.get('data', 'streams/mortal/state/millrace-commit'))).contents;
    expect(await server.keys('data', 'streams/mortal/state/segments/')).toHaveLength(segments.length);
  });

  test('a new writer fences the old one, even in the middle of its commit', async () => {
    let rival: Promise<unknown> | undefined;
    let isStaged = false;
    const { ctx: slow } = await proxied(server, async (seen) => {
      isStaged ||= seen.step === 'part';
      if (isStaged && stepOf(seen) === 'record') rival ??= count(ctx, 'fenced', clicks(0, 301)).done;
      await rival;
    });
    expect((await rejection(count(slow, 'fenced', clicks(0, 301)).done)).code).toBe('CHECKPOINT_IN_USE');
    expect(await views('fenced')).toBe(300);
  });

  test('lost requests and replies change nothing', async () => {
    const spoil = unreliable();
    let records = 0;
    const { ctx: shaky } = await proxied(server, (seen) =>
      stepOf(seen) === 'record' && records++ % 3 === 0 ? { cut: 'after' } : spoil(seen),
    );
    await count(shaky, 'shaky', clicks(0, 201)).done;
    expect(await views('shaky')).toBe(200);
  });

  test('a batch takes two writes of the record and three requests for a file', async () => {
    const { ctx: watched, proxy } = await proxied(server, undefined, { parallelism: 1 });
    const requests = async (batches: number) => {
      const { checkpoint, target } = placeOf(`cost-${batches}`);
      const source = { latest: () => batches, read: (_partition, from: number) => [{ from }] };
      const sink = fileSink(target, { format: 'json' });
      await stream(watched, source).start({ sink, checkpoint, until: 'caughtUp', trigger: { maxRows: 1 } }).done;
      // Leftover segments are looked for by the clock.
      return proxy.log.splice(0).filter(({ url }) => !url.searchParams.get('prefix')?.endsWith('segments/')).length;
    };
    expect((await requests(6)) - (await requests(2))).toBe(4 * 5);
  });

  test('damage, other data and a store with no conditions are refused', async () => {
    await count(ctx, 'damaged', clicks(0, 150)).done;
    const [segment] = await server.keys('data', 'streams/damaged/state/segments/');
    await server.request(`/data/${segment}`, { method: 'DELETE' });
    expect((await rejection(count(ctx, 'damaged', []).done)).code).toBe('CHECKPOINT_DAMAGED');
    await server.put('data', 'streams/foreign/state/notes.txt', 'mine');
    expect((await rejection(count(ctx, 'foreign', []).done)).code).toBe('OUTPUT_EXISTS');
    const reply = { status: 200, headers: { etag: '"1"' }, body: '' };
    const { ctx: lax } = await proxied(server, (seen) => (stepOf(seen) === 'record' ? { reply } : undefined));
    expect((await rejection(count(lax, 'lax', []).done)).message).toContain('ignores If-Match');
  });

  test('a sink adds to a saved table, and files() follows it', async () => {
    const { checkpoint, target } = placeOf('chain');
    const read = async () => {
      const rows: unknown[] = [];
      const sink = async (batch) => void rows.push(...(await batch.collect()));
      await stream(ctx, files(target, { format: 'parquet' })).start({ sink, checkpoint, until: 'caughtUp' }).done;
      return rows;
    };
    expect(await read()).toEqual([]);
    await ctx.parallelize([{ n: 1, code: '7' }], 1).saveAsParquet(target, { partitionBy: 'code' });
    expect(await read()).toEqual([{ n: 1, code: '7' }]);
    const added = [
      { n: 2, code: '1' },
      { n: 3, code: 'a +b' },
    ];
    await saveBatches(ctx, [added], fileSink(target, { format: 'parquet', partitionBy: 'code' }));
    expect(await read()).toEqual(added);
    expect(await ctx.parquet(target).count()).toBe(3);
    const missing = stream(ctx, files('s3://no-such-bucket/in', { format: 'csv' })).start({ sink() {} });
    expect((await rejection(missing.done)).message).toContain('no bucket');
  });
}
