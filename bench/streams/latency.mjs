// How long after the row that closes a window its results arrive, with a checkpoint. Rows fall due by the clock, whether
// or not the query is ready for them, so a stall counts against every window that it delays.
import { equal } from 'node:assert/strict';
import { join } from 'node:path';
import { agg, createContext } from 'millrace';
import { fileSink, stream, tumbling } from 'millrace/stream';
import { duration } from '../harness/table.mjs';

const WINDOW_MS = 50;
const KEYS = 100;
const WARM_UP_MS = 2000;

const { rate, seconds, variant, directory } = JSON.parse(process.argv[2]);
const total = rate * (seconds + WARM_UP_MS / 1000);
/** @param {number} row */
const dueAt = (row) => Math.floor((row * 1000) / rate);

/** @type {number | undefined} */
let began;
function elapsed() {
  began ??= performance.now();
  return performance.now() - began;
}

/** For each window, in order. All have as many results. @type {number[]} */
const latencies = [];
/** @param {number} end the results of the windows up to this have arrived */
function arrived(end) {
  for (let next = (latencies.length + 1) * WINDOW_MS; next <= Math.min(end, dueAt(total - 1)); next += WINDOW_MS) {
    latencies.push(elapsed() - dueAt(Math.ceil((next * rate) / 1000)));
  }
}

const source = {
  latest: () => Math.min(total, Math.floor((elapsed() * rate) / 1000)),
  /** @type {(partition: number, from: number, to: number) => object[]} */
  read: (_, from, to) =>
    Array.from({ length: to - from }, (_, i) => ({ page: `page${(from + i) % KEYS}`, at: dueAt(from + i) })),
  ended: () => elapsed() * rate >= total * 1000,
  /** A batch's files are published by now. @param {Map<number, number>} offsets */
  committed(offsets) {
    if (variant === 'fileSink') arrived(dueAt(offsets.get(0) - 1));
  },
};

let counted = 0;
/** @param {import('millrace').Dataset<{ end: Date, views: number }>} batch */
async function receive(batch) {
  for (const { end, views } of await batch.collect()) {
    counted += views;
    arrived(end.getTime());
  }
}

const ctx = createContext({ warnings: 'throw' });
const output = join(directory, 'output');
const query = stream(ctx, source, { time: (click) => click.at, delay: 0 })
  .keyBy((click) => click.page)
  .window(tumbling(WINDOW_MS), { views: agg.count() })
  .start({
    sink: variant === 'fileSink' ? fileSink(output, { format: 'json' }) : receive,
    checkpoint: join(directory, 'checkpoint'),
  });
await query.done;
if (variant === 'fileSink')
  counted = await ctx
    .json(output)
    .map((row) => row.views)
    .sum();
await ctx.close();
equal(counted, total);
equal(latencies.length, Math.floor(dueAt(total - 1) / WINDOW_MS));

const sorted = latencies.slice(WARM_UP_MS / WINDOW_MS).sort((a, b) => a - b);
/** @param {number} share */
const within = (share) => duration(sorted[Math.ceil(share * sorted.length) - 1] / 1000);
const row = {
  title: `${rate.toLocaleString('en')} rows a second, ${variant === 'fileSink' ? 'until files are published' : 'until a function has the rows'}`,
  Median: within(0.5),
  '99%': within(0.99),
  Longest: within(1),
  'Longest in the first 2 s, left out': duration(Math.max(...latencies.slice(0, WARM_UP_MS / WINDOW_MS)) / 1000),
};
console.log(JSON.stringify({ rows: [row] }));
