// Each rule's job before and after its advice is taken: node bench/advice/rules.mjs [rule…]
import assert from 'node:assert/strict';
import { createContext } from '../../dist/node/index.js';
import { median } from '../harness/results.mjs';
import { cases } from './cases.mjs';
import { timed } from './timing.mjs';

const RUNS = Number(process.env.RUNS ?? 3);
const chosen = process.argv.slice(2);

console.log('| Rule | Before | After | Speed-up |\n| --- | ---: | ---: | ---: |');
for (const [rule, { job, memory = '1GB', wrong }] of Object.entries(cases)) {
  if (chosen.length > 0 && !chosen.includes(rule)) continue;
  /** @type {number[][]} */
  const times = [[], []];
  let note = '';
  for (let run = 0; run < RUNS; run++) {
    const before = await timed(createContext({ workers: 2, memory, advice: false }), (ctx) => job(ctx, false));
    const message = before.advice.find((advice) => advice.rule === rule)?.message;
    const advised = /memory: '(\w+)'/.exec(message ?? '')?.[1] ?? memory;
    const after = await timed(createContext({ workers: 2, memory: advised, advice: false }), (ctx) => job(ctx, true));
    if (!message) note = ' The rule did not fire.';
    if (after.advice.some((advice) => advice.rule === rule)) note = ' The rule still fires.';
    if (note) process.exitCode = 1;
    if (wrong) note ||= ` Answers: ${before.answer} and ${after.answer}.`;
    else assert.deepEqual(after.answer, before.answer);
    if (run === 0) console.error(`${rule}: ${message}`);
    times[0].push(before.ms);
    times[1].push(after.ms);
  }
  const [before, after] = times.map(median);
  console.log(
    `| \`${rule}\` | ${before.toFixed(0)} ms | ${after.toFixed(0)} ms | ${(before / after).toFixed(1)}× |${note}`,
  );
}
