import type { Platform, WorkerLink } from '../../scheduler/platform.js';
import { GB } from '../../storage/byte-size.js';
import { files } from './files.js';
import { plugin } from './plugin.js';
import { stores } from './stores.js';
import { CLOSING, workerPlatform } from './worker-platform.js';

let workerUrl: string | undefined;

export function browserPlatform(): Platform {
  const device = globalThis.navigator as (Navigator & { deviceMemory?: number }) | undefined;
  const heap = (performance as { memory?: { jsHeapSizeLimit: number } }).memory;
  return {
    ...workerPlatform,
    cores: device?.hardwareConcurrency ?? 2,
    // A page shares its device with others, and all its workers share one process.
    defaultMemory: Math.min(GB, ((device?.deviceMemory ?? 4) * GB) / 8),
    heapLimit: heap?.jsHeapSizeLimit ?? 2 * GB,
    remoteStores: true,
    canShareMemory: globalThis.crossOriginIsolated === true,
    files,
    stores,
    outputs: async () => (await import('./outputs.js')).outputs,
    startAdvice:
      "If the page's Content Security Policy forbids blob: workers, pass your own as the worker option and call " +
      'serve() in it. Where there are no workers, use workers: 0.',
    closedAdvice:
      " React's StrictMode runs an effect again after its cleanup. So make the context in a module of its own and leave it " +
      'open, and in the cleanup abort the signal that you gave the action.',
    scopes: () => plugin.reader,
    startWorker: (factory) => linkTo(factory ? (factory() as Worker) : builtInWorker()),
  };
}

/** From a blob, so that no bundler has a file to lose and any origin may serve the library. */
async function builtInWorker(): Promise<Worker> {
  // On demand, so that it delays no page's first load and a page with its own worker never fetches it.
  const { default: source } = await import('embedded:worker');
  const bundled = await plugin.startWorker?.(source);
  if (bundled) return bundled;
  workerUrl ??= URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
  return new Worker(workerUrl, { name: 'millrace' });
}

function linkTo(starting: Worker | Promise<Worker>): WorkerLink {
  let worker: Worker | undefined;
  const started = Promise.resolve(starting).then((made) => {
    worker = made;
    return made;
  });
  // A failure to start is reported once, through onDeath.
  const once = (use: (worker: Worker) => void) => void started.then(use, () => {});
  return {
    // Nothing is posted before the worker has spoken.
    post: (message, transfer) => worker?.postMessage(message, transfer as Transferable[]),
    listen: (listener) => once((worker) => worker.addEventListener('message', (event) => listener(event.data))),
    onDeath: (listener) => void started.then((worker) => watch(worker, listener)).catch(listener),
    keepAlive() {},
    terminate: () => void once((worker) => worker.terminate()),
  };
}

function watch(worker: Worker, onDeath: (cause: unknown) => void): void {
  worker.addEventListener('error', (event) => {
    event.preventDefault();
    onDeath(new Error(event.message || 'its script did not load.'));
  });
  worker.addEventListener('messageerror', () => onDeath(new Error('one of its messages could not be read.')));
  worker.addEventListener('message', ({ data }) => data === CLOSING && onDeath(new Error('it closed itself.')));
}
