import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const IDS = Array.from({ length: 40 }, (_, id) => id);
const TOTALS = IDS.map((id) => (id * (id + 1)) / 2);

describe.each([{ workers: 0, optimize: false }, { workers: 1 }])('with %o', (options) => {
  const ctx = suiteContext({ ...options, warnings: 'silent' });
  const ids = () => ctx.parallelize(IDS, 1);
  const one = (row) => ctx.parallelize([row], 1);

  describe('a callback that changes a row changes no other', () => {
    const wide = { n: 0, seen: new Set(), pad: IDS.flatMap(() => IDS).map((id) => ({ id })) };
    const keyed = () => ids().map((id) => [1, id]);
    const table = new Map([[1, { n: 0, seen: new Set() }]]);
    const SHARING = {
      cartesian: () => one(wide).cartesian(ids()).keys(),
      'cartesian, on the right': () => ids().cartesian(one(wide)).values(),
      sample: () => one(wide).sample(40, { withReplacement: true, seed: 1 }),
      sampleByKey: () =>
        one([1, wide])
          .sampleByKey(new Map([[1, 40]]), { withReplacement: true, seed: 1 })
          .values(),
      flatMapValues: () =>
        one([wide, 40])
          .flatMapValues((n) => Array(n).fill(0))
          .keys(),
      flatMap: () => one(wide).flatMap((row) => Array(40).fill(row)),
      'a cache that is filling': () => one(wide).cartesian(ids()).keys().cache(),
      'a captured table': () =>
        ids().map(
          capture(
            () => [table],
            () => table.get(1),
          ),
        ),
      ...Object.fromEntries(
        ['broadcast', 'hash', 'sortMerge'].map((strategy) => [
          `a ${strategy} join`,
          () =>
            keyed()
              .join(one([1, wide]), { strategy })
              .map(([, [, row]]) => row),
        ]),
      ),
    };
    const bump = (row) => ++row.n;
    const bumper = new (class {
      step = 1;
      next(row) {
        row.n += this.step;
        return row.n;
      }
    })();
    const CHANGING = {
      map: (data) => data.map((row) => ++row.n),
      helper: (data) =>
        data.map(
          capture(
            () => [bump],
            (row) => {
              bump(row);
              return row.n;
            },
          ),
        ),
      'helper, whose result is used': (data) =>
        data.map(
          capture(
            () => [bump],
            (row) => bump(row) + 0,
          ),
        ),
      method: (data) =>
        data.map(
          capture(
            () => [bumper],
            (row) => bumper.next(row) + 0,
          ),
        ),
      assign: (data) => data.map((row) => Object.assign(row, { n: row.n + 1 })).map(({ n }) => n),
      nested: (data) => data.map((row) => ({ row })).map(({ row: { seen } }) => seen.add(seen.size).size),
      filter: (data) => data.filter((row) => ++row.n).map(({ n }) => n),
      concurrency: (data) =>
        data.map(
          async (row) => {
            row.n++;
            await 0;
            return row.n;
          },
          { concurrency: 4 },
        ),
      mapBatches: (data) => data.mapBatches((rows) => rows.map((row) => ++row.n)),
      glom: (data) => data.glom().flatMap((rows) => rows.map((row) => ++row.n)),
      mapPartitions: (data) =>
        data.mapPartitions(async function* (rows) {
          for await (const row of rows) yield ++row.n;
        }),
      reducer: (data) =>
        data
          .keyBy(() => 0)
          .aggregateByKey(0, (most, row) => Math.max(most, ++row.n), Math.max)
          .values(),
      adoption: (data) =>
        data
          .keyBy(() => Math.random())
          .combineByKey(
            ({ seen }) => ({ seen }),
            (total) => total,
            (total) => total,
          )
          .mapValues(({ seen }) => seen.add(seen.size).size)
          .values(),
    };

    test.each(Object.keys(SHARING))('after %s', async (source) => {
      for (const [name, change] of Object.entries(CHANGING)) {
        expect(new Set(await change(SHARING[source]()).collect()), name).toEqual(new Set([1]));
      }
    });

    test('nor does a reducer whose total adopts a part of one', async () => {
      const totals = one({ tags: [] })
        .cartesian(ctx.parallelize([0, 1, 0, 1], 1))
        .map(([row, key]) => [key, row])
        .combineByKey(
          ({ tags }) => ({ tags }),
          (total) => total.tags.push('x') && total,
          (total) => total,
        );
      expect(await totals.values().collect()).toEqual([{ tags: ['x'] }, { tags: ['x'] }]);
    });

    test('and what it leaves alone keeps its identity', async () => {
      const kind = { name: 'a' };
      const rows = ids().flatMap(
        capture(
          () => [kind],
          (id) => [{ id, kind }],
        ),
      );
      const marked = rows.map(
        capture(
          () => [kind],
          (row) => (row.same = row.kind === kind),
        ),
      );
      expect(await marked.distinct().collect()).toEqual([true]);
    });
  });

  describe('a row is what it was when it was given', () => {
    const scratch = { total: 0 };
    const reuse = capture(
      () => [scratch],
      (id) => {
        scratch.total = (id * (id + 1)) / 2;
        return scratch;
      },
    );
    function* running(count) {
      const state = { total: 0 };
      for (let id = 0; id < count; id++) {
        state.total += id;
        yield state;
      }
    }
    const REUSING = {
      mapPartitions: () =>
        ids().mapPartitions(async function* (rows) {
          const state = { total: 0 };
          for await (const id of rows) yield Object.assign(state, { total: state.total + id });
        }),
      'a first row that is kept': () =>
        ids()
          .map((total) => ({ total }))
          .mapPartitions(async function* (rows) {
            let first = null;
            for await (const row of rows) {
              if (first) first.total += row.total;
              first ??= row;
              yield first;
            }
          }),
      "an object in a loop's head": () =>
        ctx.generate(1, function* () {
          for (const row = { id: 0, total: 0 }; row.id < 40; row.total += ++row.id) yield row;
        }),
      'a part of a row': () =>
        ctx
          .generate(1, function* () {
            const sums = new Float64Array(1);
            for (let id = 0; id < 40; id++) {
              sums[0] += id;
              yield [sums];
            }
          })
          .map(([sums]) => ({ total: sums[0] })),
      flatMap: () => one(40).flatMap(running),
      'flatMap with concurrency': () => one(40).flatMap(running, { concurrency: 2 }),
      'a helper': () =>
        one(40).mapBatches(
          capture(
            () => [running],
            ([count]) => running(count),
          ),
        ),
      from: () => ctx.from(() => running(40)),
      map: () => ids().map(reuse),
      'a helper of map': () =>
        ids().map(
          capture(
            () => [reuse],
            (id) => reuse(id),
          ),
        ),
      'map with concurrency': () => ids().map(reuse, { concurrency: 4 }),
      mapGroups: () =>
        ids()
          .keyBy((id) => id)
          .mapGroups(reuse, 1)
          .sortBy(({ total }) => total),
    };

    test.each(Object.keys(REUSING))('by %s', async (name) => {
      const totals = (rows) => rows.map(({ total }) => total);
      const data = REUSING[name]();
      expect(totals(await data.collect())).toEqual(TOTALS);
      expect(totals(await data.takeOrdered(3, ({ total }) => total))).toEqual(TOTALS.slice(0, 3));
      expect(totals(await data.glom().first())).toEqual(TOTALS.slice(0, (await data.glom().first()).length));
    });
  });

  test('rows that are drawn twice are two objects', async () => {
    expect(new Set(await one({}).takeSample(3, { withReplacement: true })).size).toBe(3);
  });
});
