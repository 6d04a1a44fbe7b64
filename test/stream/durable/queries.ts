import { agg, type Context } from 'millrace';
import { type FileSink, stream, tumbling } from 'millrace/stream';

/** A replayable source over an array, which may grow. */
export const logOf = <T>(rows: T[], name?: string) => ({
  name,
  latest: () => rows.length,
  read: (_partition: number, from: number, to: number) => rows.slice(from, to),
});

export const clicks = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, at) => ({ page: `p${(from + at) % 7}`, at: (from + at) * 10 }));

/** Counts clicks by page and second, until it has caught up. */
export function countClicks(
  ctx: Context,
  rows: object[],
  checkpoint: string,
  sink: FileSink | ((...args) => unknown),
  more = {},
) {
  return stream(ctx, logOf(rows as { page: string; at: number }[]), { time: (click) => click.at })
    .keyBy((click) => click.page)
    .window(tumbling('1s'), { views: agg.count() })
    .start({ sink, checkpoint, until: 'caughtUp', trigger: { maxRows: 100 }, ...more });
}

/** Runs each array as a batch of its own, in a run of its own if there is a checkpoint. */
export async function saveBatches(ctx: Context, batches: unknown[][], sink: FileSink, checkpoint?: string, from = 1) {
  const source = (count: number) => ({
    latest: () => count,
    read: (_partition: number, from: number, to: number) => batches.slice(from, to),
  });
  for (let count = checkpoint ? from : batches.length; count <= batches.length; count++) {
    await stream(ctx, source(count))
      .flatMap((rows) => rows)
      .start({ sink, checkpoint, until: 'caughtUp', trigger: { maxRows: 1 } }).done;
  }
}
