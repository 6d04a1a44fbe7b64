import { readGroups, readWholeGroups } from '../../shuffle/cogroup-reader.js';
import { combineInPlace, readCombined } from '../../shuffle/combine-reader.js';
import type { Aggregator } from '../../shuffle/combiner.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { type Route, writeShuffle } from '../../shuffle/shuffle-writer.js';
import type { Compare } from '../../shuffle/sort-order.js';
import { readSorted } from '../../shuffle/sort-reader.js';
import { channel } from '../channel.js';
import { isThenable } from '../fused-step.js';
import { withSides } from '../keyed-inputs.js';
import { PartitionRows } from '../rows.js';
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
export function combine(how: Aggregator): Transform {
  return ([input], { run }) => {
    if (input.shuffled?.shape.layout !== 'keyed') return combineInPlace(input.into, how, run);
    return readCombined(new RunReader(input.shuffled.runs(), input.shuffled.shape.buckets, run).buckets, how, run);
  };
}

export function sort(descending: boolean, compare: Callback | undefined): Transform {
  const order = { descending, compare: compare as Compare | undefined };
  return async function* ([input], { run }) {
    if (input.shuffled?.shape.layout === 'pairs') {
      yield* readSorted(new RunReader(input.shuffled.runs(), input.shuffled.shape.buckets, run).buckets, order, run);
      return;
    }
    const local = {
      layout: 'pairs',
      partitions: 1,
      buckets: 1,
      route: { type: 'custom', partitionOf: () => 0 },
    } as const;
    const reader = new RunReader((await writeShuffle(input.into, local, 0, run)).runs, 1, run);
    yield* readSorted(reader.buckets, order, run);
    await reader.drop();
  };
}

/** `[key, [values of each input]]`. `buckets` is that of the shuffled inputs. */
export function cogroup(buckets: number): Transform {
  return (inputs, { run }) => withSides(inputs, buckets, run, (parts) => readWholeGroups(parts, run));
}

/** One row for each key: what `fn` makes of the key and the streamed values of each input. */
export function mapGroups(fn: Callback, buckets: number): Transform {
  return (inputs, { run }) =>
    channel(async (out) => {
      const items = withSides(inputs, buckets, run, (parts) => readGroups(parts, run.limits.operator, run));
      for await (const item of items) {
        const groups = Array.isArray(item)
          ? item.map(([key, lists]) => [key, ...lists.map((list) => new PartitionRows(undefined, list))])
          : [[item.key, ...inputs.map((_, side) => new PartitionRows(() => item.values(side)))]];
        for (const args of groups) {
          const result = fn(...args);
          if (out.add(isThenable(result) ? await result : result)) await out.drain();
          if (out.done) return;
        }
        await run.breathe();
      }
    });
}
