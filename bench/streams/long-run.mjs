// Whether anything grows with the number of batches. Keys come and go, so the state that is needed stays the same size.
import { equal } from 'node:assert/strict';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { agg, createContext } from 'millrace';
import { fileSink, stream, tumbling } from 'millrace/stream';
import { median } from '../harness/results.mjs';
import { duration, megabytes } from '../harness/table.mjs';
import { directorySize } from './directory-size.mjs';

const ROWS = 100;
const PARTS = 5;
const SAMPLES = 20;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const { batches, directory } = JSON.parse(process.argv[2]);
const [checkpoint, output] = ['checkpoint', 'output'].map((name) => join(directory, name));
const perPart = Math.ceil(batches / PARTS);

const rows = [];
let part = { times: [], sizes: [], resident: [] };
let [done, last] = [0, performance.now()];

function note() {
  part.times.push(performance.now() - last);
  done++;
  if (part.times.length % Math.ceil(perPart / SAMPLES) === 0 || done === batches) {
    part.sizes.push(directorySize(checkpoint));
    part.resident.push(process.memoryUsage.rss());
  }
  if (part.times.length === perPart || done === batches) {
    collectGarbage();
    rows.push({
      title: `Batches ${(done - part.times.length + 1).toLocaleString('en')} to ${done.toLocaleString('en')}`,
      'Median batch': duration(median(part.times) / 1000),
      'Mean batch': duration(part.times.reduce((a, b) => a + b) / part.times.length / 1000),
      'Largest checkpoint': `${Math.round(Math.max(...part.sizes) / 1024)} kB`,
      'Largest RSS': megabytes(Math.max(...part.resident)),
      "Driver's heap": `${(process.memoryUsage().heapUsed / 2 ** 20).toFixed(1)} MB`,
    });
    part = { times: [], sizes: [], resident: [] };
  }
  last = performance.now();
}

// A batch is a second of clicks. Each click comes twice, and a page is in use for 20 s.
const source = {
  latest: () => batches * ROWS,
  /** @type {(partition: number, from: number, to: number) => object[]} */
  read: (_, from, to) =>
    Array.from({ length: to - from }, (_, index) => {
      const id = (from + index) >> 1;
      return { id, page: `page${Math.floor(id / 50) + (id % 20)}`, at: id * 20 };
    }),
  ended: () => done === batches,
  /** @param {Map<number, number>} offsets */
  committed: (offsets) => offsets.get(0) > done * ROWS && note(),
};

const ctx = createContext({ warnings: 'throw' });
await stream(ctx, source, { time: (click) => click.at, delay: '2s' })
  .distinctBy((click) => click.id, { within: '30s' })
  .keyBy((click) => click.page)
  .window(tumbling('5s'), { views: agg.count() })
  .start({ sink: fileSink(output, { format: 'json' }), checkpoint, trigger: { maxRows: ROWS } }).done;
equal(done, batches);
equal(
  await ctx
    .json(output)
    .map((row) => row.views)
    .sum(),
  (batches * ROWS) / 2,
);
await ctx.close();
console.log(JSON.stringify({ rows }));
