// The bundler plugin calls this from each module that imports `createContext`. It is not for users' own code.

import { MarkedReader } from './functions/marked/marked-reader.js';
import { packagesUrl, startBundled } from './platform/browser/bundled-worker.js';
import { plugin } from './platform/browser/plugin.js';

/** How workers get packages: from a module at this URL, or by being the worker that the bundler has made. */
export function link(packages?: string | (() => unknown), from?: Error): void {
  plugin.reader ??= new MarkedReader(typeof packages === 'string' ? packagesUrl(packages, from) : undefined);
  if (typeof packages === 'function') plugin.startWorker = (source) => startBundled(packages as () => Worker, source);
}
