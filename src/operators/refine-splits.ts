import type { PlanEnv, Reader } from '../formats/format.js';

/** The splits of files that a reader planned together. */
export interface Batch {
  splits: readonly unknown[];
}

/** Has the reader learn what else a job needs. What another job learnt in the meantime must not be lost. */
export async function refineSplits(reader: Reader, held: Batch, env: PlanEnv): Promise<void> {
  for (let before: Batch['splits'] | undefined; before !== held.splits; ) {
    before = held.splits;
    const after = (await reader.refine?.(before, env)) ?? before;
    if (before === held.splits) held.splits = before = after;
  }
}
