// Compiled against the built declarations by types.node.test.ts, and never run.
import { agg, createContext, type Dataset } from 'millrace';
import { fileSink, files, type KeyState, type Stream, stream, tumbling } from 'millrace/stream';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function rowsAre<Wanted>(): <T>(rows: Stream<T>, ...same: Same<T, Wanted> extends true ? [] : [never]) => void;

interface Click {
  page: string;
  user: number;
  at: Date;
}

const ctx = createContext();
declare const live: AsyncIterable<Click>;
declare const log: Click[];
declare const users: Dataset<[number, string]>;

const clicks = stream(ctx, live, { time: (click) => click.at, delay: '10s' });
rowsAre<Click>()(clicks);
rowsAre<Click>()(stream(ctx, () => log, { time: 'at' }));
rowsAre<Click>()(stream(ctx, files<Click>('inbox', { format: 'json' }), { time: (click) => click.at }));
rowsAre<string>()(stream(ctx, files('inbox', { format: 'text' })));
rowsAre<Click>()(stream(ctx, { latest: () => log.length, read: (_, from, to) => log.slice(from, to) }));
rowsAre<Click>()(
  stream(ctx, {
    latest: async () => new Map([['a', 5n]]),
    read: async (name, from, to) => log.slice(Number(to - from), name.length),
  }),
);
rowsAre<Click>()(
  stream(ctx, { latest: () => ({ a: '5' }), read: (name, from) => log.slice(name.length, from.length) }),
);
// @ts-expect-error: no such field
stream(ctx, log, { time: 'when' });

const ones = clicks.map(async (click) => [click.page, 1]);
rowsAre<[string, number]>()(ones);
rowsAre<Click | number>()(clicks.union(stream(ctx, [1])));
rowsAre<[number, [Click, string]]>()(clicks.keyBy((click) => click.user).transform((batch) => batch.join(users)));
rowsAre<Click>()(clicks.transform((batch) => batch.distinct(), { time: (click) => click.at }).distinctBy('user'));

const pages = clicks.keyBy((click) => click.page);
const views = pages.window(tumbling('1m'), { n: agg.count(), last: agg.max((click) => click.user) });
const fields = views.map(({ key, end, n, last }) => [key, end, n, last]);
rowsAre<[string, Date, number, number]>()(fields);
rowsAre<null>()(clicks.window(tumbling('1m'), { users: agg.countDistinct('user') }).map(({ key }) => key));
// @ts-expect-error: no such field
pages.window(tumbling('1m'), { n: agg.sum('price') });

rowsAre<[string, number]>()(
  pages.mapWithState((page, rows, state: KeyState<number>) => [[page, (state.value ?? 0) + rows[0].user]]),
);
rowsAre<string>()(
  pages.mapWithState((_page, _rows, state) => state.timeoutAfter('1m'), { onTimeout: (page) => [page] }),
);

views.start({ sink: fileSink('views', { format: 'parquet' }), checkpoint: 'state', trigger: '10s' });
views.start({ sink: (batch, id) => batch.map((row) => row.n + id).collect() }).progress.watermark?.getTime();
