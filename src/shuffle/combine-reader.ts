import type { Need } from '../schema/need.js';
import { inTurns, type ReadRows } from './batch-scanner.js';
import { Chooser } from './chooser.js';
import { type Aggregator, Combiner, type Overflow } from './combiner.js';
import { SPLIT_BUCKETS, splitRouter } from './routing.js';
import { type Bucket, RunReader } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import type { Feed, Workspace } from './workspace.js';

/** Merges the accumulators of each key, one bucket at a time. One that does not fit is split and merged in parts. */
export async function* readCombined(
  buckets: readonly Bucket[],
  aggregator: Aggregator,
  workspace: Workspace,
  depth = 0,
): AsyncIterable<ReadRows> {
  let combiner: Combiner | undefined;
  for (const bucket of buckets) {
    if (bucket.count === 0) continue;
    combiner ??= new Combiner(aggregator, 'reduce', () => splitInto(depth, workspace), workspace);
    for await (const segments of bucket.fetches()) {
      for (const segment of segments) {
        const writing = combiner.merge(segment);
        if (writing) await writing;
      }
    }
    const overflow = await combiner.finish();
    if (overflow) {
      combiner = undefined;
      yield* readSplit(overflow, aggregator, workspace, depth);
    } else {
      yield* inTurns(combiner.rows());
    }
  }
  combiner?.close();
}

/** As `readCombined`, for a reducer that gives back one of its two values and `reads` only so much of them. */
export async function* readChosen(
  buckets: readonly Bucket[],
  aggregator: Aggregator,
  reads: Need,
  workspace: Workspace,
): AsyncIterable<ReadRows> {
  const done = yield* chooseWhileFitting(buckets, aggregator, reads, workspace);
  // Buckets are much of a size, so after one that does not fit the others would not either.
  yield* readCombined(buckets.slice(done), aggregator, workspace);
}

/** Gives how many buckets it has read. It stands apart so that the chooser's memory is free afterwards. */
async function* chooseWhileFitting(
  buckets: readonly Bucket[],
  aggregator: Aggregator,
  reads: Need,
  workspace: Workspace,
): AsyncGenerator<ReadRows, number> {
  const chooser = new Chooser(aggregator, reads, workspace);
  for (const [index, bucket] of buckets.entries()) {
    if (bucket.count === 0) continue;
    if (!(await chooser.load(bucket))) return index;
    yield* inTurns(chooser.rows());
  }
  return buckets.length;
}

/** Combines a partition whose keys are already where they belong. */
export async function* combineInPlace(
  feed: Feed,
  aggregator: Aggregator,
  workspace: Workspace,
): AsyncIterable<ReadRows> {
  const combiner = new Combiner(aggregator, 'narrow', () => splitInto(0, workspace), workspace);
  await combiner.addAll(feed);
  const overflow = await combiner.finish();
  yield* overflow ? readSplit(overflow, aggregator, workspace, 0) : inTurns(combiner.rows());
  combiner.close();
}

function splitInto(depth: number, workspace: Workspace): Overflow {
  return { writer: new RunWriter(SPLIT_BUCKETS, workspace), route: splitRouter(depth) };
}

async function* readSplit(
  { writer }: Overflow,
  aggregator: Aggregator,
  workspace: Workspace,
  depth: number,
): AsyncIterable<ReadRows> {
  const reader = new RunReader(writer.runs, SPLIT_BUCKETS, workspace);
  yield* readCombined(reader.buckets, aggregator, workspace, depth + 1);
  await reader.drop();
}
