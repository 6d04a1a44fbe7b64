// Sources that leave out the files which the filters after them would drop whole.

import type { PlanNode, Planning } from '../lineage/node.js';
import type { Demands } from '../lineage/regions.js';
import type { JobPlan, PassPlan } from './job-plan.js';

export interface Skipping {
  /** Gives a promise while it has more to learn of the files that a pass reads. */
  prepare(pass: PassPlan, plan: JobPlan, planning: Planning): Promise<void> | undefined;
  /** The source's params in one region of a pass that is prepared. */
  params(region: Demands | undefined, plan: JobPlan): (partition: number) => unknown;
}

export const skipping = new WeakMap<PlanNode, Skipping>();

/** Gives a promise while one of the sources of a pass is not ready. */
export function prepareSkipping(pass: PassPlan, plan: JobPlan, planning: (node: PlanNode) => Planning) {
  for (const node of pass.nodes) {
    const preparing = skipping.get(node)?.prepare(pass, plan, planning(node));
    if (preparing) return preparing;
  }
  return undefined;
}
