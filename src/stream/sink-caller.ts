// A sink that awaits its own query's `stop()` would wait for itself. Only the stack can tell that it is the caller: it
// has the functions that called, and in V8 also those that await.

const STACK_FRAMES = 50;

let nextId = 0;

/** Calls one query's sink under a name of its own. */
export class SinkCaller {
  private readonly name = `millraceSink${nextId++}_`;
  readonly call: (sink: () => unknown) => Promise<void>;

  constructor() {
    this.call = {
      async [this.name](sink: () => unknown): Promise<void> {
        await sink();
      },
    }[this.name];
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
