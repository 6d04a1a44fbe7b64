// MILLRACE_SEEDS=0-9999 runs any range of seeds.
import { capture } from 'millrace';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/executor/random.js';
import { suiteContext } from '../support/contexts.js';
import { die, HARMS, killWorkers, OpenStore } from '../support/faults.js';
import { ACTIONS } from '../support/pipelines/actions.js';
import {
  buildPipeline,
  comparable,
  describePipeline,
  expectAnswer,
  generatePipeline,
} from '../support/pipelines/pipelines.js';
import { LAID_OUT } from '../support/pipelines/rows.js';

const [FIRST, LAST = FIRST] = (globalThis.process?.env.MILLRACE_SEEDS ?? '0-14').split('-').map(Number);
const SEEDS_PER_TEST = 100;

const store = new OpenStore();
const contexts = [suiteContext({ warnings: 'throw' }), suiteContext({ warnings: 'throw', workers: 0 })];
// With so little memory, shuffles reach the store too.
const faulty = suiteContext({ warnings: 'throw', memory: '1MB', storageFraction: 0.9, storage: () => store });

const dying = (partition) =>
  capture(
    () => [die, partition],
    async function* (rows, task) {
      for await (const batch of rows.batches()) {
        yield* batch;
        if (task.attempt === 0 && task.partition === partition) await die();
      }
    },
  );

/** Runs an action, a count of an earlier step and two readings of the rows, all at once. */
async function check(seed: number): Promise<void> {
  const random = seededRandom(seed, 1);
  const below = (limit) => Math.floor(random() * limit);
  const hasFaults = seed % 10 === 9;
  const ctx = hasFaults ? faulty : contexts[Number(seed % 10 === 4)];
  // Draws that are lost with a worker or a block are made again, and differ.
  const shape = hasFaults
    ? { rows: 200, width: 1000, partitions: 2, without: ['pipe', 'keepDraws'] }
    : { without: ['pipe'] };
  const pipeline = generatePipeline(seed, { ...shape, steps: 3, changing: true });
  const { steps, action, arrangement, counts, expected } = pipeline;
  const [deadly, counted, harmAt] = [below(steps.length), below(steps.length), 1 + below(4)];
  const made = buildPipeline(ctx, pipeline, (data, index) =>
    hasFaults && index === deadly ? data.mapPartitions(dying(below(2)), { preservesPartitioning: true }) : data,
  );
  const harm = Object.values(HARMS)[below(3)];
  store.reads = 0;
  store.beforeGet = (key) => store.reads === harmAt && store.blocks.has(key) && harm(store, key);

  const data = made.at(-1);
  const read = async () => comparable(await (arrangement === LAID_OUT ? data.glom() : data).collect(), arrangement);
  try {
    const [result, count, ...readings] = await Promise.all([
      ACTIONS[action.name].run(data, action.args),
      made[counted].count(),
      read(),
      read(),
    ]);
    if (hasFaults) await killWorkers(ctx, 1);
    for (const rows of [...readings, await read()]) expectAnswer(pipeline, { rows, result }, expected);
    expect(count).toBe(counts[counted]);
  } catch (cause) {
    throw new Error(`${describePipeline(pipeline)} failed: ${cause.message}`, { cause });
  } finally {
    for (const dataset of made) dataset.unpersist();
  }
}

const ranges = [];
for (let from = FIRST; from <= LAST; from += SEEDS_PER_TEST)
  ranges.push([from, Math.min(LAST, from + SEEDS_PER_TEST - 1)]);

test.each(ranges)('pipelines %i to %i, which change rows, give the answers of an array model', async (from, to) => {
  const failures = [];
  for (let seed = from; seed <= to; seed++) await check(seed).catch(({ message }) => failures.push(message));
  expect(failures).toEqual([]);
});
