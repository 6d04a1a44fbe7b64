import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, transform } from '../lineage/node.js';
import { HashPartitioner } from '../lineage/partitioners.js';
import { element } from './elements.js';
import { partitionBy } from './shuffles.js';

/**
 * Merges `parts`, which have at most one row in each partition, down to one partition, all in workers. The levels, and
 * the uses of a zero in `seed`, are Spark's. Unlike Spark's, each task merges neighbours, which keeps input order.
 */
export function mergeTree(parts: PlanNode, merge: Callback | Builtin, seed: unknown[], depth: number): PlanNode {
  const fold = (node: PlanNode, start: unknown[]): PlanNode => transform([node], builtin('fold', merge, start));
  const level = (node: PlanNode, from: number, to: number, start: unknown[]): PlanNode => {
    const seeded = seed.length > 0 ? fold(node, seed) : node;
    if (from === to) return fold(seeded, start);
    const keyed = transform([seeded], builtin('keyByParam'), { param: (index) => Math.floor((index * to) / from) });
    return fold(element(partitionBy(keyed, new HashPartitioner(to)), 'map', builtin('valueOfPair')), start);
  };
  return deferred([parts], { values: [merge, seed] }, async (planning, here) => {
    let count = await planning.partitions(parts);
    const scale = Math.max(2, Math.ceil(count ** (1 / depth)));
    return here(() => {
      let node = parts;
      for (; count > scale + Math.ceil(count / scale); count = Math.floor(count / scale)) {
        node = level(node, count, Math.floor(count / scale), []);
      }
      return level(node, count, 1, seed);
    });
  });
}
