// One async generator over the same numbers: in mapPartitions on one worker, and over a plain array.
import { scaled } from '../inputs/paths.mjs';
import { report } from '../peers/protocol.mjs';

/** @param {Iterable<number> | AsyncIterable<number>} rows */
async function* passThrough(rows) {
  for await (const row of rows) yield row;
}

/** @type {(count: number) => () => Promise<number>} sets a job up, outside the time */
let prepare;
if (process.argv[3] === 'plain-array') {
  prepare = (count) => {
    const rows = Array.from({ length: count }, (_, i) => i);
    return async () => {
      let sum = 0;
      for await (const row of passThrough(rows)) sum += row;
      return sum;
    };
  };
} else {
  const ctx = (await import('millrace')).createContext({ workers: 1 });
  prepare = (count) => () =>
    ctx
      .range(0, count)
      .mapPartitions(passThrough)
      .reduce((a, b) => a + b);
}

await prepare(100_000)();
const job = prepare(scaled(5_000_000));
const start = performance.now();
const answer = await job();
report({ answer, seconds: (performance.now() - start) / 1000 });
