import { CREATE_TABLE, createPool, load } from './load.mjs';
import { trafficByState } from './traffic.mjs';

/** @typedef {{ pairs: number, flights: number, unmatched: number, busiest: object[] }} Report */

const TOTALS = 'SELECT count(*)::integer AS pairs, coalesce(sum(flights), 0)::float8 AS flights FROM state_traffic';
const BUSIEST = `
  SELECT origin_state, destination_state, routes, flights::float8 FROM state_traffic ORDER BY flights DESC, 1, 2 LIMIT 5`;

/**
 * Fills the table `state_traffic`, and reports what the database then holds.
 * @param {import('millrace').Context} ctx
 * @param {import('./traffic.mjs').Input} input
 * @param {string} databaseUrl
 * @returns {Promise<Report>}
 */
export async function runJob(ctx, input, databaseUrl) {
  const pool = createPool(databaseUrl);
  try {
    await pool.query(CREATE_TABLE);
    const { traffic, unmatched } = await trafficByState(ctx, input);
    await load(traffic, databaseUrl);
    const [totals] = (await pool.query(TOTALS)).rows;
    return { ...totals, unmatched: unmatched.value, busiest: (await pool.query(BUSIEST)).rows };
  } finally {
    await pool.end();
  }
}
