import type { Engine } from '../driver/engine.js';
import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { deferred, makeNode, type PlanNode, transform } from '../lineage/node.js';
import type { Partitioner } from '../lineage/partitioners.js';
import { RangePartitioner } from '../lineage/range-partitioner.js';
import { bucketsPerPartition } from '../shuffle/routing.js';
import type { Layout } from '../shuffle/shuffle-writer.js';
import type { SortOrder } from '../shuffle/sort-order.js';
import type { Source } from '../summaries/spec.js';
import { rereadable } from './rereadable.js';

/** Moves pairs to their partitions. A `keyed` shuffle is for the reader right after it, and is never a dataset itself. */
function exchange(
  parent: PlanNode,
  partitioner: Partitioner,
  layout: Layout,
  buckets: () => number,
  aggregator?: Builtin,
) {
  const traits = { partitioner, shrinks: false };
  const make = (route: Builtin): PlanNode => {
    const shape = { layout, partitions: partitioner.numPartitions, buckets: buckets() };
    return makeNode({ kind: 'shuffle', shape, route, aggregator }, [parent], traits);
  };
  const route = partitioner.route();
  if (route) return make(route);
  const ranges = partitioner as RangePartitioner;
  const { descending, compare } = ranges.order;
  const resembles = aggregator ? undefined : builtin('sort', descending, compare);
  const about = { ...traits, values: [aggregator, compare], resembles, shuffles: true };
  return deferred([parent], about, async (planning, here) => {
    await ranges.prepare(planning);
    return here(() => make(ranges.route() as Builtin));
  });
}

/** `parent` as the input of a reader that hashes. With an equal partitioner, nothing moves. */
export function keyedInput(parent: PlanNode, partitioner: Partitioner, aggregator?: Builtin): PlanNode {
  return partitioner.equals(parent.partitioner) ? parent : keyedShuffle(parent, partitioner, aggregator);
}

export function keyedShuffle(parent: PlanNode, partitioner: Partitioner, aggregator?: Builtin): PlanNode {
  return exchange(parent, partitioner, 'keyed', () => bucketsPerPartition(partitioner.numPartitions), aggregator);
}

export function partitionBy(parent: PlanNode, partitioner: Partitioner): PlanNode {
  return partitioner.equals(parent.partitioner) ? parent : exchange(parent, partitioner, 'pairs', () => 1);
}

export function repartition(parent: PlanNode, partitions: number): PlanNode {
  const shape = { layout: 'rows', partitions, buckets: 1 } as const;
  return makeNode({ kind: 'shuffle', shape, route: builtin('plainRoute', 'roundRobin') }, [parent], { shrinks: false });
}

/** `aggregator` is the builtin `aggregator` or `seededAggregator`. */
export function combine(parent: PlanNode, aggregator: Builtin, partitioner: Partitioner): PlanNode {
  return transform([keyedInput(parent, partitioner, aggregator)], builtin('combine', aggregator), { partitioner });
}

/** `[key, [values of each parent]]`. */
export function cogroup(parents: readonly PlanNode[], partitioner: Partitioner): PlanNode {
  const inputs = parents.map((parent) => keyedInput(parent, partitioner));
  return transform(inputs, builtin('cogroup', bucketsPerPartition(partitioner.numPartitions)), { partitioner });
}

/** One row a key: `fn(key, ...values of each parent)`, with the values streamed. Only one parent's can be sorted. */
export function mapGroups(
  parents: readonly PlanNode[],
  fn: Callback | Builtin,
  partitioner: Partitioner,
  sortBy?: Source,
  descending?: boolean,
): PlanNode {
  const inputs = parents.map((parent) => keyedInput(parent, partitioner));
  return transform(
    inputs,
    builtin('mapGroups', fn, bucketsPerPartition(partitioner.numPartitions), sortBy, descending),
  );
}

/** Partitions pairs, and sorts each partition by key. */
export function sortWithin(parent: PlanNode, partitioner: Partitioner, { descending, compare }: SortOrder): PlanNode {
  return transform([partitionBy(parent, partitioner)], builtin('sort', descending, compare), {
    partitioner,
    shrinks: false,
  });
}

export function sortByKey(engine: Engine, pairs: PlanNode, partitions: number, order: SortOrder): PlanNode {
  const parent = rereadable(engine, pairs);
  const partitioner = new RangePartitioner(partitions, { node: parent } as never, order);
  const slices = exchange(parent, partitioner, 'pairs', () => partitioner.slices);
  return transform([slices], builtin('sort', order.descending, order.compare), { partitioner, shrinks: false });
}
