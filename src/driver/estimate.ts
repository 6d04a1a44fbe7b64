import type { Operator, PlanNode } from '../lineage/node.js';
import { postOrder } from '../scheduler/step.js';
import { dependencyOf, inputsOf, replacementOf } from './resolutions.js';

/** What can be told of a dataset without computing it. */
export interface Estimate {
  /** The encoded size of what it is made from. Infinity if unknown. */
  readonly bytes: number;
  /** Whether it may be far smaller than that. */
  readonly shrinks: boolean;
  /** Whether it may be far larger. */
  readonly grows: boolean;
  /** Whether computing it a second time would need a source that is spent. */
  readonly oneShot: boolean;
}

/** Estimates that later work cannot change, so that each round of an iterative job looks only at its own nodes. */
const settled = new WeakMap<PlanNode, Estimate>();

export function estimate(root: PlanNode): Estimate {
  const known = new Map<PlanNode, Estimate>();
  const above = (node: PlanNode) => (settled.has(node) || dependencyOf(node)?.stats ? [] : inputsOf(node));
  for (const node of postOrder(root, above)) {
    const inputs = above(node).map((input) => known.get(input) as Estimate);
    known.set(node, settled.get(node) ?? estimateFrom(node, inputs));
    if (node.persisted?.step && inputs.length > 0) settled.set(node, known.get(node) as Estimate);
  }
  return known.get(root) as Estimate;
}

function estimateFrom(node: PlanNode, inputs: readonly Estimate[]): Estimate {
  const { operator } = node;
  const dependency = dependencyOf(node);
  if (dependency?.stats) return { bytes: dependency.stats.bytes, shrinks: false, grows: false, oneShot: false };
  const kept = node.persisted !== undefined || node.checkpoint !== undefined || operator.kind === 'shuffle';
  const spendable = operator.kind === 'transform' && operator.source?.oneShot === true;
  const oneShot = !kept && (spendable || inputs.some((input) => input.oneShot));
  if (inputs.length === 0)
    return { bytes: node.bytes ?? Infinity, shrinks: node.bytes === undefined, grows: false, oneShot };
  return {
    bytes: inputs.reduce((sum, input) => sum + input.bytes, 0),
    shrinks: (!replacementOf(node) && (node.shrinks ?? true)) || inputs.some((input) => input.shrinks),
    grows: multiplies(operator) || inputs.some((input) => input.grows),
    oneShot,
  };
}

const MULTIPLYING = new Set(['mapPartitions', 'mapBatches', 'cartesian', 'sampleWithReplacement', 'pipe']);

function multiplies(operator: Operator): boolean {
  if (operator.kind === 'element') return operator.type.startsWith('flatMap');
  return operator.kind === 'transform' && MULTIPLYING.has(operator.fn.name);
}
