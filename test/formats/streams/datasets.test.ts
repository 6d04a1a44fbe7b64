import { gzipSync } from 'fflate';
import { agg } from 'millrace';
import { expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../../support/contexts.js';
import { utf8 } from '../text-harness.js';
import { chunksOf } from './stream-harness.js';

const warnings: string[] = [];
const ctx = suiteContext({ warnings: ({ message }) => void warnings.push(message) });
const COUNT = 6000;
const rowAt = (id: number) => ({ id, note: `line\n"${id % 7}"` });
const ROWS = Array.from({ length: COUNT }, (_, id) => rowAt(id));
const CSV = `id,note\n${ROWS.map(({ id, note }) => `${id},"${note.replaceAll('"', '""')}"\n`).join('')}`;
const LINES = ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');

async function* streamOf(content: string | Uint8Array) {
  yield* chunksOf(content, [5000, 17]);
}

/** A stream that gives `start` and then waits for ever. */
function stalling(start: string) {
  const state = { cancelled: false, pulled: false };
  const stream = new ReadableStream(
    {
      pull(controller) {
        if (!state.pulled) controller.enqueue(utf8(start));
        state.pulled = true;
        return new Promise(() => {});
      },
      cancel: () => void Object.assign(state, { cancelled: true }),
    },
    { highWaterMark: 0 },
  );
  return { stream, state };
}

test('every kind of source gives its rows in order, and all workers parse them', async () => {
  const schema = { id: 'number' } as const;
  for (const source of [new Response(CSV), new Blob([CSV]).stream(), streamOf(CSV), streamOf(gzipSync(utf8(CSV)))]) {
    expect(await ctx.csv(source, { schema }).collect()).toEqual(ROWS);
  }
  expect(await ctx.json(streamOf(JSON.stringify({ rows: ROWS }, null, 2)), { path: 'rows' }).collect()).toEqual(ROWS);
  expect(await ctx.textFile(new Response(null)).collect()).toEqual([]);
  expect(await ctx.textFile(streamOf(LINES)).count()).toBe(COUNT);
  expect(new Set(ctx.jobs.at(-1)?.stages[0].attempts.map(({ worker }) => worker)).size).toBe(2);
  await withContext({ workers: 0 }, async (alone) => {
    expect(await alone.csv(streamOf(CSV), { schema }).collect()).toEqual(ROWS);
  });
});

test('operators that read their input twice work', async () => {
  const rows = () => ctx.json<(typeof ROWS)[0]>(streamOf(LINES));
  const keyed = () => rows().keyBy(({ id }) => id);
  expect(
    await rows()
      .sortBy(({ id }) => -id)
      .collect(),
  ).toEqual(ROWS.toReversed());
  expect((await rows().zipWithIndex().collect()).at(-1)).toEqual([ROWS.at(-1), COUNT - 1]);
  expect(await keyed().join(keyed()).count()).toBe(COUNT);
  expect(await rows().union(rows()).distinct().count()).toBe(COUNT);
  expect(await rows().summarize({ last: agg.max('id') })).toEqual({ last: COUNT - 1 });
  expect(await ctx.arrow(await rows().toArrow()).collect()).toEqual(ROWS);
});

test('infer sees all of a stream before it gives types', async () => {
  const text = `a,b\n${`1,${'2'.repeat(12)}\n`.repeat(330_000)}x,3\n`;
  expect(await ctx.csv(new Response(text), { infer: true }).top(1, ({ a }) => a)).toEqual([{ a: 'x', b: 3 }]);
  expect(warnings.pop()).toContain('infer left the column "a" as text, because response has "x" in it');
});

test('errors, warnings and dead letters are those of a file', async () => {
  const text = LINES.replace('{"id":2500,', '{oops').replace('{"id":5500,', '{again');
  const outcome = async (source: () => File | AsyncIterable<Uint8Array | string>) => {
    const { message, line } = await rejection(ctx.json(source()).count());
    const skipped = [await ctx.json(source(), { onError: 'skip' }).count(), warnings.pop()];
    const failed = ctx.deadLetters();
    await ctx.json(source(), { onError: failed }).count();
    return { message, line, skipped, letters: await failed.rows.collect() };
  };
  const [expected, found] = await Promise.all([
    outcome(() => new File([text], 'stream')),
    outcome(() => streamOf(text)),
  ]);
  expect(expected).toMatchObject({ line: 2501, letters: [{ line: 2501 }, { line: 5501 }] });
  expect(found).toEqual(expected);
});

test('a second action is refused, and the remedy works', async () => {
  const source = streamOf(CSV);
  const rows = ctx.csv(source);
  await rows.explain();
  expect(await rows.count()).toBe(COUNT);
  for (const again of [rows, ctx.textFile(source)]) {
    expect(await rejection(again.count())).toMatchObject({
      code: 'SOURCE_SPENT',
      message: expect.stringContaining('persist()'),
    });
  }
  const kept = ctx.csv(streamOf(CSV), { infer: true }).persist();
  expect([await kept.count(), await kept.first()]).toEqual([COUNT, ROWS[0]]);
});

test('stopping early lets go of the stream', async () => {
  const [taken, left, aborted] = [stalling('a\nb\n'), stalling('a,b\n1,2\n'), stalling('a,')];
  expect(await ctx.textFile(taken.stream).take(2)).toEqual(['a', 'b']);
  for await (const row of ctx.csv(left.stream)) {
    expect(row).toEqual({ a: '1', b: '2' });
    break;
  }
  const stop = new AbortController();
  const waiting = rejection(ctx.csv(aborted.stream).count({ signal: stop.signal }));
  await expect.poll(() => aborted.state.pulled).toBe(true);
  stop.abort();
  await waiting;
  await expect.poll(() => [taken, left, aborted].map(({ state }) => state.cancelled)).toEqual([true, true, true]);
});

test('an endless stream is read only a little ahead', async () => {
  let given = 0;
  const chunk = utf8(`${'x'.repeat(1023)}\n`.repeat(64));
  async function* endless() {
    for (; ; given += chunk.length) yield chunk;
  }
  let read = 0;
  for await (const line of ctx.textFile(endless())) {
    read += line.length + 1;
    if (given - read > 32 << 20 || read === 64 << 20) break;
  }
  expect(read).toBe(64 << 20);
});

test('a stream that fails gives its whole rows, and then an error', async () => {
  const cause = new Error('The line went dead.');
  async function* failing() {
    yield 'a,b\n1,2\n3,';
    throw cause;
  }
  const rows: unknown[] = [];
  const read = async () => {
    for await (const row of ctx.csv(failing())) rows.push(row);
  };
  expect(await rejection(read())).toMatchObject({ code: 'READ_FAILED', cause });
  expect(rows).toEqual([{ a: '1', b: '2' }]);
});

test('what cannot be read is refused by its cause', async () => {
  async function* objects() {
    yield { a: 1 };
  }
  const used = new Response('a');
  await used.text();
  const refusals = [
    [ctx.json(new Response('{}', { status: 404, statusText: 'Not Found' })), 'answered 404 Not Found'],
    [ctx.json(used), 'already read'],
    [ctx.json(objects() as never), 'use from()'],
    [ctx.parquet(streamOf('') as never), 'Only textFile, csv and json'],
    [ctx.csv(streamOf(''), { fileColumn: 'file' }), 'fileColumn is for files'],
    [ctx.textFile(streamOf(''), 4), 'repartition()'],
  ] as const;
  for (const [dataset, cause] of refusals) expect((await rejection(dataset.count())).message).toContain(cause);
  expect(() => ctx.json(ctx.parallelize(['1', '2']))).toThrow('must be a path');
});
