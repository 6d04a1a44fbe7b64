import { agg } from 'millrace';
import { load } from './load.mjs';

/**
 * @typedef {object} Input
 * @property {string} routes CSV files: a path, a glob or an `s3://` prefix
 * @property {string} service the URL of the service that knows where airports are
 * @property {string} output a directory or an `s3://` prefix, which gets `traffic/` and `failed/`
 */

/**
 * Turns flights between airports into a table of flights between states.
 * @param {import('millrace').Context} ctx
 * @param {Input} input
 * @param {string} [databaseUrl] a PostgreSQL database that gets the table too
 * @returns {Promise<{ pairs: number, failed: number }>}
 */
export async function runJob(ctx, { routes, service, output }, databaseUrl) {
  const failed = ctx.deadLetters({ limit: 0.05 });

  const traffic = ctx
    .csv(routes, { schema: { origin: 'string', destination: 'string', count: 'number' }, onError: failed })
    .map((route, { signal }) => locate(service, route, signal), {
      concurrency: 16,
      rateLimit: { perSecond: 2000 },
      timeout: '10s',
      retry: { attempts: 5, when: (error) => error.response?.status !== 404 },
      onError: failed,
    })
    .summarizeBy(['from', 'to'], { routes: agg.count(), flights: agg.sum('count') })
    .map(([[from, to], totals]) => ({ origin_state: from, destination_state: to, ...totals }));

  try {
    const { rows } = await traffic.saveAsParquet(`${output}/traffic`, {
      partitionBy: ['origin_state'],
      overwrite: true,
    });
    // This starts from the first action's shuffle, so the service is not called again.
    if (databaseUrl) await load(traffic, databaseUrl);
    return { pairs: rows, failed: failed.count };
  } finally {
    // They matter most when the job has failed.
    await failed.rows.saveAsJson(`${output}/failed`, { overwrite: true });
  }
}

/**
 * Asks the service which states a route joins.
 * @param {string} service
 * @param {{ origin: string, destination: string, count: number | null }} route
 * @param {AbortSignal} signal
 * @returns {Promise<{ from: string, to: string, count: number | null }>}
 */
async function locate(service, { origin, destination, count }, signal) {
  const response = await fetch(`${service}/states?${new URLSearchParams({ origin, destination })}`, { signal });
  // With the response on the error, a retry waits as long as its Retry-After header says.
  if (!response.ok) throw Object.assign(new Error(await response.text()), { response });
  return { ...(await response.json()), count };
}
