import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { agg } from 'millrace';
import { files, stream, tumbling } from 'millrace/stream';
import { afterAll, expect, test, vi } from 'vitest';
import { rejection, sleep, suiteContext, withContext } from '../support/contexts.js';
import { all, brief, gathering, scripted } from './scripted.js';

const root = mkdtempSync(join(tmpdir(), 'millrace-'));
afterAll(() => rmSync(root, { recursive: true }));
const ctx = suiteContext({ warnings: 'throw' });

test("a file's rows get only the fields that the query reads", async () => {
  mkdirSync(join(root, 'inbox'));
  for (const at of [1, 12]) writeFileSync(join(root, 'inbox', `${at}.csv`), `at,user,price,note\n${at},ann,5,text\n`);
  const table = ctx.parallelize([['ann', 'NO']]);
  const schema = { at: 'number', price: 'number' };
  const sales = stream(ctx, files(join(root, 'inbox'), { format: 'csv', schema, settle: 0 }), { time: (row) => row.at })
    .keyBy((row) => row.user)
    .transform((batch) => batch.join(table))
    .map(async ([, [row, country]]) => [country, row], { concurrency: 2 })
    .window(tumbling(10), { total: agg.sum('price') });
  const params = vi.spyOn(ctx.engine.backend, 'collect');
  const { query, rows } = gathering(sales, { until: 'caughtUp', checkpoint: join(root, 'fields') });
  await query.done;
  expect(brief(rows())).toEqual([['NO', 0, 5]]);
  expect(query.progress).toMatchObject({ status: 'stopped', inputRows: 2, watermark: new Date(12) });
  let step = params.mock.calls[0][1].root;
  while (step.parents.length > 0) [step] = step.parents;
  expect([...step.spec.demand.need.fields.keys()].sort()).toEqual(['at', 'price', 'user']);
  params.mockRestore();
});

test.each(['join', 'cogroup'])('a file that is opened inside a transform, for %s, is read once', async (method) => {
  const path = join(root, `${method}.csv`);
  writeFileSync(path, 'id\na\nb\n');
  const joined = stream(ctx, scripted([['a'], ['b'], ['a']]))
    .keyBy((id) => id)
    .transform((batch) => batch[method](ctx.csv(path).keyBy((row) => row.id)).filter(([, [own]]) => own.length > 0));
  const keys = [];
  for await (const [key] of joined) {
    keys.push(key);
    // A batch's last task may still be reading it.
    if (keys.length === 2) rmSync(path);
  }
  expect(keys).toEqual(['a', 'b', 'a']);
});

test('a replayed batch has the times of arrival, and the split into tasks, that it had at first', async () => {
  const log = Array.from({ length: 500 }, (_, n) => n);
  const source = {
    latest: () => [200, 300],
    read: (partition, from, to) => log.slice(from + partition * 200, to + partition * 200),
  };
  const checkpoint = join(root, 'replay');
  const tries = [];
  const run = (own, fails) => {
    const times = stream(own, source).mapWithState((_, rows, state) => [[state.time, rows.length]]);
    const tasks = stream(own, source).transform((batch) => batch.glom().map((rows) => rows.length));
    const sink = async (batch, id) => {
      tries.push([id, await batch.collect()]);
      if (fails) throw new Error('Down.');
    };
    return times.union(tasks).start({ sink, checkpoint, until: 'caughtUp' }).done;
  };
  await rejection(run(ctx, true));
  await sleep(5);
  await withContext({ workers: 1 }, (own) => run(own, false));
  expect(tries[1]).toEqual(tries[0]);
});

test('rows that follow the end of a source are late, and no delay is suggested', async () => {
  const log = [1];
  const source = { latest: () => log.length, read: (_, from, to) => log.slice(from, to), ended: () => true };
  const windows = stream(ctx, source, { time: (at) => at }).window(tumbling(10), { n: agg.count() });
  const run = () => gathering(windows, { checkpoint: join(root, 'ended') }).query.done;
  await run();
  log.push(50);
  expect((await rejection(run())).message).toMatch(/had ended.*new checkpoint/);
});

test('the watermark survives a restart', async () => {
  const log = [1, 25];
  const source = { latest: () => log.length, read: (_, from, to) => log.slice(from, to) };
  const late = ctx.deadLetters();
  const run = async () => {
    const windows = stream(ctx, source, { time: (at) => at }).window(tumbling(10), { n: agg.count() }, { late });
    const { query, rows } = gathering(windows, { checkpoint: join(root, 'watermark'), until: 'caughtUp' });
    await query.done;
    return brief(rows());
  };
  expect(await run()).toEqual([[null, 0, 1]]);
  log.push(2, 26, 30);
  expect(await run()).toEqual([[null, 20, 2]]);
  expect(late.count).toBe(1);
});

test('a warning is printed once, however many batches have cause for it', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const failing = (n) => Promise.reject(new Error(`Row ${n} is bad.`));
  await withContext({ advice: true }, (own) =>
    all(stream(own, scripted([[1], [2, 3], [4]])).map(failing, { onError: 'skip' })),
  );
  expect(warn.mock.calls).toEqual([[expect.stringContaining('Row 1 is bad.')]]);
  warn.mockRestore();
});
