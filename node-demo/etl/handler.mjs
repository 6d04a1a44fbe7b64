// The ETL job as a serverless function. bundle.mjs makes one file of it, which needs no node_modules.
import { Worker, workerData } from 'node:worker_threads';
import { createContext } from 'millrace';
import { serve } from 'millrace/worker';
import { runJob } from './job.mjs';
import { createPool } from './load.mjs';

// Workers import a package by its name, which pg loses in a bundle. So this file is their script too, and serves the
// one function that uses pg. All other callbacks travel as usual.
const ROLE = 'etl-worker';
const functions = { createPool };
if (workerData === ROLE) serve(functions);

/**
 * Buckets are reached with the usual `AWS_*` variables. With `DATABASE_URL`, PostgreSQL gets the table too.
 * @param {import('./job.mjs').Input} event
 * @returns {ReturnType<typeof runJob>}
 */
export async function handler(event) {
  const ctx = createContext({ functions, worker: () => new Worker(new URL(import.meta.url), { workerData: ROLE }) });
  try {
    return await runJob(ctx, event, process.env.DATABASE_URL);
  } finally {
    await ctx.close();
  }
}
