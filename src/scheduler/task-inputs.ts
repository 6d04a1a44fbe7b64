import {
  inputKey,
  type SinkSpec,
  SMALL_BYTES,
  type Stage,
  type StepInput,
  type StepSpec,
  type Task,
} from '../executor/task.js';
import { runBytes } from '../shuffle/run.js';
import type { BlockManager } from '../storage/block-manager.js';
import { type Bundle, type Persisted, parentsOf, type Step } from './step.js';

/** What sending a run costs besides its bytes, in bytes. */
const RUN_COST = 512;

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

/** The bytes of the shuffles that a task reads, if they are few and in memory. */
export async function smallRuns(inputs: Task['inputs'], blocks: BlockManager): Promise<Task['carried']> {
  const runs = [...inputs.values()].flatMap((input) => input.runs ?? []);
  const size = runs.reduce((sum, run) => sum + runBytes(run) + RUN_COST, 0);
  if (size === 0 || size > SMALL_BYTES || !runs.every(({ block }) => blocks.inMemory(block))) return undefined;
  const ranges = runs.map(({ block, offsets }) => ({ block, start: offsets[0], end: offsets.at(-1) as number }));
  // The task finds out for itself what has been moved or lost meanwhile.
  const gathered = await blocks.gather(ranges).catch(() => undefined);
  if (!gathered || gathered.elsewhere.includes(true)) return undefined;
  let at = 0;
  return ranges.map((range) => {
    at += range.end - range.start;
    return { ...range, bytes: gathered.bytes.subarray(at - (range.end - range.start), at) };
  });
}

/** The builtin of a transform. */
export function builtinOf({ spec }: Step): string | undefined {
  return spec.kind === 'transform' && 'builtin' in spec.fn ? spec.fn.builtin : undefined;
}

const PASS_THROUGH: StepSpec = { kind: 'fused', ops: [] };
