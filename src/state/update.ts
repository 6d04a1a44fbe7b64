// The reduce side of a step.

import type { Surroundings } from '../summaries/accumulator.js';
import type { Shard } from './manifest.js';
import type { UpdateOrder } from './protocol.js';
import type { Shelf } from './shelf.js';
import type { Sorter } from './sorter.js';
import type { Schedule } from './store.js';

/** One task's work on one shard. */
export interface Update extends Omit<UpdateOrder, 'shard'> {
  readonly shard: Shard;
  readonly shelf: Shelf;
  readonly surroundings: Surroundings;
  readonly output: Sorter;
}

/** For steps whose state is by key alone, so that the other slots hold only timers. */
export function timerSchedule(watermark: number): Schedule {
  return { watermark, reach: watermark, floor: watermark, dueOf: (slot) => slot };
}

/** A time that may never come takes one byte, as null. */
export function orNull(time: number): number | null {
  return time === Number.POSITIVE_INFINITY ? null : time;
}

export function orNever(stored: unknown): number {
  return (stored as number | null) ?? Number.POSITIVE_INFINITY;
}
