import type { Class } from '../codec/classes.js';
import { decodeRows } from '../codec/rows.js';
import type { AccumulatorUpdate } from '../executor/task.js';

export interface AccumulatorTarget {
  apply(value: unknown): void;
}

// Held weakly: on the calling thread, nothing but the user's closure knows which accumulators a job uses.
const targets = new Map<number, WeakRef<AccumulatorTarget>>();
let collected: FinalizationRegistry<number> | undefined;
let nextId = 0;

export function registerAccumulator(target: AccumulatorTarget): number {
  collected ??= new FinalizationRegistry((id) => targets.delete(id));
  targets.set(nextId, new WeakRef(target));
  collected.register(target, nextId);
  return nextId++;
}

export function applyUpdate({ accumulator, sum, log }: AccumulatorUpdate, classes: readonly Class[]): void {
  const target = targets.get(accumulator)?.deref();
  for (const value of log ? decodeRows(log, classes) : [sum]) target?.apply(value);
}
