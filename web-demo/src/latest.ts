import { type Notice, noticeOf } from './notice.js';

/** Work that ends this soon is left to finish, so that a drag shows answers as it goes. */
const PATIENCE_MS = 300;

type Work<T> = (signal: AbortSignal) => Promise<T>;

/** The answer to the newest of a series of questions. One runs at a time, and those that were overtaken never start. */
export class Latest<T> {
  /** It stays until a newer one replaces it. */
  value: T | undefined;
  problem: Notice | undefined;
  busy = false;
  /** Resolves when no question is left. */
  idle: Promise<void> = Promise.resolve();
  private key: string | undefined;
  private next: Work<T> | undefined;
  private running: { readonly controller: AbortController; readonly started: number } | undefined;

  constructor(
    private readonly failure: string,
    private readonly changed: () => void,
  ) {}

  /** Does nothing if `key` is that of the last question. */
  ask(key: string, work: Work<T>): void {
    if (key === this.key) return;
    this.key = key;
    this.next = work;
    const { running } = this;
    if (running) setTimeout(() => running.controller.abort(), running.started + PATIENCE_MS - performance.now());
    if (!this.busy) this.idle = this.drain();
  }

  /** Also drops the value, which no longer answers anything. */
  clear(): void {
    this.key = this.next = this.value = this.problem = undefined;
    this.running?.controller.abort();
  }

  private async drain(): Promise<void> {
    this.busy = true;
    for (let work = this.next; work; work = this.next) {
      const controller = new AbortController();
      const { signal } = controller;
      this.next = this.problem = undefined;
      this.running = { controller, started: performance.now() };
      this.changed();
      try {
        // The user's code may ignore the signal.
        const aborted = new Promise<never>((_, reject) => signal.addEventListener('abort', reject));
        this.value = await Promise.race([work(signal), aborted]);
      } catch (error) {
        if (!signal.aborted && !this.next)
          Object.assign(this, { value: undefined, problem: noticeOf(this.failure, error) });
      }
    }
    this.running = undefined;
    this.busy = false;
    this.changed();
  }
}
