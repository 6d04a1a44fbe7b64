// The query of test/fixtures/checkpoint-version-1, in the working directory. It takes how many rounds of input there are.
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { agg, createContext } from 'millrace';
import { fileSink, files, session, sliding, stream, tumbling } from 'millrace/stream';

const rounds = Number(process.argv[2]);
const ROWS = 40;
const rowAt = (id, key) => ({ id: `${key}${id % 70}`, key: `${key}${id % 2}`, at: id * 100, n: (id * 37) % 101 });

mkdirSync('inbox', { recursive: true });
for (let id = 0; id < rounds * ROWS; id++) {
  const path = `inbox/one-row-of-the-version-1-checkpoint-${String(id).padStart(3, '0')}.csv`;
  writeFileSync(path, `id,key,at,n\n${Object.values(rowAt(id, 'file'))}\n`);
  utimesSync(path, 1, 1);
}
const log = {
  name: 'log',
  latest: () => rounds * ROWS,
  read: (_partition, from, to) => Array.from({ length: to - from }, (_, at) => rowAt(from + at, 'log')),
};

const EVERY = {
  ...Object.fromEntries(
    'count sum mean variance stdev min max first last collect countDistinct countApproxDistinct median'
      .split(' ')
      .map((name) => [name, agg[name]('n')]),
  ),
  minBy: agg.minBy('n'),
  maxBy: agg.maxBy('n'),
  top: agg.top(2, 'n'),
  quantile: agg.quantile('n', 0.9, { exact: true }),
  custom: agg.custom({ zero: 0, add: (sum, { n }) => sum + n, merge: (a, b) => a + b }),
};
const ctx = createContext({ workers: 0, warnings: 'throw' });
const keyed = stream(ctx, files('inbox', { format: 'csv', infer: true, settle: 0 }), { time: 'at' })
  .union(stream(ctx, log, { time: 'at' }))
  .distinctBy((row) => row.id, { within: '8s' })
  .keyBy((row) => row.key);
const counted = keyed.mapWithState(
  (_key, rows, state) => {
    state.update([...(state.value ?? []), ...rows.map(({ n }) => n)]);
    state.timeoutAt(12_000);
  },
  { onTimeout: (key, state) => [{ key, first: state.value.slice(0, 30) }] },
);
await keyed
  .window(tumbling('3s'), EVERY)
  .union(keyed.window(sliding('4s', '1s'), { sum: agg.sum('n') }))
  .union(keyed.window(session('2s'), { rows: agg.count() }))
  .union(counted)
  .start({ sink: fileSink('out', { format: 'json' }), checkpoint: 'state', until: 'caughtUp' }).done;
await ctx.close();
