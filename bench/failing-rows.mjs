// Usage: node bench/failing-rows.mjs
// What onError and retry cost a quick callback, beside a try block written by hand, and how close a rate limit is kept.
import { createContext } from 'millrace';

const ROWS = 1_000_000;
const ROUNDS = 5;

const ctx = createContext({ workers: 2, warnings: 'silent' });
const lines = ctx.range(ROWS).map((n) => (n % 1000 === 0 ? '{' : `{"id":${n},"name":"row"}`));

/** @type {(line: string) => number} */
const idOf = (line) => JSON.parse(line).id;
/** @type {(line: string) => number | undefined} */
const byHand = (line) => {
  try {
    return idOf(line);
  } catch {
    return undefined;
  }
};
const variants = {
  'try and filter': () => lines.map(byHand).filter((id) => id !== undefined),
  "onError: 'skip'": () => lines.map(idOf, { onError: 'skip' }),
  'dead letters': () => lines.map(idOf, { onError: ctx.deadLetters() }),
  'dead letters and retry': () => lines.map(idOf, { onError: ctx.deadLetters(), retry: { backoff: 0 } }),
  'dead letters and timeout': () => lines.map(idOf, { onError: ctx.deadLetters(), timeout: '1s' }),
};

/** @type {Record<string, number[]>} */
const times = Object.fromEntries(Object.keys(variants).map((name) => [name, []]));
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, make] of Object.entries(variants)) {
    const start = performance.now();
    if ((await make().count()) !== ROWS * 0.999) throw new Error(`${name} gave a wrong count.`);
    times[name].push(performance.now() - start);
  }
}
const medians = Object.entries(times).map(([name, all]) => [name, all.sort((a, b) => a - b)[ROUNDS >> 1]]);
for (const [name, ms] of medians) console.log(`${name}: ${ms.toFixed(0)} ms, ${(ms / medians[0][1]).toFixed(2)}×`);

for (const perSecond of [100, 2000, 50_000]) {
  const start = performance.now();
  await ctx.range(perSecond).foreach(() => {}, { rateLimit: { perSecond } });
  console.log(
    `A limit of ${perSecond} a second gave ${((perSecond * 1000) / (performance.now() - start)).toFixed(0)}.`,
  );
}
await ctx.close();
