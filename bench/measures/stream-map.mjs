// One async generator read with for await: through from().map(), and directly. A fourth argument of "objects" makes its
// rows small records instead of numbers.
import { scaled } from '../inputs/paths.mjs';
import { report } from '../peers/protocol.mjs';

/** @param {number} count */
async function* numbers(count) {
  for (let n = 0; n < count; n++) yield n;
}

/** @param {number} count */
async function* records(count) {
  for (let n = 0; n < count; n++) yield { id: n, page: 'home', ms: n % 1000 };
}

/** @type {[(count: number) => AsyncIterable<any>, (row: any) => number]} */
const [source, double] = process.argv[4] === 'objects' ? [records, (row) => row.id * 2] : [numbers, (n) => n * 2];

/** @type {(count: number) => Promise<number>} */
let run;
if (process.argv[3] === 'plain-loop') {
  run = async (count) => {
    let sum = 0;
    for await (const row of source(count)) sum += double(row);
    return sum;
  };
} else {
  const ctx = (await import('millrace')).createContext();
  run = async (count) => {
    let sum = 0;
    for await (const row of ctx.from(source(count)).map(double)) sum += row;
    return sum;
  };
}

await run(100_000);
const start = performance.now();
const answer = await run(scaled(5_000_000));
report({ answer, seconds: (performance.now() - start) / 1000 });
