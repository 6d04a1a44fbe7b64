import { MillraceError } from '../../errors.js';
import type { ReadRows } from '../../shuffle/batch-scanner.js';
import { type Sides, stripe } from '../../shuffle/bucket-split.js';
import { readGroups } from '../../shuffle/cogroup-reader.js';
import { GroupTable } from '../../shuffle/group-table.js';
import { hashJoin as joinBuckets, type Outer, Probe } from '../../shuffle/hash-join.js';
import { mergeJoin as joinSorted } from '../../shuffle/merge-join.js';
import type { Pair } from '../../shuffle/merge-sorted.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { formatBytes, MB } from '../../storage/byte-size.js';
import { channel } from '../channel.js';
import { asPair } from '../fused-code.js';
import { runFused } from '../fused-loop.js';
import { type KeyedInput, withSides } from '../keyed-inputs.js';
import type { RunningAttempt } from '../running-attempt.js';
import type { Input, Transform } from '../transform.js';

/** A join task's param where hot buckets are shared out: all buckets but those, or a stripe or the leftovers of one. */
export type JoinShare =
  | { readonly except: readonly number[] }
  | { readonly bucket: number; readonly side: number; readonly index: number; readonly of: number }
  | { readonly bucket: number; readonly unmatchedOf: number };

/** A larger table misses the CPU cache so often that encoding both sides into buckets is no slower. */
const IN_PLACE_BYTES = 64 * MB;

export function hashJoin(keepLeft: boolean, keepRight: boolean, buckets: number): Transform {
  const outer: Outer = [keepLeft, keepRight];
  const byBucket = (inputs: readonly KeyedInput[], attempt: RunningAttempt, share: JoinShare = { except: [] }) =>
    withSides(inputs, buckets, attempt, (parts) => joinShare(parts, share, outer, attempt));
  return ([left, right], { attempt, param }) =>
    left.shuffled?.shape.layout === 'keyed'
      ? byBucket([left, right], attempt, param as JoinShare | undefined)
      : joinInPlace(left, right, outer, buckets, attempt, (inputs) => byBucket(inputs, attempt));
}

/** Streams a left side that needed no shuffle past a table of the right one, unencoded, if that table fits. */
async function* joinInPlace(
  left: Input,
  right: Input,
  outer: Outer,
  buckets: number,
  attempt: RunningAttempt,
  byBucket: (inputs: readonly KeyedInput[]) => AsyncIterable<ReadRows>,
): AsyncIterable<ReadRows> {
  const table = new GroupTable(1, attempt);
  const tooLarge = await fillTable(table, right, buckets, attempt);
  if (tooLarge) return yield* byBucket([left, tooLarge]);
  yield* probeWith(left, new Probe(table, 1, outer, attempt));
  table.close();
}

/** Gives the whole input back, in a form that can be read once more, if it does not fit. */
async function fillTable(
  table: GroupTable,
  input: Input,
  buckets: number,
  attempt: RunningAttempt,
): Promise<KeyedInput | undefined> {
  const limit = Math.min(attempt.limits.operator, IN_PLACE_BYTES);
  if (input.shuffled?.shape.layout === 'keyed') {
    const runs = input.shuffled.runs();
    for (const bucket of new RunReader(runs, buckets, attempt).buckets) {
      if (await table.loadWhole(bucket, 0, limit)) continue;
      table.close();
      return { ...input, shuffled: { ...input.shuffled, runs: () => runs } };
    }
    return undefined;
  }
  const batches = input.batches()[Symbol.asyncIterator]();
  attempt.onComplete(() => void batches.return?.().catch(() => {}));
  // The table regroups its rows, so it must fill up at the same row on every attempt, however batches fall.
  let rest: Pair[] = [];
  while (table.bytes <= limit) {
    const next = await batches.next();
    if (next.done) return undefined;
    rest = table.addPairs(checkedPairs(next.value), limit);
  }
  async function* all(): AsyncIterable<unknown[]> {
    yield* table.pairs();
    table.close();
    yield rest;
    yield* { [Symbol.asyncIterator]: () => batches };
  }
  return { into: (sink) => runFused(all(), [], sink, attempt) };
}

async function* probeWith(streamed: Input, probe: Probe): AsyncIterable<unknown[]> {
  for await (const batch of streamed.batches()) yield* probe.joinPairs(checkedPairs(batch));
  yield* probe.unmatched();
}

function checkedPairs(rows: readonly unknown[]): Pair[] {
  for (let i = 0; i < rows.length; i++) asPair(rows[i]);
  return rows as Pair[];
}

function joinShare(parts: Sides[], share: JoinShare, outer: Outer, attempt: RunningAttempt): AsyncIterable<ReadRows> {
  if ('unmatchedOf' in share) return unmatchedRows(parts[share.bucket], share.unmatchedOf, attempt);
  if ('except' in share) {
    const ordinary = parts.filter((_, bucket) => !share.except.includes(bucket));
    return joinBuckets(ordinary, outer, attempt);
  }
  const { bucket, side, index, of } = share;
  const buckets = [...parts[bucket].buckets];
  buckets[side] = stripe(buckets[side], index, of, attempt);
  return joinBuckets([{ buckets, depth: 0 }], [outer[0] && side === 0, outer[1] && side === 1], attempt);
}

async function* unmatchedRows(sides: Sides, side: number, attempt: RunningAttempt): AsyncIterable<unknown[]> {
  const rowsOf = (key: unknown, values: unknown[]) =>
    values.map((value) => [key, side === 0 ? [value, undefined] : [undefined, value]]);
  for await (const item of readGroups([sides], attempt.limits.operator, attempt)) {
    if (Array.isArray(item)) {
      yield item.flatMap(([key, lists]) => (lists[1 - side].length > 0 ? [] : rowsOf(key, lists[side])));
    } else if (item.counts[1 - side] === 0) {
      for await (const values of item.values(side)) yield rowsOf(item.key, values);
    }
  }
}

/** The first input streams. The rest are all the partitions of side `built`, which each worker loads once. */
export function broadcastJoin(keepLeft: boolean, keepRight: boolean, built: number): Transform {
  const outer: Outer = [keepLeft, keepRight];
  return async function* ([streamed, ...small], { attempt, step }) {
    const table = await attempt.env.memo(attempt.task.job, `join:${step}`, () => loadTable(small, attempt));
    yield* probeWith(streamed, new Probe(table, built, outer, attempt));
  };
}

async function loadTable(inputs: readonly Input[], attempt: RunningAttempt): Promise<GroupTable> {
  const table = new GroupTable(1, attempt);
  for (const input of inputs) {
    const { shape, runs } = input.shuffled as NonNullable<Input['shuffled']>;
    for (const bucket of new RunReader(runs(), shape.buckets, attempt).buckets) {
      if (await table.loadWhole(bucket, 0, attempt.limits.group)) continue;
      throw new MillraceError(
        'RESULT_TOO_LARGE',
        `The smaller side of this join needs more than the ${formatBytes(attempt.limits.group)} that one task may hold, ` +
          "so it cannot be broadcast. Use strategy: 'hash', or raise the memory option.",
      );
    }
  }
  return table;
}

/** Both inputs are sorted by key. */
export function mergeJoin(keepLeft: boolean, keepRight: boolean): Transform {
  return ([left, right], { attempt }) =>
    channel((out) =>
      joinSorted(
        left.batches() as AsyncIterable<Pair[]>,
        right.batches() as AsyncIterable<Pair[]>,
        [keepLeft, keepRight],
        out,
        attempt,
      ),
    );
}
