import { transfer } from 'comlink';
import type { Class } from '../codec/classes.js';
import { MillraceError } from '../errors.js';
import type { Format } from '../formats/format.js';
import { type LoadEnv, load } from '../functions/load.js';
import { disposePerWorker } from '../functions/per-worker.js';
import type { S3Files } from '../io/s3/index.js';
import type { AskAccess } from '../io/s3/options.js';
import { openersWithS3 } from '../io/s3/routing.js';
import type { Limits } from '../shuffle/workspace.js';
import type { BlockStore, StoreAddress } from '../storage/block-store.js';
import { type AccumulatorToken, workerAccumulator } from './accumulation.js';
import { type BroadcastPayload, type BroadcastToken, unpackBroadcast } from './broadcast-payload.js';
import { loadColumns } from './cache-reading.js';
import { type DriverApi, hostFactory } from './driver-api.js';
import type { Environment, TaskHost, WorkerPlatform } from './environment.js';
import { type Filled, watchContainers } from './evidence.js';
import { runTask } from './run-task.js';
import { RunningAttempt } from './running-attempt.js';
import type { Task, TaskOutcome } from './task.js';

/** Shipped values, or on the calling thread the values themselves. */
export type BundleContents = { readonly packed: Parameters<typeof load>[0] } | { readonly values: readonly unknown[] };

/** What a task needs and its worker does not have yet. */
export interface Prerequisites {
  /** To be forgotten first. */
  readonly finished?: readonly Forgettable[];
  readonly bundles: readonly (readonly [id: number, contents: BundleContents | undefined])[];
  readonly broadcasts: readonly BroadcastPayload[];
}

export interface Forgettable {
  readonly job?: number;
  readonly bundles?: readonly number[];
  readonly broadcasts?: readonly number[];
  readonly cached?: readonly string[];
}

export interface WorkerOptions {
  readonly platform: WorkerPlatform;
  readonly served: LoadEnv['served'];
  loadFormat(name: string, driver: DriverApi): Promise<Format>;
  /** For a scheduler that is not the driver. */
  hostFor?(task: Task): TaskHost;
}

/** One worker, as the driver calls it: over a port, or directly on the calling thread. */
export class WorkerService {
  private readonly bundles = new Map<number, BundleContents | Promise<readonly unknown[]>>();
  private readonly broadcasts = new Map<number, object>();
  private readonly running = new Map<number, RunningAttempt>();
  private readonly memos = new Map<number, Map<string, Promise<unknown>>>();
  private readonly formats = new Map<string, Promise<Format>>();
  private readonly stores = new Map<string, Promise<BlockStore>>();
  private readonly hostFor: (task: Task) => TaskHost;
  private env!: Environment;
  private started: readonly unknown[] = [];
  /** Once `setup` has run: the captured containers that it filled, which callbacks have other copies of. */
  private lostInSetup: readonly Filled[] | undefined;

  constructor(
    private readonly driver: DriverApi,
    private readonly options: WorkerOptions,
  ) {
    const open = (address: StoreAddress) => once(this.stores, address.name, () => options.platform.openStore(address));
    this.hostFor = options.hostFor ?? hostFactory(driver, open);
  }

  /** Must have resolved before any other call. `contents` has the context's `setup`, and then its classes. */
  async start(limits: Limits, contents: BundleContents): Promise<void> {
    const { options, driver, memos } = this;
    this.started = await this.unload(contents, []);
    let s3: S3Files | undefined;
    const connect = async () => {
      const loaded = (await this.env.loadFormat('s3')) as unknown as { S3Files: typeof S3Files };
      s3 ??= new loaded.S3Files((refused) => (driver.s3Access as AskAccess)(refused), options.platform.httpTransfer);
      return s3;
    };
    this.env = {
      platform: { ...options.platform, ...openersWithS3(options.platform, connect) },
      limits,
      classes: this.started.slice(1) as Class[],
      cachedObjects: new Map(),
      loadFormat: (name) => once(this.formats, name, () => options.loadFormat(name, driver)),
      memo<T>(job: number, key: string, make: () => Promise<T>) {
        if (!memos.has(job)) memos.set(job, new Map());
        return once(memos.get(job) as Map<string, Promise<T>>, key, make);
      },
    };
  }

  async run(task: Task, prerequisites: Prerequisites): Promise<TaskOutcome> {
    const { classes, platform } = this.env;
    const attempt = new RunningAttempt(task, this.env, this.hostFor(task));
    this.running.set(task.id, attempt);
    try {
      for (const what of prerequisites.finished ?? []) void this.forget(what);
      for (const payload of prerequisites.broadcasts) {
        this.broadcasts.set(payload.id, Object.freeze({ value: unpackBroadcast(payload, classes) }));
      }
      // They are not sent again, even if `setup` fails. They are loaded after it, as they may use what it adds.
      for (const [id, contents] of prerequisites.bundles) if (contents) this.bundles.set(id, contents);
      this.lostInSetup ??= await this.setUp();
      const bundles = new Map(
        await Promise.all(prerequisites.bundles.map(async ([id]) => [id, await this.loaded(id)] as const)),
      );
      for (const { name } of this.lostInSetup) attempt.formatEnv.count('lostSetup', 1, name);
      const outcome = await attempt.updates.track(() => runTask(attempt, bundles));
      return outcome.ok && outcome.rows ? transfer(outcome, [outcome.rows.bytes.buffer]) : outcome;
    } catch (error) {
      return { ok: false, error, node: undefined };
    } finally {
      this.running.delete(task.id);
      await platform.flushOutput?.();
    }
  }

  /** Loads a format ahead of the task that will need it. */
  async preload(format: string): Promise<void> {
    await this.env.loadFormat(format);
  }

  async cancel(task: number): Promise<void> {
    this.running.get(task)?.abort(new DOMException('The task was cancelled.', 'AbortError'));
  }

  /** What a running task has counted so far. */
  async counters(task: number): Promise<RunningAttempt['counters'] | undefined> {
    return this.running.get(task)?.counters;
  }

  async readCached(key: string, part: number): Promise<Uint8Array> {
    const group = this.env.cachedObjects.get(key)?.[part];
    if (!group) throw new MillraceError('BLOCK_LOST', `Cached partition ${key} is gone.`, { copy: key });
    const bytes = (await loadColumns(this.env)).groupBytes(group, this.env.limits.compress);
    return transfer(bytes, [bytes.buffer]);
  }

  async forget({ job, bundles, broadcasts, cached }: Forgettable): Promise<void> {
    if (job !== undefined) this.memos.delete(job);
    for (const id of bundles ?? []) this.bundles.delete(id);
    for (const id of broadcasts ?? []) this.broadcasts.delete(id);
    for (const key of cached ?? []) this.env.cachedObjects.delete(key);
  }

  async close(): Promise<void> {
    this.env.cachedObjects.clear();
    await Promise.allSettled([...this.stores.values()].map(async (store) => (await store).close?.()));
    await disposePerWorker();
    await this.env.platform.flushOutput?.();
  }

  /** As part of a task, so that a failure is reported as a callback's is, and the next task tries again. */
  private async setUp(): Promise<Filled[]> {
    const filled = watchContainers(new Map([[0, this.started]]));
    await (this.started[0] as (() => unknown) | undefined)?.();
    return filled();
  }

  private loaded(id: number): Promise<readonly unknown[]> | readonly unknown[] {
    const held = this.bundles.get(id);
    // Its job may have ended while `setup` ran.
    if (!held || held instanceof Promise) return held ?? [];
    const loading = this.unload(held, this.env.classes);
    this.bundles.set(id, loading);
    return loading;
  }

  private async unload(contents: BundleContents, classes: readonly Class[]): Promise<readonly unknown[]> {
    if ('values' in contents) return contents.values;
    const { platform, served } = this.options;
    const resolveHandle = (token: unknown): unknown => {
      const handle = token as AccumulatorToken | BroadcastToken;
      return handle.type === 'accumulator' ? workerAccumulator(handle) : this.broadcasts.get(handle.id);
    };
    return load(contents.packed, { classes, served, resolveHandle, importModule: platform.importModule });
  }
}

/** Shares one promise among callers, and lets the next caller try again if it rejects. */
function once<T>(promises: Map<string, Promise<T>>, key: string, make: () => Promise<T>): Promise<T> {
  let promise = promises.get(key);
  if (!promise) {
    promise = make();
    promises.set(key, promise);
    promise.catch(() => promises.delete(key));
  }
  return promise;
}
