// Far more state than the budget. One run makes every key. A second starts from its checkpoint, gives a tenth of the
// keys another row, and then ends, which reads all of the state out.
import { deepEqual, equal } from 'node:assert/strict';
import { join } from 'node:path';
import { agg, createContext } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import { duration, megabytes } from '../harness/table.mjs';
import { scramble } from '../inputs/records.mjs';
import { peakBytes } from '../peers/protocol.mjs';
import { directorySize } from './directory-size.mjs';

const { keys, megabytes: budget, variant, directory } = JSON.parse(process.argv[2]);
const revisits = Math.floor(keys / 10);
const checkpoint = join(directory, 'checkpoint');
const ctx = createContext({ memory: `${budget}MB`, warnings: 'throw' });

/** Each gives a key's count of rows and their total at the end. @type {Record<string, (keyed: any) => any>} */
const STEPS = {
  window: (keyed) => keyed.window(tumbling('1d'), { rows: agg.count(), total: agg.sum('amount') }),
  mapWithState: (keyed) =>
    keyed.mapWithState(
      (_user, rows, state) => {
        const { rows: count = 0, total = 0 } = state.value ?? {};
        state.update({ rows: count + rows.length, total: rows.reduce((sum, row) => sum + row.amount, total) });
        state.timeoutAfter('1d');
      },
      { onTimeout: (_user, state) => [state.value] },
    ),
};

/** @param {number} index */
function rowAt(index) {
  const user = index < keys ? index : (index - keys) * 10;
  return { user: `user${scramble(user)}`, amount: index % 7, at: Math.floor(index / 1000) };
}

const found = { keys: 0, twice: 0, total: 0 };
/** @param {import('millrace').Dataset<{ rows: number, total: number }>} batch */
async function sink(batch) {
  const sums = await batch.summarize({
    keys: agg.count(),
    twice: agg.sum((key) => Number(key.rows === 2)),
    total: agg.sum('total'),
  });
  for (const name of Object.keys(found)) found[name] += sums[name] ?? 0;
}

/** @type {(rows: number, ends: boolean) => Promise<{ seconds: number, stateKeys: number }>} */
async function run(rows, ends) {
  const source = {
    latest: () => rows,
    /** @type {(partition: number, from: number, to: number) => object[]} */
    read: (_, from, to) => Array.from({ length: to - from }, (_, index) => rowAt(from + index)),
    ended: () => ends,
  };
  const start = performance.now();
  const keyed = stream(ctx, source, { time: (row) => row.at }).keyBy((row) => row.user);
  const query = STEPS[variant](keyed).start({ sink, checkpoint, until: ends ? undefined : 'caughtUp' });
  await query.done;
  return { seconds: (performance.now() - start) / 1000, stateKeys: query.progress.stateKeys };
}

const filling = await run(keys, false);
equal(filling.stateKeys, keys);
const size = directorySize(checkpoint);
const emptying = await run(keys + revisits, true);
await ctx.close();
let total = 0;
for (let index = 0; index < keys + revisits; index++) total += index % 7;
deepEqual(found, { keys, twice: revisits, total });

const row = {
  title: `${variant}, ${keys.toLocaleString('en')} keys in a budget of ${budget} MB`,
  'Make the keys': duration(filling.seconds),
  'Restart, change a tenth, read all': duration(emptying.seconds),
  Checkpoint: megabytes(size),
  'Peak RSS': megabytes(peakBytes()),
};
console.log(JSON.stringify({ rows: [row] }));
