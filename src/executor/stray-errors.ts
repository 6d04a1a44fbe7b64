// A callback may leave a promise or a timer behind, whose error then reaches no task. This says whose it is.
// Following every promise would slow all async callbacks, so tasks are followed only while an earlier job's work is pending.

import type { Thrown } from '../functions/thrown.js';

/** How long after its task such work may delay the end of a context or a process. A pool's sockets look just the same. */
const LINGER_MS = 1000;
const POLL_MS = 10;

/** `thrown` may have left the worker in any state. A `rejected` promise ends a Node program, but not a page's. */
export type StrayKind = 'thrown' | 'rejected' | 'logged';

/** An error that reached the top of a worker, and the id of the job whose callback left it behind. */
export interface Stray {
  readonly job: number;
  readonly thrown: Thrown;
  readonly kind: StrayKind;
}

/** A worker whose task's outcome says `lingering` has work pending that the task left behind. */
export interface Lingering {
  settle(): Promise<void>;
}

/** What a thread can tell about work that nothing awaits. */
export interface StraySource {
  /** Takes the errors that the user's own handlers do not. It is called before each task, with the same listener. */
  listen(listener: (error: unknown, kind: StrayKind) => void): void;
  /** How many timers, requests and connections are open. */
  pending(): number;
  /** Resolves once the rejections so far have been reported. */
  flush(): Promise<void>;
  /** Not counted as pending. */
  sleep(ms: number): Promise<void>;
  /** Follows a job through promises and timers. */
  readonly scope?: { run<T>(job: number, work: () => T): T; getStore(): number | undefined; disable(): void };
}

export class StrayErrors {
  /** What is pending when callbacks have left nothing. */
  private idle = Infinity;
  /** The job that owns whatever is not followed: the latest to start with nothing left over. */
  private owner = -1;
  private deadline = 0;
  private settling: Promise<void> | undefined;

  constructor(
    private readonly source: StraySource,
    private readonly report: (job: number, error: unknown, kind: StrayKind) => void,
  ) {}

  get lingering(): boolean {
    return this.source.pending() > this.idle;
  }

  async during<T>(job: number, task: () => Promise<T>): Promise<T> {
    const { source } = this;
    source.listen(this.listener);
    const pending = source.pending();
    if (pending <= this.idle) {
      [this.idle, this.owner] = [pending, job];
      source.scope?.disable();
    }
    const outcome = await (job === this.owner || !source.scope ? task() : source.scope.run(job, task));
    await source.flush();
    this.deadline = Date.now() + LINGER_MS;
    return outcome;
  }

  /** Gives what tasks left behind a little time to end, or to fail. */
  settle(): Promise<void> {
    const wait = async (): Promise<void> => {
      while (this.lingering && Date.now() < this.deadline) await this.source.sleep(POLL_MS);
      await this.source.flush();
    };
    this.settling ??= wait().finally(() => {
      this.settling = undefined;
    });
    return this.settling;
  }

  private readonly listener = (error: unknown, kind: StrayKind): void =>
    this.report(this.source.scope?.getStore() ?? this.owner, error, kind);
}
