// Summaries of one partition. src/operators/statistics.ts merges the simple ones, and a shuffle those of `agg`.

import { KeyBuffer } from '../../codec/key-buffer.js';
import { MillraceError } from '../../errors.js';
import { itemNeed } from '../../schema/need.js';
import { inTurns } from '../../shuffle/batch-scanner.js';
import { RunReader } from '../../shuffle/run-reader.js';
import type { RowSink } from '../../shuffle/workspace.js';
import { mark, mergeRegisters, secondHash } from '../../summaries/hyperloglog.js';
import type { Spec, Summary } from '../../summaries/spec.js';
import { channel } from '../channel.js';
import { runFused } from '../fused-loop.js';
import { movedMean } from '../mean.js';
import { loadSummaries, surroundingsOf } from '../summaries.js';
import type { Callback, Input, Transform } from '../transform.js';

/** `squares` is the sum of squared distances from the mean. */
export interface Moments {
  count: number;
  sum: number;
  mean: number;
  squares: number;
  min: number;
  max: number;
  /** How many of the rows are bigints, and their exact sum. */
  bigints: number;
  exact: bigint;
}

function asNumber(row: unknown): number {
  if (typeof row === 'number') return row;
  if (typeof row === 'bigint') return Number(row);
  const found = row === null || row === undefined ? row : `of type ${typeof row}`;
  throw new MillraceError('INVALID_ARGUMENT', `This action needs numbers, but a row is ${found}.`);
}

/** By Welford's method, which stays accurate when the mean is far from zero. */
class MomentsSink implements RowSink {
  /** The fields of `Moments`, in order. As doubles from the start, none discards compiled code by turning fractional. */
  private readonly totals = Float64Array.of(0, 0, 0, 0, Infinity, -Infinity);
  private bigints = 0;
  private exact = 0n;

  add(row: unknown): boolean {
    const value = typeof row === 'number' ? row : this.other(row);
    const { totals } = this;
    const distance = value - totals[2];
    totals[1] += value;
    totals[2] = movedMean(totals[2], value, ++totals[0]);
    totals[3] += distance * (value - totals[2]);
    totals[4] = Math.min(totals[4], value);
    totals[5] = Math.max(totals[5], value);
    return false;
  }

  drain(): void {}

  result(): Moments {
    const [count, sum, mean, squares, min, max] = this.totals;
    return { count, sum, mean, squares, min, max, bigints: this.bigints, exact: this.exact };
  }

  private other(row: unknown): number {
    const value = asNumber(row);
    this.bigints++;
    this.exact += row as bigint;
    return value;
  }
}

/** One row: `Moments`. */
export function moments(): Transform {
  return async function* ([input]) {
    const sink = new MomentsSink();
    await input.into(sink);
    yield [sink.result()];
  };
}

/** One row: a count for each bucket. The last includes its upper edge. `even` buckets are found as Spark finds them. */
export function histogram(edges: readonly number[], even: boolean): Transform {
  const buckets = edges.length - 1;
  const [min, max] = [edges[0], edges[buckets]];
  const divide = (value: number): number =>
    Math.min(buckets - 1, Math.floor(((value - min) / (max - min)) * buckets) || 0);
  const search = (value: number): number => {
    let low = 0;
    for (let high = buckets - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (value >= edges[middle]) low = middle;
      else high = middle - 1;
    }
    return low;
  };
  const bucketOf = even ? divide : search;
  return async function* ([input]) {
    const counts = new Float64Array(buckets);
    const add = (row: unknown): boolean => {
      const value = asNumber(row);
      if (value >= min && value <= max) counts[bucketOf(value)]++;
      return false;
    };
    await input.into({ add, drain() {} });
    yield [counts];
  };
}

/** One row: the 2^`bits` registers of a HyperLogLog sketch, each from 0 to 33. */
export function sketch(bits: number): Transform {
  return async function* ([input], { attempt }) {
    const registers = new Uint8Array(2 ** bits);
    const key = new KeyBuffer(attempt.classes);
    const add = (row: unknown): boolean => {
      key.set(row);
      mark(registers, bits, key.hash, secondHash(key));
      return false;
    };
    await input.into({ add, drain() {} });
    yield [registers];
  };
}

export function mergeSketches(): Callback {
  return mergeRegisters;
}

/** Lets a list hold callbacks, each of which is then shipped and read as any other is. */
export function list(...items: unknown[]): unknown[] {
  return items;
}

export function summary(key: Summary['key'], ...specs: Spec[]): Summary {
  return { key, specs };
}

/** `[bucket, block]` pairs, which hold the partition's unfinished groups. */
export function partialSummaries(given: Summary, partitions: number, buckets: number): Transform {
  return (inputs, { attempt }) =>
    channel(async (out) => {
      const { PartialSummary } = await loadSummaries(attempt);
      await new PartialSummary(given, partitions, buckets, out, attempt, surroundingsOf(attempt)).run({
        async into(sink, sift) {
          for (const input of inputs) {
            if (sink.done) return;
            await ('loop' in input ? input.into(sink) : runFused(sift(input.chunks()), [], sink, attempt));
          }
        },
        taken(rows) {
          attempt.counts.inputRecords += rows;
        },
      });
    });
}

/** `[key, results]` pairs, from a shuffle of blocks. */
export function mergedSummaries(given: Summary): Transform {
  return async function* ([input], { attempt, demand }) {
    const { SummaryMerger } = await loadSummaries(attempt);
    const { shape, runs } = input.shuffled as NonNullable<Input['shuffled']>;
    const merger = new SummaryMerger(given, itemNeed(demand.need, 0) === 'none', attempt, surroundingsOf(attempt));
    for await (const batches of merger.read(new RunReader(runs(), shape.buckets, attempt).buckets))
      yield* inTurns(batches);
  };
}
