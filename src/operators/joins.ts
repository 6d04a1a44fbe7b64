import { type Estimate, estimate } from '../driver/estimate.js';
import { MillraceError } from '../errors.js';
import type { JoinShare } from '../executor/builtins/joins.js';
import { builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, transform } from '../lineage/node.js';
import { defaultPartitioner, HashPartitioner, type Partitioner } from '../lineage/partitioners.js';
import type { Settings } from '../scheduler/settings.js';
import type { ShuffleStats } from '../scheduler/step.js';
import { FILTER_BYTES_PER_KEY } from '../shuffle/join-filter-size.js';
import type { Outer } from '../shuffle/join-probe.js';
import { bucketsPerPartition } from '../shuffle/routing.js';
import { formatBytes } from '../storage/byte-size.js';
import { keyedInput, keyedShuffle, repartition, sortWithin } from './shuffles.js';

export type JoinStrategy = 'broadcast' | 'hash' | 'sortMerge';

export interface JoinPlan {
  readonly outer: Outer;
  readonly strategy: JoinStrategy | undefined;
  /** The user's, if any. */
  readonly partitioner: Partitioner | undefined;
}

/** A bucket is hot when it has this many times its fair share of a side's rows, and enough to be worth tasks. */
const HOT_FACTOR = 16;
const HOT_RECORDS = 10_000;
/** A filtered side whose input is at most this many times the broadcast threshold is measured with no trial of the other. */
const MODEST = 16;
/** A smaller join is over before a filter of its keys could be made. */
const FILTER_RECORDS = 10_000;
const SIDES = ['left', 'right'];

export function join(sides: readonly [PlanNode, PlanNode], plan: JoinPlan, settings: Settings): PlanNode {
  const { outer, strategy } = plan;
  if (strategy === 'broadcast' && outer[0] && outer[1]) {
    throw new MillraceError('INVALID_ARGUMENT', "A full outer join cannot be broadcast. Use 'hash' or 'sortMerge'.");
  }
  if (strategy === 'broadcast' && plan.partitioner) {
    throw new MillraceError(
      'INVALID_ARGUMENT',
      'A broadcast join keeps the partitions of its larger side; omit partitions.',
    );
  }
  if (strategy === 'broadcast' || !(strategy || plan.partitioner || sides.some((side) => side.partitioner))) {
    return measuredJoin(sides, outer, strategy === 'broadcast', settings);
  }
  const partitioner = plan.partitioner ?? defaultPartitioner(sides, settings.parallelism);
  if (strategy === 'sortMerge') {
    const sorted = sides.map((side) => sortWithin(side, partitioner, { descending: false, compare: undefined }));
    return transform(sorted, builtin('mergeJoin', ...outer), { partitioner, detail: 'sort-merge join' });
  }
  return hashJoin(sides, outer, partitioner);
}

export function hashJoin(sides: readonly PlanNode[], outer: Outer, partitioner: Partitioner): PlanNode {
  const fn = builtin('hashJoin', ...outer, bucketsPerPartition(partitioner.numPartitions));
  const inputs = sides.map((side) => keyedInput(side, partitioner));
  return transform(inputs, fn, { partitioner, detail: 'shuffled hash join' });
}

/**
 * Shuffles the side that looks smaller, and measures it. If it is small, every task reads all of it and the other side
 * stays where it is. If not, nothing was wasted: a hash join needs that shuffle anyway.
 */
function measuredJoin(sides: readonly PlanNode[], outer: Outer, forced: boolean, settings: Settings): PlanNode {
  const partitioner = new HashPartitioner(settings.parallelism);
  const shuffles = sides.map((side) => keyedShuffle(side, partitioner));
  const threshold = settings.broadcastThreshold;
  const isSmall = (stats: ShuffleStats | undefined): stats is ShuffleStats =>
    stats !== undefined && stats.bytes <= threshold && tableBytes(stats) <= settings.limits.operator;

  return deferred(sides, { resembles: builtin('hashJoin', ...outer, 0), shuffles: true }, async (planning, here) => {
    // Lists files, so that their sizes are known.
    for (const side of sides) await planning.settle(side);
    const guesses = sides.map((side) => estimate(side, planning.needOf));
    const surelySmall = guesses.map(({ neededBytes, grows }) => Number(neededBytes <= threshold && !grows));
    // Where nothing is known, the right side gets the trial below: that is where people put the small one.
    const order = guesses.every(({ bytes }) => bytes === Infinity) ? [0, 1] : [1, 0];
    // A side whose unmatched rows are kept cannot be broadcast: no one task knows which they are.
    const candidates = order
      .filter((side) => !outer[side])
      .sort((a, b) => surelySmall[b] - surelySmall[a] || guesses[a].neededBytes - guesses[b].neededBytes || 0);
    const broadcast = (side: number, stats: ShuffleStats) =>
      here(() => broadcastJoin(sides[1 - side], shuffles[side], side, outer, forced, stats));

    const shuffleBoth = async (inputs: PlanNode[]): Promise<PlanNode> => {
      const stats = (await Promise.all(inputs.map((shuffle) => planning.measure(shuffle)))) as ShuffleStats[];
      return here(() => balancedJoin(inputs, stats, outer, partitioner.numPartitions));
    };
    /** Where a side is written and is too large to broadcast. If it lacks keys, the other need not send their rows. */
    const shuffleOther = (side: number, { records }: ShuffleStats): Promise<PlanNode> => {
      const filterBytes = records * FILTER_BYTES_PER_KEY;
      const fits = records >= FILTER_RECORDS && filterBytes <= Math.min(threshold, settings.limits.operator / 4);
      if (outer[1 - side] || !guesses[side].shrinks || !fits) return shuffleBoth(shuffles);
      const other = here(() => keyedShuffle(mayMatch(sides[1 - side], shuffles[side]), partitioner));
      return shuffleBoth(side === 0 ? [shuffles[0], other] : [other, shuffles[1]]);
    };

    const [first, second] = candidates;
    if (first === undefined) return shuffleBoth(shuffles);
    const limit = second === undefined ? 0 : trialLimit(guesses[first], guesses[second], threshold, forced);
    const trial =
      limit > 0 ? await planning.trial(shuffles[second], guesses[second].oneShot ? undefined : limit) : undefined;
    if (trial?.stats) {
      if (isSmall(trial.stats)) {
        trial.adopt();
        return broadcast(second, trial.stats);
      }
      // It is all written, so nothing is left to gain from a broadcast. A spent source can be read only from there.
      if (!forced || guesses[second].oneShot) {
        trial.adopt();
        return shuffleOther(second, trial.stats);
      }
    }
    const stats = (await planning.measure(shuffles[first])) as ShuffleStats;
    if (forced || isSmall(stats)) return broadcast(first, stats);
    if (!trial) return shuffleOther(first, stats);
    trial.adopt();
    return shuffleBoth(shuffles);
  });
}

/**
 * A filtered or unknown side may be the small one, though it looks larger. Gives how many bytes of it to write in order
 * to find out, or 0 where a trial could waste about as much as it could save.
 */
function trialLimit(smaller: Estimate, larger: Estimate, threshold: number, forced: boolean): number {
  if (smaller.neededBytes <= threshold || !larger.shrinks) return 0;
  if (forced || smaller.bytes === Infinity) return threshold;
  if (smaller.shrinks) return smaller.neededBytes > MODEST * threshold ? threshold : 0;
  // The larger an unfiltered side, the surer that the other must be shuffled anyway, and so that nothing is wasted.
  return Math.max(threshold, smaller.bytes / 2);
}

/** `pairs` without most of those whose keys `shuffle` lacks. */
function mayMatch(pairs: PlanNode, shuffle: PlanNode): PlanNode {
  const bits = repartition(transform([shuffle], builtin('keyBits')), 1);
  return transform([pairs, bits], builtin('mayMatch'), {
    reads: (partition) => [
      [0, partition],
      [1, 0],
    ],
    detail: 'drops rows that cannot match',
  });
}

/** About what a side takes as a table of objects. */
function tableBytes({ bytes, records }: ShuffleStats): number {
  return bytes * 3 + records * 100;
}

function broadcastJoin(
  streamed: PlanNode,
  small: PlanNode,
  side: number,
  outer: Outer,
  forced: boolean,
  stats: ShuffleStats,
): PlanNode {
  return transform([streamed, small], builtin('broadcastJoin', ...outer, side, forced), {
    reads: (partition, [, count]) => [[0, partition], ...Array.from({ length: count }, (_, all) => [1, all] as const)],
    detail: `broadcast hash join of the ${SIDES[side]} side, ${formatBytes(stats.bytes)}`,
  });
}

/**
 * A hash join in which each hot bucket has tasks of its own: each takes a stripe of one side, and all of the other.
 * No stripe can tell which rows of the other side have no match, so an outer join has one more task for those.
 */
function balancedJoin(
  shuffles: PlanNode[],
  stats: readonly ShuffleStats[],
  outer: Outer,
  partitions: number,
): PlanNode {
  const buckets = bucketsPerPartition(partitions);
  const tasks: { partition: number; share: JoinShare }[] = [];
  const total = stats[0].records + stats[1].records;
  let hot = 0;
  for (let partition = 0; partition < partitions; partition++) {
    const except: number[] = [];
    tasks.push({ partition, share: { except } });
    for (let bucket = 0; bucket < buckets; bucket++) {
      const counts = stats.map(({ bucketRecords }) => bucketRecords[partition * buckets + bucket]);
      const side = counts[0] >= counts[1] ? 0 : 1;
      const [heavy, alsoHeavy] = [side, 1 - side].map(
        (at) => counts[at] >= (HOT_FACTOR * stats[at].records) / (partitions * buckets),
      );
      // A key that is hot on both sides makes the product of its rows.
      const work = counts[side] * (alsoHeavy ? Math.max(1, counts[1 - side]) : 1);
      const of = Math.ceil((2 * partitions * work) / (total - counts[side] + work));
      if (!heavy || work < HOT_RECORDS || of < 2) continue;
      hot++;
      except.push(bucket);
      for (let index = 0; index < of; index++) tasks.push({ partition, share: { bucket, side, index, of } });
      if (outer[1 - side]) tasks.push({ partition, share: { bucket, unmatchedOf: 1 - side } });
    }
  }
  return transform(shuffles, builtin('hashJoin', ...outer, buckets), {
    count: () => tasks.length,
    reads: (task) => shuffles.map((_, side) => [side, tasks[task].partition] as const),
    param: (task) => tasks[task].share,
    detail: `shuffled hash join${hot > 0 ? `, ${hot} hot ${hot === 1 ? 'bucket' : 'buckets'} spread out` : ''}`,
  });
}
