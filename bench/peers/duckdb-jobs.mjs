// DuckDB's side of each workload, for Node and for DuckDB-Wasm.

/** @typedef {(query: (sql: string) => Promise<unknown[][]>, ...paths: string[]) => Promise<unknown>} Job */

/** @param {string} text */
const quote = (text) => `'${text.replaceAll("'", "''")}'`;

/** @type {Job} */
const summary = async (query, totals) =>
  (await query(`SELECT count(*), sum(total)::DOUBLE, max(total) FROM (${totals})`))[0];

/** @type {Job} */
export const citySum = (query, sales) => query(`SELECT city, sum(qty * price) FROM ${quote(sales)} GROUP BY city`);

/** @type {Job} */
export const userSum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${quote(sales)} GROUP BY "user"`);

/** @type {Job} */
export function wordCount(query, text) {
  // read_csv reads lines in parallel, where read_text would give one string.
  const lines = `read_csv(${quote(text)}, columns = {line: 'VARCHAR'}, delim = '\u0001', quote = '', escape = '',
    header = false, auto_detect = false)`;
  const words = `SELECT unnest(string_split(line, ' ')) AS word FROM ${lines}`;
  return summary(query, `SELECT count(*) AS total FROM (${words}) WHERE word <> '' GROUP BY word`);
}

/** @type {Job} */
export const join = (query, sales, users) =>
  query(`SELECT country, sum(qty * price) FROM ${quote(sales)} JOIN ${quote(users)} USING ("user") GROUP BY country`);

/** @type {Job} */
export const sort = (query, sales, output) =>
  query(`COPY (FROM ${quote(sales)} ORDER BY "user") TO ${quote(output)} (FORMAT csv)`);

/** @type {Job} */
export const jsonLines = (query, sales, output) =>
  query(`COPY (SELECT id, "user", qty * price AS total FROM ${quote(sales)} WHERE qty > 10)
    TO ${quote(output)} (FORMAT json)`);

/** @type {Job} */
export const meanDelay = (query, flights) => query(`SELECT origin, avg(delay) FROM ${quote(flights)} GROUP BY origin`);

/** @type {Job} */
export const cityQtySum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${quote(sales)} GROUP BY city, qty`);

/** @type {Job} */
export const userBulkSum = (query, sales) =>
  summary(query, `SELECT sum(qty * price) AS total FROM ${quote(sales)} GROUP BY "user", qty > 10`);

/** @type {Job} */
export const userTotals = (query, sales) =>
  summary(query, `SELECT sum(qty * price) / sum(qty) AS total FROM ${quote(sales)} GROUP BY "user"`);

/** @type {Job} */
export const several = async (query, sales, users, text) => [
  await citySum(query, sales),
  await userSum(query, sales),
  await wordCount(query, text),
  await join(query, sales, users),
];
