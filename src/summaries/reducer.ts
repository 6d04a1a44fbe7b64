import type { Class } from '../codec/classes.js';
import type { WarningCode } from '../warning-codes.js';

/**
 * One aggregate, over a state that the codec can write and that is never undefined. `add` and `merge` may change their
 * first argument, and `merge` may take over parts of its second, which holds the later rows.
 * Checkpoints store these states and those of the lanes, so a new form must still read the old one.
 */
export interface Reducer<State = unknown> {
  start(): State;
  /** `rank` is the value itself, unless the aggregate orders its values by something else. */
  add(state: State, value: unknown, rank: unknown): State;
  /** For one that keeps its numbers, in any order: adds many at once. It may keep the array only if it `keepsAll`. */
  addNumbers?(state: State, numbers: Float64Array): State;
  /** With `addNumbers`: whether its state holds every one of them, so that they may as well travel as they are. */
  readonly keepsAll?: boolean;
  merge(state: State, later: State): State;
  finish(state: State): unknown;
}

/** What a reducer may ask of whoever runs it. */
export interface Setting {
  /** Names the aggregate at the start of a message. */
  readonly label: string;
  readonly classes: readonly Class[];
  /** A copy of a value, for a state to hold. */
  keep<T>(value: T): T;
  /** Says that a state may now hold this value, or something of its size. */
  weigh(value: unknown): void;
  /** Only an aggregate's first warning is told. `message` follows the label. */
  warn(code: WarningCode, message: string): void;
}
