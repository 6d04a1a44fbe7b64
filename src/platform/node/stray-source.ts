import { AsyncLocalStorage } from 'node:async_hooks';
import type { StraySource } from '../../executor/stray-errors.js';

export function straySource(): StraySource {
  let listening = false;
  return {
    listen(listener) {
      if (listening) return;
      listening = true;
      // Node raises a rejection as an exception unless the user listens for rejections.
      process.on('uncaughtException', (error, origin) => {
        if (process.listenerCount('uncaughtException') > 1) return;
        listener(error, origin === 'unhandledRejection' ? 'rejected' : 'thrown');
      });
      if (!process.versions.bun) return;
      // Bun does not say which it was.
      process.on('unhandledRejection', (reason) => {
        if (process.listenerCount('unhandledRejection') === 1) listener(reason, 'rejected');
      });
    },
    pending: () => (process.getActiveResourcesInfo?.() ?? []).filter((type) => type !== 'MessagePort').length,
    flush: () => new Promise((resolve) => setImmediate(resolve)),
    sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms).unref()),
    scope: new AsyncLocalStorage(),
  };
}
