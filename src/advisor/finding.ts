import type { Site } from '../scheduler/metrics.js';

export type AdviceRule =
  | 'duplicate-source'
  | 'recomputed'
  | 'unused-cache'
  | 'cache-eviction'
  | 'group-then-reduce'
  | 'allocating-reducer'
  | 'filter-after-join'
  | 'repeated-shuffle'
  | 'skew'
  | 'low-parallelism'
  | 'tiny-partitions'
  | 'spill'
  | 'slow-async'
  | 'lost-mutation';

/** One thing to change in a job. docs/tuning.md describes each rule. */
export interface Advice {
  readonly rule: AdviceRule;
  /** What was measured, and the change to make. */
  readonly message: string;
  /** The call to change. Undefined only where the runtime gives no stack traces. */
  readonly site: Site | undefined;
}
