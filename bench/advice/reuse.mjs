// Holds the verdicts of `recomputed` against the clock: node bench/advice/reuse.mjs [dataset…]
import { join } from 'node:path';
import { createContext } from '../../dist/node/index.js';
import { median } from '../harness/results.mjs';
import { scatter, scratch, writeLines } from './inputs.mjs';

/** @typedef {import('millrace').Context} Context */
/** @typedef {import('millrace').Dataset<any>} Rows */

const ROWS = 600_000;
const PASSES = 8;

/** @param {number} id */
const sale = (id) => ({
  id,
  city: `city ${scatter(id, 50)}`,
  price: scatter(id, 99_999) / 100,
  quantity: scatter(id, 20),
  user: scatter(id, 100_000),
  status: ['open', 'paid', 'sent'][id % 3],
  note: `${scatter(id, 1e8).toString(36)} was ordered by phone`,
  day: 19_000 + scatter(id, 900),
});
const header = Object.keys(sale(0)).join();
const csv = writeLines('sales.csv', ROWS + 1, (line) => (line ? Object.values(sale(line)).join() : header));
const json = writeLines('sales.jsonl', ROWS, (id) => JSON.stringify(sale(id)));
const parquet = join(scratch, 'sales.parquet');

/** @param {Rows} sales */
const byCity = (sales) =>
  sales
    .map((row) => [row.city, row.price])
    .reduceByKey((a, b) => a + b)
    .collect();

/** @type {Record<string, [(ctx: Context) => Rows, (rows: Rows) => Promise<unknown>]>} */
const datasets = {
  CSV: [(ctx) => ctx.csv(csv, { infer: true }), byCity],
  'CSV, filtered': [(ctx) => ctx.csv(csv, { infer: true }).filter((row) => row.quantity === 3), byCity],
  'CSV, then shuffled whole': [
    (ctx) => ctx.csv(csv, { infer: true }),
    (rows) =>
      rows
        .repartition(4)
        .map((row) => JSON.stringify(row))
        .count(),
  ],
  JSON: [(ctx) => ctx.json(json), byCity],
  Parquet: [(ctx) => ctx.parquet(parquet), byCity],
  Lines: [(ctx) => ctx.textFile(json), (lines) => lines.filter((line) => line.includes('paid')).count()],
  'Lines, parsed by a callback': [(ctx) => ctx.textFile(json).map((line) => JSON.parse(line)), byCity],
  'Numbers, doubled': [(ctx) => ctx.range(10 * ROWS).map((n) => n * 2), (numbers) => numbers.sum()],
  'Sums by key': [
    (ctx) =>
      ctx
        .range(2 * ROWS)
        .map((n) => [scatter(n, ROWS), n])
        .reduceByKey((a, b) => a + b),
    (sums) => sums.values().sum(),
  ],
};

/** The time of each pass, and after which one the rule fired. @param {string} name @param {boolean} cached */
async function passes(name, cached) {
  const ctx = createContext({ workers: 2, advice: false });
  await ctx.range(4).count();
  const [make, query] = datasets[name];
  const rows = cached ? make(ctx).cache() : make(ctx);
  const times = [];
  let fired;
  for (let pass = 1; pass <= PASSES; pass++) {
    const start = performance.now();
    await query(rows);
    times.push(performance.now() - start);
    if (ctx.advice().some(({ rule }) => rule === 'recomputed')) fired ??= pass;
  }
  await ctx.close();
  return { times, fired };
}

const writer = createContext({ workers: 2, advice: false });
await writer.csv(csv, { infer: true }).saveAsParquet(parquet, { singleFile: true });
await writer.close();

console.log('| Dataset | A repeat | From a cache | Filling costs more by | The rule fires at pass |');
console.log('| --- | ---: | ---: | ---: | ---: |');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(datasets)) {
  const [plain, kept] = [await passes(name, false), await passes(name, true)];
  const figures = [median(plain.times.slice(1)), median(kept.times.slice(1)), kept.times[0] - plain.times[0]];
  console.log(`| ${name} | ${figures.map((ms) => `${ms.toFixed(0)} ms`).join(' | ')} | ${plain.fired ?? 'never'} |`);
}
