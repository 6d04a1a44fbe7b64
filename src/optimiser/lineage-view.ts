import type { BundleContents } from '../executor/worker-service.js';
import type { PlanNode } from '../lineage/node.js';
import type { Knowing } from './builtin-needs.js';
import { knownIn, UNKNOWN } from './code.js';

/** A lineage as one job finds it. */
export interface LineageView {
  /** Those of a deferred node are its replacement, once it has one. */
  inputsOf(node: PlanNode): readonly PlanNode[];
  isUnresolved(node: PlanNode): boolean;
  /** Whether a shuffle or cache that is planned already stands for the node, so that nothing above it is in the job. */
  stands(node: PlanNode): boolean;
  /** Where the job's copy of a callback is. */
  find(value: unknown): { readonly contents: BundleContents; readonly index: number } | undefined;
}

export function knowing(lineage: LineageView): Knowing {
  return (value) => {
    const found = lineage.find(value);
    return found ? knownIn(found.contents, found.index) : UNKNOWN;
  };
}
