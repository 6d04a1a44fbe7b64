import { MillraceError } from '../errors.js';
import { HANDLE } from '../functions/handle.js';
import { ship } from '../functions/ship.js';
import type { PlanNode } from '../lineage/node.js';
import { currentOrigin } from '../lineage/origin.js';
import type { Backend, BackendFactory } from '../scheduler/backend.js';
import { Job } from '../scheduler/job.js';
import { LocalBackend } from '../scheduler/local-backend.js';
import type { ContextEvents, JobInfo, PersistedInfo } from '../scheduler/metrics.js';
import type { Platform } from '../scheduler/platform.js';
import type { Settings } from '../scheduler/settings.js';
import type { BroadcastSource, Bundle, Origin, Persisted } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { Labelled } from './job-bundles.js';
import { Planner } from './planner.js';
import type { WatchedQuery } from './query-progress.js';
import { WarningHandler } from './warnings.js';

const JOBS_KEPT = 100;
const FINISHED = new Error('The job has finished.');
const CLASSES: Origin = { name: 'the classes option', site: () => undefined };
const SETUP: Origin = { name: 'the setup option', site: () => undefined };

/** Stops each stream whose reader has been collected. Its token is the stream's `stop`. */
export const droppedReaders = new FinalizationRegistry<AbortController>((stop) => stop.abort());

/** How a job starts. With no `root` it only plans, and is listed only if it turns out to run tasks. */
export interface JobRequest {
  readonly root?: PlanNode;
  readonly signal?: AbortSignal;
  readonly origin?: Origin;
  /** It may need only the first partitions of `root`. */
  readonly partial?: boolean;
}

/** Is shown each job that succeeds, before its `jobEnd`, while its plan is still whole. */
export interface Reviewer {
  /** Is called as a job starts, and awaited before its review. It never rejects. */
  prepare(planner: Planner): Promise<void>;
  /** Takes what a stream's query finds out about itself. */
  report(rule: 'quiet-stream' | 'slow-stop', origin: Origin, message: string): void;
  review(planner: Planner): void;
  /** No job will read the persisted dataset with this id any more, or with none given, any dataset. */
  release(id?: number): void;
}

type Listeners = { [Name in keyof ContextEvents]: Set<(event: ContextEvents[Name]) => void> };

/** All that stands behind a context: its backend, its jobs and their listeners. */
export class Engine {
  readonly backend: Backend;
  reviewer: Reviewer | undefined;
  readonly jobs: JobInfo[] = [];
  /** Streaming queries, oldest first. */
  readonly queries: WatchedQuery[] = [];
  readonly listeners: Listeners = { progress: new Set(), jobEnd: new Set() };
  /** Run when the context closes, after its jobs have ended. */
  readonly closers: (() => unknown)[] = [];
  private readonly running = new Map<Job, () => Promise<void>>();
  private readonly kept = new Set<WeakRef<Persisted>>();
  /** The kept nodes that a job was to fill when it was cancelled. */
  private readonly interrupted = new WeakSet<PlanNode>();
  private readonly ids = { job: 0, stage: 0, bundle: 0, persisted: 0 };
  readonly warnings: WarningHandler;
  private start: Bundle | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly settings: Settings,
    readonly platform: Platform,
    factory: BackendFactory | undefined,
  ) {
    this.warnings = new WarningHandler(settings.warnings, platform.terminal === true);
    const start = (): Bundle => {
      this.start ??= this.shipStart();
      return this.start;
    };
    const setup = { settings, platform, start, jobs: this.jobs, warned: this.warnings.handle.bind(this.warnings) };
    this.backend = factory ? factory.create(setup) : new LocalBackend(setup);
  }

  /** Runs `body` as one job. Callbacks are read before this returns. */
  async run<T>(request: JobRequest, body: (planner: Planner) => Promise<T>): Promise<T> {
    const { planner, finish } = this.begin(request);
    try {
      this.capture(planner, request);
      const nodes = planner.unfilled.filter((node) => this.interrupted.has(node));
      if (nodes.length > 0) {
        const filled = import('./cache-fills.js').then(({ awaitFills }) =>
          awaitFills(nodes, planner, request.signal, this),
        );
        filled.catch(() => {});
        if (!request.partial) planner.startAfter(filled, request.root as PlanNode);
      }
      const result = await planner.job.race(body(planner));
      planner.raiseWarnings();
      await finish(FINISHED);
      return result;
    } catch (error) {
      await finish(error);
      await this.platform.scopes()?.refine?.(error);
      throw error;
    }
  }

  /** The batches of `root` as one job, which ends, successfully, when its reader stops or `stop` aborts. */
  async *stream<T>(request: JobRequest & { readonly root: PlanNode; readonly stop: AbortSignal }): AsyncGenerator<T[]> {
    const { planner, finish } = this.begin(request);
    request.stop.addEventListener('abort', () => planner.job.end(FINISHED));
    // The stack of an error that ends the job may hold the reader, which would then never be collected.
    planner.job.onEnd(() => droppedReaders.unregister(request.stop));
    // A reader that is busy or gone must not delay a cancellation.
    planner.job.onEnd((reason) => queueMicrotask(() => void finish(reason)));
    try {
      this.capture(planner, request);
      for await (const rows of planner.stream<T>(request.root)) {
        yield rows;
        planner.job.check();
      }
      planner.raiseWarnings();
    } catch (error) {
      await finish(error);
      if (error === FINISHED) return;
      await this.platform.scopes()?.refine?.(error);
      throw error;
    } finally {
      await finish(FINISHED);
    }
  }

  ship(values: readonly Labelled[], classes = this.settings.classes): Bundle {
    const id = this.ids.bundle++;
    if (this.backend.inline || values.every(({ value }) => value === undefined)) {
      return { id, contents: { values: values.map(({ value }) => value) }, broadcasts: [] };
    }
    const { packed, handles } = ship(
      values.map(({ value, origin }) => ({ value, label: () => describeOrigin(origin) })),
      {
        scopes: this.platform.scopes(),
        classes,
        served: this.settings.functions,
        optimize: this.settings.optimize,
        setup: this.settings.setup,
      },
    );
    const isBroadcast = (handle: object) => (Reflect.get(handle, HANDLE) as { type: string }).type === 'broadcast';
    const broadcasts = handles.filter(isBroadcast).map((handle) => (handle as { source: BroadcastSource }).source);
    return { id, contents: { packed }, broadcasts };
  }

  persist(level: StorageLevel, name: string | undefined, listed = true): Persisted {
    const id = this.ids.persisted++;
    const persisted = {
      id,
      level,
      name,
      origin: currentOrigin(),
      step: undefined,
      partitions: undefined,
      released: false,
    };
    if (listed) this.kept.add(new WeakRef(persisted));
    // Now and then, so that the list does not grow with datasets that are gone.
    if (id % 256 === 255) this.persisted();
    return persisted;
  }

  unpersist(persisted: Persisted): void {
    persisted.released = true;
    this.reviewer?.release(persisted.id);
    this.backend.unpersist(persisted.id);
  }

  fullyCached(persisted: Persisted): boolean {
    return !persisted.released && this.backend.usage(persisted).cachedPartitions === persisted.partitions;
  }

  persisted(): PersistedInfo[] {
    return [...this.kept].flatMap((reference) => {
      const persisted = reference.deref();
      if (!persisted || persisted.released) {
        this.kept.delete(reference);
        return [];
      }
      const { id, level, origin, partitions = 0, name = describeOrigin(origin) } = persisted;
      return { id, name, site: origin.site(), level, partitions, ...this.backend.usage(persisted) };
    });
  }

  close(): Promise<void> {
    this.closing ??= Promise.resolve().then(async () => {
      await Promise.all([...this.running.values()].map((stop) => stop()));
      this.reviewer?.release();
      try {
        await this.backend.close();
      } finally {
        await Promise.all(this.closers.map((close) => close()));
      }
    });
    return this.closing;
  }

  private shipStart(): Bundle {
    const { classes, setup } = this.settings;
    const values = classes.map((value): Labelled => ({ value, origin: CLASSES }));
    const bundle = this.ship(
      [{ value: setup && this.backend.inline ? once(setup) : setup, origin: SETUP }, ...values],
      [],
    );
    if (bundle.broadcasts.length === 0) return bundle;
    throw new MillraceError(
      'NOT_SHIPPABLE',
      'The setup and classes options cannot use a broadcast. Use its value instead.',
    );
  }

  private begin({ root, signal, origin = currentOrigin() }: JobRequest) {
    if (this.closing) throw closed(this.platform.closedAdvice);
    signal?.throwIfAborted();
    let listed = false;
    const progress = (info: JobInfo): void => {
      if (!listed && this.jobs.push(info) > JOBS_KEPT) {
        // The batches of a query must not push out the program's own jobs.
        const batch = this.jobs.findIndex(({ query, status }) => query !== undefined && status !== 'running');
        this.jobs.splice(Math.max(0, batch), 1);
      }
      listed = true;
      if (this.listeners.progress.size === 0) return;
      const sum = (field: 'tasks' | 'completedTasks') => info.stages.reduce((total, stage) => total + stage[field], 0);
      const memory = this.backend.memory();
      this.emit('progress', { job: info, completedTasks: sum('completedTasks'), totalTasks: sum('tasks'), memory });
    };
    const job = new Job(this.ids.job++, origin, {
      settings: this.settings,
      nextStageId: () => this.ids.stage++,
      fullyCached: (persisted) => this.fullyCached(persisted),
      progress,
      warned: (warning, cause) => this.warnings.handle(warning, cause),
      // If it cannot be loaded, the job's end still tells.
      lasts: (attempts) =>
        import('./early-warnings.js').then(({ warnEarly }) => warnEarly(planner, attempts)).catch(() => {}),
    });
    const planner = new Planner(this, job);
    const prepared = this.reviewer?.prepare(planner);
    let cancelled = false;
    let finishing: Promise<void> | undefined;
    const cancel = (reason: unknown): void => {
      cancelled ||= !job.ending;
      job.end(reason);
    };
    const abort = (): void => {
      for (const node of planner.unfilled) this.interrupted.add(node);
      cancel(signal?.reason);
    };
    const finish = (reason: unknown): Promise<void> => {
      job.end(reason);
      finishing ??= Promise.all([this.backend.endJob(job), prepared]).then(() => {
        signal?.removeEventListener('abort', abort);
        const ending = job.ending?.reason;
        planner.plan.account(ending);
        job.finish(cancelled ? 'cancelled' : ending === FINISHED ? 'succeeded' : 'failed', ending);
        if (job.info.status === 'succeeded') warnLate(planner);
        // Advice goes by one run of a program's lines, and a query runs them for each batch.
        if (job.info.status === 'succeeded' && job.info.query === undefined) this.reviewer?.review(planner);
        planner.cutCheckpoints();
        this.running.delete(job);
        if (listed) this.emit('jobEnd', job.info);
      });
      return finishing;
    };
    signal?.addEventListener('abort', abort);
    this.running.set(job, () => {
      cancel(closed());
      return finish(undefined);
    });
    if (root) progress(job.info);
    return { planner, finish };
  }

  private capture(planner: Planner, { root }: JobRequest): void {
    if (!root) return;
    // Workers start while callbacks are read and files are listed.
    this.backend.warmUp();
    planner.capture(root);
  }

  /** As with an `EventTarget`, a listener's error is reported, and the job goes on. */
  private emit<Name extends keyof ContextEvents>(name: Name, event: ContextEvents[Name]): void {
    for (const listener of [...this.listeners[name]]) {
      try {
        listener(event);
      } catch (error) {
        console.error(`Millrace: a ${name} listener threw.`, error);
      }
    }
  }
}

/** A reader that left its loop early has its rows already, so nothing is left to fail. */
function warnLate(planner: Planner): void {
  try {
    planner.raiseWarnings();
  } catch (error) {
    console.warn('Millrace: a loop over a dataset was left before this could fail it.', error);
  }
}

/** The calling thread may stand in for several workers. After a failure, the next task tries again. */
function once(setup: () => unknown): () => unknown {
  let running: Promise<unknown> | undefined;
  return () => {
    running ??= (async () => setup())().catch((error) => {
      running = undefined;
      throw error;
    });
    return running;
  };
}

function closed(advice = ''): MillraceError {
  return new MillraceError('CONTEXT_CLOSED', `This context is closed.${advice}`);
}
