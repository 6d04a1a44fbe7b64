import type { Context, ContextOptions, Warning } from 'millrace';
import { expect, test } from 'vitest';
import { rejection, withContext } from '../support/contexts.js';

const SKIP = { onError: 'skip' } as const;
const LINES = ['{"n":1}\n{"n":2}\nbad\n', 'worse\n{"n":3}\n'];

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** It gives its second item only after `until`. */
async function* held<T>([first, second]: readonly T[], until: Promise<void>) {
  yield first;
  await until;
  yield second;
}

async function loop(rows: AsyncIterable<unknown>) {
  for await (const _ of rows);
}

function refuse(): never {
  throw new Error('no');
}

/** `told` resolves at the first warning, so a job that waits for it never ends if warnings wait for the job. */
function listening(options: ContextOptions, run: (ctx: Context, told: Promise<void>) => Promise<unknown>) {
  const { open, opened } = gate();
  const heard: Warning[] = [];
  const warnings = (warning: Warning) => {
    heard.push(warning);
    open();
  };
  return withContext({ ...options, warnings }, async (ctx) => {
    await run(ctx, opened);
    return { heard, job: ctx.jobs.at(-1) };
  });
}

// Each case waits some seconds for its warning, so they all run at once.
test('a job that may never end warns as it runs, and gives the count at its end', { timeout: 120_000 }, async () => {
  const skipping = async (workers: number, run: Parameters<typeof listening>[1]) => {
    const { heard, job } = await listening({ workers }, run);
    expect(heard.map(({ message }) => message)).toEqual([
      expect.stringMatching(/is still running, and skips bad rows, such as (stream, line 3|one in map)/),
      expect.stringContaining('skipped 2 bad rows'),
    ]);
    expect(job?.warnings).toEqual([heard[1]]);
    expect(job?.counters.skippedRows.count).toBe(2);
  };
  const once = async (code: string, run: Parameters<typeof listening>[1]) => {
    const { heard, job } = await listening({}, run);
    expect(heard.map((warning) => warning.code)).toEqual([code]);
    expect(job?.warnings).toEqual(heard);
  };
  const generated = async (ctx: Context, told: Promise<void>) => {
    const stop = new AbortController();
    const rows = ctx.generate(1, async function* () {
      for (;;) yield await new Promise<string>((resolve) => setTimeout(resolve, 20, 'ab'));
    });
    void told.then(() => stop.abort());
    await rejection(rows.flatMap((text) => text as never).foreach(() => {}, { signal: stop.signal }));
  };
  const failing = withContext({ workers: 1, warnings: refuse }, async (ctx) => {
    expect((await rejection(loop(ctx.json(held(LINES, gate().opened), SKIP)))).message).toBe('no');
  });
  const throwing = withContext({ workers: 1, warnings: 'throw' }, async (ctx) => {
    const error = await rejection(loop(ctx.json(held(LINES, gate().opened), SKIP)));
    expect([error.code, error.warning.code]).toEqual(['WARNING', 'SKIPPED_ROWS']);
  });
  // This starts first, and goes on until a later job has had its warning.
  const later = gate();
  const finite = listening({ workers: 1 }, async (ctx) => {
    for await (const _ of ctx.json(new Blob(LINES), SKIP)) await later.opened;
  }).then(({ heard }) => expect(heard.map(({ message }) => message)).toEqual([expect.stringContaining('skipped 2')]));
  await Promise.all([
    ...[0, 1, 2].map((workers) => skipping(workers, (ctx, told) => loop(ctx.json(held(LINES, told), SKIP)))),
    skipping(1, (ctx, told) =>
      ctx
        .from(held([1, 2], told))
        .map((n) => JSON.parse(`{${n}`), SKIP)
        .foreach(() => {}),
    ),
    once('DOUBTFUL_INPUT', (ctx, told) => loop(ctx.csv(held(['1,2.5\n3,4.5\n5,6.5\n', '7,8.5\n'], told)))),
    once('ARRAY_HABIT', generated).finally(later.open),
    failing,
    throwing,
    finite,
  ]);
});
