// What each query must give, from DuckDB over the whole input, and what a side did give. Both are a count and a hash.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { quote } from '../peers/duckdb-jobs.mjs';
import { closingTime } from './nexmark.mjs';

/**
 * `columns` are those that every side writes. `settle` gives the rows that count, if a side writes updates.
 * @type {Record<string, { title: string, columns: string, sql: string, settle?: string }>}
 */
export const QUERIES = {
  q1: {
    title: 'Q1, convert each bid',
    columns: 'auction, person, euros, time',
    sql: 'SELECT auction, person, price * 0.908::DOUBLE AS euros, time FROM bids',
  },
  q2: {
    title: 'Q2, filter bids',
    columns: 'auction, price, time',
    sql: 'FROM bids WHERE auction % 123 = 0',
  },
  q5: {
    title: 'Q5, hottest auction: sliding, then tumbling',
    columns: 'auction, bids, time',
    sql: `SELECT auction, count(*) AS bids, (bids.time // 2000 - back) * 2000 AS time FROM bids, range(5) AS steps(back)
      GROUP BY 1, 3 QUALIFY row_number() OVER (PARTITION BY (bids.time // 2000 - back) * 2000 ORDER BY count(*) DESC, auction DESC) = 1`,
  },
  q7: {
    title: 'Q7, highest bid: tumbling',
    columns: 'auction, person, price, time',
    sql: `SELECT arg_max(auction, price) AS auction, arg_max(person, price) AS person, max(price) AS price,
      bids.time // 10000 * 10000 AS time FROM bids GROUP BY 4`,
  },
  q8: {
    title: 'Q8, new people who sell: tumbling',
    columns: 'person, name, time',
    sql: `SELECT person, name, time // 10000 * 10000 AS time FROM events AS people WHERE kind = 'person' AND EXISTS (
      FROM events WHERE kind = 'auction' AND person = people.person AND time // 10000 = people.time // 10000)`,
  },
  q11: {
    title: "Q11, each bidder's sessions",
    columns: 'person, bids, length, time',
    sql: `SELECT person, count(*) AS bids, max(time) - min(time) + 10000 AS length, min(time) AS time FROM (
      SELECT *, count_if(pause > 10000) OVER (PARTITION BY person ORDER BY time) AS session FROM (
        SELECT person, time, time - lag(time) OVER (PARTITION BY person ORDER BY time) AS pause FROM bids))
      GROUP BY person, coalesce(session, 0)`,
  },
  q18: {
    title: 'Q18, last bid of each bidder and auction: keyed state',
    columns: 'auction, person, price, time',
    sql: 'FROM bids QUALIFY row_number() OVER (PARTITION BY auction, person ORDER BY time DESC, price DESC) = 1',
    settle: 'QUALIFY row_number() OVER (PARTITION BY auction, person ORDER BY time DESC, price DESC) = 1',
  },
};

/** @type {Record<string, string>} */
const TYPES = { kind: 'VARCHAR', name: 'VARCHAR', euros: 'DOUBLE' };

/** @type {(glob: string, columns: string) => string} */
function jsonLines(glob, columns) {
  const types = columns.split(', ').map((name) => `${name}: '${TYPES[name] ?? 'BIGINT'}'`);
  return `read_json(${quote(glob)}, format = 'newline_delimited', columns = {${types}})`;
}

/**
 * @param {string} input the directory of events
 * @param {number} events
 */
export async function openAnswers(input, events) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  const all = jsonLines(join(input, '*.jsonl'), 'kind, time, person, auction, price, name');
  await connection.run(`CREATE TABLE events AS FROM ${all}; CREATE VIEW bids AS FROM events WHERE kind = 'bid'`);
  /** @type {(query: string, rows: string) => Promise<string>} */
  const digest = async (query, rows) => {
    const totals = `SELECT count(*), sum(hash(${QUERIES[query].columns})) FROM (${rows}) WHERE time < ${closingTime(events) - 60_000}`;
    const [[count, hash]] = (await connection.runAndReadAll(totals)).getRowsJS();
    return `${count} rows with the hash ${hash}`;
  };
  return {
    /**
     * Throws unless the parts under `output` hold the query's answer.
     * @type {(query: string, output: string) => Promise<void>}
     */
    async check(query, output) {
      const { sql, columns, settle = '' } = QUERIES[query];
      const wanted = await digest(query, sql);
      const given = await digest(query, `FROM ${jsonLines(join(output, '**/part*'), columns)} ${settle}`);
      if (given !== wanted) throw new Error(`${query} gave ${given}, and not ${wanted}.`);
    },
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
