// How much of a job's CPU time the driver's thread takes: node bench/measures/driver-share.mjs driver-user-sum
// The job runs twice. The first run also starts the workers and loads code; the time given is the second's.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createContext } from 'millrace';
import * as jobs from '../peers/millrace-jobs.mjs';
import { assignment, report } from '../peers/protocol.mjs';

const { job, paths, output } = assignment();

/** @param {NodeJS.CpuUsage} usage */
const microseconds = ({ user, system }) => user + system;

/** This thread's CPU time in microseconds. Before Node 22.19 only Linux tells it. */
function threadTime() {
  if (process.threadCpuUsage) return microseconds(process.threadCpuUsage());
  const path = `/proc/self/task/${process.pid}/schedstat`;
  return existsSync(path) ? Number.parseInt(readFileSync(path, 'utf8'), 10) / 1000 : Number.NaN;
}

/** @param {import('millrace').Context} ctx */
async function measure(ctx) {
  if (output) rmSync(paths.at(-1), { force: true });
  const [start, usage, driver] = [performance.now(), process.cpuUsage(), threadTime()];
  const answer = await Reflect.get(jobs, job)(ctx, ...paths);
  const driverShare = (threadTime() - driver) / microseconds(process.cpuUsage(usage));
  return { answer, driverShare, seconds: (performance.now() - start) / 1000 };
}

const ctx = createContext();
const first = await measure(ctx);
const second = await measure(ctx);
await ctx.close();
report({ ...second, firstDriverShare: first.driverShare });
