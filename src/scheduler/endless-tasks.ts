// Nothing tells a task that never ends from one that is slow. So this says which tasks may, and the pool goes by the clock.

import type { SinkSpec } from '../executor/task.js';
import type { Step } from './step.js';
import { builtinOf, type Visit } from './task-inputs.js';
import type { Wish } from './worker-pool.js';

/** Whether a callback of the step may give rows for ever. */
export function mayNeverEnd({ step }: Visit): boolean {
  if (step.spec.kind === 'fused') return step.spec.ops.some(({ type }) => type.startsWith('flat'));
  return /^(generate|mapPartitions|mapBatches|pipe)$/.test(`${builtinOf(step)}`);
}

export function isLive({ step: { source } }: Pick<Visit, 'step'>): boolean {
  return !!source?.streaming && !source.finite;
}

const isGenerate = ({ step }: Visit): boolean => builtinOf(step) === 'generate';
const isForEffects = (root: Step): boolean => /^(discard|foreachPartition)$/.test(`${builtinOf(root)}`);

/** Whether it is a loop or a `foreach` that may be meant to run for ever. */
export function isOpenEnded(
  { sink, root }: { readonly sink: SinkSpec; readonly root: Step },
  visits: readonly Visit[],
): boolean {
  const isLoop = sink.kind === 'rows' && (sink.streaming || isForEffects(root));
  return isLoop && (visits.some(isLive) || visits.some(isGenerate));
}

/** How a task may come to stand in the way of others. */
export function occupation(
  stage: { readonly sink: SinkSpec; readonly root: Step; readonly dealt?: { readonly group: object } },
  visits: readonly Visit[],
): Omit<Wish, 'job' | 'preferred'> {
  const { sink, dealt, root } = stage;
  const doubtful = visits.some(mayNeverEnd) ? 'unlikely' : undefined;
  if (dealt) return { group: dealt.group, streaming: false, endless: doubtful };
  const streaming = (sink.kind === 'rows' && sink.streaming) || visits.some(({ step }) => step.source?.streaming);
  const generates = visits.some(isGenerate);
  // A finite generate may have a thousand slow partitions, which should not all run at once for a result that needs all.
  const starves = sink.kind === 'rows' && (visits.some(isLive) || (generates && isForEffects(root)));
  return { streaming, endless: starves ? 'likely' : generates ? 'possible' : doubtful };
}
