// Compiled against the built declarations by types.node.test.ts, and never run.
import { agg, capture, createContext, type Dataset } from 'millrace';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Wanted>(): <T>(value: T, ...same: Same<T, Wanted> extends true ? [] : [never]) => void;

interface Order {
  city: string;
  qty: number;
  id: bigint;
  at: Date;
  price: string;
  ms?: number;
}

const ctx = createContext();
declare const orders: Dataset<Order>;
const reused = agg.max('qty');
const rate = 2;

const [city, group] = await orders
  .summarizeBy('city', {
    n: agg.count(),
    qty: agg.sum('qty'),
    ids: agg.sum('id'),
    price: agg.sum('price'),
    doubled: agg.sum((order) => order.qty * 2),
    captured: agg.sum(
      capture(
        () => [rate],
        (order: Order) => order.qty * rate,
      ),
    ),
    later: agg.max(async (order) => order.at),
    ms: agg.mean('ms'),
    spread: agg.stdev('qty'),
    reused,
    largest: agg.maxBy((order) => order.qty),
    slowest: agg.maxBy('ms', { value: (order) => order.city }),
    best: agg.top(3, 'qty', { value: 'id' }),
    times: agg.collect('ms'),
    middle: agg.median('at'),
    tails: agg.quantile('qty', [0.05, 0.95]),
    cities: agg.custom({
      zero: () => new Set<string>(),
      add: (seen, order) => seen.add(order.city),
      merge: (a, b) => new Set([...a, ...b]),
      finish: (seen) => [...seen],
    }),
  })
  .first();
is<string>()(city);
is<{
  n: number;
  qty: number;
  ids: bigint;
  price: number | null;
  doubled: number;
  captured: number;
  later: Date;
  ms: number | null;
  spread: number | null;
  reused: number;
  largest: Order;
  slowest: string | null;
  best: bigint[];
  times: number[];
  middle: Date;
  tails: number[];
  cities: string[];
}>()(group);

// With no key there may be no rows.
is<{ n: number; qty: number | null }>()(await orders.summarize({ n: agg.count(), qty: agg.sum('qty') }));
is<{ sum: number | null; top: number[] }>()(await ctx.range(3).summarize({ sum: agg.sum(), top: agg.top(2) }));
is<[string, number | null]>()((await orders.summarizeBy(['city', 'ms'], {}).first())[0]);
is<[string, boolean]>()((await orders.summarizeBy((order) => [order.city, order.qty > 1], {}).first())[0]);
is<Dataset<Order>>()(orders.distinctBy((order) => order.id).distinctBy(['city', 'at']));
is<{ n: number | null }>()(await ctx.csv('a.csv').summarize({ n: agg.sum('anything') }));
(
  await ctx
    .parquet('a.parquet')
    .summarizeBy('anything', { n: agg.sum('other') })
    .first()
)[1].n.toFixed();

const byCity = orders.keyBy((order) => order.city);
is<Dataset<string>>()(byCity.mapGroups((key) => key, { sortBy: (order) => order.at }));
byCity.mapGroups((key) => key, { sortBy: 'at', descending: true });

// @ts-expect-error: no such field
orders.summarize({ n: agg.sum('quantity') });
// @ts-expect-error: no such field
orders.summarize({ n: agg.minBy('qty', { value: 'town' }) });
// @ts-expect-error: no such field
orders.summarize({ n: agg.sum((order) => order.quantity) });
// @ts-expect-error: no such field
orders.summarizeBy(['city', 'town'], {});
// @ts-expect-error: a function of other rows
orders.summarize({ n: agg.sum((user: { age: number }) => user.age) });
// @ts-expect-error: no such field
byCity.mapGroups((key) => key, { sortBy: 'time' });
