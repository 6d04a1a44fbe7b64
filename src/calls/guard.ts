import { MillraceError } from '../errors.js';
import { describeError, errorText, isProgramError, retryAfter } from './errors.js';
import { type Gathering, gather } from './gather.js';
import { LetterBox } from './letter-box.js';
import { Pace } from './pace.js';
import type { CallScope, CallType, Policy } from './policy.js';
import { Waits } from './waits.js';

const DEFAULT_RETRY = { attempts: 3, backoff: 200, giveUpAfter: 30_000 };
/** Backoff doubles up to this. */
const MAX_BACKOFF_MS = 30_000;
/** A service that asks for a longer wait is not tried again for that row. */
const MAX_RETRY_AFTER_MS = 300_000;
/** Fewer failures in a row say more about the rows than about the service. */
const OUTAGE_ROWS = 10;

type Call = (argument: unknown, context?: { readonly signal: AbortSignal }) => unknown;

export interface GuardScope extends CallScope {
  readonly task: {
    readonly signal: AbortSignal;
    readonly partition: number;
    readonly attempt: number;
    readonly onComplete: unknown;
  };
  readonly own?: (row: unknown) => unknown;
  /** Set if the callback may change its row. It gives a copy for one call. */
  readonly lend?: (row: unknown) => unknown;
  asPair(row: unknown): [unknown, unknown];
}

/** What all of a job's tasks on one worker know of the service behind an operator. */
interface Service {
  /** How many rows have failed for good since it last answered, and when the first of them did. */
  failures: number;
  failingSince: number;
  /** It has asked for no calls until then. */
  pausedUntil: number;
}

/** Stands in for the result of a row that failed for good. */
class Failure {
  constructor(
    readonly row: unknown,
    readonly error: unknown,
  ) {}
}

const FILTERED = Symbol();

/** For a callback that takes its second argument for an index, and would otherwise compute with NaN. */
function refuseIndex(): never {
  throw new MillraceError(
    'INVALID_ARGUMENT',
    "A callback's second argument is { signal }, and not an index. For each row's index, call zipWithIndex() first. " +
      'To give a function only the row, wrap it, as in (row) => parse(row).',
  );
}

const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';

/**
 * Makes the calls of one partition of an operator. Rows go through `call`, perhaps several at once, and the results
 * through `keep`, in order. A synchronous callback costs no promise unless it has to wait.
 */
export class Guard {
  private readonly retry: typeof DEFAULT_RETRY;
  private readonly context: GuardScope['task'];
  private readonly waits: Waits;
  private readonly pace: Pace | undefined;
  private readonly box: LetterBox | undefined;
  private readonly gathering: Gathering | undefined;
  private readonly timeouts = new WeakSet<object>();
  private service!: Service;
  private hasExample = false;

  constructor(
    private readonly type: CallType,
    private readonly fn: Call,
    private readonly when: ((error: unknown) => unknown) | undefined,
    private readonly policy: Policy,
    private readonly scope: GuardScope,
  ) {
    const { attempt, own } = scope;
    const { attempts, backoff, giveUpAfter } = policy.retry ?? { attempts: 1 };
    this.retry = {
      attempts: attempts ?? DEFAULT_RETRY.attempts,
      backoff: backoff ?? DEFAULT_RETRY.backoff,
      giveUpAfter: giveUpAfter ?? DEFAULT_RETRY.giveUpAfter,
    };
    this.context = Object.assign({ ...scope.task }, { [Symbol.toPrimitive]: refuseIndex });
    this.waits = new Waits(attempt.signal);
    this.pace = policy.rate && new Pace(policy.rate, attempt, this.waits);
    this.box = policy.letters && new LetterBox(policy, scope);
    const givesRows = type === 'mapBatches' || type.startsWith('flatMap');
    this.gathering = givesRows ? { own, maxBytes: attempt.limits.operator } : undefined;
  }

  /** For the chunks that the calls' results are made from. */
  async *watch<T>(chunks: AsyncIterable<T>): AsyncIterable<T> {
    const { env, task } = this.scope.attempt;
    const fresh = async (): Promise<Service> => ({ failures: 0, failingSince: 0, pausedUntil: 0 });
    const { id, site, queryJob } = this.policy;
    const key = queryJob === undefined ? id : JSON.stringify(site);
    this.service = await env.memo(queryJob ?? task.job, `service ${key}`, fresh);
    yield* this.box?.watch(chunks) ?? chunks;
  }

  readonly call = (row: unknown): unknown => {
    if (this.box) this.box.rows += this.type === 'mapBatches' ? (row as unknown[]).length : 1;
    return this.inTurn(row, 1);
  };

  /** Whether a result is a row. */
  readonly keep = (result: unknown): boolean | Promise<boolean> => {
    if (!(result instanceof Failure)) return result !== FILTERED;
    const { box, policy } = this;
    const rows = this.type === 'mapBatches' ? (result.row as unknown[]) : [result.row];
    if (box) {
      const error = describeError(result.error);
      for (const row of rows) box.add(row, error);
      return box.relieve()?.then(() => false) ?? false;
    }
    const example = this.hasExample ? undefined : `one in ${policy.label}: ${errorText(result.error)}`;
    this.hasExample = true;
    this.scope.attempt.formatEnv.count('skippedRows', rows.length, example);
    return false;
  };

  private inTurn(row: unknown, tries: number): unknown {
    const { service } = this;
    const pause = service.pausedUntil && service.pausedUntil - performance.now();
    if (pause > 0) return this.waits.sleep(pause).then(() => this.inTurn(row, tries));
    const turn = this.pace?.turn();
    if (!turn) return this.tryOnce(row, tries);
    return turn.then(() =>
      service.pausedUntil > performance.now() ? this.inTurn(row, tries) : this.tryOnce(row, tries),
    );
  }

  private tryOnce(row: unknown, tries: number): unknown {
    let result: unknown;
    try {
      const { timeout } = this.policy;
      result = timeout === undefined ? this.invoke(row, this.context) : this.invokeWithin(row, timeout);
    } catch (error) {
      return this.failed(row, tries, error);
    }
    if (!isPromise(result)) return this.succeeded(result);
    return result.then(this.succeeded, (error) => this.failed(row, tries, error));
  }

  private invoke(row: unknown, context: GuardScope['task']): unknown {
    const { type, fn, gathering } = this;
    const { lend, own, asPair } = this.scope;
    // The row itself stays as it is, for the next try and for a dead letter.
    let given = row;
    if (type === 'mapBatches') given = lend ? (row as unknown[]).map(lend) : (row as unknown[]).slice();
    else if (lend) given = lend(row);
    const pair = type === 'mapValues' || type === 'flatMapValues' ? asPair(given) : undefined;
    // A helper's optional parameter must not get the context, unless the options are plainly meant for it.
    const wantsContext = fn.length > 1 || type === 'mapBatches' || this.policy.timeout !== undefined;
    const argument = pair ? pair[1] : given;
    const result = wantsContext ? fn(argument, context) : fn(argument);
    if (type === 'map' && !own) return isPromise(result) ? Promise.resolve(result) : result;
    const paired = (value: unknown): unknown => (pair ? [pair[0], value] : value);
    const finish = (value: unknown): unknown => {
      if (type === 'filter') return value ? given : FILTERED;
      const made = gathering ? gather(value, gathering, context) : own ? own(value) : value;
      return isPromise(made) ? made.then(paired) : paired(made);
    };
    return isPromise(result) ? Promise.resolve(result).then(finish) : finish(result);
  }

  private invokeWithin(row: unknown, timeout: number): unknown {
    // On demand, as making one costs more than a quick call does.
    let controller: AbortController | undefined;
    const { partition, attempt, onComplete } = this.scope.task;
    const context = {
      partition,
      attempt,
      onComplete,
      [Symbol.toPrimitive]: refuseIndex,
      get signal() {
        controller ??= new AbortController();
        return controller.signal;
      },
    };
    const result = this.invoke(row, context);
    if (!isPromise(result)) return result;
    return new Promise((resolve, reject) => {
      const stop = (reason: unknown): void => {
        reject(reason);
        controller ??= new AbortController();
        controller.abort(reason);
      };
      const late = (): void => {
        const error = new DOMException(`The call took longer than its timeout of ${timeout} ms.`, 'TimeoutError');
        this.timeouts.add(error);
        stop(error);
      };
      const clear = this.waits.after(timeout, late, stop);
      result.then(clear, clear);
      result.then(resolve, reject);
    });
  }

  private readonly succeeded = (result: unknown): unknown => {
    this.service.failures = 0;
    return result;
  };

  private failed(row: unknown, tries: number, error: unknown): unknown {
    this.scope.attempt.signal.throwIfAborted();
    if (isProgramError(error)) throw error;
    if (this.policy.retry) return this.tryAgain(row, tries, error);
    return this.giveUp(row, error, this.timeouts.has(error as object));
  }

  private async tryAgain(row: unknown, tries: number, error: unknown): Promise<unknown> {
    const { service, when, retry } = this;
    if (when && !(await when(error))) return this.giveUp(row, error, this.timeouts.has(error as object));
    const asked = retryAfter(error);
    if (asked > MAX_RETRY_AFTER_MS) return this.giveUp(row, error, true);
    // The service means all of our calls, and not only this row's.
    if (asked > 0) service.pausedUntil = Math.max(service.pausedUntil, performance.now() + asked);
    if (tries >= retry.attempts) return this.giveUp(row, error, true);
    const backoff = Math.min(retry.backoff * 2 ** Math.min(tries - 1, 30), Math.max(retry.backoff, MAX_BACKOFF_MS));
    // Rows that failed together must not come back together.
    await this.waits.sleep(backoff * (1 + Math.random() / 2));
    return this.inTurn(row, tries + 1);
  }

  /** `unanswered` says that the service may be at fault, and not the row. */
  private giveUp(row: unknown, error: unknown, unanswered: boolean): Failure {
    const { service, policy } = this;
    if (!policy.skips && !policy.letters) throw error;
    if (!unanswered) service.failures = 0;
    else if (service.failures++ === 0) service.failingSince = performance.now();
    if (service.failures < OUTAGE_ROWS || performance.now() - service.failingSince < this.retry.giveUpAfter) {
      return new Failure(row, error);
    }
    const what = this.type === 'mapBatches' ? 'batches' : 'rows';
    throw new MillraceError(
      'LIMIT_EXCEEDED',
      `${policy.label} gave up, as what it calls seems to be down: the last ${service.failures} ${what} all failed, ` +
        `the latest with ${errorText(error)}\nIf such errors are the rows' own fault, leave them out with retry.when. ` +
        'To go on regardless, set retry.giveUpAfter to Infinity.',
      { cause: error },
    );
  }
}
