// A signal ends Node without an `exit` event, unless it has a listener. Ours is there only while nobody else's is, so
// the user's handlers decide as they would have, even those that count listeners and then raise the signal again.

import { isMainThread } from 'node:worker_threads';

/** Runs `cleanUp` as the process exits or is ended by a signal, until the function that this gives is called. */
export function atProcessEnd(cleanUp: () => void): () => void {
  // Signals reach only the main thread, and do not end a container's first process.
  const signals: NodeJS.Signals[] = isMainThread && process.pid !== 1 ? ['SIGINT', 'SIGTERM'] : [];
  if (signals.length > 0 && process.platform !== 'win32') signals.push('SIGHUP');
  const events: NodeJS.EventEmitter = process;
  const enders = new Map<unknown, () => void>();
  for (const signal of signals) {
    enders.set(signal, () => {
      stop();
      cleanUp();
      process.kill(process.pid, signal);
    });
  }
  const review = (signal: string): void => {
    const ender = enders.get(signal);
    const listeners = events.listeners(signal);
    if (!ender) return;
    if (listeners.length === 0) events.on(signal, ender);
    else if (listeners.some((listener) => listener !== ender)) events.off(signal, ender);
  };
  // Later, since the new listener is not yet there, and Node stops watching a signal that has none.
  const added = (event: string): void => {
    if (enders.has(event)) queueMicrotask(() => review(event));
  };
  const removed = (event: string): void => {
    if (!enders.has(event) || events.listenerCount(event) > 0) return;
    review(event);
    events.off('beforeExit', lastTurn).once('beforeExit', lastTurn);
  };
  const stop = (): void => {
    events.off('newListener', added).off('removeListener', removed).off('exit', cleanUp).off('beforeExit', lastTurn);
    for (const [signal, ender] of enders) events.off(signal as string, ender);
    enders.clear();
  };
  for (const signal of signals) review(signal);
  events.on('exit', cleanUp).on('newListener', added).on('removeListener', removed);
  return stop;
}

/** A handler that removed itself may raise its signal again as its last act. That arrives only if the loop turns. */
function lastTurn(): void {
  setImmediate(() => {});
}
