import { itemNeed } from '../../schema/need.js';
import type { ReadRows } from '../../shuffle/batch-scanner.js';
import { readGroups, readWholeGroups } from '../../shuffle/cogroup-reader.js';
import { combineInPlace, readChosen, readCombined } from '../../shuffle/combine-reader.js';
import type { Aggregator } from '../../shuffle/combiner.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { type Route, writeShuffle } from '../../shuffle/shuffle-writer.js';
import { sortedIndices } from '../../shuffle/sort-keys.js';
import type { Compare, SortOrder } from '../../shuffle/sort-order.js';
import { readSorted } from '../../shuffle/sort-reader.js';
import type { Feed, Workspace } from '../../shuffle/workspace.js';
import type { Source } from '../../summaries/spec.js';
import { warnThrough } from '../../warning-codes.js';
import { channel } from '../channel.js';
import { watchingSides } from '../key-kinds.js';
import { withSides } from '../keyed-inputs.js';
import { PartitionRows } from '../rows.js';
import { loadSummaries } from '../summaries.js';
import { isThenable } from '../thenable.js';
import type { Callback, StepScope, Transform } from '../transform.js';

export function plainRoute(type: 'hash' | 'roundRobin' | 'bucket'): Route {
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
    yield* sortHere(input.into, order, attempt);
  };
}

async function* sortHere(feed: Feed, order: SortOrder, workspace: Workspace): AsyncIterable<ReadRows> {
  const local = {
    layout: 'pairs',
    partitions: 1,
    buckets: 1,
    route: { type: 'custom', partitionOf: () => 0 },
  } as const;
  const reader = new RunReader((await writeShuffle(feed, local, 0, workspace)).runs, 1, workspace);
  yield* readSorted(reader.buckets, order, workspace);
  await reader.drop();
}

/** `[key, [values of each input]]`. `buckets` is that of the shuffled inputs. */
export function cogroup(buckets: number): Transform {
  return (inputs, scope) => {
    const read = watchingSides(scope, (parts) => readWholeGroups(parts, scope.attempt));
    return withSides(inputs, buckets, scope.attempt, read);
  };
}

/** One row for each key: what `fn` makes of the key and the streamed values of each input, perhaps in order. */
export function mapGroups(fn: Callback, buckets: number, sortBy?: Source, descending = false): Transform {
  return (inputs, scope) =>
    channel(async (out) => {
      const { attempt, own } = scope;
      const sorter = sortBy === undefined ? undefined : await valueSorter(sortBy, descending, scope);
      const read = watchingSides(scope, (parts) => readGroups(parts, attempt.limits.operator, attempt));
      const items = withSides(inputs, buckets, attempt, read);
      for await (const item of items) {
        if (sorter && Array.isArray(item)) await sorter.sortGroups(item);
        const groups = Array.isArray(item)
          ? item.map(([key, lists]) => [key, ...lists.map((list) => new PartitionRows(undefined, list))])
          : [
              [
                item.key,
                ...inputs.map(
                  (_, side) => new PartitionRows(() => sorter?.streamed(item.values(side)) ?? item.values(side)),
                ),
              ],
            ];
        for (const args of groups) {
          const result = fn(...args);
          const row = isThenable(result) ? await result : result;
          if (out.add(own ? own(row) : row)) await out.drain();
          if (out.done) return;
        }
        await attempt.checkIn();
      }
      if (sorter?.doubt) warnThrough(attempt.formatEnv, 'DOUBTFUL_INPUT', 'sortBy', sorter.doubt);
    });
}

async function valueSorter(by: Source, descending: boolean, { attempt }: StepScope) {
  const order = { descending, compare: undefined };
  return new (await loadSummaries(attempt)).ValueSorter(by, {
    indices: (keys) => sortedIndices(keys, order),
    pairs: (feed) => sortHere(feed, order, attempt),
  });
}
