// Usage: node node-demo/etl/main.mjs [routes.csv [airports.csv]]
// Writes to DATABASE_URL, or else to an embedded PostgreSQL.
import { createContext, MillraceError } from 'millrace';
import { sampleFile } from '../sample-data.mjs';
import { runJob } from './job.mjs';

const [routes = sampleFile('flights-airport.csv'), airports = sampleFile('airports.csv')] = process.argv.slice(2);

const database = process.env.DATABASE_URL
  ? { url: process.env.DATABASE_URL, stop: async () => {} }
  : await (await import('./embedded-postgres.mjs')).startEmbeddedPostgres();
const ctx = createContext();
try {
  const { pairs, flights, unmatched, busiest } = await runJob(ctx, { routes, airports }, database.url);
  console.log(`state_traffic holds ${pairs} pairs of states and ${flights} flights.`);
  console.log(`${unmatched} routes were left out for an unknown airport or a missing count.`);
  console.table(busiest);
} catch (error) {
  if (!(error instanceof MillraceError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await ctx.close();
  await database.stop();
}
