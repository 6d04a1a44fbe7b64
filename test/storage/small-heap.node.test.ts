import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { linkedProject } from '../support/processes.js';

// Each job would need a few times this heap if it kept what its rows pin, or went by `memory` alone.
const PROGRAM = `
import { createContext } from 'millrace';
const ctx = createContext({ memory: '2GB', workers: 1 });
const range = (count) => ctx.range(count, { partitions: 1 });
const slices = range(600).map((n) => String(n).padEnd(200_000, 'x').slice(0, 20));
const sparse = range(12_000).map((n) => ({ [500 + (n % 500)]: 5 }));
const sudden = range(1700).map((n) => [n, n < 1400 ? '' : String(n).padEnd(400_000, 'x').toUpperCase()]);
const lists = range(40_000).map((n) => [n, Array.from({ length: 40 }, () => ({}))]);
const size = (rows) => rows.map((row) => (JSON.stringify(row) ? 1 : 0)).sum();
console.log(JSON.stringify([
  await size(slices.glom()),
  await size(slices.map((text) => [text, text]).reduceByKey((a) => a)),
  await size(slices.map((text) => [text, { text }]).reduceByKey((a) => a)),
  await size(range(2500).map((n) => [String(n).padEnd(n < 1500 ? 20 : 100_000, 'x').slice(0, 20), 1]).reduceByKey((a) => a)),
  (await slices.top(600)).length,
  await size(sparse.glom()),
  await size(sparse.keyBy(() => 1).groupByKey()),
  await size(sudden.mapPartitions((rows) => rows).persist('MEMORY_AND_DISK')),
  await size(sudden.reduceByKey((a) => a)),
  await size(lists.reduceByKey((a) => a)),
]));
await ctx.close();
`;

test('rows of awkward shapes fit in a heap of 64 MB, whatever the budget', async () => {
  const program = join(linkedProject(), 'program.mjs');
  writeFileSync(program, PROGRAM);
  const { stdout } = await promisify(execFile)(process.execPath, ['--max-old-space-size=64', program]);
  expect(JSON.parse(stdout)).toEqual([1, 600, 600, 2500, 600, 1, 1, 1700, 1700, 40_000]);
});
