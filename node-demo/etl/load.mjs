import { perWorker } from 'millrace';
import pg from 'pg';

/** @typedef {{ origin_state: string, destination_state: string, routes: number, flights: number | null }} StateTraffic */

const BATCH_ROWS = 500;

const CREATE_TABLE = `
  CREATE TABLE IF NOT EXISTS state_traffic (
    origin_state text,
    destination_state text,
    routes integer NOT NULL,
    flights bigint,
    PRIMARY KEY (origin_state, destination_state)
  )`;

// Totals are set, never added to, so a retried task or a second run changes nothing.
const UPSERT = `
  INSERT INTO state_traffic (origin_state, destination_state, routes, flights)
  SELECT * FROM unnest($1::text[], $2::text[], $3::integer[], $4::bigint[])
  ON CONFLICT (origin_state, destination_state) DO UPDATE SET routes = excluded.routes, flights = excluded.flights`;

/**
 * @param {string} connectionString
 * @returns {pg.Pool}
 */
export function createPool(connectionString) {
  const pool = new pg.Pool({ connectionString, max: 1, connectionTimeoutMillis: 10_000 });
  // The pool replaces an idle connection that drops, but would crash the thread if nobody listened.
  return pool.on('error', () => {});
}

/**
 * Writes rows in batches, one statement each.
 * @param {pg.Pool} pool
 * @param {AsyncIterable<StateTraffic>} rows
 */
async function upsert(pool, rows) {
  /** @type {(string | number | null)[][]} */
  let batch = [];
  const flush = async () => {
    const columns = [0, 1, 2, 3].map((k) => batch.map((row) => row[k]));
    batch = [];
    await pool.query(UPSERT, columns);
  };
  for await (const { origin_state, destination_state, routes, flights } of rows) {
    if (batch.push([origin_state, destination_state, routes, flights]) === BATCH_ROWS) await flush();
  }
  if (batch.length > 0) await flush();
}

/**
 * Fills the table `state_traffic`. Each worker opens one pool, which all its partitions share and which closes with the context.
 * @param {import('millrace').Dataset<StateTraffic>} traffic
 * @param {string} databaseUrl
 */
export async function load(traffic, databaseUrl) {
  const own = createPool(databaseUrl);
  await own.query(CREATE_TABLE).finally(() => own.end());
  const pool = perWorker(
    () => createPool(databaseUrl),
    (opened) => opened.end(),
  );
  await traffic.foreachPartition((rows) => upsert(pool.get(), rows));
}
