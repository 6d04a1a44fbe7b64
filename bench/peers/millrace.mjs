// To run or profile one workload by itself: node bench/peers/millrace.mjs city-sum
import { createContext } from 'millrace';
import { assignment, report } from './protocol.mjs';

const { group, job, paths, options } = assignment();
const jobs = await import(group === 'tpch' || group === 'groupby' ? `../${group}/queries.mjs` : './millrace-jobs.mjs');
const ctx = createContext(options);
const answer = await jobs[job](ctx, ...paths);
await ctx.close();
report(answer);
