// Arquero's side of each workload, for Node and for Chromium. It holds whole tables in memory.
import { fromCSV, fromJSON, op, table } from 'arquero';

/**
 * @typedef {{ read(file: any): Promise<string>, write?(file: any, text: string): Promise<void> }} Files
 * @typedef {(files: Files, ...paths: any[]) => Promise<unknown>} Job
 * @typedef {import('arquero').ColumnTable} Table
 */

/** @param {Table} rows */
const arrays = (rows) => rows.objects().map(Object.values);

/** @param {Table} totals */
const summary = (totals) => arrays(totals.rollup({ count: op.count(), sum: op.sum('total'), max: op.max('total') }))[0];

/**
 * @param {Table} sales
 * @param {string} key
 */
const revenueBy = (sales, key) => sales.groupby(key).rollup({ total: (d) => op.sum(d.qty * d.price) });

/** @type {Job} */
export const citySum = async ({ read }, sales) => arrays(revenueBy(fromCSV(await read(sales)), 'city'));

/** @type {Job} */
export const userSum = async ({ read }, sales) => summary(revenueBy(fromCSV(await read(sales)), 'user'));

/** @type {Job} */
export const wordCount = async ({ read }, text) =>
  summary(
    table({ line: (await read(text)).split('\n') })
      .derive({ word: (d) => op.split(d.line, ' ') }, { drop: true })
      .unroll('word')
      .filter((d) => d.word !== '')
      .groupby('word')
      .count({ as: 'total' }),
  );

/** @type {Job} */
export const join = async ({ read }, sales, users) =>
  arrays(revenueBy(fromCSV(await read(sales)).lookup(fromCSV(await read(users)), 'user', 'country'), 'country'));

/** @type {Job} */
export const sort = async ({ read, write }, sales, output) =>
  write(
    output,
    fromCSV(await read(sales))
      .orderby('user')
      .toCSV(),
  );

/** @type {Job} */
export const jsonLines = async ({ read, write }, sales, output) =>
  write(
    output,
    fromJSON(await read(sales), { type: 'ndjson' })
      .filter((d) => d.qty > 10)
      .derive({ total: (d) => d.qty * d.price })
      .select('id', 'user', 'total')
      .toJSON({ type: 'ndjson' }),
  );
