// What gathering evidence costs, against a build without it: node bench/advice/overhead.mjs [workload…]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { median } from '../harness/results.mjs';
import { scatter, scratch, writeLines } from './inputs.mjs';
import { timed } from './timing.mjs';

const RUNS = Number(process.env.RUNS ?? 7);
const WATCHERS = [
  ['src/executor/run-task.ts', /attempt\.observer = .*;/],
  ['src/api/context.ts', /engine\.reviewer = .*;/],
];
const root = fileURLToPath(new URL('../..', import.meta.url));

/**
 * Builds a copy of the source in which, without `gathering`, tasks have no observer and jobs no reviewer.
 * @param {boolean} gathering
 * @returns {Promise<typeof import('millrace')>}
 */
function build(gathering) {
  const copy = join(scratch, `${gathering}`);
  for (const part of ['src', 'kernels', 'scripts', 'package.json', 'tsconfig.json']) {
    cpSync(join(root, part), join(copy, part), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  for (const [file, line] of gathering ? [] : WATCHERS) {
    const source = readFileSync(join(copy, file), 'utf8');
    assert.match(source, line);
    writeFileSync(join(copy, file), source.replace(line, ''));
  }
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: copy, stdio: 'inherit' });
  return import(pathToFileURL(join(copy, 'dist/node/index.js')).href);
}

const sales = writeLines('sales.csv', 1_500_000, (x) =>
  x ? `city ${scatter(x, 100)},${x % 9},${x % 997}.5` : 'city,qty,price',
);
const text = writeLines('text.txt', 150_000, (x) =>
  Array.from({ length: 10 }, (_, k) => `w${scatter(x * 10 + k, 50_000)}`).join(' '),
);
/** @type {(a: number, b: number) => number} */
const add = (a, b) => a + b;
/** @param {import('millrace').Context} ctx */
const pairs = (ctx) => ctx.range(400_000).map((x) => [Math.imul(x, 0x9e3779b1) >>> 12, x]);

/** @type {Record<string, (ctx: import('millrace').Context) => Promise<unknown>>} */
const workloads = {
  csv: (ctx) =>
    ctx
      .csv(sales, { schema: { qty: 'number', price: 'number' } })
      .filter((sale) => sale.qty > 0)
      .map((sale) => [sale.city, sale.qty * sale.price])
      .reduceByKey(add)
      .count(),
  words: (ctx) =>
    ctx
      .textFile(text)
      .flatMap((line) => line.split(' '))
      .filter((word) => word !== '')
      .map((word) => [word, 1])
      .reduceByKey(add)
      .count(),
  join: (ctx) =>
    pairs(ctx)
      .join(pairs(ctx), 4)
      .filter(([, [left, right]]) => left <= right)
      .count(),
  sort: (ctx) => pairs(ctx).sortByKey().count(),
  async: (ctx) =>
    ctx
      .range(800_000)
      .map(async (x) => x + 1)
      .count(),
  async tiny(ctx) {
    let rows = 0;
    for (let job = 0; job < 50; job++)
      rows += await ctx
        .range(80, { partitions: 8 })
        .map((x) => x + 1)
        .count();
    return rows;
  },
};

const builds = [await build(false), await build(true)];
const chosen = process.argv.slice(2);
console.log('| Workload | Without | With | Change |\n| --- | ---: | ---: | ---: |');
for (const [name, job] of Object.entries(workloads)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  /** @type {number[][]} */
  const times = [[], []];
  const answers = new Set();
  for (let run = 0; run < RUNS; run++) {
    for (const side of run % 2 ? [0, 1] : [1, 0]) {
      const { ms, answer } = await timed(
        builds[side].createContext({ workers: 2, advice: false, progress: false }),
        job,
      );
      times[side].push(ms);
      answers.add(answer);
    }
  }
  assert.equal(answers.size, 1);
  // Neighbouring runs share whatever else the machine was doing, so they are compared in pairs.
  const changes = times[1].map((ms, run) => 100 * (ms / times[0][run] - 1)).sort((a, b) => a - b);
  const quartiles = [changes[RUNS >> 2], changes[RUNS - 1 - (RUNS >> 2)]]
    .map((change) => change.toFixed(0))
    .join(' to ');
  const [off, on] = times.map((each) => median(each).toFixed(0));
  console.log(`| ${name} | ${off} ms | ${on} ms | ${median(changes).toFixed(1)}% (${quartiles}) |`);
}
