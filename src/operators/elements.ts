import type { ElementType } from '../executor/task.js';
import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { makeNode, type NodeTraits, type PlanNode, transform } from '../lineage/node.js';

export interface ElementTraits extends NodeTraits {
  readonly concurrency?: number;
}

/** A row-by-row operator. Those that cannot change a key keep the partitioner. */
export function element(
  parent: PlanNode,
  type: ElementType,
  fn: Callback | Builtin,
  options: ElementTraits = {},
): PlanNode {
  const { concurrency = 1, ...given } = options;
  const partitioner = type === 'map' || type === 'flatMap' ? undefined : parent.partitioner;
  const traits = { partitioner, shrinks: type !== 'map' && type !== 'mapValues', ...given };
  if (concurrency === 1)
    return makeNode({ kind: 'element', type, fn }, [parent], { ...traits, serial: options.concurrency === 1 });
  const results = transform([parent], builtin('concurrently', type, fn, concurrency), traits);
  return type.startsWith('flatMap') ? element(results, type, builtin('identity'), traits) : results;
}

/** Datasets with one partitioner keep it, and are united partition by partition. Others are put end to end. */
export function union(parents: readonly PlanNode[]): PlanNode {
  const partitioner = parents[0]?.partitioner;
  if (partitioner && parents.every((parent) => partitioner.equals(parent.partitioner))) {
    return transform(parents, builtin('concat'), { partitioner, shrinks: false });
  }
  return transform(parents, builtin('concat'), {
    shrinks: false,
    count: (counts) => counts.reduce((sum, count) => sum + count, 0),
    reads(partition, counts) {
      let parent = 0;
      let index = partition;
      while (index >= counts[parent]) index -= counts[parent++];
      return [[parent, index]];
    },
  });
}

/** Where part `index` of `parts` starts and ends among `length` items. This is how Spark slices. */
export function slice(length: number, index: number, parts: number): [start: number, end: number] {
  const at = (part: number): number => Number((BigInt(length) * BigInt(part)) / BigInt(parts));
  return [at(index), at(index + 1)];
}

/** Merges neighbouring partitions. It never makes more. */
export function coalesce(parent: PlanNode, partitions: number): PlanNode {
  return transform([parent], builtin('concat'), {
    shrinks: false,
    count: ([count]) => Math.min(count, partitions),
    reads(partition, [count]) {
      const [start, end] = slice(count, partition, Math.min(count, partitions));
      return Array.from({ length: end - start }, (_, offset) => [0, start + offset] as const);
    },
  });
}
