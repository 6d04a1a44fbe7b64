import workerSource from 'embedded:worker';
import { AsyncLocalStorage } from 'node:async_hooks';
import { availableParallelism, totalmem } from 'node:os';
import { isatty } from 'node:tty';
import { getHeapStatistics } from 'node:v8';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import type { Platform, WorkerLink } from '../../scheduler/platform.js';
import { MB } from '../../storage/byte-size.js';
import { cpuQuota } from './cpu-quota.js';
import { files } from './files.js';
import { heapCap, heapFor } from './heap.js';
import { createScopeReader } from './inspector.js';
import { stores } from './stores.js';
import { outputPrinter } from './worker-output.js';
import { threadPlatform } from './worker-platform.js';

let scopes: { readonly reader: ReturnType<typeof createScopeReader> } | undefined;

export function nodePlatform(): Platform {
  return {
    ...threadPlatform,
    cores: Math.min(availableParallelism(), cpuQuota()),
    defaultMemory: Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 4),
    heapLimit: getHeapStatistics().heap_size_limit,
    heapCap: heapCap(),
    canShareMemory: true,
    terminal: isatty(2),
    files,
    stores,
    outputs: async () => (await import('./outputs.js')).outputs,
    s3Defaults: async () => (await import('./aws-config.js')).awsDefaults(),
    startAdvice: 'Where threads cannot start, use workers: 0.',
    scopes() {
      // Their inspectors do not answer at once, so callbacks need `capture` there, as in browsers.
      if (process.versions.bun || process.versions.deno) return undefined;
      scopes ??= { reader: createScopeReader() };
      return scopes.reader;
    },
    asyncScope: () => new AsyncLocalStorage(),
    startWorker: (factory, memory) => linkTo(factory ? (factory() as Worker) : builtInWorker(memory)),
  };
}

function builtInWorker(memory: number): Worker {
  // The driver's loaders and preloads would only slow the start, and --input-type would break it.
  return new Worker(workerSource, {
    eval: true,
    execArgv: [],
    argv: process.argv.slice(2),
    env: SHARE_ENV,
    name: 'millrace',
    resourceLimits: heapFor(memory / MB),
  });
}

function linkTo(worker: Worker): WorkerLink {
  // One listener from the start: adding one later would ref the worker again.
  const listeners: ((message: unknown) => void)[] = [outputPrinter()];
  worker.on('message', (message) => {
    for (const listener of listeners) listener(message);
  });
  return {
    post: (message, transfer) => worker.postMessage(message, transfer as ArrayBuffer[]),
    listen: (listener) => void listeners.push(listener),
    onDeath(listener) {
      worker.on('error', listener);
      worker.on('exit', (code) => listener(new Error(`it exited with code ${code}.`)));
    },
    keepAlive: (wanted) => (wanted ? worker.ref() : worker.unref()),
    terminate: () => worker.terminate(),
  };
}
