import { agg, type Context } from 'millrace';
import { sliding, stream, tumbling } from 'millrace/stream';
import type { Request } from './requests.js';

type Log = AsyncIterable<Request>;

export const WINDOWS = {
  'Each second': tumbling('1s'),
  'Every 5 seconds': tumbling('5s'),
  'The last 10 seconds, each second': sliding('10s', '1s'),
};

export function traffic(ctx: Context, log: Log, windows: keyof typeof WINDOWS) {
  // A window closes once the log has a request from half a second after its end.
  return stream(ctx, log, { time: (request) => request.at, delay: '500ms' })
    .keyBy((request) => request.page)
    .window(WINDOWS[windows], {
      requests: agg.count(),
      users: agg.countDistinct('user'),
      failed: agg.sum('failed'),
      p95: agg.quantile('ms', 0.95),
    });
}
