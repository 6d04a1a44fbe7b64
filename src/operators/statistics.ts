import { MillraceError } from '../errors.js';
import type { Moments } from '../executor/builtins/statistics.js';
import { movedMean } from '../executor/mean.js';
import { builtin } from '../lineage/builtin.js';
import { transform } from '../lineage/node.js';
import { currentOrigin, withOrigin } from '../lineage/origin.js';
import { cardinality, registerBits } from '../summaries/hyperloglog.js';
import { collect, emptyDataset, summarise, type Target } from './actions.js';
import { rereadable } from './rereadable.js';
import { mergeTree } from './tree.js';

/** With no rows, as in Spark: the mean is 0, `min` is Infinity, `max` is -Infinity, and the spreads are NaN. */
export interface Stats {
  readonly count: number;
  readonly sum: number;
  readonly mean: number;
  readonly min: number;
  readonly max: number;
  /** Of the whole population: divided by `count`. */
  readonly variance: number;
  readonly stdev: number;
  /** As estimated from a sample: divided by `count - 1`. */
  readonly sampleVariance: number;
  readonly sampleStdev: number;
}

/** Bucket `i` runs from `edges[i]` up to `edges[i + 1]`. Only the last includes its upper edge. */
export interface Histogram {
  readonly edges: number[];
  readonly counts: number[];
}

export function stats(target: Target): Promise<Stats> {
  return summarise(target, builtin('moments'), statsOf);
}

/** That of bigints is exact. */
export function sum(target: Target): Promise<number | bigint> {
  return summarise(target, builtin('moments'), (parts: Moments[]) => {
    const [all, bigints] = [statsOf(parts), bigintsIn(parts)];
    if (bigints === 0) return all.sum;
    if (bigints === all.count) return exactSum(parts);
    const message = 'sum cannot add numbers to bigints. Make them one kind first, with map(BigInt) or map(Number).';
    throw new MillraceError('INVALID_ARGUMENT', message);
  });
}

function bigintsIn(parts: readonly Moments[]): number {
  return parts.reduce((total, part) => total + part.bigints, 0);
}

function exactSum(parts: readonly Moments[]): bigint {
  return parts.reduce((total, part) => total + part.exact, 0n);
}

function statsOf(parts: readonly Moments[]): Stats {
  let [count, sum, mean, squares, min, max] = [0, 0, 0, 0, Infinity, -Infinity];
  for (const part of parts.filter((each) => each.count > 0)) {
    const distance = part.mean - mean;
    const share = part.count / (count + part.count);
    squares += part.squares + (count > 0 ? distance * distance * count * share : 0);
    mean = movedMean(mean, part.mean, (count + part.count) / part.count);
    count += part.count;
    sum += part.sum;
    [min, max] = [Math.min(min, part.min), Math.max(max, part.max)];
  }
  if (count > 0 && bigintsIn(parts) === count) {
    sum = Number(exactSum(parts));
    if (Number.isFinite(sum)) mean = sum / count;
  }
  const [variance, sampleVariance] = [squares / count, count > 1 ? squares / (count - 1) : Number.NaN];
  const [stdev, sampleStdev] = [Math.sqrt(variance), Math.sqrt(sampleVariance)];
  return { count, sum, mean, min, max, variance, stdev, sampleVariance, sampleStdev };
}

export function histogram(target: Target, edges: number[]): Promise<Histogram> {
  return summarise(target, builtin('histogram', edges, false), (parts: Float64Array[]) => addUp(edges, parts));
}

/** A first pass finds the lowest and highest number. */
export function evenHistogram({ engine, node, signal }: Target, buckets: number): Promise<Histogram> {
  const origin = currentOrigin();
  const input = rereadable(engine, node);
  const root = transform([input], builtin('moments'));
  return engine.run({ root, signal }, async (planner) => {
    const { count, min, max } = statsOf(await planner.rows<Moments>(root, { preliminary: true }));
    if (count === 0) throw emptyDataset('histogram with a bucket count');
    if (!Number.isFinite((max - min) * buckets)) {
      const message = `histogram cannot cut the range from ${min} to ${max} into even buckets. Filter out NaN and infinities, or give edges.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    const lows = Array.from({ length: min === max ? 1 : buckets }, (_, index) => min + (index * (max - min)) / buckets);
    const edges = [...lows, max];
    const counting = withOrigin(origin, () => transform([input], builtin('histogram', edges, true)));
    return addUp(edges, await planner.rows<Float64Array>(counting));
  });
}

function addUp(edges: number[], parts: readonly Float64Array[]): Histogram {
  return { edges, counts: edges.slice(1).map((_, bucket) => parts.reduce((sum, part) => sum + part[bucket], 0)) };
}

export async function countApproxDistinct(target: Target, relativeSD: number): Promise<number> {
  const sketches = transform([target.node], builtin('sketch', registerBits(relativeSD)));
  const [registers] = await collect<Uint8Array>(target, mergeTree(sketches, builtin('mergeSketches'), [], 2));
  return registers ? cardinality(registers) : 0;
}
