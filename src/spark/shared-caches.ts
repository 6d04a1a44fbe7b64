// Spark lets two executors compute one kept partition at once. So those that several tasks of a job read are filled first.

import { inputKey } from '../executor/task.js';
import type { ResultStage } from '../scheduler/backend.js';
import { type Persisted, postOrder, type Step } from '../scheduler/step.js';
import { visitTask } from '../scheduler/task-inputs.js';
import { boundariesOf, isShuffle } from './stage-plan.js';

/** Stages that fill them and give no rows, those upstream first. */
export function fillingStages(last: ResultStage, isFilled: (kept: Persisted) => boolean): ResultStage[] {
  const above = (root: Step): Step[] =>
    boundariesOf(root).flatMap((boundary) => {
      if (isShuffle(boundary)) return boundary.stats ? [] : boundary.root;
      return isFilled(boundary) ? [] : (boundary.step ?? []);
    });
  const read = new Set<string>();
  const shared = new Map<Persisted, { readonly step: Step; readonly partitions: Set<number> }>();
  for (const root of postOrder(last.root, above)) {
    if (boundariesOf(root).every((boundary) => isShuffle(boundary) || isFilled(boundary))) continue;
    for (const task of root === last.root ? last.partitions : Array(root.partitions).keys()) {
      const own = new Set<string>();
      for (const { step, partition } of visitTask(root, task, (kept) => !kept.released)) {
        const { persisted } = step;
        const key = inputKey(persisted?.id ?? -1, partition);
        if (!persisted || persisted.released || isFilled(persisted) || own.has(key)) continue;
        if (!shared.has(persisted)) shared.set(persisted, { step, partitions: new Set() });
        if (read.has(key)) shared.get(persisted)?.partitions.add(partition);
        own.add(key);
        read.add(key);
      }
    }
  }
  return [...shared.values()]
    .filter(({ partitions }) => partitions.size > 0)
    .map(({ step, partitions }) => ({
      root: emptyStep(step.partitions, step),
      partitions: [...partitions],
      preliminary: true,
    }));
}

/** It gives no rows. Spark still computes its parent, to bring it to the task. */
export function emptyStep(partitions: number, parent?: Step): Step {
  const spec = { kind: 'transform', fn: { builtin: 'feed', args: [] }, node: -1 } as const;
  return { id: -2, spec, partitions, parents: parent ? [parent] : [], origins: new Map(parent?.origins), bundles: [] };
}
