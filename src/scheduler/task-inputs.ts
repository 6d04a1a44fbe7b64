import { inputKey, type SinkSpec, type Stage, type StepInput, type StepSpec } from '../executor/task.js';
import { type Bundle, type Persisted, parentsOf, type Step } from './step.js';

/** One partition of one step that a task computes or reads. */
export interface Visit {
  readonly step: Step;
  readonly partition: number;
  readonly reads: StepInput['reads'];
}

/** Follows narrow dependencies from one partition down to sources, shuffles and the partitions that are `cached`. */
export function visitTask(
  root: Step,
  partition: number,
  cached: (persisted: Persisted, partition: number) => boolean,
): Visit[] {
  const visits = new Map<string, Visit>();
  const pending: [Step, number][] = [[root, partition]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [step, index] = next;
    const key = inputKey(step.id, index);
    if (visits.has(key)) continue;
    const parents = step.persisted && cached(step.persisted, index) ? [] : parentsOf(step);
    const reads = step.reads?.(index) ?? parents.map((_, parent) => [parent, index] as const);
    visits.set(key, { step, partition: index, reads: reads.map(([parent, at]) => [parents[parent].id, at]) });
    for (const [parent, at] of reads) pending.push([parents[parent], at]);
  }
  return [...visits.values()];
}

/** The stage as the executor takes it, with only these steps, and the bundles that they refer to. */
export function describeStage(root: Step, steps: readonly Step[], sink: SinkSpec): { stage: Stage; bundles: Bundle[] } {
  const specs = new Map(steps.map((step) => [step.id, step.persisted?.released ? PASS_THROUGH : step.spec]));
  const bundles = [...new Set(steps.flatMap((step) => step.bundles))];
  return { stage: { steps: specs, root: root.id, sink }, bundles };
}

/** The builtin of a transform. */
export function builtinOf({ spec }: Step): string | undefined {
  return spec.kind === 'transform' && 'builtin' in spec.fn ? spec.fn.builtin : undefined;
}

const PASS_THROUGH: StepSpec = { kind: 'fused', ops: [] };
