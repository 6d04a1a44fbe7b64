// The options of operators whose callbacks may fail, hang or call a service.

import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { Callback } from '../executor/transform.js';
import type { PlanNode } from '../lineage/node.js';
import { type CallOptions, type LetterKeeper, settingAside } from '../operators/guarded.js';
import { check, checkOptions, FUNCTION, integer, OPTIONS, rule } from './arguments.js';
import { DURATION, type Duration, POSITIVE_DURATION, parseDuration } from './durations.js';

/** What `ctx.deadLetters()` gives, as far as an option needs to know. */
export interface DeadLetterCount {
  /** How many rows have been set aside. Each counts once, however many tasks and jobs it failed in. */
  readonly count: number;
}

export interface RetryOptions {
  /** How many calls a row gets in all. The default is 3. */
  readonly attempts?: number;
  /** The least wait before the second call. It doubles for each further one. The default is 200 ms. */
  readonly backoff?: Duration;
  /** Whether an error is worth another call. By default all are. */
  // biome-ignore lint/suspicious/noExplicitAny: anything can be thrown, as in a promise's `catch`
  readonly when?: (error: any) => unknown;
  /** With `onError`: the job fails once every row has failed for this long. The default is 30 s. */
  readonly giveUpAfter?: Duration;
}

/** A callback's second argument, where it has one of the `FailureOptions`. */
export interface CallContext {
  /** Aborts when the call times out, or its task is cancelled. */
  readonly signal: AbortSignal;
}

export interface FailureOptions {
  /** How many more calls a row gets after its first has failed. */
  readonly retry?: number | RetryOptions;
  /** Fails a call that takes longer, and aborts the `signal` in the callback's second argument. */
  readonly timeout?: Duration;
  /** For all workers together, retries included. Operators that are given the same object share the limit. */
  readonly rateLimit?: { readonly perSecond: number };
  /** What becomes of a row that has failed for good. The default is `'fail'`. */
  readonly onError?: 'fail' | 'skip' | DeadLetterCount;
}

/** Has at least one of them, so that the callback gets a `CallContext`. */
export type SomeFailureOptions = FailureOptions &
  { [Name in keyof FailureOptions]-?: Required<Pick<FailureOptions, Name>> }[keyof FailureOptions];

export const keepers = new WeakMap<object, LetterKeeper>();

export const ON_ERROR = rule(
  "'fail', 'skip' or what ctx.deadLetters() gives",
  (value) => value === 'fail' || value === 'skip' || keepers.has(value as object),
);

/** A file source whose `onError` may be dead letters. Its reader, which `make` is for, then skips what they take. */
export function withBadInput<Options extends object>(
  engine: Engine,
  options: Options,
  make: (options: Options) => PlanNode,
): PlanNode {
  const letters = keeperOf(engine, (options as FailureOptions).onError);
  return letters ? settingAside(make({ ...options, onError: 'skip' }), letters) : make(options);
}

function keeperOf(engine: Engine, onError: unknown): LetterKeeper | undefined {
  const keeper = keepers.get(onError as object);
  if (!keeper || keeper.engine === engine) return keeper;
  throw new MillraceError('INVALID_ARGUMENT', 'These dead letters belong to another context.');
}

const RATE = rule('a number above 0', (value) => Number.isFinite(value) && (value as number) > 0);

export const CALL_RULES = {
  concurrency: integer(1),
  retry: rule('a count, or an object', (value) => integer(0).test(value) || OPTIONS.test(value)),
  timeout: POSITIVE_DURATION,
  rateLimit: rule('an object such as { perSecond: 10 }', OPTIONS.test),
  onError: ON_ERROR,
};

/** For options that have passed `CALL_RULES`. Undefined if they ask for nothing but calls. */
export function callOptions(
  engine: Engine,
  { concurrency, retry, timeout, rateLimit, onError = 'fail' }: FailureOptions & { readonly concurrency?: number },
): CallOptions | undefined {
  if (!retry && !timeout && !rateLimit && onError === 'fail') return undefined;
  const rules = { attempts: integer(1), backoff: DURATION, when: FUNCTION, giveUpAfter: DURATION };
  const given = typeof retry === 'number' ? { attempts: retry + 1 } : retry;
  const { attempts, backoff, when, giveUpAfter } = checkOptions<RetryOptions>(given, rules, 'retry');
  if (rateLimit)
    check('perSecond', checkOptions(rateLimit, { perSecond: RATE }, 'rateLimit').perSecond, RATE, 'rateLimit');
  return {
    concurrency,
    retry: retry ? { attempts, backoff: parseDuration(backoff), giveUpAfter: parseDuration(giveUpAfter) } : undefined,
    when: when as Callback | undefined,
    timeout: parseDuration(timeout),
    rateLimit: rateLimit && { given: rateLimit, slots: engine.settings.workers },
    skips: onError === 'skip',
    letters: keeperOf(engine, onError),
  };
}
