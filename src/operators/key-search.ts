// Operators that use a partitioner to leave partitions unread.

import { copyValue } from '../codec/copy.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, transform } from '../lineage/node.js';
import { RangePartitioner } from '../lineage/range-partitioner.js';
import type { Compare } from '../shuffle/sort-order.js';
import { collect, type Target } from './actions.js';
import { element } from './elements.js';

export function lookup<V>({ engine, node, signal }: Target, wanted: unknown): Promise<V[]> {
  const { classes } = engine.settings;
  const key = copyValue(wanted, classes);
  const matches = transform([node], builtin('withKey', key));
  const root = element(matches, 'map', builtin('valueOfPair'));
  return engine.run({ root, signal }, async (planner) => {
    const { partitioner } = node;
    if (partitioner instanceof RangePartitioner) await partitioner.prepare(planner);
    return planner.rows<V>(root, { partitions: partitioner && [partitioner.getPartition(key, classes)] });
  });
}

/** Partitions outside the range stay, empty, so that the partitioner still holds. */
export function filterByRange(pairs: PlanNode, lower: unknown, upper: unknown, compare: Compare | undefined): PlanNode {
  const { partitioner } = pairs;
  const inRange = builtin('keyBetween', lower, upper, compare);
  if (!(partitioner instanceof RangePartitioner) || partitioner.order.compare !== compare) {
    return element(pairs, 'filter', inRange);
  }
  const pruned = deferred([pairs], { partitioner, resembles: builtin('concat') }, async (planning, here) => {
    await partitioner.prepare(planning);
    const [first, last] = [lower, upper].map((key) => partitioner.getPartition(key)).sort((a, b) => a - b);
    return here(() => onlyPartitions(pairs, first, last));
  });
  return element(pruned, 'filter', inRange);
}

function onlyPartitions(parent: PlanNode, first: number, last: number): PlanNode {
  return transform([parent], builtin('concat'), {
    partitioner: parent.partitioner,
    reads: (partition) => (partition >= first && partition <= last ? [[0, partition]] : []),
    detail: `reads ${last - first + 1} of ${parent.partitions} partitions`,
  });
}

/** A `Map` tells objects apart by identity, so the first of the keys that are equal by content stands for them all. */
export async function collectAsMap<K, V>(target: Target): Promise<Map<K, V>> {
  const pairs = await collect<[K, V]>(target, element(target.node, 'mapValues', builtin('identity')));
  // With its kernel, it would be a fortieth of a page's first load.
  const { KeyTable } = await import('../shuffle/key-table.js');
  const [table, buffer] = [new KeyTable(), new KeyBuffer(target.engine.settings.classes)];
  const firsts: K[] = [];
  const firstLike = (key: K): K => {
    buffer.set(key);
    if (table.find(buffer) < 0) firsts[table.insert(buffer)] = key;
    return firsts[table.find(buffer)];
  };
  const map = new Map<K, V>();
  for (const [key, value] of pairs) map.set(typeof key === 'object' ? firstLike(key) : key, value);
  return map;
}
