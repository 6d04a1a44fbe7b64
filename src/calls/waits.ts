/** A longer delay overflows a timer, which then fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The timers of one operator, which all end with its task. They share one listener, as Node warns of many. */
export class Waits {
  private readonly pending = new Set<(reason: unknown) => void>();

  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', () => {
      for (const cancel of this.pending) cancel(signal.reason);
    });
  }

  /** Calls `due` after `ms`, or `cancelled` if the task ends first. Gives a function that prevents both. */
  after(ms: number, due: () => void, cancelled: (reason: unknown) => void): () => void {
    const clear = (): void => {
      clearTimeout(timer);
      this.pending.delete(cancel);
    };
    const cancel = (reason: unknown): void => {
      clear();
      cancelled(reason);
    };
    const timer = setTimeout(
      () => {
        clear();
        due();
      },
      Math.min(ms, MAX_TIMER_MS),
    );
    this.pending.add(cancel);
    if (this.signal.aborted) cancel(this.signal.reason);
    return clear;
  }

  /** It never ends early, as a bare timer may. */
  async sleep(ms: number): Promise<void> {
    const end = performance.now() + ms;
    for (let left = ms; left > 0; left = end - performance.now()) {
      await new Promise<void>((resolve, reject) => this.after(Math.ceil(left), resolve, reject));
    }
    this.signal.throwIfAborted();
  }
}
