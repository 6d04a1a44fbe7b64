// A region is the nodes that one loop of a task computes: from a result, a shuffle or a cache back to the sources,
// shuffles and caches that it reads. Each has steps of its own, so one dataset may give other fields to each.

import { postOrder } from '../scheduler/step.js';
import type { Demand } from '../schema/demand.js';
import type { PlanNode } from './node.js';

/** By node of a region, parents first. */
export type Demands = ReadonlyMap<PlanNode, Demand>;

export function isKept({ persisted, checkpoint }: PlanNode): boolean {
  return persisted !== undefined || checkpoint !== undefined;
}

/** Whether a region reads the node's rows from where they are held. `filling` is the kept node that it computes, if any. */
export function isHeld(node: PlanNode, filling: PlanNode | undefined): boolean {
  const { kind } = node.operator;
  return kind === 'shuffle' || kind === 'checkpointed' || (node !== filling && isKept(node));
}

/** The region that ends at `root`, parents first. */
export function regionOf(
  root: PlanNode,
  inputsOf: (node: PlanNode) => readonly PlanNode[],
  filling?: PlanNode,
): PlanNode[] {
  return postOrder(root, (node) => (isHeld(node, filling) ? [] : inputsOf(node)));
}
