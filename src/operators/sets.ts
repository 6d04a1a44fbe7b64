// Set operations. Repeated rows are combined before the shuffle, so no key's values ever have to fit in memory.

import { type Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import type { Partitioner } from '../lineage/partitioners.js';
import { element, union } from './elements.js';
import { hashJoin } from './joins.js';
import { combine } from './shuffles.js';

const [LEFT, RIGHT] = [1, 2];

const reducer = (merge: Builtin): Builtin => builtin('aggregator', undefined, merge, merge);
const tagged = (rows: PlanNode, tag: number): PlanNode => element(rows, 'map', builtin('pairWith', tag));
const mergeTags = (): Builtin => reducer(builtin('bitwiseOr'));

function keysOf(pairs: PlanNode, partitioner?: Partitioner): PlanNode {
  return element(pairs, 'map', builtin('keyOfPair'), { partitioner });
}

/** Equal pairs have equal keys, so a dataset that is partitioned by `partitioner` needs no shuffle. */
export function distinct(rows: PlanNode, partitioner: Partitioner): PlanNode {
  const pairs = tagged(rows, LEFT);
  if (partitioner !== rows.partitioner) return keysOf(combine(pairs, mergeTags(), partitioner));
  return keysOf(transform([pairs], builtin('combine', mergeTags())), partitioner);
}

export function intersection(left: PlanNode, right: PlanNode, partitioner: Partitioner): PlanNode {
  const tags = combine(union([tagged(left, LEFT), tagged(right, RIGHT)]), mergeTags(), partitioner);
  return keysOf(transform([tags], builtin('onBothSides')));
}

export function subtractByKey(left: PlanNode, right: PlanNode, partitioner: Partitioner): PlanNode {
  const keys = combine(element(right, 'mapValues', builtin('constant', RIGHT)), mergeTags(), partitioner);
  const kept = element(hashJoin([left, keys], [true, false], partitioner), 'filter', builtin('unmatched'));
  return element(kept, 'mapValues', builtin('elementAt', 0));
}

export function subtract(left: PlanNode, right: PlanNode, partitioner: Partitioner): PlanNode {
  return keysOf(subtractByKey(tagged(left, LEFT), tagged(right, RIGHT), partitioner));
}

/** `[key, how many pairs have it]`. */
export function keyCounts(pairs: PlanNode, partitioner: Partitioner): PlanNode {
  return combine(element(pairs, 'mapValues', builtin('constant', 1)), reducer(builtin('plus')), partitioner);
}

/** `[row, how often it occurs]`. */
export function rowCounts(rows: PlanNode, partitioner: Partitioner): PlanNode {
  return combine(tagged(rows, 1), reducer(builtin('plus')), partitioner);
}
