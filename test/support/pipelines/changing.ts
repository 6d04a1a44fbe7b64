// Steps that change rows in place, put one object in several rows, or read a dataset twice. Their models do none of that.
import { capture, StorageLevel } from 'millrace';
import { byKey, each, type Operator, whole } from './operators.js';
import { add, bind, groups, idOf, keyFrom, LAID_OUT, ORDERED, UNORDERED } from './rows.js';

const LEVELS = Object.keys(StorageLevel).filter((level) => level !== 'NONE');
const kept = (data, { m, n }) => data.mapValues((value) => value).persist(LEVELS[(m * 4 + n) % LEVELS.length]);

const bump = capture(
  () => [add],
  (row) => {
    row[1] = add(row[1], 7);
    return row;
  },
);
const bumped = (rows) => rows.map(([key, value]) => [key, add(value, 7)]);
const bumping = (run): Operator => ({ keeps: LAID_OUT, run, model: each(bumped) });
const unchanged = (run): Operator => ({ keeps: LAID_OUT, run, model: (parts) => parts });
const twice = (run): Operator => ({
  keeps: LAID_OUT,
  size: (rows) => rows.length * 2,
  run,
  model: each((rows) => rows.flatMap((row) => [row, row])),
});

export const CHANGING: Record<string, Operator> = {
  changeInMap: bumping((data, { n }) => data.map(bump, { concurrency: n })),
  changeInFilter: bumping((data) => data.map((row) => row).filter(bump)),
  changeInBatches: bumping((data) =>
    data.mapBatches(
      capture(
        () => [bump],
        (rows) => rows.map(bump),
      ),
    ),
  ),
  changeInPartitions: bumping((data) =>
    data.mapPartitions(
      capture(
        () => [bump],
        async function* (rows) {
          for await (const row of rows) yield bump(row);
        },
      ),
    ),
  ),
  changeKey: {
    keeps: LAID_OUT,
    run: (data, args) =>
      data.map(
        bind(([key, value], args) => {
          const next = keyFrom(idOf(key) + 1, args);
          return [Array.isArray(key) ? Object.assign(key, next) : next, value];
        }, args),
      ),
    model: each((rows, args) => rows.map(([key, value]) => [keyFrom(idOf(key) + 1, args), value])),
  },
  shareRows: twice((data) => data.flatMap((row) => [row, row])),
  shareKeys: twice((data) => data.flatMapValues((value) => [value, value])),
  reuseInGenerator: unchanged((data) =>
    data.mapPartitions(async function* (rows) {
      const pair = [];
      for await (const row of rows) yield Object.assign(pair, row);
    }),
  ),
  reuseInMap: unchanged((data, { n }) => {
    const pair = [];
    return data.map(
      capture(
        () => [pair],
        (row) => Object.assign(pair, row),
      ),
      { concurrency: n },
    );
  }),
  changeCrossed: {
    binary: true,
    keeps: (arrangement) => (arrangement === LAID_OUT ? LAID_OUT : UNORDERED),
    size: (left, right) => left.length * right.length,
    run: (data, _, other) =>
      data.cartesian(other).map(
        capture(
          () => [add, bump],
          ([a, b]) => [a[0], add(bump(a)[1], bump(b)[1])],
        ),
      ),
    model: (parts, _, others) =>
      parts.flatMap((as) => others.map((bs) => as.flatMap(([key, a]) => bs.map(([, b]) => [key, add(a + b, 14)])))),
  },
  changeJoined: {
    binary: true,
    keeps: UNORDERED,
    size(left, right) {
      const matches = groups(right);
      return left.reduce((sum, [key]) => sum + (matches.get(String(key))?.[1].length ?? 0), 0);
    },
    run(data, { m, flag }, other) {
      // Joins treat a Map and a large value otherwise than a small record.
      const box = bind((value, large) => ({ sums: new Map([[0, value]]), pad: Array(large ? 300 : 0).fill(0) }), flag);
      const strategy = [undefined, 'hash', 'sortMerge', 'broadcast'][m - 2];
      return data
        .mapValues(box)
        .join(other.mapValues(box), { strategy })
        .mapValues(
          bind(([a, b]) => {
            a.sums.set(0, add(a.sums.get(0), b.sums.get(0)));
            return b.sums.set(0, add(b.sums.get(0), a.sums.get(0))).get(0);
          }),
        );
    },
    model: whole((left, _, right) => {
      const matches = groups(right);
      return left.flatMap(([key, a]) => (matches.get(String(key))?.[1] ?? []).map((b) => [key, add(a, 2 * b)]));
    }),
  },
  adoptInReducer: {
    keeps: UNORDERED,
    run(data, { maybeN }) {
      const merge = (total, { pair }) => {
        total.pair[1] = (total.pair[1] + pair[1]) % 100_003;
        return total;
      };
      return data
        .map((pair) => [pair[0], { pair }])
        .combineByKey(({ pair }) => ({ pair }), merge, merge, maybeN)
        .mapValues(({ pair }) => pair[1]);
    },
    model: byKey((values) => values.reduce(add)),
  },
  keep: unchanged(kept),
  readTwice: {
    keeps: LAID_OUT,
    size: (rows) => rows.length * 2,
    run(data, args) {
      const both = kept(data, args);
      return both.map(bump).union(both);
    },
    model: (parts) => [...parts.map(bumped), ...parts],
  },
  zipWithItself: {
    needs: ORDERED,
    keeps: LAID_OUT,
    run(data, args) {
      const both = args.flag ? kept(data, args) : data;
      return both.zip(both).map(
        capture(
          () => [add, bump],
          ([a, b]) => [a[0], add(bump(a)[1], b[1])],
        ),
      );
    },
    model: each((rows) => rows.map(([key, value]) => [key, add(2 * value, 7)])),
  },
  /** Each row is on one side of the split only if both sides read the same draws. */
  keepDraws: {
    keeps: UNORDERED,
    run(data, args) {
      const drawn = kept(
        data.map((row) => [row, Math.random()]),
        args,
      );
      return drawn
        .filter(([, draw]) => draw < 0.5)
        .union(drawn.filter(([, draw]) => draw >= 0.5))
        .keys();
    },
    model: (parts) => [...parts, ...parts.map(() => [])],
  },
};
