import type { Duration } from '../calls/duration.js';

/** What `mapWithState` remembers of one key. It may be used only during the call that was given it. */
export interface KeyState<S> {
  /** Undefined until the first `update`, and after `remove`. Changes that are made to it in place are kept too. */
  readonly value: S | undefined;
  /** Keeps anything that a row may be, as it is when the call ends. */
  update(value: S): void;
  /** Forgets the value and the timeout. */
  remove(): void;
  /** The latest event time of the key's rows and timeouts since it last had no state, in milliseconds. */
  readonly time: number;
  /** Rows before this are late. It is -Infinity at first, and Infinity for the timeouts at the end of a finite source. */
  readonly watermark: number;
  /** When the key times out, in milliseconds. It stands until it fires, or is set again or cleared. */
  readonly timeout: number | undefined;
  /** Calls `onTimeout` once the watermark reaches `time`. With no `onTimeout`, the state is then removed. */
  timeoutAt(time: Date | number): void;
  /** As `timeoutAt`, for so long after `state.time`. */
  timeoutAfter(duration: Duration): void;
  clearTimeout(): void;
}

type Given<U> = Iterable<U> | AsyncIterable<U> | null | undefined;

/** The rows that a call gives: an array or another iterable, or nothing, or a promise of one of those. */
// biome-ignore lint/suspicious/noConfusingVoidType: a callback that only changes its state returns nothing
export type Outputs<U> = Given<U> | void | PromiseLike<Given<U> | void>;
