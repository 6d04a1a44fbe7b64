import { MillraceError } from '../../errors.js';
import type { WorkerPlatform } from '../../executor/environment.js';
import type { Port } from '../../executor/rpc.js';
import { openFile } from './open-file.js';
import { openStaged } from './open-staged.js';
import { openStore } from './open-store.js';

export const workerPlatform: WorkerPlatform = {
  openFile,
  openStaged,
  openStore,
  importModule: () =>
    Promise.reject(
      new MillraceError(
        'UNSUPPORTED',
        "An import() in a callback needs Millrace's bundler plugin, such as millrace/vite.",
      ),
    ),
  // A message, because nested timeouts are held back by 4 ms, and by a second in a background tab.
  nextTurn: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
    }),
};

/** What a worker posts as it closes itself. No event tells the page. */
export const CLOSING = 'millrace:closing';

export function driverPort(): Port {
  if (typeof document !== 'undefined') throw new MillraceError('UNSUPPORTED', 'serve() must be called in a worker.');
  const close = self.close.bind(self);
  self.close = () => {
    self.postMessage(CLOSING);
    close();
  };
  return {
    post: (message, transfer) => self.postMessage(message, { transfer: transfer as Transferable[] }),
    listen: (listener) => self.addEventListener('message', (event) => listener(event.data)),
  };
}
