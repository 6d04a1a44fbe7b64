// Each deterministic transformation, once on datasets and once on plain arrays of partitions. All give pairs again.
import { capture, partitioner, RangePartitioner } from 'millrace';
import {
  type Args,
  add,
  bind,
  compare,
  digest,
  groups,
  idOf,
  keyFrom,
  LAID_OUT,
  ORDERED,
  sequence,
  slices,
  UNORDERED,
} from './rows.js';

export interface Operator {
  binary?: boolean;
  /** The arrangement that its input must have. */
  needs?: number;
  /** The best arrangement that it can pass on, or with a function, that of its output. */
  keeps: number | ((arrangement: number, args: Args, exact: boolean) => number);
  /** It relies on an order that Millrace promises and Spark does not. */
  exact?: boolean;
  /** At least as many as the rows that it makes, where that can be far more than it gets. */
  size?(left: unknown[], right: unknown[]): number;
  run(data, args: Args, other);
  model(parts, args: Args, others): unknown[][];
}

export const each = (transform) => (parts, args) => parts.map((rows, index) => transform(rows, args, index, parts));
export const whole = (transform) => (parts, args, others) => [transform(parts.flat(), args, others?.flat())];
export const byKey = (merge) =>
  whole((rows) => [...groups(rows).values()].map(([key, values]) => [key, merge(values)]));
const unique = (rows) => [...new Map(rows.map((row) => [String(row), row])).values()];
const among = (rows, wanted, others, text = String) => {
  const known = new Set(others.map(text));
  return rows.filter((row) => known.has(text(row)) === wanted);
};
const sorted = (rows, descending, key = (row) => row) =>
  rows.toSorted((a, b) => (descending ? -1 : 1) * compare(key(a), key(b)));
const byId = (n) =>
  partitioner(
    n,
    bind((key, n) => idOf(key) % n, n),
  );

const rekey = ([, value], args) => [keyFrom(value * args.m + 1, args), add(value, 7)];
const repeat = (value, { m }) => Array.from({ length: value % Math.min(m, 3) }, (_, index) => add(value, index));
const spread = ([key, value], args) => [[key, value], ...(value % args.m ? [] : [[keyFrom(value, args), 1]])];
const passes = ([, value], { m }) => value % m !== 0;
const scale = (value, { m }) => add(value * m, 1);
const fromValue = (value, args) => [keyFrom(value, args), value];
const blank = ([key]) => [key, idOf(key)];
const numbered = ([[key, value], number]) => [key, add(value, number)];
const crossed = ([[key, a], [, b]]) => [key, add(a * 3, b)];
const joined = ([a, b]) => add((a ?? 11) * 3, b ?? 13);
const bounds = (args) => sorted([keyFrom(args.m, args), keyFrom(args.m * 5 + args.n, args)], false);

function join(method, keepLeft, keepRight, strategies): Operator {
  return {
    binary: true,
    keeps: UNORDERED,
    size(left, right) {
      const matches = groups(right);
      return left.reduce((sum, [key]) => sum + (matches.get(String(key))?.[1].length ?? 1), right.length);
    },
    run(data, { m, maybeN, flag }, other) {
      const strategy = strategies[m % strategies.length];
      const partitions = strategy === 'broadcast' || flag ? undefined : maybeN;
      return data[method](other, { strategy, partitions }).mapValues(bind(joined));
    },
    model: whole((left, _, right) =>
      cogroup(left, right).flatMap(([key, [as, bs]]) => {
        const [lefts, rights] = [as.length || !keepRight ? as : [null], bs.length || !keepLeft ? bs : [null]];
        return lefts.flatMap((a) => rights.map((b) => [key, joined([a, b])]));
      }),
    ),
  };
}

function cogroup(left, right) {
  const sides = [groups(left), groups(right)];
  return [...groups([...left, ...right])].map(([text, [key]]) => [key, sides.map((side) => side.get(text)?.[1] ?? [])]);
}

const STRATEGIES = [undefined, 'hash', 'sortMerge', 'broadcast'];
const LEVELS = ['MEMORY_ONLY', 'MEMORY_AND_DISK_SER', 'DISK_ONLY', 'MEMORY_AND_DISK'];
const same = (parts) => parts;

export const OPERATORS: Record<string, Operator> = {
  map: {
    keeps: LAID_OUT,
    run: (data, args) => data.map(bind(rekey, args), { concurrency: args.n }),
    model: each((rows, args) => rows.map((row) => rekey(row, args))),
  },
  flatMap: {
    keeps: LAID_OUT,
    run: (data, args) => data.flatMap(bind(spread, args)),
    model: each((rows, args) => rows.flatMap((row) => spread(row, args))),
  },
  filter: {
    keeps: LAID_OUT,
    run: (data, args) => data.filter(bind(passes, args)),
    model: each((rows, args) => rows.filter((row) => passes(row, args))),
  },
  mapValues: {
    keeps: LAID_OUT,
    run: (data, args) => data.mapValues(bind(scale, args)),
    model: each((rows, args) => rows.map(([key, value]) => [key, scale(value, args)])),
  },
  flatMapValues: {
    keeps: LAID_OUT,
    run: (data, args) => data.flatMapValues(bind(repeat, args)),
    model: each((rows, args) => rows.flatMap(([key, value]) => repeat(value, args).map((made) => [key, made]))),
  },
  mapPartitions: {
    needs: LAID_OUT,
    keeps: LAID_OUT,
    run: (data) =>
      data.mapPartitions(async function* (rows) {
        let index = 0;
        for await (const [key, value] of rows) yield [key, (value + index++) % 100_003];
      }),
    model: each((rows) => rows.map((row, index) => numbered([row, index]))),
  },
  mapBatches: {
    needs: LAID_OUT,
    keeps: LAID_OUT,
    run: (data, { m }) => data.mapBatches((rows) => rows.reverse(), { size: m }),
    model: each((rows, { m }) => rows.flatMap((_, at) => (at % m ? [] : rows.slice(at, at + m).reverse()))),
  },
  glom: {
    needs: LAID_OUT,
    keeps: LAID_OUT,
    run: (data, args) => data.glom().map(bind((rows, args) => [keyFrom(rows.length, args), rows.length], args)),
    model: each((rows, args) => [fromValue(rows.length, args)]),
  },
  keys: {
    keeps: LAID_OUT,
    run: (data) => data.keys().map(bind((key) => [key, idOf(key)])),
    model: each((rows) => rows.map(blank)),
  },
  keyByValues: {
    keeps: LAID_OUT,
    run: (data, args) => data.values().keyBy(bind(keyFrom, args)),
    model: each((rows, args) => rows.map(([, value]) => fromValue(value, args))),
  },
  union: {
    binary: true,
    keeps: LAID_OUT,
    run: (data, _, other) => data.union(other),
    model: (parts, _, others) => [...parts, ...others],
  },
  cartesian: {
    binary: true,
    keeps: (arrangement, _, exact) => (exact && arrangement === LAID_OUT ? LAID_OUT : UNORDERED),
    size: (left, right) => left.length * right.length,
    run: (data, _, other) => data.cartesian(other).map(bind(crossed)),
    model: (parts, _, others) =>
      parts.flatMap((as) => others.map((bs) => as.flatMap((a) => bs.map((b) => crossed([a, b]))))),
  },
  zip: {
    needs: ORDERED,
    keeps: LAID_OUT,
    run: (data, args) => data.zip(data.map(bind(rekey, args))).map(bind(crossed)),
    model: each((rows, args) => rows.map((row) => crossed([row, rekey(row, args)]))),
  },
  zipPartitions: {
    keeps: (arrangement) => (arrangement === LAID_OUT ? LAID_OUT : UNORDERED),
    run: (data, args) =>
      data.zipPartitions(data.filter(bind(passes, args)), async function* (all, some) {
        yield* some;
        yield* all;
      }),
    model: each((rows, args) => [...rows.filter((row) => passes(row, args)), ...rows]),
  },
  zipWithIndex: {
    needs: ORDERED,
    keeps: LAID_OUT,
    run: (data) => data.zipWithIndex().map(bind(numbered)),
    model: each((rows, _, index, parts) => {
      const first = parts.slice(0, index).flat().length;
      return rows.map((row, at) => numbered([row, first + at]));
    }),
  },
  zipWithUniqueId: {
    needs: LAID_OUT,
    keeps: LAID_OUT,
    run: (data) => data.zipWithUniqueId().map(bind(numbered)),
    model: each((rows, _, index, parts) => rows.map((row, at) => numbered([row, at * parts.length + index]))),
  },
  coalesce: {
    keeps: (arrangement, _, exact) => (exact ? arrangement : UNORDERED),
    run: (data, { n }) => data.coalesce(n),
    model: (parts, { n }) => slices(parts, Math.min(n, parts.length)).map((group) => group.flat()),
  },
  coalesceAll: {
    keeps: (arrangement) => (arrangement === UNORDERED ? UNORDERED : LAID_OUT),
    run: (data) => data.coalesce(1).map((row) => row),
    model: (parts) => [parts.flat()],
  },
  filterByRange: {
    keeps: LAID_OUT,
    run: (data, args) => data.filterByRange(...bounds(args)),
    model: each((rows, args) => {
      const [lower, upper] = bounds(args);
      return rows.filter(([key]) => compare(key, lower) >= 0 && compare(key, upper) <= 0);
    }),
  },
  pipe: {
    keeps: LAID_OUT,
    run: (data, args) =>
      data
        .values()
        .pipe(['tr', '0-4', '5-9'])
        .map(bind((line, args) => [keyFrom(Number(line), args), Number(line)], args)),
    model: each((rows, args) =>
      rows.map(([, value]) => fromValue(Number(`${value}`.replace(/[0-4]/g, (digit) => `${+digit + 5}`)), args)),
    ),
  },
  persist: { keeps: LAID_OUT, run: (data, { m }) => data.mapValues((v) => v).persist(LEVELS[m - 2]), model: same },
  checkpoint: { keeps: LAID_OUT, run: (data) => data.mapValues((v) => v).checkpoint(), model: same },
  repartition: { keeps: UNORDERED, run: (data, { n }) => data.repartition(n), model: same },
  partitionByHash: { keeps: UNORDERED, run: (data, { n }) => data.partitionBy(n), model: same },
  partitionByRange: {
    keeps: UNORDERED,
    run: (data, { n, flag }) => data.partitionBy(new RangePartitioner(n, data, { descending: flag })),
    model: same,
  },
  partitionByCustom: {
    keeps: UNORDERED,
    run: (data, { n }) =>
      data.partitionBy(byId(n)).mapPartitionsWithIndex(
        async function* (index, rows) {
          for await (const [key, value] of rows) yield [key, (value + index) % 100_003];
        },
        { preservesPartitioning: true },
      ),
    model: each((rows, { n }) => rows.map((row) => numbered([row, idOf(row[0]) % n]))),
  },
  reduceByKey: {
    keeps: UNORDERED,
    run: (data, { maybeN }) => data.reduceByKey(add, maybeN),
    model: byKey((values) => values.reduce(add)),
  },
  foldByKey: {
    keeps: UNORDERED,
    run: (data, { maybeN }) => data.foldByKey(0, (a, b) => Math.max(a, b), maybeN),
    model: byKey((values) => values.reduce((a, b) => Math.max(a, b))),
  },
  aggregateByKey: {
    keeps: UNORDERED,
    run: (data, { maybeN }) =>
      data
        .aggregateByKey(
          new Set(),
          (seen, value) => seen.add(value),
          (a, b) => new Set([...a, ...b]),
          maybeN,
        )
        .mapValues((seen) => seen.size),
    model: byKey((values) => new Set(values).size),
  },
  combineByKey: {
    keeps: UNORDERED,
    run: (data, { maybeN }) =>
      data
        .combineByKey(
          (value) => [value, 1],
          ([sum, count], value) => [sum + value, count + 1],
          (a, b) => [a[0] + b[0], a[1] + b[1]],
          maybeN,
        )
        .mapValues(([sum, count]) => Math.floor(sum / count)),
    model: byKey((values) => Math.floor(values.reduce((a, b) => a + b) / values.length)),
  },
  combineInOrder: {
    exact: true,
    needs: ORDERED,
    keeps: UNORDERED,
    run: (data, { maybeN }) =>
      data
        .aggregateByKey(
          [],
          (list, value) => list.push(value) && list,
          (a, b) => a.concat(b),
          maybeN,
        )
        .mapValues(sequence),
    model: byKey(sequence),
  },
  groupByKey: {
    keeps: UNORDERED,
    run: (data, { maybeN }) => data.groupByKey(maybeN).mapValues(digest),
    model: byKey(digest),
  },
  groupInOrder: {
    exact: true,
    needs: ORDERED,
    keeps: UNORDERED,
    run: (data, { maybeN }) => data.groupByKey(maybeN).mapValues(sequence),
    model: byKey(sequence),
  },
  groupBy: {
    keeps: UNORDERED,
    run: (data, args) =>
      data
        .groupBy(
          bind(([, value], args) => keyFrom(value, args), args),
          args.maybeN,
        )
        .mapValues(bind((rows) => digest(rows.map(([key]) => idOf(key))))),
    model: (parts, args) =>
      byKey(digest)([parts.flat().map(([key, value]) => [keyFrom(value, args), idOf(key)])], args),
  },
  mapGroups: {
    keeps: UNORDERED,
    run: (data, { maybeN }) =>
      data.mapGroups(
        capture(
          () => [digest],
          async (key, values) => {
            const list = [];
            for await (const value of values) list.push(value);
            return [key, digest(list)];
          },
        ),
        maybeN,
      ),
    model: byKey(digest),
  },
  distinct: { keeps: UNORDERED, run: (data, { maybeN }) => data.distinct(maybeN), model: whole(unique) },
  intersection: {
    binary: true,
    keeps: UNORDERED,
    run: (data, { maybeN }, other) => data.intersection(other, maybeN),
    model: whole((rows, _, others) => unique(among(rows, true, others))),
  },
  subtract: {
    binary: true,
    keeps: UNORDERED,
    run: (data, args, other) => data.subtract(other.filter(bind(passes, args)), args.maybeN),
    model: whole((rows, args, others) =>
      among(
        rows,
        false,
        others.filter((row) => passes(row, args)),
      ),
    ),
  },
  subtractByKey: {
    binary: true,
    keeps: UNORDERED,
    run: (data, args, other) => data.subtractByKey(other.filter(bind(([key]) => idOf(key) % 2)), args.maybeN),
    model: whole((rows, _, others) =>
      among(
        rows,
        false,
        others.filter(([key]) => idOf(key) % 2),
        ([key]) => String(key),
      ),
    ),
  },
  cogroup: {
    binary: true,
    keeps: UNORDERED,
    run: (data, { maybeN }, other) =>
      data.cogroup(other, maybeN).mapValues(bind((sides) => sequence(sides.map(digest)))),
    model: whole((rows, _, others) => cogroup(rows, others).map(([key, sides]) => [key, sequence(sides.map(digest))])),
  },
  join: join('join', false, false, STRATEGIES),
  leftOuterJoin: join('leftOuterJoin', true, false, STRATEGIES),
  rightOuterJoin: join('rightOuterJoin', false, true, STRATEGIES),
  fullOuterJoin: join('fullOuterJoin', true, true, STRATEGIES.slice(0, 3)),
  sortBy: {
    keeps: () => ORDERED,
    run: (data, { flag, maybeN }) =>
      data.sortBy(([key, value]) => [value, key], { descending: flag, partitions: maybeN }),
    model: whole((rows, { flag }) => sorted(rows, flag, ([key, value]) => [value, key])),
  },
  // A partitioner would change how a later union arranges its rows, so the ordered results below drop theirs.
  sortByKey: {
    keeps: () => ORDERED,
    run: (data, { flag, maybeN }) => data.sortByKey({ descending: flag, partitions: maybeN }).map(bind(blank)),
    model: whole((rows, { flag }) => sorted(rows.map(blank), flag)),
  },
  sortStably: {
    exact: true,
    needs: ORDERED,
    keeps: ORDERED,
    run: (data, { flag, maybeN }) => data.sortByKey({ descending: flag, partitions: maybeN }).map((row) => row),
    model: whole((rows, { flag }) => sorted(rows, flag, ([key]) => key)),
  },
  repartitionAndSortWithinPartitions: {
    keeps: () => LAID_OUT,
    run: (data, { n, flag }) => data.repartitionAndSortWithinPartitions(byId(n), { descending: flag }).map(bind(blank)),
    model: (parts, { n, flag }) => {
      const rows = sorted(parts.flat().map(blank), flag);
      return Array.from({ length: n }, (_, index) => rows.filter(([, id]) => id % n === index));
    },
  },
};
