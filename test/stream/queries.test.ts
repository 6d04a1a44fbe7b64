import { agg, capture } from 'millrace';
import { type Query, stream, tumbling } from 'millrace/stream';
import { describe, expect, test, vi } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { all, gathering, scripted, thenQuiet } from './scripted.js';

const warnings = [];
const ctx = suiteContext({ warnings: (warning) => warnings.push(warning) });

test('a sink gets each batch with its id, and may run several actions', async () => {
  const seen = [];
  const query = stream(ctx, scripted([[1, 2], [3], [4, 5]]))
    .flatMap((n) => [n, -n])
    .filter((n) => n > 0)
    .start({ name: 'numbers', sink: async (batch, id) => seen.push([id, await batch.count(), await batch.sum()]) });
  await query.done;
  expect(seen).toEqual([
    [0, 2, 3],
    [1, 1, 3],
    [2, 2, 9],
  ]);
  expect(query.progress).toMatchObject({ name: 'numbers', status: 'ended', batches: 3, batchId: 2, inputRows: 5 });
  expect(ctx.jobs.at(-1).query).toBe(query.progress.id);
});

test('callbacks see their variables as they were at the start', async () => {
  let factor = 10;
  const rows = [];
  const scaled = stream(ctx, scripted([[1], [2], [3]])).map(
    capture(
      () => [factor],
      (n) => n * factor,
    ),
  );
  const query = scaled.start({ sink: async (batch) => rows.push(...(await batch.collect())) && factor++ });
  factor = 20;
  await query.done;
  expect(rows).toEqual([10, 20, 30]);
  expect(
    await all(
      stream(ctx, [1]).map(
        capture(
          () => [factor],
          (n) => n * factor,
        ),
      ),
    ),
  ).toEqual([23]);
});

test("a callback's error names its line, and a sink's fails the query", async () => {
  const error = await rejection(all(stream(ctx, [null]).map((row) => row.field)));
  expect(error).toMatchObject({ name: 'TypeError', operator: 'map' });
  expect(error.stack).toMatch(/at map, partition 0 \(.*queries\.test\.ts/);
  const query = stream(ctx, thenQuiet([1])).start({ sink: () => Promise.reject(new Error('Full.')) });
  expect((await rejection(query.done)).message).toBe('Full.');
});

test('a sink may await the stop of its own query', async () => {
  const stops = [() => query.stop(), async (batch) => void ((await batch.count()) && (await query.stop()))];
  let query = undefined as unknown as Query;
  for (const sink of stops) {
    query = stream(ctx, thenQuiet([1])).start({ sink });
    await query.done;
    expect(query.progress).toMatchObject({ status: 'stopped', batches: 1 });
  }
});

test('a service that is down fails the query, though each batch has few rows', async () => {
  const retry = { attempts: 1, giveUpAfter: 0 };
  const down = stream(ctx, Array(100).keys()).map(() => Promise.reject(new Error('Down.')), {
    retry,
    onError: ctx.deadLetters(),
  });
  const { query } = gathering(down, { trigger: { maxRows: 1 } });
  expect((await rejection(query.done)).message).toContain('seems to be down');
});

test('even a few rows are shared among the workers', async () => {
  const { query, rows } = gathering(stream(ctx, [1, 2, 3, 4]).transform((batch) => batch.glom()));
  await query.done;
  expect(rows()).toEqual([
    [1, 2],
    [3, 4],
  ]);
});

test('a trigger spaces batches out', async () => {
  const starts = [];
  await stream(ctx, [1, 2, 3]).start({ trigger: { every: 40, maxRows: 1 }, sink: () => starts.push(performance.now()) })
    .done;
  expect(starts).toHaveLength(3);
  expect(starts[2] - starts[0]).toBeGreaterThan(39);
  const { query, rows } = gathering(stream(ctx, thenQuiet([1, 2])), { trigger: { every: '1h', maxRows: 1 } });
  await expect.poll(() => query.progress.batches).toBe(1);
  await query.stop();
  expect(rows()).toEqual([1, 2]);
});

test('a signal cancels a query in the middle of a batch, and so does closing the context', async () => {
  const controller = new AbortController();
  const hanging = (cancel) => () => new Promise(() => cancel());
  const query = stream(ctx, [1]).start({ signal: controller.signal, sink: hanging(() => controller.abort('enough')) });
  expect(await rejection(query.done)).toBe('enough');
  expect(query.progress.status).toBe('stopped');
  expect(await rejection(stream(ctx, [1]).start({ signal: controller.signal, sink() {} }).done)).toBe('enough');
  const close = vi.fn();
  const source = { ...scripted([[1]], { ends: false }), close };
  const cut = await withContext({}, async (own) => {
    const started = stream(own, source).start({ sink() {} });
    await expect.poll(() => started.progress.batches).toBe(1);
    return started;
  });
  expect(close).toHaveBeenCalledOnce();
  expect((await rejection(cut.done)).code).toBe('CONTEXT_CLOSED');
});

test("a step's output cannot be used once its batch is over", async () => {
  const kept = [];
  await stream(ctx, [1])
    .window(tumbling(10), { n: agg.count() })
    .start({ sink: (batch) => kept.push(batch) }).done;
  expect((await rejection(kept[0].collect())).message).toContain('after its sink had returned');
});

test.each([
  [() => stream([1]), 'The first argument of stream'],
  [() => stream(ctx, 'inbox'), 'use files('],
  [() => stream(ctx, { latest: () => 0 }), 'latest() and read()'],
  [() => stream(ctx, [], { watermark: '1s' }), "no option 'watermark'"],
  [() => stream(ctx, [], { delay: '10 seconds' }), 'The option delay of stream'],
  [() => stream(ctx, []).map((n) => n, { retry: -1 }), 'The option retry of map'],
  [() => stream(ctx, []).union(ctx.range(1)), 'a stream of the same context'],
  [() => stream(ctx, []).start({}), 'start needs a sink'],
  [() => stream(ctx, []).start({ sink: 'out' }), 'fileSink()'],
  [() => stream(ctx, []).start({ sink() {}, trigger: { rows: 5 } }), "trigger has no option 'rows'"],
  [() => stream(ctx, []).window(tumbling(1), {}, { late: 'skip' }), 'ctx.deadLetters()'],
])('misuse is refused at once (%#)', (misuse, message) => {
  expect(misuse).toThrow(message);
});

describe('a table', () => {
  const batches = () => stream(ctx, scripted([[0], [1], [2]])).keyBy((n) => n);
  const counting = () => {
    const reads = { count: 0 };
    const table = ctx.from(() => {
      reads.count++;
      return [{ id: 0 }, { id: 1 }, { id: 2 }];
    });
    return { reads, table };
  };
  const offset = 0;

  test.each([
    ['joined', (table) => (batch) => batch.join(table)],
    ['joined with partitions', (table) => (batch) => batch.join(table, 3)],
    ['grouped with the batch', (table) => (batch) => batch.cogroup(table).filter(([, [own]]) => own.length > 0)],
  ])('that is %s is read once, and let go of', async (_, using) => {
    const { reads, table } = counting();
    const pairs = table.keyBy((row) => row.id);
    expect((await all(batches().transform(using(pairs)))).map(([key]) => key)).toEqual([0, 1, 2]);
    expect(reads.count).toBe(1);
    expect([pairs.storageLevel, ctx.persisted()]).toEqual(['NONE', []]);
  });

  test('is read once even if the function goes on from it', async () => {
    for (const key of [
      () => (row) => row.id,
      () =>
        capture(
          () => [offset],
          (row) => row.id + offset,
        ),
    ]) {
      const { reads, table } = counting();
      expect(await all(batches().transform((batch) => batch.join(table.keyBy(key())).keys()))).toEqual([0, 1, 2]);
      expect(reads.count).toBe(1);
    }
  });

  test('is read once even if those steps are new each time', async () => {
    const { reads, table } = counting();
    const pairs = () => table.map((row) => [row.id, row], { retry: 1 });
    expect(await all(batches().transform((batch) => batch.join(pairs()).keys()))).toEqual([0, 1, 2]);
    expect(reads.count).toBe(1);
  });

  test('can be replaced between batches', async () => {
    const tableOf = (name) => ctx.parallelize([0, 1, 2].map((id) => [id, name]));
    let [table, suffix] = [tableOf('a'), 0];
    const names = [];
    const joined = batches().transform((batch) =>
      batch
        .join(
          table.mapValues(
            capture(
              () => [suffix],
              (name) => name + suffix,
            ),
          ),
        )
        .map(([, [, name]]) => name),
    );
    for await (const name of joined) {
      if (names.push(name) === 1) table = tableOf('b');
      else suffix++;
    }
    expect(names).toEqual(['a0', 'b0', 'b1']);
  });
});

test('many batches leave nothing behind', () =>
  withContext({ warnings: 'silent' }, async (own) => {
    const { engine } = own;
    const sizes = [];
    const table = own.parallelize([
      [0, 'even'],
      [1, 'odd'],
    ]);
    const query = stream(own, Array(130).keys(), { time: (n) => n })
      .keyBy((n) => n % 2)
      .transform((batch) => batch.join(table))
      .window(tumbling(1), { n: agg.count() })
      .start({
        trigger: { maxRows: 1 },
        async sink(batch, id) {
          await batch
            .keyBy((row) => row.key)
            .reduceByKey((a) => a, 1)
            .count();
          if (id % 60 !== 0) return;
          const bundles = Math.max(...[...engine.backend.pool.workers].map((worker) => worker.bundles.size));
          sizes.push([own.memoryUsage().execution, engine.closers.length, engine.running.size, bundles]);
        },
      });
    await query.done;
    expect(sizes).toHaveLength(2);
    expect(sizes[1][0]).toBeLessThan(sizes[0][0] * 1.5);
    expect(sizes[1].slice(1)).toEqual([sizes[0][1], 1, 1]);
    expect([own.memoryUsage().execution, own.jobs.length, own.advice()]).toEqual([0, 100, []]);
  }));
