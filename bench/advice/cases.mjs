// For each rule, a job that raises it and the same job as the advice has it. Both must give the same answer.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scatter, scratch, writeLines } from './inputs.mjs';

/**
 * @typedef {object} Case
 * @property {(ctx: import('millrace').Context, fixed: boolean) => Promise<unknown>} job
 * @property {string} [memory]
 * @property {boolean} [wrong] The first answer is wrong, so the two differ.
 */

const events = writeLines('events.log.gz', 200_000, (id) =>
  JSON.stringify({ id, level: scatter(id, 100) === 0 ? 'error' : 'info', user: `user ${scatter(id, 5000)}` }),
);

const columns = Array.from({ length: 16 }, (_, column) => column);
const wide = writeLines('wide.csv', 500_001, (line) =>
  columns
    .map((column) => (line ? `${column < 8 ? '' : 'item '}${scatter(line + column, 99_999)}` : `c${column}`))
    .join(),
);

/** Stands for any costly callback. @param {unknown} row */
function digest(row) {
  const text = `${row}`;
  let hash = 0;
  for (let i = 0; i < 1500; i++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + text.charCodeAt(i % text.length);
  return hash & 0xff;
}
/** @type {(a: number, b: number) => number} */
const add = (a, b) => a + b;
/** @type {(ctx: import('millrace').Context, rows: number, keys: number) => import('millrace').Dataset<[number, number]>} */
const pairs = (ctx, rows, keys) => ctx.range(rows).map((x) => [scatter(x, keys), x]);
let saves = 0;

/** @type {Record<Exclude<import('millrace').AdviceRule, 'endless-source'>, Case>} a job without end cannot be timed */
export const cases = {
  'duplicate-source': {
    async job(ctx, fixed) {
      const read = () => ctx.json(events).filter((event) => event.level === 'error');
      const errors = fixed ? read().cache() : undefined;
      return [await (errors ?? read()).count(), await (errors ?? read()).map((event) => event.id).sum()];
    },
  },
  recomputed: {
    async job(ctx, fixed) {
      const scores = ctx.range(100_000).map(digest);
      if (fixed) scores.persist();
      return [await scores.sum(), await scores.max(), await scores.filter((score) => score > 200).count()];
    },
  },
  'unused-cache': {
    job(ctx, fixed) {
      const users = ctx.range(1_000_000).map((id) => ({ id, name: `user ${id}` }));
      return (fixed ? users : users.cache()).filter((user) => user.name.endsWith('7')).count();
    },
  },
  'cache-eviction': {
    memory: '8MB',
    async job(ctx, fixed) {
      const rows = ctx
        .range(120_000, { partitions: 8 })
        .map((id) => ({ score: digest(id), text: `${id}`.padEnd(150) }));
      rows.persist(fixed ? 'MEMORY_AND_DISK_SER' : 'MEMORY_ONLY');
      return [await rows.count(), await rows.count(), await rows.count()];
    },
  },
  'group-then-reduce': {
    job(ctx, fixed) {
      const sales = pairs(ctx, 4_000_000, 1000);
      const totals = fixed ? sales.reduceByKey(add) : sales.groupByKey().mapValues((all) => all.reduce(add));
      return totals.values().sum();
    },
  },
  'allocating-reducer': {
    job(ctx, fixed) {
      const visits = pairs(ctx, 100_000, 100);
      /** @type {(a: Set<number>, b: Set<number>) => Set<number>} */
      const union = (a, b) => new Set([...a, ...b]);
      const sets = fixed
        ? visits.aggregateByKey(new Set(), (seen, user) => seen.add(user), union)
        : visits.mapValues((user) => new Set([user])).reduceByKey(union);
      return sets.map(([, seen]) => seen.size).sum();
    },
  },
  'filter-after-join': {
    job(ctx, fixed) {
      const orders = pairs(ctx, 2_000_000, 200_000);
      const users = ctx.range(200_000).map((id) => [id, `user ${id}`]);
      if (!fixed) {
        const joined = orders.join(users, 4);
        return joined.filter(([, [order]]) => order % 100 === 0).count();
      }
      const few = orders.filter(([, order]) => order % 100 === 0);
      return few.join(users, 4).count();
    },
  },
  'repeated-shuffle': {
    async job(ctx, fixed) {
      const edges = ctx.range(500_000).map((x) => [x, { to: scatter(x, 500_000), label: `edge ${x}` }]);
      const links = fixed ? edges.partitionBy(4) : edges;
      const counts = [];
      for (let round = 0; round < 4; round++) counts.push(await links.join(pairs(ctx, 1000 + round, 9999), 4).count());
      return counts;
    },
  },
  skew: {
    job(ctx, fixed) {
      const visits = ctx.range(200_000).map((x) => [x % 10 ? 'guest' : `user ${x}`, x]);
      const keyed = fixed ? visits.map(([user, x]) => [[user, scatter(x, 64)], x]) : visits;
      return keyed
        .groupByKey()
        .flatMap(([, all]) => all.map(digest))
        .sum();
    },
  },
  'low-parallelism': {
    job(ctx, fixed) {
      const lines = ctx.textFile(events);
      return (fixed ? lines.repartition(4) : lines).mapBatches((batch) => batch.map(digest)).sum();
    },
  },
  'serial-stream': {
    job(ctx, fixed) {
      async function* lines() {
        for (let id = 0; id < 100_000; id++) yield `event ${id}`;
      }
      return ctx.from(lines, { parallel: fixed }).map(digest).sum();
    },
  },
  'tiny-partitions': {
    async job(ctx, fixed) {
      const rare = ctx.range(1_000_000, { partitions: 400 }).filter((x) => x % 1000 === 0);
      return (await (fixed ? rare.coalesce(4) : rare).saveAsJson(join(scratch, `out-${saves++}`))).rows;
    },
  },
  spill: {
    memory: '16MB',
    job: (ctx) =>
      ctx
        .range(400_000)
        .map((x) => [scatter(x, 400_000), `${x}`.padEnd(200)])
        .sortByKey()
        .count(),
  },
  'slow-async': {
    job: (ctx, fixed) =>
      ctx
        .range(200)
        .map((id) => sleep(5, id), fixed ? { concurrency: 16 } : {})
        .sum(),
  },
  'whole-rows': {
    job(ctx, fixed) {
      const rows = ctx.csv(wide, { infer: true });
      if (fixed) return rows.map((row) => (row.c0 % 2 ? row.c1 : row.c2)).sum();
      return rows.map((row) => row[row.c0 % 2 ? 'c1' : 'c2']).sum();
    },
  },
  'lost-mutation': {
    wrong: true,
    async job(ctx, fixed) {
      const multiples = ctx.range(100_000).filter((x) => x % 100 === 0);
      if (fixed) return (await multiples.collect()).length;
      /** @type {number[]} */
      const found = [];
      await multiples.foreach((x) => found.push(x));
      return found.length;
    },
  },
};
