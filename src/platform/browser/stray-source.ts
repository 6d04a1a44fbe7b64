import type { StrayKind, StraySource } from '../../executor/stray-errors.js';

/** A browser neither lists what is pending nor follows promises. So timers and `fetch` are counted as they are called. */
export function straySource(nextTurn: () => Promise<void>): StraySource {
  const { setTimeout, setInterval, clearTimeout, fetch } = self;
  const open = new Set<unknown>();
  const counted =
    (start: (handler: TimerHandler, ms?: number) => number, once: boolean) =>
    (handler: TimerHandler, ms?: number, ...args: unknown[]) => {
      if (typeof handler !== 'function') return start(handler, ms);
      const id: number = start(() => {
        if (once) open.delete(id);
        handler(...args);
      }, ms);
      open.add(id);
      return id;
    };
  const clear = (id?: number): void => {
    open.delete(id);
    clearTimeout(id);
  };
  Object.assign(self, {
    setTimeout: counted(setTimeout, true),
    setInterval: counted(setInterval, false),
    clearTimeout: clear,
    clearInterval: clear,
    fetch(...args: Parameters<typeof fetch>) {
      open.add(args);
      return fetch(...args).finally(() => open.delete(args));
    },
  });
  let report: (error: unknown, kind: StrayKind) => void;
  const take = (event: Event): void => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    if (event instanceof ErrorEvent) report(event.error ?? event.message, 'thrown');
    else report((event as PromiseRejectionEvent).reason, 'logged');
  };
  return {
    listen(listener) {
      report = listener;
      // Added again, to come after the user's own listeners.
      for (const type of ['error', 'unhandledrejection']) {
        self.removeEventListener(type, take);
        self.addEventListener(type, take);
      }
    },
    pending: () => open.size,
    // The event for a rejection is queued only after the first turn has been asked for.
    flush: () => nextTurn().then(nextTurn),
    sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)),
  };
}
