// A costly map over an async generator, read in order with for await: with parallel: true on two workers, and on one.
import { createContext } from 'millrace';
import { scaled } from '../inputs/paths.mjs';
import { report } from '../peers/protocol.mjs';

/** @param {number} count */
async function* seeds(count) {
  for (let n = 0; n < count; n++) yield n;
}

/** @param {number} seed */
function scramble(seed) {
  let hash = seed;
  for (let round = 0; round < 50_000; round++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + round;
  return hash >>> 0;
}

const ctx = createContext({ workers: process.argv[3] === 'one-worker' ? 1 : 2 });

/** @param {number} count */
async function run(count) {
  let digest = 0;
  // It depends on the order.
  for await (const hash of ctx.from(seeds(count), { parallel: true }).map(scramble))
    digest = (digest * 31 + hash) % 1e9;
  return digest;
}

await run(500);
const start = performance.now();
const answer = await run(scaled(12_000));
report({ answer, seconds: (performance.now() - start) / 1000 });
