import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { agg } from 'millrace';
import { fileSink, files, session, stream, tumbling } from 'millrace/stream';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../../support/contexts.js';
import { suiteDirectory, writeFiles } from '../../support/processes.js';
import { clicks, countClicks, logOf } from './queries.js';

const ctx = suiteContext({ workers: 0, warnings: 'throw' });
const root = suiteDirectory();
const nowhere = () => {};

function place() {
  const directory = mkdtempSync(join(root, 'case-'));
  const [state, out] = [join(directory, 'state'), join(directory, 'out')];
  const run = (count: number, sink = fileSink(out, { format: 'json' })) =>
    countClicks(ctx, clicks(0, count), state, sink).done;
  const views = () =>
    ctx
      .json(out)
      .map((row) => row.views)
      .sum();
  return { directory, state, out, run, views };
}

const filesIn = (directory: string) =>
  readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

test('a query goes on where it was, and leaves only its output and its checkpoint', async () => {
  const { directory, state, run, views } = place();
  await run(250);
  expect(await views()).toBe(200);
  await run(250);
  await run(501);
  expect(await views()).toBe(500);
  expect(readdirSync(directory)).toEqual(['out', 'state']);
  expect(readdirSync(state)).toEqual(['millrace-checkpoint', 'millrace-commit', 'segments']);
});

test('a function that failed gets the same batch again, though the source has grown', async () => {
  const { state } = place();
  const calls: [number, number][] = [];
  const run = (count: number, failAt?: number) =>
    stream(ctx, logOf(clicks(0, count))).start({
      checkpoint: state,
      until: 'caughtUp',
      async sink(rows, id) {
        calls.push([id, await rows.count()]);
        if (id === failAt) throw new Error('down');
      },
    }).done;
  await run(3);
  expect((await rejection(run(8, 1))).message).toContain('down');
  await run(20);
  expect(calls).toEqual([
    [0, 3],
    [1, 5],
    [1, 5],
    [2, 12],
  ]);
});

describe('refuses', () => {
  test('a source that cannot replay', async () => {
    const { directory, state } = place();
    const start = async () => stream(ctx, [1, 2].values()).start({ sink: nowhere, checkpoint: state }).done;
    expect(await rejection(start())).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('latest() and read'),
    });
    expect(readdirSync(directory)).toEqual([]);
  });

  test('another query, but not other code or workers', async () => {
    const { state, run } = place();
    await run(150);
    const before = readFileSync(join(state, 'millrace-commit'), 'utf8');
    const keyed = (name?: string) =>
      stream(ctx, logOf(clicks(0, 300), name), { time: (click) => click.at })
        .filter((click) => click.at >= 0)
        .keyBy((click) => click.page);
    const views = { views: agg.count() };
    const options = { sink: nowhere, checkpoint: state, until: 'caughtUp' } as const;
    for (const other of [
      keyed('other').window(tumbling('1s'), views),
      keyed().window(tumbling('2s'), views),
      keyed().window(session('1s'), views),
      keyed().window(tumbling('1s'), { views: agg.sum('at') }),
      keyed().window(tumbling('1s'), { ...views, last: agg.max('at') }),
      keyed(),
    ]) {
      const error = await rejection(other.start(options).done);
      expect(error.code).toBe('CHECKPOINT_MISMATCH');
      expect(error.message).toMatch(/belongs to another query: its .+ is .+, and this query's is .+new checkpoint/);
    }
    expect(readFileSync(join(state, 'millrace-commit'), 'utf8')).toBe(before);
    await keyed().window(tumbling('1s'), views).start(options).done;
  });

  test('any file that is missing, cut short or changed', async () => {
    const { state, run, views } = place();
    await run(250);
    const all = filesIn(state);
    expect(all.length).toBeGreaterThan(2);
    for (const path of all) {
      const bytes = readFileSync(path);
      const flipped = (at: number) => bytes.map((byte, index) => (index === at ? byte ^ 1 : byte));
      const spoilt = [0, 12, bytes.length >> 1, bytes.length - 1].flatMap((at) => [bytes.subarray(0, at), flipped(at)]);
      for (const content of [undefined, ...spoilt]) {
        if (content) writeFileSync(path, content);
        else rmSync(path);
        expect((await rejection(run(500))).code, `${path} ${content?.length}`).toBe('CHECKPOINT_DAMAGED');
      }
      writeFileSync(path, bytes);
    }
    await run(501);
    expect(await views()).toBe(500);
    for (const name of ['millrace-commit', 'millrace-checkpoint']) rmSync(join(state, name));
    expect((await rejection(run(501))).code).toBe('CHECKPOINT_DAMAGED');
  });

  test('a later version', async () => {
    const { state, run } = place();
    await run(1);
    const path = join(state, 'millrace-commit');
    writeFileSync(path, readFileSync(path, 'utf8').replace('"millrace":1', '"millrace":2'));
    expect(await rejection(run(2))).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('Upgrade') });
  });

  test('a directory that holds something else, and a file', async () => {
    const { state, run } = place();
    writeFiles(state, { 'notes.txt': 'mine', 'segments/a': 'mine too' });
    expect(await rejection(run(1))).toMatchObject({
      code: 'OUTPUT_EXISTS',
      message: expect.stringContaining('notes.txt'),
    });
    expect(readdirSync(state, { recursive: true }).sort()).toEqual(['notes.txt', 'segments', join('segments', 'a')]);
    rmSync(state, { recursive: true });
    writeFileSync(state, 'mine');
    expect((await rejection(run(1))).code).toBe('OUTPUT_EXISTS');
  });

  test('an old copy over newer output', async () => {
    const { state, run } = place();
    await run(150);
    cpSync(state, `${state}-copy`, { recursive: true });
    await run(350);
    rmSync(state, { recursive: true });
    renameSync(`${state}-copy`, state);
    expect(await rejection(run(350))).toMatchObject({
      code: 'CHECKPOINT_MISMATCH',
      message: expect.stringContaining('twice'),
    });
  });

  test('a second writer, until the first has stopped', async () => {
    const { state, out, run, views } = place();
    const first = countClicks(ctx, clicks(0, 150), state, fileSink(out, { format: 'json' }), { until: undefined });
    await expect.poll(() => views().catch(() => 0)).toBe(100);
    expect((await rejection(run(201))).code).toBe('CHECKPOINT_IN_USE');
    await first.stop();
    await run(201);
    expect(await views()).toBe(200);
  });

  test('places that lie inside each other, unless they are hidden', async () => {
    const { directory } = place();
    const at = (path: string) => join(directory, path);
    mkdirSync(at('in'));
    const run = (out: string, state: string) =>
      stream(ctx, files(at('in'), { format: 'json' })).start({
        sink: fileSink(at(out), { format: 'json' }),
        checkpoint: at(state),
        until: 'caughtUp',
      }).done;
    for (const [out, state] of [
      ['in/out', 'state'],
      ['in', 'state'],
      ['out', 'in/state'],
      ['out', 'out'],
      ['out', 'out/state'],
      ['state/out', 'state'],
    ]) {
      expect((await rejection(run(out, state))).message).toContain('side by side');
    }
    await run('in/_out', 'in/_out/_state');
  });
});

test('a writer on another machine is fenced by the one that takes over', async () => {
  const { state, out, run, views } = place();
  const rows = clicks(0, 150);
  const first = countClicks(ctx, rows, state, fileSink(out, { format: 'json' }), { until: undefined });
  await expect.poll(() => views().catch(() => 0)).toBe(100);
  // A claim names its host.
  const claim = readdirSync(state).find((name) => name.startsWith('.millrace-writer'));
  renameSync(join(state, claim), join(state, claim.replace(/writer-\w+/, 'writer-elsewhere')));
  await run(301);
  rows.push(...clicks(150, 900));
  expect((await rejection(first.done)).code).toBe('CHECKPOINT_IN_USE');
  expect(await views()).toBe(300);
  expect(readdirSync(state)).toHaveLength(3);
});
