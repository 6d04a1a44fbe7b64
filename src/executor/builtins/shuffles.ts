import { itemNeed } from '../../schema/need.js';
import { readGroups, readWholeGroups } from '../../shuffle/cogroup-reader.js';
import { combineInPlace, readChosen, readCombined } from '../../shuffle/combine-reader.js';
import type { Aggregator } from '../../shuffle/combiner.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { type Route, writeShuffle } from '../../shuffle/shuffle-writer.js';
import type { Compare } from '../../shuffle/sort-order.js';
import { readSorted } from '../../shuffle/sort-reader.js';
import { channel } from '../channel.js';
import { withSides } from '../keyed-inputs.js';
import { PartitionRows } from '../rows.js';
import { isThenable } from '../thenable.js';
import type { Callback, Transform } from '../transform.js';

export function plainRoute(type: 'hash' | 'roundRobin'): Route {
  return { type };
}

export function customRoute(partitionOf: Callback): Route {
  return { type: 'custom', partitionOf };
}

export function rangeRoute(bounds: readonly unknown[], descending: boolean, compare: Callback | undefined): Route {
  return { type: 'range', bounds, order: { descending, compare: compare as Compare | undefined } };
}

export function aggregator(create: Callback | undefined, mergeValue: Callback, mergeCombiners: Callback): Aggregator {
  return { create, mergeValue, mergeCombiners, variant: `${create}${mergeValue}${mergeCombiners}` };
}

export function seededAggregator(zero: unknown, mergeValue: Callback, mergeCombiners: Callback): Aggregator {
  return { ...aggregator(undefined, mergeValue, mergeCombiners), seed: [zero] };
}

/** Reads a shuffle that was written with the same aggregator, or else pairs that need none. */
export function combine(given: Aggregator): Transform {
  return ([input], { attempt, demand: { need, choosesBy } }) => {
    const how = { ...given, keyless: itemNeed(need, 0) === 'none' };
    if (input.shuffled?.shape.layout !== 'keyed') return combineInPlace(input.into, how, attempt);
    // The merges may read more than is needed of their result, so all that was written is read.
    const { buckets } = new RunReader(input.shuffled.runs(), input.shuffled.shape.buckets, attempt);
    return choosesBy ? readChosen(buckets, how, choosesBy, attempt) : readCombined(buckets, how, attempt);
  };
}

export function sort(descending: boolean, compare: Callback | undefined): Transform {
  const order = { descending, compare: compare as Compare | undefined };
  return async function* ([input], { attempt }) {
    if (input.shuffled?.shape.layout === 'pairs') {
      const { shape, need, runs } = input.shuffled;
      yield* readSorted(new RunReader(runs(), shape.buckets, attempt, need).buckets, order, attempt);
      return;
    }
    const local = {
      layout: 'pairs',
      partitions: 1,
      buckets: 1,
      route: { type: 'custom', partitionOf: () => 0 },
    } as const;
    const reader = new RunReader((await writeShuffle(input.into, local, 0, attempt)).runs, 1, attempt);
    yield* readSorted(reader.buckets, order, attempt);
    await reader.drop();
  };
}

/** `[key, [values of each input]]`. `buckets` is that of the shuffled inputs. */
export function cogroup(buckets: number): Transform {
  return (inputs, { attempt }) => withSides(inputs, buckets, attempt, (parts) => readWholeGroups(parts, attempt));
}

/** One row for each key: what `fn` makes of the key and the streamed values of each input. */
export function mapGroups(fn: Callback, buckets: number): Transform {
  return (inputs, { attempt, own }) =>
    channel(async (out) => {
      const items = withSides(inputs, buckets, attempt, (parts) => readGroups(parts, attempt.limits.operator, attempt));
      for await (const item of items) {
        const groups = Array.isArray(item)
          ? item.map(([key, lists]) => [key, ...lists.map((list) => new PartitionRows(undefined, list))])
          : [[item.key, ...inputs.map((_, side) => new PartitionRows(() => item.values(side)))]];
        for (const args of groups) {
          const result = fn(...args);
          const row = isThenable(result) ? await result : result;
          if (out.add(own ? own(row) : row)) await out.drain();
          if (out.done) return;
        }
        await attempt.checkIn();
      }
    });
}
