import type { Class } from '../codec/classes.js';
import { copyValue } from '../codec/copy.js';
import { Tightener } from '../codec/tighten.js';
import { RowScale } from '../shuffle/row-scale.js';
import type { WarningCode } from '../warning-codes.js';
import { type Lane, laneOf } from './lanes.js';
import { NumberLog } from './number-log.js';
import type { Reducer, Setting } from './reducer.js';
import { reducerOf } from './reducers.js';
import { labelOf, type Spec } from './spec.js';

/** What a summary needs of its task, besides a workspace. */
export interface Surroundings {
  readonly classes: readonly Class[];
  warn(code: WarningCode, subject: string, message: string): void;
}

/** Guesses of what a value and a new state add, which only decide when the states are next measured. */
const VALUE_BYTES = 16;
const STATE_BYTES = 160;

/** What a table's accumulators tell it. */
export class Growth {
  /** The bytes that may have been added since the states were measured. */
  bytes = 0;
  /** Rows until the next look at memory. Large values bring it forward. */
  countdown = 1;
}

/** One aggregate's states for all the groups of a table. */
export class Accumulator implements Setting {
  readonly label: string;
  readonly classes: readonly Class[];
  readonly lane: Lane | undefined;
  /** Takes its numbers instead, where the reducer keeps them. */
  readonly log: NumberLog | undefined;
  /** The reducer's, by group. Undefined for a group that has given it nothing. */
  states: unknown[] = [];
  private readonly reducer: Reducer;
  private readonly scale = new RowScale();
  private readonly tightener = new Tightener();
  private hasWarned = false;

  /** `offset` is that of its lane among a group's numbers. With a `logCapacity` of 0 it has no log. */
  constructor(
    readonly spec: Spec,
    readonly offset: number,
    logCapacity: number,
    private readonly growth: Growth,
    private readonly surroundings: Surroundings,
  ) {
    this.label = labelOf(spec);
    this.classes = surroundings.classes;
    this.lane = laneOf(spec);
    this.reducer = reducerOf(spec, this);
    const take = this.reducer.keepsAll ? undefined : this.addNumbers.bind(this);
    this.log = this.reducer.addNumbers && logCapacity > 0 ? new NumberLog(logCapacity, take) : undefined;
  }

  add(group: number, value: unknown, rank: unknown): void {
    const { states, reducer } = this;
    const before = group < states.length ? states[group] : undefined;
    const after = reducer.add(before === undefined ? reducer.start() : before, value, rank);
    this.growth.bytes += before === undefined ? STATE_BYTES : VALUE_BYTES;
    if (before === undefined || !Object.is(after, before)) this.set(group, after);
  }

  addNumbers(group: number, numbers: Float64Array): void {
    const { reducer, states } = this;
    const before = group < states.length ? states[group] : undefined;
    this.set(group, reducer.addNumbers?.(before ?? reducer.start(), numbers));
    this.growth.bytes += STATE_BYTES + numbers.byteLength;
  }

  merge(group: number, later: unknown): void {
    const before = group < this.states.length ? this.states[group] : undefined;
    this.set(group, before === undefined ? later : this.reducer.merge(before, later));
  }

  /** The group's numbers start at `at`. */
  result(group: number, numbers: Float64Array, at: number): unknown {
    const { lane, reducer, states } = this;
    let state = group < states.length ? states[group] : undefined;
    if (lane) {
      const typed = lane.state(numbers, at + this.offset);
      state = state === undefined ? typed : reducer.merge(typed, state);
    }
    const result = reducer.finish(state === undefined ? reducer.start() : state);
    if (Number.isNaN(result)) this.warnOfNaN();
    return result;
  }

  keep<T>(value: T): T {
    this.weigh(value);
    return this.tightener.one(copyValue(value, this.classes));
  }

  weigh(value: unknown): void {
    const bytes = this.scale.weigh(value);
    this.growth.bytes += bytes;
    this.growth.countdown -= bytes >> 10;
  }

  warn(code: WarningCode, message: string): void {
    if (!this.hasWarned) this.surroundings.warn(code, this.label, `${this.label} ${message}`);
    this.hasWarned = true;
  }

  private set(group: number, state: unknown): void {
    const { states } = this;
    // A gap would turn the array into a hash table.
    while (states.length < group) states.push(undefined);
    states[group] = state;
  }

  private warnOfNaN(): void {
    if (/^(first|last|custom)/.test(this.spec[1]) || this.spec[3] !== undefined) return;
    const message =
      'gave NaN, as its values include NaN or infinities. Arithmetic on a missing or misspelt field makes NaN. ' +
      'Give it a function that returns null for the rows to pass over.';
    this.warn('DOUBTFUL_INPUT', message);
  }
}

/** Source that gives a number to `taker`, the accumulator's lane or log, with `group`, `numbers` and `at` in reach. */
export function numberCode({ lane, log, offset }: Accumulator, taker: string, value: string): string | undefined {
  return lane ? `${taker}.add(numbers, at + ${offset}, ${value});` : log && `${taker}.add(group, ${value});`;
}
