// The query that is killed. Its batches are cut at fixed offsets, so its late rows and its output are always the same.
import { agg } from 'millrace';
import { fileSink, stream, tumbling } from 'millrace/stream';

export const BATCH = 200;

/** Every 41st row comes again later, every 13th is out of order, and every 97th is late. */
function eventAt(offset) {
  const id = offset % 41 === 0 ? Math.max(0, offset - 250) : offset;
  const lag = offset % 97 === 0 ? 9000 : offset % 13 === 0 ? 300 : 0;
  return { id, user: Math.imul(id, 2654435761) % 150, at: offset * 10 - lag, amount: id % 17 };
}

export function startQuery(ctx, { batches, checkpoint, target, format = 'parquet', waits = false }) {
  const source = {
    latest: () => batches * BATCH,
    read: (_partition, from, to) => Array.from({ length: to - from }, (_, at) => eventAt(from + at)),
  };
  return stream(ctx, source, { time: (event) => event.at, delay: '500ms' })
    .distinctBy((event) => event.id, { within: '20s' })
    .keyBy((event) => event.user)
    .mapWithState((user, events, state) => {
      state.update((state.value ?? 0) + events.length);
      return events.map((event) => ({ group: Math.abs(user) % 8, amount: event.amount, seen: state.value }));
    })
    .keyBy((row) => row.group)
    .window(tumbling('1s'), { rows: agg.count(), amount: agg.sum('amount'), seen: agg.sum('seen') })
    .map(({ key, start, ...sums }) => ({
      key,
      side: key % 2,
      start: +start,
      rows: sums.rows,
      amount: sums.amount,
      seen: sums.seen,
    }))
    .start({
      sink: fileSink(target, { format, partitionBy: 'side' }),
      checkpoint,
      trigger: { maxRows: BATCH },
      until: waits ? undefined : 'caughtUp',
    });
}

/** All the rows that a target has, in one order. */
export async function outputOf(dataset) {
  const rows = await dataset.collect().catch((error) => (error.code === 'NO_INPUT' ? [] : Promise.reject(error)));
  return rows
    .map(({ key, side, start, rows, amount, seen }) => [start, key, side, rows, amount, seen])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
}
