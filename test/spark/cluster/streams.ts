import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { agg, type Context } from 'millrace';
import { fileSink, files, stream, tumbling } from 'millrace/stream';
import { afterAll, expect, test } from 'vitest';
import { model } from '../../stream/random/model.js';
import { comparable, settle } from '../../stream/random/plans.js';
import { run } from '../../stream/random/run.js';
import { rejection } from '../../support/contexts.js';

export function streamTests(ctx: Context, local: Context) {
  const home = mkdtempSync(join(tmpdir(), 'millrace-streams-'));
  afterAll(() => rmSync(home, { recursive: true }));
  const time = (click) => click.at;

  test('files are counted once across restarts, on the cluster and off it', async () => {
    const [inbox, output, checkpoint] = ['inbox', 'views', 'state'].map((name) => join(home, name));
    mkdirSync(inbox);
    const late = [];
    for (const [index, [context, times]] of [
      [ctx, [1, 2, 12]],
      [local, [3, 13, 16]],
      [ctx, [4, 14, 40]],
    ].entries()) {
      const lines = times.flatMap((at) => ['a', 'b'].map((page) => JSON.stringify({ page, at })));
      writeFileSync(join(inbox, `${index}.jsonl`), lines.join('\n'));
      const letters = context.deadLetters();
      await stream(context, files(inbox, { format: 'json' }), { time, delay: 5 })
        .keyBy((click) => click.page)
        .window(tumbling(10), { views: agg.count() }, { late: letters })
        .map(({ key, start, views }) => ({ text: `${key} ${start.getTime()} ${views}` }))
        .start({ sink: fileSink(output, { format: 'parquet' }), checkpoint, until: 'caughtUp' }).done;
      late.push(letters.count);
    }
    const written = await local.parquet(output).collect();
    expect(written.map(({ text }) => text).sort()).toEqual(['a 0 3', 'a 10 4', 'b 0 3', 'b 10 4']);
    expect(late).toEqual([0, 0, 2]);
  });

  test('a join and keyed state give the rows of the model, when a batch fails and is replayed', async () => {
    const rows = [0, 1, 2, 3, 4, 5].map((k) => ({ source: 0, partition: k, k, v: k + 1, back: k }));
    const plan = settle({
      sources: [
        {
          partitions: 2,
          delay: 2,
          steps: [
            {
              op: 'join',
              table: [
                [0, 1],
                [1, 2],
                [1, 3],
                [2, 0],
                [5, 4],
              ],
            },
          ],
        },
      ],
      steps: [{ op: 'tally', key: 'array', after: 3, onTimeout: 'repeat' }],
      rounds: [
        { advance: 0, rows, after: 'go on' },
        { advance: 6, rows, after: 'fail' },
      ],
      start: 1_700_000_000_000,
      checkpoint: true,
    });
    const { batches } = await run(plan, [ctx]);
    expect(batches.map(comparable)).toEqual(model(plan).batches.map(comparable));
  });

  test('without a checkpoint, a query with no state runs and one with state is refused', async () => {
    async function* clicks() {
      yield* [{ at: 1 }, { at: 2 }];
    }
    const seen = [];
    for await (const at of stream(ctx, clicks()).map(time)) seen.push(at);
    expect(seen).toEqual([1, 2]);

    const start = async () =>
      stream(ctx, clicks(), { time })
        .distinctBy(time)
        .start({ sink() {} }).done;
    expect(await rejection(start())).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('checkpoint'),
    });
  });

  test.each(['source', 'target', 'checkpoint'])(
    'a URL that only Hadoop could open is refused as the %s',
    async (place) => {
      const at = (name) => (name === place ? 'viewfs://made-up/streams' : join(home, `${place}-${name}`));
      const start = async () =>
        stream(ctx, files(at('source'), { format: 'json' })).start({
          sink: fileSink(at('target'), { format: 'json' }),
          checkpoint: at('checkpoint'),
          until: 'caughtUp',
        }).done;
      expect(await rejection(start())).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringContaining('s3://'),
      });
    },
  );
}
