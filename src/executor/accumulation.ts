import type { LetterReport } from '../calls/policy.js';
import type { Class } from '../codec/classes.js';
import { decodeRows, RowBlockWriter } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import type { AccumulatorUpdate } from './task.js';

const MAX_LOG_BYTES = 64 * MB;
const NO_ACCUMULATOR = -1;

export interface AccumulatorToken {
  readonly type: 'accumulator';
  readonly id: number;
  /** What it sums, or undefined if it has its own `add`, which runs on the driver. */
  readonly sums: 'number' | 'bigint' | undefined;
}

interface Pending {
  sum: number | bigint | undefined;
  log: RowBlockWriter | undefined;
}

/** Follows one task through its promises. */
export interface AsyncScope {
  run<T>(updates: Updates, work: () => T): T;
  getStore(): Updates | undefined;
}

/** The task whose code ran last. A worker runs one at a time; only the calling thread can interleave several. */
let current: Updates | undefined;
let asyncScope: AsyncScope | undefined;

/** Tells interleaved tasks apart. It slows every promise down, so it is only for accumulators on the calling thread. */
export function followTasks(create: (() => AsyncScope) | undefined): void {
  asyncScope ??= create?.();
}

/** What one attempt has added to accumulators. The driver applies it only if the attempt succeeds. */
export class Updates {
  private readonly scopes = new Map<string, Map<number, Pending>>();
  /** The scopes of the work under way, the latest last. They need not end in that order. */
  private readonly active = [''];
  private pending = this.pendingIn('');
  private reports: LetterReport[] = [];

  constructor(private readonly classes: readonly Class[]) {}

  track<T>(task: () => T): T {
    return asyncScope ? asyncScope.run(this, task) : task();
  }

  enter(): void {
    current = this;
  }

  leave(): void {
    if (current === this) current = undefined;
  }

  /** Files what is added during `work` under a cached partition, which may be computed by any stage of a job. */
  async within<T>(scope: string, work: () => Promise<T>): Promise<T> {
    const { active } = this;
    active.push(scope);
    this.pending = this.pendingIn(scope);
    try {
      return await work();
    } finally {
      active.splice(active.lastIndexOf(scope), 1);
      this.pending = this.pendingIn(active[active.length - 1]);
    }
  }

  add(token: AccumulatorToken, value: unknown): void {
    let pending = this.pending.get(token.id);
    if (!pending) {
      pending = { sum: undefined, log: token.sums ? undefined : new RowBlockWriter(this.classes) };
      this.pending.set(token.id, pending);
    }
    if (!pending.log) {
      checkSummand(token, value);
      pending.sum = pending.sum === undefined ? (value as number) : (pending.sum as number) + (value as number);
      return;
    }
    pending.log.add(value);
    if (pending.log.size > MAX_LOG_BYTES) {
      throw new MillraceError(
        'LIMIT_EXCEEDED',
        `One task added more than ${formatBytes(MAX_LOG_BYTES)} to an accumulator with its own add. Use aggregate().`,
      );
    }
  }

  /** Adds what another task did. */
  adopt(updates: readonly AccumulatorUpdate[]): void {
    for (const { accumulator: id, sum, log } of updates) {
      const token = { type: 'accumulator', id, sums: log ? undefined : typeof sum } as AccumulatorToken;
      for (const value of log ? decodeRows(log, this.classes) : [sum]) this.add(token, value);
    }
  }

  report(letters: LetterReport): void {
    this.reports.push(letters);
  }

  finish(): AccumulatorUpdate[] {
    return this.take([...this.scopes.keys()]);
  }

  /** Removes the updates of scopes to which nothing more will be added, and the dead letters that go with them. */
  take(scopes: readonly string[]): AccumulatorUpdate[] {
    const due = this.reports.filter(({ kept }) => scopes.includes('') || (kept && scopes.length > 0));
    this.reports = this.reports.filter((letters) => !due.includes(letters));
    const updates = scopes.flatMap((scope): AccumulatorUpdate[] => {
      const pendings = [...this.pendingIn(scope)];
      this.scopes.delete(scope);
      return pendings.map(([accumulator, { sum, log }]) => ({ accumulator, scope, sum, log: log?.finish() }));
    });
    return updates.concat(due.map((letters) => ({ accumulator: NO_ACCUMULATOR, scope: '', letters })));
  }

  private pendingIn(scope: string): Map<number, Pending> {
    const pending = this.scopes.get(scope) ?? new Map<number, Pending>();
    this.scopes.set(scope, pending);
    return pending;
  }
}

export function currentUpdates(): Updates | undefined {
  return asyncScope ? asyncScope.getStore() : current;
}

export function checkSummand({ sums }: AccumulatorToken, value: unknown): void {
  if (typeof value === sums) return;
  throw new MillraceError('INVALID_ARGUMENT', `This accumulator sums ${sums}s, but was given a ${typeof value}.`);
}

/** An accumulator as callbacks see it in a worker. */
export function workerAccumulator(token: AccumulatorToken): object {
  return {
    add: (value: unknown): void => current?.add(token, value),
    get value(): never {
      throw new MillraceError('UNSUPPORTED', "An accumulator's value can be read only outside callbacks.");
    },
  };
}
