// The median of 200 jobs of 8 tasks, after 50 that are not counted.
import { createContext } from 'millrace';
import { median } from '../harness/results.mjs';
import { report } from '../peers/protocol.mjs';

const ctx = createContext();
const times = [];
for (let job = 0; job < 250; job++) {
  const start = performance.now();
  const doubled = await ctx
    .parallelize([1, 2, 3, 4, 5, 6, 7, job], 8)
    .map((n) => n * 2)
    .collect();
  times.push((performance.now() - start) / 1000);
  if (doubled[7] !== job * 2) throw new Error(`Wrong answer: ${doubled}`);
}
await ctx.close();
report({ answer: undefined, seconds: median(times.slice(50)) });
