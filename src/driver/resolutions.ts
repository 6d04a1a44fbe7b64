// What jobs have made of nodes, for later jobs to reuse. It goes when the node does.

import { countPartitions, type PlanNode } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { ShuffleDependency } from '../scheduler/step.js';
import type { Need } from '../schema/need.js';
import type { JobBundles } from './job-bundles.js';

export interface PlannedShuffle {
  readonly dependency: ShuffleDependency;
  /** What it has of each value, or of each row where it has no keys. */
  readonly carries: Need;
  /** If that is not all: what its readers needed, and the callbacks to write it again with. */
  readonly narrowed: { readonly rows: Need; readonly bundles: JobBundles } | undefined;
}

const replacements = new WeakMap<PlanNode, PlanNode>();
const resolving = new WeakMap<PlanNode, Promise<unknown>>();
const shuffles = new WeakMap<PlanNode, PlannedShuffle>();

/** For a deferred node: what stands in for it, once that is known. */
export function replacementOf(node: PlanNode): PlanNode | undefined {
  return node.operator.kind === 'deferred' ? replacements.get(node) : undefined;
}

export function isUnresolved(node: PlanNode): boolean {
  return node.operator.kind === 'deferred' && !replacements.has(node);
}

/** The nodes that a node is computed from, as far as that is settled. */
export function inputsOf(node: PlanNode): readonly PlanNode[] {
  const replacement = replacementOf(node);
  return replacement ? [replacement] : node.parents;
}

/** Has `job` find the node's replacement, unless another job does. If that one fails or is cancelled, this takes over. */
export async function resolveOnce(node: PlanNode, job: Job, resolve: () => Promise<PlanNode>): Promise<void> {
  for (let other = resolving.get(node); other; other = resolving.get(node)) await job.race(other.catch(() => {}));
  if (!isUnresolved(node)) return;
  const own = job
    .race(resolve())
    .then((replacement) => replacements.set(node, replacement))
    .finally(() => resolving.delete(node));
  resolving.set(node, own);
  await own;
}

/** Notes the node's partition count, if that of its inputs is known by now. */
export function learnPartitions(node: PlanNode): void {
  const replacement = replacementOf(node);
  node.partitions ??= replacement ? replacement.partitions : countPartitions(node);
}

/** For a shuffle node: the last that was planned for it. */
export function shuffleOf(node: PlanNode): PlannedShuffle | undefined {
  return shuffles.get(node);
}

export function dependencyOf(node: PlanNode | undefined): ShuffleDependency | undefined {
  return node && shuffles.get(node)?.dependency;
}

export function setShuffle(node: PlanNode, shuffle: PlannedShuffle): void {
  shuffles.set(node, shuffle);
}

/** Lets go of all that the node was computed from. */
export function cutLineage(node: PlanNode): void {
  node.operator = { kind: 'checkpointed' };
  node.parents = [];
  replacements.delete(node);
  shuffles.delete(node);
}
