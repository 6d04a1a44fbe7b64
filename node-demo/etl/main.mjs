// Usage: node node-demo/etl/main.mjs [routes.csv [output]]
// Either may be at s3://. It also writes to DATABASE_URL, or else to an embedded PostgreSQL.
import { fileURLToPath } from 'node:url';
import { createContext, MillraceError } from 'millrace';
import { sampleFile } from '../sample-data.mjs';
import { runJob } from './job.mjs';
import { createPool } from './load.mjs';
import { startService } from './service.mjs';

const TOTALS = 'SELECT count(*)::integer AS pairs, coalesce(sum(flights), 0)::float8 AS flights FROM state_traffic';
const BUSIEST = `
  SELECT origin_state, destination_state, routes, flights::float8 FROM state_traffic ORDER BY flights DESC, 1, 2 LIMIT 5`;

const [routes = sampleFile('flights-airport.csv'), output = fileURLToPath(new URL('dist/output', import.meta.url))] =
  process.argv.slice(2);

const service = await startService();
const database = process.env.DATABASE_URL
  ? { url: process.env.DATABASE_URL, stop: async () => {} }
  : await (await import('./embedded-postgres.mjs')).startEmbeddedPostgres();
const pool = createPool(database.url);
const ctx = createContext();
try {
  const { failed } = await runJob(ctx, { routes, service: service.url, output }, database.url);
  const [{ pairs, flights }] = (await pool.query(TOTALS)).rows;
  console.log(`Wrote ${output}/traffic, and set ${failed} routes aside in ${output}/failed.`);
  console.log(`state_traffic holds ${pairs} pairs of states and ${flights} flights.`);
  console.table((await pool.query(BUSIEST)).rows);
} catch (error) {
  if (!(error instanceof MillraceError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await ctx.close();
  await pool.end();
  await database.stop();
  service.stop();
}
