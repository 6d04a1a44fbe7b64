// The same arithmetic on two workers and on one, once they have started.
import { createContext } from 'millrace';
import { scaled } from '../inputs/paths.mjs';
import { report } from '../peers/protocol.mjs';

const ctx = createContext({ workers: process.argv[3] === 'one-worker' ? 1 : 2 });

/** @param {number} count */
const churn = (count) =>
  ctx
    .range(0, count, 1, { partitions: 16 })
    .map((n) => {
      let hash = n;
      for (let i = 0; i < 1000; i++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + i;
      return hash & 0xff;
    })
    .reduce((a, b) => a + b);

await churn(20_000);
const start = performance.now();
const answer = await churn(scaled(1_500_000));
const seconds = (performance.now() - start) / 1000;
await ctx.close();
report({ answer, seconds });
