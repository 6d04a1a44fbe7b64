// What `stream` and its methods take: the types, and the checks.

import type { FieldOf } from '../api/aggregate-types.js';
import { checkOptions, FUNCTION, integer, OPTIONS, oneOf, rule, SIGNAL, STRING } from '../api/arguments.js';
import { type DeadLetterCount, keepers } from '../api/call-options.js';
import type { Dataset } from '../api/dataset.js';
import type { Awaitable } from '../api/dataset-options.js';
import { DURATION, type Duration, POSITIVE_DURATION, parseDuration } from '../api/durations.js';
import type { QueryProgress } from '../driver/query-progress.js';
import { MillraceError } from '../errors.js';
import type { Callback } from '../executor/transform.js';
import { FileSink } from './durable/file-sink.js';

/** A field or function that gives a `Date`, milliseconds since 1970, or ISO text: a day in UTC, or a time with its zone. */
export type EventTime<T> = FieldOf<T> | ((row: T) => Awaitable<Date | number | bigint | string>);

export interface StreamOptions<T> {
  /** When each row happened. By default, when it arrived. */
  readonly time?: EventTime<T>;
  /** How far behind the latest time a row may be, and still count. The default is 0. */
  readonly delay?: Duration;
  /**
   * A partition that has had no rows for so long no longer holds the watermark back. While all are idle, the watermark
   * keeps pace with the clock, so that the last windows close. By default the query waits for ever.
   */
  readonly idleAfter?: Duration;
  /** A time that is further ahead of the clock does not move the watermark. The default is an hour. */
  readonly maxFuture?: Duration;
}

export interface TransformOptions<U> {
  /** The event time of each row that the function gives. */
  readonly time?: EventTime<U>;
}

export interface LateOptions {
  /** What `ctx.deadLetters()` gives. Without it, late rows are counted and warned of. */
  readonly late?: DeadLetterCount;
}

export interface WindowOptions extends LateOptions {
  /** `'final'`, the default, gives a window once, as it closes. `'updates'` gives it after each batch that changes it. */
  readonly emit?: 'final' | 'updates';
}

export interface DistinctOptions extends LateOptions {
  /** How long, in event time, a row keeps out others of its key. By default for ever, so that state only grows. */
  readonly within?: Duration;
}

export interface Trigger {
  /** The least time between the starts of two batches. By default a batch starts as soon as there are rows. */
  readonly every?: Duration;
  /** The most rows that a batch takes from each source. By default batches grow while a source is behind. */
  readonly maxRows?: number;
}

export interface StartOptions<T> {
  /**
   * What `fileSink` gives, or a function of each batch, which is awaited. It may use its dataset until then. A batch that
   * is run again after a crash has the same id and the same rows.
   */
  readonly sink: FileSink | ((batch: Dataset<T>, id: number) => unknown);
  /** Where offsets and state are kept, so that the next start goes on from there. */
  readonly checkpoint?: string | URL;
  /** A duration stands for `every`. */
  readonly trigger?: Duration | Trigger;
  /** Stops once what is there at the start has been read, and leaves open windows in the checkpoint. */
  readonly until?: 'caughtUp';
  /** Cancels the query in the middle of a batch. `done` then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** For `progress` and the dashboard. */
  readonly name?: string;
}

/** A query that has been started. */
export interface Query {
  /** Resolves once the query has ended or stopped, and rejects if it fails. */
  readonly done: Promise<void>;
  /** Finishes the rows that have been taken from the sources, closes no window, and gives `done`. Inside the sink, it does not wait. */
  stop(): Promise<void>;
  /** As it is now. */
  readonly progress: QueryProgress;
}

/** `StreamOptions`, checked. Times are milliseconds. */
export interface Timing {
  readonly time: Callback | string | undefined;
  readonly delay: number;
  readonly idleAfter: number;
  readonly maxFuture: number;
}

/** `StartOptions`, checked. */
export interface Running extends Omit<StartOptions<unknown>, 'trigger'> {
  readonly every: number;
  readonly maxRows: number | undefined;
}

export const TIME = rule("a field's name or a function", (value) => STRING.test(value) || FUNCTION.test(value));
export const LATE = rule('what ctx.deadLetters() gives', (value) => keepers.has(value as object));
const FINITE_DURATION = rule(DURATION.expected, (value) => Number.isFinite(parseDuration(value)));

export function timingOf<T>(given: StreamOptions<T> | undefined): Timing {
  const rules = { time: TIME, delay: DURATION, idleAfter: POSITIVE_DURATION, maxFuture: DURATION };
  const { time, delay = 0, idleAfter = Infinity, maxFuture = '1h' } = checkOptions(given, rules);
  const ms = (duration: Duration) => parseDuration(duration) as number;
  return { time, delay: ms(delay), idleAfter: ms(idleAfter), maxFuture: ms(maxFuture) };
}

const START = {
  sink: rule('a function, or what fileSink() gives', (value) => FUNCTION.test(value) || value instanceof FileSink),
  checkpoint: rule('a path or a URL', (value) => (STRING.test(value) && value !== '') || value instanceof URL),
  trigger: rule(
    "a duration such as '10s', or { every, maxRows }",
    (value) => FINITE_DURATION.test(value) || OPTIONS.test(value),
  ),
  until: oneOf('caughtUp'),
  signal: SIGNAL,
  name: STRING,
};

export function runningOf<T>(given: StartOptions<T>): Running {
  const { trigger, ...options } = checkOptions(given as StartOptions<unknown>, START);
  if (!options.sink) {
    const message =
      'start needs a sink, as in start({ sink: (batch) => batch.show() }). Or read the stream with for await.';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const { every = 0, maxRows } = checkOptions<Trigger>(
    typeof trigger === 'object' ? trigger : { every: trigger },
    { every: FINITE_DURATION, maxRows: integer(1) },
    'trigger',
  );
  return { ...options, every: parseDuration(every) as number, maxRows };
}
