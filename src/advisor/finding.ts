import type { Site } from '../scheduler/metrics.js';
import type { Origin } from '../scheduler/step.js';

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
  | 'serial-stream'
  | 'endless-source'
  | 'quiet-stream'
  | 'slow-stop'
  | 'tiny-partitions'
  | 'spill'
  | 'slow-async'
  | 'repeated-calls'
  | 'lost-mutation'
  | 'whole-rows';

/** One thing to change in a job. docs/tuning.md describes each rule. */
export interface Advice {
  readonly rule: AdviceRule;
  /** What was measured, and the change to make. */
  readonly message: string;
  /** The call to change. Undefined only where the runtime gives no stack traces. */
  readonly site: Site | undefined;
}

/** Takes a finding. `origin` is the call to change. */
export type Report = (rule: AdviceRule, origin: Origin, message: string) => void;

/** Below this many rows or milliseconds, no change would be noticed. */
export const MIN_ROWS = 50_000;
export const MIN_MS = 200;

export function count(amount: number): string {
  return String(Math.round(amount)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function percent(part: number, whole: number): string {
  return `${Math.min(100, Math.floor((100 * part) / whole))}%`;
}

export function sum<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((total, item) => total + amount(item), 0);
}

/** Undefined if there are no items. */
export function largest<T>(items: readonly T[], amount: (item: T) => number): T {
  return items.reduce((best, item) => (amount(item) > amount(best) ? item : best), items[0]);
}
