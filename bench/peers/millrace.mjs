// To run or profile one workload by itself: node bench/peers/millrace.mjs city-sum
import { createContext } from 'millrace';
import * as jobs from './millrace-jobs.mjs';
import { assignment, report } from './protocol.mjs';

const { job, paths, options } = assignment();
const ctx = createContext(options);
const answer = await Reflect.get(jobs, job)(ctx, ...paths);
await ctx.close();
report(answer);
