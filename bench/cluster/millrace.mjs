// Millrace's side of a workload on a cluster: millrace.mjs MASTER CONF JOB PATH...
import { createContext } from 'millrace';
import { spark } from 'millrace/spark';
import * as jobs from '../peers/millrace-jobs.mjs';

const [master, conf, job, ...paths] = process.argv.slice(2);
const ctx = createContext({ backend: spark({ master, conf: JSON.parse(conf) }) });
// Tiny jobs finish the start-up, which is left out. They go on until both executors have taken part.
const executors = new Set();
while (executors.size < 2) {
  await ctx
    .range(0, 100)
    .map((n) => [n % 2, n])
    .reduceByKey((a, b) => a + b)
    .collect();
  for (const { attempts } of ctx.jobs.at(-1).stages) for (const { worker } of attempts) executors.add(worker);
}
const start = performance.now();
const answer = await Reflect.get(jobs, job)(ctx, ...paths);
console.log(JSON.stringify({ answer, seconds: (performance.now() - start) / 1000 }));
await ctx.close();
