// A sink that awaits its own query's `stop()` would wait for itself. Only the stack can tell that it is the caller: it
// has the functions that called, and in V8 also those that await. A call from a timer or an event has neither.

const STACK_FRAMES = 50;
const STUCK_MS = 10_000;

let nextId = 0;

/** Calls one query's sink, and the other code of the user's that its end waits for, under a name of its own. */
export class SinkCaller {
  private readonly name = `millraceSink${nextId++}_`;
  readonly call: (sink: () => unknown) => Promise<void>;
  /** That of the call under way. */
  private current: Promise<void> | undefined;

  constructor() {
    const named = {
      async [this.name](sink: () => unknown): Promise<void> {
        await sink();
      },
    }[this.name];
    this.call = (sink) => {
      this.current = named(sink).finally(() => {
        this.current = undefined;
      });
      return this.current;
    };
  }

  /** Calls `tell` if the sink is running now, and the same call still is after a long time, unless `over` settles first. */
  ifStuck(over: Promise<unknown>, tell: () => void): void {
    if (!this.current) return;
    const timer = setTimeout(tell, STUCK_MS);
    const clear = (): void => clearTimeout(timer);
    Promise.race([this.current, over]).then(clear, clear);
  }

  /** Whether the code that is running is the sink's. */
  isInside(): boolean {
    const limit = Error.stackTraceLimit;
    Reflect.set(Error, 'stackTraceLimit', STACK_FRAMES);
    const { stack } = new Error();
    Reflect.set(Error, 'stackTraceLimit', limit);
    return String(stack).includes(this.name);
  }
}
