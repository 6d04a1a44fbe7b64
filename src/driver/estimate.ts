import type { Operator, PlanNode } from '../lineage/node.js';
import { postOrder } from '../scheduler/step.js';
import { type Need, neededFields } from '../schema/need.js';
import { dependencyOf, inputsOf, replacementOf } from './resolutions.js';

/** What can be told of a dataset without computing it. */
export interface Estimate {
  /** The encoded size of what it is made from. Infinity if unknown. */
  readonly bytes: number;
  /** The part of that which is in fields that the job needs. */
  readonly neededBytes: number;
  /** Whether it may be far smaller than that. */
  readonly shrinks: boolean;
  /** Whether it may be far larger. */
  readonly grows: boolean;
  /** Whether computing it a second time would need a source that is spent, or may give other rows. */
  readonly oneShot: boolean;
}

/** Estimates that later work cannot change, so that each round of an iterative job looks only at its own nodes. */
const settled = new WeakMap<PlanNode, Estimate>();

/** `needOf` says what the job needs of a source's rows. */
export function estimate(root: PlanNode, needOf: (node: PlanNode) => Need = () => 'all'): Estimate {
  const known = new Map<PlanNode, Estimate>();
  const above = (node: PlanNode) => (settled.has(node) || dependencyOf(node)?.stats ? [] : inputsOf(node));
  for (const node of postOrder(root, above)) {
    const inputs = above(node).map((input) => known.get(input) as Estimate);
    known.set(node, settled.get(node) ?? estimateFrom(node, inputs, needOf));
    if (node.persisted?.step && inputs.length > 0) settled.set(node, known.get(node) as Estimate);
  }
  return known.get(root) as Estimate;
}

function estimateFrom(node: PlanNode, inputs: readonly Estimate[], needOf: (node: PlanNode) => Need): Estimate {
  const { operator } = node;
  const written = dependencyOf(node)?.stats?.bytes;
  if (written !== undefined)
    return { bytes: written, neededBytes: written, shrinks: false, grows: false, oneShot: false };
  const kept = node.persisted !== undefined || node.checkpoint !== undefined || operator.kind === 'shuffle';
  const spendable = operator.kind === 'transform' && operator.source?.oneShot === true;
  const oneShot = !kept && (spendable || node.unsteady || inputs.some((input) => input.oneShot));
  if (inputs.length === 0) {
    const bytes = node.bytes ?? Infinity;
    const neededBytes = bytes * neededShare(node, needOf(node));
    return { bytes, neededBytes, shrinks: node.bytes === undefined, grows: false, oneShot };
  }
  return {
    bytes: inputs.reduce((sum, input) => sum + input.bytes, 0),
    neededBytes: inputs.reduce((sum, input) => sum + input.neededBytes, 0),
    shrinks: (!replacementOf(node) && (node.shrinks ?? true)) || inputs.some((input) => input.shrinks),
    grows: multiplies(operator) || inputs.some((input) => input.grows),
    oneShot,
  };
}

/** Takes a file's fields to be of one size. Each row has at least a key. */
function neededShare(source: PlanNode, need: Need): number {
  const [all, needed] = [source.fields?.(), neededFields(need)];
  return all && needed ? Math.min(1, Math.max(1, needed.size) / all.size) : 1;
}

const MULTIPLYING = new Set(['mapPartitions', 'mapBatches', 'cartesian', 'sampleWithReplacement', 'pipe']);

function multiplies(operator: Operator): boolean {
  if (operator.kind === 'element') return operator.type.startsWith('flatMap');
  return operator.kind === 'transform' && MULTIPLYING.has(operator.fn.name);
}
