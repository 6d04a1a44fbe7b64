import { compareValues } from '../../codec/order.js';
import { MillraceError } from '../../errors.js';
import type { Chunk } from '../../formats/format.js';
import { type Need, needKey } from '../../schema/need.js';
import { type Sides, stripe } from '../../shuffle/bucket-split.js';
import { readGroups } from '../../shuffle/cogroup-reader.js';
import { HashJoin } from '../../shuffle/hash-join.js';
import { ownCopy } from '../../shuffle/join-copy.js';
import { bitsOfKeys, KeyFilter } from '../../shuffle/join-filter.js';
import { type Outer, Probe, Unmatched } from '../../shuffle/join-probe.js';
import { JoinTable, sideNeed } from '../../shuffle/join-table.js';
import { mergeJoin as joinSorted } from '../../shuffle/merge-join.js';
import type { Pair } from '../../shuffle/merge-sorted.js';
import { type Bucket, RunReader } from '../../shuffle/run-reader.js';
import { formatBytes, MB } from '../../storage/byte-size.js';
import { channel } from '../channel.js';
import { asPair, probeElement } from '../fused-code.js';
import { runFused } from '../fused-loop.js';
import {
  isInDoubt,
  keyWatch,
  WATCHED_KEYS,
  type Watch,
  watchBuckets,
  watchingSides,
  watchProbe,
  watchTable,
  watchUntilSure,
} from '../key-kinds.js';
import { type KeyedInput, withSides } from '../keyed-inputs.js';
import { continued, type Loop, type LoopScope, type LoopTransform } from '../loop-input.js';
import type { RunningAttempt } from '../running-attempt.js';
import { NO_NODE } from '../task.js';
import type { Input, Transform } from '../transform.js';

/** A join task's param where hot buckets are shared out: all buckets but those, or a stripe or the leftovers of one. */
export type JoinShare =
  | { readonly except: readonly number[] }
  | { readonly bucket: number; readonly side: number; readonly index: number; readonly of: number }
  | { readonly bucket: number; readonly unmatchedOf: number };

type Shuffled = NonNullable<Input['shuffled']>;
type Rows = Pick<Input, 'chunks' | 'into'>;

/** A larger table misses the CPU cache so often that encoding both sides into buckets is no slower. */
const IN_PLACE_BYTES = 64 * MB;
/** Beside this many shuffled records, a side in place gets a table of about a quarter as many rows to prove small in. */
const MANY_RECORDS = 1000;
const TRIAL_BYTES_PER_RECORD = 16;

export function hashJoin(keepLeft: boolean, keepRight: boolean, buckets: number): LoopTransform {
  const outer: Outer = [keepLeft, keepRight];
  return {
    open: async ([left, right], scope) =>
      left.shuffled?.shape.layout === 'keyed'
        ? joinByBucket([left, right], outer, buckets, scope, scope.param as JoinShare | undefined)
        : joinInPlace(left, right, outer, buckets, scope),
  };
}

function joinByBucket(
  inputs: readonly KeyedInput[],
  outer: Outer,
  buckets: number,
  scope: LoopScope,
  share: JoinShare = { except: [] },
): Loop {
  const { attempt, demand, watched } = scope;
  const needs = inputs.map((_, side) => sideNeed(demand.need, side));
  const read = (chunksOf: (parts: Sides[]) => AsyncIterable<Chunk>) =>
    watched(withSides(inputs, buckets, attempt, 'except' in share ? watchingSides(scope, chunksOf) : chunksOf, needs));
  if ('unmatchedOf' in share) {
    return { chunks: read((parts) => unmatchedRows(parts[share.bucket], share.unmatchedOf, attempt)), ops: [] };
  }
  const kept: Outer = 'side' in share ? [outer[0] && share.side === 0, outer[1] && share.side === 1] : outer;
  const join = new HashJoin(kept, demand.need, attempt);
  const chunks = read((parts) => {
    if ('except' in share) return join.join(parts.filter((_, bucket) => !share.except.includes(bucket)));
    const striped = [...parts[share.bucket].buckets];
    striped[share.side] = stripe(striped[share.side], share.index, share.of, attempt);
    return join.join([{ buckets: striped, depth: 0 }]);
  });
  return { chunks, ops: [probeElement(join.probe, NO_NODE)] };
}

async function* unmatchedRows(sides: Sides, side: number, attempt: RunningAttempt): AsyncIterable<unknown[]> {
  const rowsOf = (key: unknown, values: unknown[]) =>
    values.map((value) => [ownCopy(key, attempt.classes), side === 0 ? [value, undefined] : [undefined, value]]);
  for await (const item of readGroups([sides], attempt.limits.operator, attempt)) {
    if (Array.isArray(item)) {
      yield item.flatMap(([key, lists]) => (lists[1 - side].length > 0 ? [] : rowsOf(key, lists[side])));
    } else if (item.counts[1 - side] === 0) {
      for await (const values of item.values(side)) yield rowsOf(item.key, values);
    }
  }
}

/** For a left side that needs no shuffle. One side goes into a table, if it fits, and the other streams past it as it is. */
async function joinInPlace(left: Input, right: Input, outer: Outer, buckets: number, scope: LoopScope): Promise<Loop> {
  const { attempt, demand, watched } = scope;
  const limit = Math.min(attempt.limits.operator, IN_PLACE_BYTES);
  const shuffled = right.shuffled?.shape.layout === 'keyed' ? allOf([right]) : undefined;
  const written = shuffled ? bucketsOf(shuffled, attempt) : [];
  const records = written.reduce((sum, { count }) => sum + count, 0);
  let streamed: Rows = left;
  if (records >= MANY_RECORDS) {
    // If the left side is far smaller, most of those records need not even be decoded.
    const join = new HashJoin(outer, demand.need, attempt);
    join.table.clear(0);
    const unfit = await fillTable(join.table, left, Math.min(limit / 4, records * TRIAL_BYTES_PER_RECORD), attempt);
    if (!unfit) {
      await watchUntilSure(scope, (most) => {
        watchTable(join.table, scope, most);
        return watchBuckets(written, keyWatch(scope, 1), attempt, most);
      });
      return { chunks: watched(closing(join.table, join.pass(written))), ops: [probeElement(join.probe, NO_NODE)] };
    }
    streamed = unfit;
  }
  const table = new JoinTable(1, demand.need, attempt);
  const unfit = shuffled
    ? !(await loadTable(table, written, limit)) && { ...right, shuffled }
    : await fillTable(table, right, limit, attempt);
  if (unfit) return joinByBucket([streamed, unfit], outer, buckets, scope);
  table.seal();
  const probe = new Probe(table, outer, attempt.classes);
  const { chunks, ops } = await streamPast(streamed, probe, scope);
  return { chunks: closing(table, chunks, probe.joined && [new Unmatched(probe)]), ops };
}

async function* closing(table: JoinTable, chunks: AsyncIterable<Chunk>, last: Chunk[] = []): AsyncIterable<Chunk> {
  yield* chunks;
  yield* last;
  table.close();
}

function streamPast(streamed: Rows, probe: Probe, scope: LoopScope): Promise<Loop> {
  probe.begin();
  watchProbe(probe, scope);
  return continued(streamed, [probeElement(probe, scope.node)], scope.attempt);
}

/** Gives the whole input back, in a form that can be read once more, if it does not fit. */
async function fillTable(
  table: JoinTable,
  input: Input,
  limit: number,
  attempt: RunningAttempt,
): Promise<Rows | undefined> {
  const batches = input.batches()[Symbol.asyncIterator]();
  attempt.onComplete(() => void batches.return?.().catch(() => {}));
  // Whether it fits decides the order of the joined rows, so that must not depend on how batches fall.
  let rest: Pair[] = [];
  while (table.bytes <= limit) {
    const next = await batches.next();
    if (next.done) return undefined;
    for (const row of next.value) asPair(row);
    rest = table.addPairs(next.value as Pair[], limit);
  }
  async function* all(): AsyncIterable<unknown[]> {
    yield* table.pairs();
    table.close();
    yield rest;
    yield* { [Symbol.asyncIterator]: () => batches };
  }
  return { chunks: all, into: (sink) => runFused(all(), [], sink, attempt) };
}

/** If the records do not all fit, closes the table and gives false. */
async function loadTable(table: JoinTable, buckets: readonly Bucket[], limit: number): Promise<boolean> {
  for (const bucket of buckets) {
    if (await table.loadWhole(bucket, limit)) continue;
    table.close();
    return false;
  }
  return true;
}

function bucketsOf({ runs, shape, need }: Shuffled, attempt: RunningAttempt): Bucket[] {
  return new RunReader(runs(), shape.buckets, attempt, need).buckets;
}

/** Partitions of a keyed shuffle as one, since a key's bucket is the same in any. They count as read once. */
function allOf(inputs: readonly Input[]): Shuffled {
  let runs: ReturnType<Shuffled['runs']> | undefined;
  return {
    ...(inputs[0].shuffled as Shuffled),
    runs: () => (runs ??= inputs.flatMap((input) => (input.shuffled as Shuffled).runs())),
  };
}

/**
 * The first input streams. The rest are all the partitions of side `built`, which each worker loads once. A join that
 * was planned for narrower rows may find that they do not fit. Unless it was `forced`, each task then joins by bucket.
 */
export function broadcastJoin(keepLeft: boolean, keepRight: boolean, built: number, forced: boolean): LoopTransform {
  const outer: Outer = [keepLeft, keepRight];
  async function open([streamed, ...small]: readonly Input[], scope: LoopScope): Promise<Loop> {
    const { attempt, step, demand } = scope;
    const shuffled = allOf(small);
    const load = () => broadcastTable(shuffled, built, demand.need, attempt);
    // A streaming query's table outlasts the job. Its param is the id under which workers keep it.
    const table = await (scope.param === undefined
      ? attempt.env.memo(attempt.task.job, `join:${step}`, load)
      : attempt.env.memo(scope.param as number, `${built}${needKey(demand.need)}`, load));
    if (table) return streamPast(streamed, new Probe(table, outer, attempt.classes), scope);
    if (forced) {
      throw new MillraceError(
        'RESULT_TOO_LARGE',
        `The smaller side of this join needs more than the ${formatBytes(attempt.limits.group)} that one task may hold, ` +
          "so it cannot be broadcast. Use strategy: 'hash', or raise the memory option.",
      );
    }
    const whole = { ...small[0], shuffled };
    return joinByBucket(built === 0 ? [whole, streamed] : [streamed, whole], outer, shuffled.shape.buckets, scope);
  }
  return { open };
}

async function broadcastTable(
  from: Shuffled,
  side: number,
  need: Need,
  attempt: RunningAttempt,
): Promise<JoinTable | undefined> {
  const table = new JoinTable(side, need, attempt);
  if (!(await loadTable(table, bucketsOf(from, attempt), attempt.limits.group))) return undefined;
  table.seal();
  return table;
}

/** One row for each partition of a keyed shuffle: a filter of its keys. */
export function keyBits(): Transform {
  return async function* ([input], { attempt }) {
    yield [await bitsOfKeys(bucketsOf(input.shuffled as Shuffled, attempt), attempt.classes)];
  };
}

/** Drops most pairs of the first input whose keys are not in the second, which has all the rows of `keyBits`. */
export function mayMatch(): LoopTransform {
  async function open([pairs, bits]: readonly Input[], { attempt, step, node }: LoopScope): Promise<Loop> {
    const partitions = await attempt.env.memo(attempt.task.job, `bits:${step}`, async () => {
      const rows: unknown[] = [];
      for await (const batch of bits.batches()) rows.push(...batch);
      return rows as Int32Array[];
    });
    const filter = new KeyFilter(partitions, attempt.classes);
    return continued(pairs, [{ type: 'filter', fn: (pair) => filter.passes(asPair(pair)[0]), node }], attempt);
  }
  return { open };
}

/** Both inputs are sorted by key. */
export function mergeJoin(keepLeft: boolean, keepRight: boolean): Transform {
  return (inputs, scope) =>
    channel((out) => {
      const [left, right] = inputs.map((input, side) => watchingEnds(input, keyWatch(scope, side)));
      return joinSorted(left, right, [keepLeft, keepRight], out, scope.attempt);
    });
}

/** Sorting puts keys of one type together, so the ends of the batches tell the types. */
async function* watchingEnds(input: Input, watch: Watch): AsyncIterable<Pair[]> {
  for await (const batch of input.batches() as AsyncIterable<Pair[]>) {
    watch(batch[0][0]);
    watch(batch[batch.length - 1][0]);
    yield batch;
  }
}

/** A filter of pairs. `watch` is shown the first of them, and more while their types are in doubt. */
function watchedFilter(test: (pair: Pair) => boolean, watch: (pair: Pair, sides: Watch[]) => void): LoopTransform {
  function open([pairs]: readonly Input[], scope: LoopScope): Promise<Loop> {
    const sides = [keyWatch(scope, 0), keyWatch(scope, 1)];
    let watching = WATCHED_KEYS;
    const fn = (row: unknown) => {
      const pair = asPair(row) as Pair;
      if (watching > 0) {
        watch(pair, sides);
        if (!isInDoubt(scope)) watching--;
      }
      return test(pair);
    };
    return continued(pairs, [{ type: 'filter', fn, node: scope.node }], scope.attempt);
  }
  return { open };
}

/** The pairs that have this key. */
export function withKey(key: unknown): LoopTransform {
  return watchedFilter(
    (pair) => compareValues(pair[0], key) === 0,
    (pair, [own, wanted]) => [own(pair[0]), wanted(key)],
  );
}

/** For pairs whose values have bit 1 for the left side and bit 2 for the right: those that have both. */
export function onBothSides(): LoopTransform {
  return watchedFilter(
    (pair) => pair[1] === 3,
    ([key, bits], sides) => sides.filter((_, side) => (bits as number) & (1 << side)).map((watch) => watch(key)),
  );
}
