import { parentPort } from 'node:worker_threads';
import { MillraceError } from '../../errors.js';
import type { WorkerPlatform } from '../../executor/environment.js';
import type { Port } from '../../executor/rpc.js';
import { decodeUtf8 } from './decode-utf8.js';
import { httpTransfer } from './http-transfer.js';
import { importModule } from './modules.js';
import { openFile } from './open-file.js';
import { openStaged } from './open-staged.js';
import { openStore } from './open-store.js';
import { pipeThrough } from './pipe-through.js';

export const threadPlatform: WorkerPlatform = {
  openFile,
  decodeUtf8,
  openStaged,
  openStore,
  httpTransfer,
  importModule,
  pipeThrough,
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
};

export const workerPlatform: WorkerPlatform = {
  ...threadPlatform,
  // A worker's output goes through the main thread, and what is still queued when the process exits is lost.
  flushOutput() {
    const waiting = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
    if (waiting.length === 0) return undefined;
    return Promise.all(waiting.map((stream) => new Promise((resolve) => stream.write('', resolve)))).then(() => {});
  },
};

export function driverPort(): Port {
  const port = parentPort;
  if (!port) throw new MillraceError('UNSUPPORTED', 'serve() must be called in a worker, not on the main thread.');
  return {
    post: (message, transfer) => port.postMessage(message, transfer as ArrayBuffer[]),
    listen: (listener) => void port.on('message', listener),
  };
}
