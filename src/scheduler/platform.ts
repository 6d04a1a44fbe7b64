import type { AsyncScope } from '../executor/accumulation.js';
import type { WorkerPlatform } from '../executor/environment.js';
import type { Port } from '../executor/rpc.js';
import type { ShipEnv } from '../functions/ship.js';
import type { Files } from '../io/files.js';
import type { Outputs } from '../io/outputs.js';
import type { S3Defaults } from '../io/s3/options.js';
import type { Stores } from '../storage/block-store.js';

/** A running worker, from the driver's side. */
export interface WorkerLink extends Port {
  /** Called at most once, if the worker fails or exits by itself. */
  onDeath(listener: (cause: unknown) => void): void;
  /** Whether the worker keeps the process from exiting. */
  keepAlive(wanted: boolean): void;
  terminate(): Promise<unknown> | undefined;
}

/** What the driver needs from Node or the browser. */
export interface Platform extends WorkerPlatform {
  readonly cores: number;
  /** What a context takes unless told otherwise. */
  readonly defaultMemory: number;
  /** How large the driver's heap may grow. */
  readonly heapLimit: number;
  /** Set where the user has limited the heap of every thread: the bytes that long-lived objects may take. */
  readonly heapCap?: number;
  /** Whether each read of a store is a trip to another process, so that few large ones are best. */
  readonly remoteStores?: boolean;
  readonly canShareMemory: boolean;
  /** Whether stderr is a terminal. */
  readonly terminal?: boolean;
  readonly files: Files;
  readonly stores: Stores;
  /** What to try when a worker does not start. */
  readonly startAdvice: string;
  /** Follows the refusal of a job by a closed context. */
  readonly closedAdvice?: string;
  outputs(): Promise<Outputs>;
  /** Where the machine has a configuration of its own for S3. */
  readonly s3Defaults?: () => Promise<S3Defaults>;
  scopes(): ShipEnv['scopes'];
  asyncScope?(): AsyncScope;
  /** Starts the built-in worker, or adopts what the user's `factory` makes. `memory` is this worker's share. */
  startWorker(factory: (() => unknown) | undefined, memory: number): WorkerLink;
}

/** A timer that does not keep a Node process alive. */
export function backgroundTimer(callback: () => void, ms: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(callback, Math.min(ms, 2 ** 31 - 1));
  (timer as { unref?(): void }).unref?.();
  return timer;
}

/** Keeps a Node process alive until the promise settles. */
export function keepingAlive<T>(promise: Promise<T>): Promise<T> {
  const timer = setInterval(() => {}, 2 ** 30);
  return promise.finally(() => clearInterval(timer));
}
