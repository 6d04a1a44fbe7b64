// The commonest aggregates of numbers keep their states in a typed array, where they cost the collector nothing.

import { addMoment, mergeMoments, totalOf } from './arithmetic.js';
import type { LaneKind } from './kernel.js';
import { rankingOf } from './ranking.js';
import type { Spec } from './spec.js';

/** Takes an aggregate's numbers, while its reducer takes any other values. A state is `width` doubles, at first all 0. */
export interface Lane {
  /** Its twin in the kernel. */
  readonly kind: LaneKind;
  readonly width: number;
  add(states: Float64Array, at: number, value: number): void;
  merge(states: Float64Array, at: number, later: Float64Array, from: number): void;
  /** As the reducer would hold it. */
  state(states: Float64Array, at: number): unknown;
}

/** Longer lists would waste room on groups that have few rows. */
const MAX_LEADERS = 8;

class CountLane implements Lane {
  readonly kind = 'COUNT';
  readonly width = 1;

  add(states: Float64Array, at: number): void {
    states[at]++;
  }

  merge(states: Float64Array, at: number, later: Float64Array, from: number): void {
    states[at] += later[from];
  }

  state(states: Float64Array, at: number): unknown {
    return states[at];
  }
}

class TotalLane implements Lane {
  readonly kind = 'TOTAL';
  readonly width = 2;

  add(states: Float64Array, at: number, value: number): void {
    states[at]++;
    states[at + 1] += value;
  }

  merge(states: Float64Array, at: number, later: Float64Array, from: number): void {
    states[at] += later[from];
    states[at + 1] += later[from + 1];
  }

  state(states: Float64Array, at: number): unknown {
    return totalOf(states[at], states[at + 1]);
  }
}

class MomentsLane implements Lane {
  readonly kind = 'MOMENTS';
  readonly width = 3;
  readonly add = addMoment;
  readonly merge = mergeMoments;

  state(states: Float64Array, at: number): unknown {
    return [states[at], states[at + 1], states[at + 2]];
  }
}

/** How many numbers it holds, and then those, best first. */
class LeadersLane implements Lane {
  readonly kind: LaneKind;
  readonly width: number;

  constructor(
    private readonly n: number,
    private readonly descending: boolean,
  ) {
    this.kind = descending ? 'HIGHEST' : 'LOWEST';
    this.width = n + 1;
  }

  add(states: Float64Array, at: number, value: number): void {
    let place = at + (states[at] | 0);
    if (place < at + this.n) {
      states[at]++;
      place++;
    } else if (!this.beats(value, states[place])) return;
    for (; place > at + 1 && this.beats(value, states[place - 1]); place--) states[place] = states[place - 1];
    states[place] = value;
  }

  merge(states: Float64Array, at: number, later: Float64Array, from: number): void {
    for (let i = 1; i <= later[from]; i++) this.add(states, at, later[from + i]);
  }

  state(states: Float64Array, at: number): unknown {
    const entries: [number, number][] = [];
    for (let i = 1; i <= states[at]; i++) entries.push([states[at + i], states[at + i]]);
    return rankingOf(entries);
  }

  /** NaN is the highest number, as in the default order. */
  private beats(a: number, b: number): boolean {
    return this.descending ? !(a <= b) && !Number.isNaN(b) : !(a >= b) && !Number.isNaN(a);
  }
}

export function laneOf([, kind, , rank, n = 1]: Spec): Lane | undefined {
  if (kind === 'rows' || kind === 'count') return new CountLane();
  if (kind === 'sum' || kind === 'mean') return new TotalLane();
  if (kind === 'variance' || kind === 'stdev') return new MomentsLane();
  const isRanked = (kind === 'min' || kind === 'max' || kind === 'top') && rank === undefined;
  return isRanked && (n as number) <= MAX_LEADERS ? new LeadersLane(n as number, kind !== 'min') : undefined;
}
