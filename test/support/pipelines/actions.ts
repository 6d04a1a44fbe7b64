// Each deterministic action, once on a dataset and once on plain arrays. Results are JSON, with null for "no answer".
import { type Args, add, compare, groups, keyFrom, LAID_OUT, ORDERED } from './rows.js';

export interface Action {
  needs?: number;
  run(data, args: Args): Promise<unknown>;
  model(rows, args: Args, partitions: number): unknown;
}

const valuesOf = (rows) => rows.map(([, value]) => value);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const inOrder = (rows) => [...rows].sort(compare);
const counts = (pairs) => inOrder([...groups(pairs).values()].map(([key, { length }]) => [key, length]));
const orNull = (promise) => promise.catch((error) => (error.code === 'EMPTY_DATASET' ? null : Promise.reject(error)));
const EDGES = [1, 4, 9, 500, 50_000];

function spread(values) {
  const mean = sum(values) / values.length;
  const variance = sum(values.map((value) => (value - mean) ** 2)) / values.length;
  return values.length > 0 ? [mean, variance, Math.sqrt(variance)] : [0, null, null];
}

const reducing = (method): Action => ({
  run: (data) => orNull(data.values()[method](add)),
  model: (rows) => (rows.length > 0 ? valuesOf(rows).reduce(add) : null),
});

export const ACTIONS: Record<string, Action> = {
  count: { run: (data) => data.count(), model: (rows) => rows.length },
  isEmpty: { run: (data) => data.isEmpty(), model: (rows) => rows.length === 0 },
  first: { needs: ORDERED, run: (data) => orNull(data.first()), model: (rows) => rows[0] ?? null },
  take: { needs: ORDERED, run: (data, { m }) => data.take(m * m), model: (rows, { m }) => rows.slice(0, m * m) },
  takeOrdered: { run: (data, { m }) => data.takeOrdered(m), model: (rows, { m }) => inOrder(rows).slice(0, m) },
  top: { run: (data, { m }) => data.top(m), model: (rows, { m }) => inOrder(rows).reverse().slice(0, m) },
  min: { run: (data) => orNull(data.min()), model: (rows) => inOrder(rows)[0] ?? null },
  max: { run: (data) => orNull(data.max()), model: (rows) => inOrder(rows).at(-1) ?? null },
  lookup: {
    run: async (data, args) => inOrder(await data.lookup(keyFrom(args.m, args))),
    model: (rows, args) => inOrder(groups(rows).get(String(keyFrom(args.m, args)))?.[1] ?? []),
  },
  collectAsMap: {
    needs: ORDERED,
    run: async (data) => inOrder(await data.collectAsMap()),
    model: (rows) => inOrder([...groups(rows).values()].map(([key, values]) => [key, values.at(-1)])),
  },
  countByKey: { run: async (data) => inOrder(await data.countByKey()), model: counts },
  countByValue: {
    run: async (data) => inOrder(await data.countByValue()),
    model: (rows) => counts(rows.map((row) => [row, 0])),
  },
  reduce: reducing('reduce'),
  treeReduce: reducing('treeReduce'),
  // Zeros that are not neutral show how often they are used.
  fold: {
    needs: LAID_OUT,
    run: (data, { m }) => data.values().fold(m, add),
    model: (rows, { m }, partitions) => valuesOf(rows).reduce(add, m * (partitions + 1)),
  },
  aggregate: {
    needs: LAID_OUT,
    run: (data, { m }) => data.aggregate(m, (total, [, value]) => (total + value * 2) % 100_003, add),
    model: (rows, { m }, partitions) => add(2 * sum(valuesOf(rows)), m * (partitions + 1)),
  },
  treeAggregate: {
    run: (data, { m }) => data.treeAggregate(0, (total, [, value]) => (total + value * 2) % 100_003, add, { depth: m }),
    model: (rows) => add(2 * sum(valuesOf(rows)), 0),
  },
  sum: { run: (data) => data.values().sum(), model: (rows) => sum(valuesOf(rows)) },
  stats: {
    async run(data) {
      const values = data.values();
      const found = [await values.mean(), await values.variance(), await values.stdev(), (await values.stats()).count];
      return found.map((number) => (Number.isNaN(number) ? null : number));
    },
    model: (rows) => [...spread(valuesOf(rows)), rows.length],
  },
  histogram: {
    run: async (data) => (await data.values().histogram(EDGES)).counts,
    model: (rows) =>
      EDGES.slice(1).map((end, index) => {
        const inside = (value) => value >= EDGES[index] && (value < end || (value === end && end === EDGES.at(-1)));
        return valuesOf(rows).filter(inside).length;
      }),
  },
  iterate: {
    async run(data) {
      const rows = [];
      for await (const row of data) rows.push(row);
      return inOrder(rows);
    },
    model: inOrder,
  },
};
