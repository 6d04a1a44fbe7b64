// DuckDB's side of each workload, for Node and for DuckDB-Wasm.
import { timeWarm } from './warm.mjs';

/** @typedef {(query: (sql: string) => Promise<unknown[][]>, ...paths: string[]) => Promise<unknown>} Job */

/** @param {string} text */
export const quote = (text) => `'${text.replaceAll("'", "''")}'`;

/**
 * Where Millrace is given the types, so is DuckDB, which then need not sniff the file.
 * @type {(columns: string) => (path: string, options?: { sniff?: boolean }) => string}
 */
const typedCsv =
  (columns) =>
  (path, { sniff = false } = {}) =>
    `read_csv(${quote(path)}, columns = {${columns}}, header = true, auto_detect = ${sniff})`;

const salesCsv = typedCsv(`id: 'BIGINT', city: 'VARCHAR', "user": 'VARCHAR', qty: 'INTEGER', price: 'DOUBLE'`);
const usersCsv = typedCsv(`"user": 'VARCHAR', country: 'VARCHAR', age: 'INTEGER'`);
const lineitemCsv = typedCsv(`
  l_orderkey: 'BIGINT', l_partkey: 'BIGINT', l_suppkey: 'BIGINT', l_linenumber: 'INTEGER', l_quantity: 'DOUBLE',
  l_extendedprice: 'DOUBLE', l_discount: 'DOUBLE', l_tax: 'DOUBLE', l_returnflag: 'VARCHAR', l_linestatus: 'VARCHAR',
  l_shipdate: 'DATE', l_commitdate: 'DATE', l_receiptdate: 'DATE', l_shipinstruct: 'VARCHAR', l_shipmode: 'VARCHAR',
  l_comment: 'VARCHAR'`);

/** @type {Job} */
const summary = async (query, totals) =>
  (await query(`SELECT count(*), sum(total)::DOUBLE, max(total) FROM (${totals})`))[0];

/** @type {Job} */
export const citySum = (query, sales) => query(`SELECT city, sum(qty * price) FROM ${salesCsv(sales)} GROUP BY city`);

/** @type {Job} */
export const userSum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${salesCsv(sales)} GROUP BY "user"`);

/** @type {Job} */
export function wordCount(query, text) {
  // read_csv reads lines in parallel, where read_text would give one string.
  const lines = `read_csv(${quote(text)}, columns = {line: 'VARCHAR'}, delim = '\u0001', quote = '', escape = '',
    header = false, auto_detect = false)`;
  const words = `SELECT unnest(string_split(line, ' ')) AS word FROM ${lines}`;
  return summary(query, `SELECT count(*) AS total FROM (${words}) WHERE word <> '' GROUP BY word`);
}

/** Here sniffing pays: DuckDB's join is faster with it than without. @type {Job} */
export const join = (query, sales, users) =>
  query(`SELECT country, sum(qty * price)
    FROM ${salesCsv(sales, { sniff: true })} JOIN ${usersCsv(users, { sniff: true })} USING ("user") GROUP BY country`);

/** @type {Job} */
export const sort = (query, sales, output) =>
  query(`COPY (FROM ${salesCsv(sales)} ORDER BY "user") TO ${quote(output)} (FORMAT csv)`);

/** @type {Job} */
export const jsonLines = (query, sales, output) =>
  query(`COPY (SELECT id, "user", qty * price AS total FROM ${quote(sales)} WHERE qty > 10)
    TO ${quote(output)} (FORMAT json)`);

/** @type {Job} */
export const meanDelay = (query, flights) => query(`SELECT origin, avg(delay) FROM ${quote(flights)} GROUP BY origin`);

/** @type {Job} */
export const wideSum = (query, lineitem) =>
  query(`SELECT l_shipmode, sum(l_extendedprice * (1 - l_discount)) FROM ${quote(lineitem)} GROUP BY l_shipmode`);

/** @type {Job} */
export const toParquet = (query, lineitem, output) =>
  query(`COPY (FROM ${quote(lineitem)}) TO ${quote(output)} (FORMAT parquet)`);

/** @type {Job} */
export const purchases = (query, events) =>
  query(`SELECT "user".address.country, sum(list_sum([item.qty * item.price FOR item IN items]))
    FROM ${quote(events)} WHERE type = 'purchase' AND status = 200 GROUP BY 1`);

/** This is faster than DISTINCT ON or QUALIFY. @type {Job} */
export const latestLines = (query, lineitem, output) =>
  query(`COPY (SELECT unnest(arg_max(item, (l_shipdate, -l_orderkey, -l_linenumber)))
      FROM ${lineitemCsv(lineitem)} item GROUP BY l_partkey)
    TO ${quote(output)} (FORMAT json)`);

/** @type {Job} */
export const medianPrices = (query, lineitem) =>
  summary(
    query,
    `SELECT list_sort(list(l_extendedprice))[count(*) // 2 + 1] AS total
      FROM ${lineitemCsv(lineitem)} GROUP BY l_suppkey`,
  );

/** @type {Job} */
export const fillCache = async (query, lineitem) =>
  (await query(`CREATE TABLE items AS FROM ${lineitemCsv(lineitem)}`))[0];

/** @type {Job} */
export async function queryCache(query, lineitem) {
  await fillCache(query, lineitem);
  return timeWarm(() =>
    query(
      `SELECT l_shipmode, sum(l_extendedprice) FROM items WHERE l_shipdate >= DATE '1995-01-01' GROUP BY l_shipmode`,
    ),
  );
}

// A table in memory is the peer of both storage levels.
export { fillCache as fillSerializedCache, queryCache as querySerializedCache };

/** @type {Job} */
export const cityQtySum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${salesCsv(sales)} GROUP BY city, qty`);

/** @type {Job} */
export const userBulkSum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${salesCsv(sales)} GROUP BY "user", qty > 10`);

/** @type {Job} */
export const userTotals = (query, sales) =>
  summary(query, `SELECT sum(qty * price) / sum(qty) AS total FROM ${salesCsv(sales)} GROUP BY "user"`);

/** @type {Job} */
export const several = async (query, sales, users, text) => [
  await citySum(query, sales),
  await userSum(query, sales),
  await wordCount(query, text),
  await join(query, sales, users),
];
