// Millrace's side of each workload, for Node and for Chromium. No job names the columns that it reads.
import { capture } from 'millrace';
import { digest } from '../inputs/records.mjs';
import { timeWarm } from './warm.mjs';

/** @typedef {(ctx: import('millrace').Context, ...files: any[]) => Promise<unknown>} Job */

const schema = { qty: 'number', price: 'number' };
const lineitemSchema = {
  l_orderkey: 'number',
  l_partkey: 'number',
  l_suppkey: 'number',
  l_linenumber: 'number',
  l_quantity: 'number',
  l_extendedprice: 'number',
  l_discount: 'number',
  l_tax: 'number',
  l_shipdate: 'date',
  l_commitdate: 'date',
  l_receiptdate: 'date',
};

/**
 * The count, sum and maximum of a million totals stand for them all, in every peer.
 * @param {import('millrace').Dataset<[unknown, number]>} totals
 */
function summary(totals) {
  return totals.aggregate(
    [0, 0, 0],
    ([count, sum, max], [, total]) => [count + 1, sum + total, Math.max(max, total)],
    (a, b) => [a[0] + b[0], a[1] + b[1], Math.max(a[2], b[2])],
  );
}

/** @type {Job} */
export const citySum = (ctx, sales) =>
  ctx
    .csv(sales, { schema })
    .map((sale) => [sale.city, sale.qty * sale.price])
    .reduceByKey((a, b) => a + b)
    .collect();

/** @type {Job} */
export const userSum = (ctx, sales) =>
  summary(
    ctx
      .csv(sales, { schema })
      .map((sale) => [sale.user, sale.qty * sale.price])
      .reduceByKey((a, b) => a + b),
  );

/** @type {Job} */
export const wordCount = (ctx, text) =>
  summary(
    ctx
      .textFile(text)
      .flatMap((line) => line.split(' '))
      .filter((word) => word !== '')
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b),
  );

/** @type {Job} */
export function join(ctx, sales, users) {
  const countries = ctx.csv(users).map((row) => [row.user, row.country]);
  return ctx
    .csv(sales, { schema })
    .map((sale) => [sale.user, sale.qty * sale.price])
    .join(countries)
    .map(([, [amount, country]]) => [country, amount])
    .reduceByKey((a, b) => a + b)
    .collect();
}

/** @type {Job} */
export const sort = (ctx, sales, output) =>
  ctx
    .csv(sales, { schema: { id: 'number', ...schema } })
    .sortBy((sale) => sale.user)
    .saveAsCsv(output, { singleFile: true });

/** @type {Job} */
export const jsonLines = (ctx, sales, output) =>
  ctx
    .json(sales)
    .filter((sale) => sale.qty > 10)
    .map((sale) => ({ id: sale.id, user: sale.user, total: sale.qty * sale.price }))
    .saveAsJson(output, { singleFile: true });

/** @type {Job} */
export const meanDelay = (ctx, flights) =>
  ctx
    .parquet(flights, { int64: 'number' })
    .map((flight) => [flight.origin, flight.delay])
    .aggregateByKey(
      { sum: 0, count: 0 },
      (totals, delay) => {
        totals.sum += delay;
        totals.count++;
        return totals;
      },
      (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
    )
    .mapValues(({ sum, count }) => sum / count)
    .collect();

/** @type {Job} */
export function pageRank(ctx, edges) {
  const links = ctx
    .csv(edges, { schema: { source: 'number', target: 'number' } })
    .map((edge) => [edge.source, edge.target])
    .groupByKey()
    .cache();
  let ranks = links.mapValues(() => 1);
  for (let round = 0; round < 10; round++) {
    ranks = links
      .join(ranks)
      .flatMap(([, [targets, rank]]) => targets.map((target) => [target, rank / targets.length]))
      .reduceByKey((a, b) => a + b)
      .mapValues((sum) => 0.15 + 0.85 * sum);
  }
  return summary(ranks);
}

/** @type {Job} */
export const wideSum = (ctx, lineitem) =>
  ctx
    .csv(lineitem, { infer: true })
    .map((item) => [item.l_shipmode, item.l_extendedprice * (1 - item.l_discount)])
    .reduceByKey((a, b) => a + b)
    .collect();

/** @type {Job} */
export const toParquet = (ctx, lineitem, output) =>
  ctx.csv(lineitem, { infer: true }).saveAsParquet(output, { singleFile: true });

/** @type {Job} */
export const purchases = (ctx, events) =>
  ctx
    .json(events)
    .filter((event) => event.type === 'purchase' && event.status === 200)
    .map((event) => [event.user.address.country, event.items.reduce((sum, item) => sum + item.qty * item.price, 0)])
    .reduceByKey((a, b) => a + b)
    .collect();

/** Of a part's lines that were shipped on the same day, the first in the file is kept. @type {Job} */
export const latestLines = (ctx, lineitem, output) =>
  ctx
    .csv(lineitem, { schema: lineitemSchema })
    .keyBy((item) => item.l_partkey)
    .reduceByKey((a, b) => (b.l_shipdate > a.l_shipdate ? b : a))
    .values()
    .saveAsJson(output, { singleFile: true });

/** @type {Job} */
export const medianPrices = (ctx, lineitem) =>
  summary(
    ctx
      .csv(lineitem, { schema: lineitemSchema })
      .map((item) => [item.l_suppkey, item.l_extendedprice])
      .groupByKey()
      .mapValues((prices) => prices.sort((a, b) => a - b)[prices.length >> 1]),
  );

/** @type {(level: import('millrace').StorageLevel) => Job} */
const fillAt = (level) => async (ctx, lineitem) => {
  const items = ctx.csv(lineitem, { schema: lineitemSchema }).persist(level);
  const answer = [await items.count()];
  const [{ memoryBytes, diskBytes, cachedPartitions, partitions }] = ctx.persisted();
  if (cachedPartitions < partitions) throw new Error(`Only ${cachedPartitions} of ${partitions} partitions fit.`);
  items.unpersist();
  return { answer, cachedBytes: memoryBytes + diskBytes };
};

/** @type {(level: import('millrace').StorageLevel) => Job} */
const queryAt = (level) => async (ctx, lineitem) => {
  const items = ctx.csv(lineitem, { schema: lineitemSchema }).persist(level);
  await items.count();
  const since = new Date('1995-01-01');
  const recent = capture(
    () => [since],
    (item) => item.l_shipdate >= since,
  );
  return timeWarm(() =>
    items
      .filter(recent)
      .map((item) => [item.l_shipmode, item.l_extendedprice])
      .reduceByKey((a, b) => a + b)
      .collect(),
  );
};

export const fillCache = fillAt('MEMORY_ONLY');
export const fillSerializedCache = fillAt('MEMORY_AND_DISK_SER');
export const queryCache = queryAt('MEMORY_ONLY');
export const querySerializedCache = queryAt('MEMORY_AND_DISK_SER');

/** @type {Job} */
export const cityQtySum = (ctx, sales) =>
  summary(
    ctx
      .csv(sales, { schema })
      .map((sale) => [[sale.city, sale.qty], sale.qty * sale.price])
      .reduceByKey((a, b) => a + b),
  );

/** @type {Job} */
export const userBulkSum = (ctx, sales) =>
  summary(
    ctx
      .csv(sales, { schema })
      .map((sale) => [[sale.user, sale.qty > 10], sale.qty * sale.price])
      .reduceByKey((a, b) => a + b),
  );

/** @type {Job} */
export const userTotals = (ctx, sales) =>
  summary(
    ctx
      .csv(sales, { schema })
      .map((sale) => [sale.user, { items: sale.qty, revenue: sale.qty * sale.price }])
      .reduceByKey((a, b) => ({ items: a.items + b.items, revenue: a.revenue + b.revenue }))
      .mapValues(({ items, revenue }) => revenue / items),
  );

/** @type {Job} */
export const several = async (ctx, sales, users, text) => [
  await citySum(ctx, sales),
  await userSum(ctx, sales),
  await wordCount(ctx, text),
  await join(ctx, sales, users),
];

/** @param {import('millrace').Dataset<string>} lines */
const byKey = (lines) => lines.map((line) => [line.slice(0, 10), line.slice(10)]);

/** @param {import('millrace').Dataset<string>} lines */
const countAndDigest = (lines) =>
  lines
    .map(
      capture(
        () => [digest],
        (line) => digest(line),
      ),
    )
    .aggregate(
      [0, 0],
      ([count, sum], value) => [count + 1, sum + value],
      (a, b) => [a[0] + b[0], a[1] + b[1]],
    );

/** @type {Job} */
export async function sortRecords(ctx, left, right) {
  const inspect = capture(
    () => [digest],
    async function* (rows) {
      const part = { first: undefined, last: '', count: 0, sum: 0 };
      for await (const batch of rows.batches()) {
        for (const [key, payload] of batch) {
          if (key < part.last) throw new Error(`${key} follows ${part.last}`);
          part.first ??= key;
          part.last = key;
          part.count++;
          part.sum += digest(key + payload);
        }
      }
      if (part.count > 0) yield part;
    },
  );
  const parts = await byKey(ctx.textFile([left, right]))
    .sortByKey()
    .mapPartitions(inspect)
    .collect();
  if (parts.some((part, i) => i > 0 && part.first < parts[i - 1].last)) throw new Error('Partitions overlap');
  return parts.reduce(([count, sum], part) => [count + part.count, sum + part.sum], [0, 0]);
}

/** @type {Job} */
export const reduceRecords = (ctx, left, right) =>
  countAndDigest(
    byKey(ctx.textFile([left, right]))
      .reduceByKey((_, later) => later)
      .map(([key, payload]) => key + payload),
  );

/** @type {Job} */
export const joinRecords = (ctx, left, right) =>
  countAndDigest(
    byKey(ctx.textFile(left))
      .join(byKey(ctx.textFile(right)))
      .map(([key, [a, b]]) => key + a + b),
  );
