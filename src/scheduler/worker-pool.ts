import { MillraceError } from '../errors.js';
import type { Job } from './job.js';
import { backgroundTimer } from './platform.js';
import type { Settings } from './settings.js';
import type { WorkerHandle } from './worker-handle.js';

/** How many workers streams may occupy beyond `workers`. */
const MAX_EXTRA_WORKERS = 64;
const EXTRA_IDLE_MS = 1_000;

export interface Wish {
  readonly job: Job;
  /** The worker that caches the task's input. */
  readonly preferred: WorkerHandle | undefined;
  /** The task waits on a source or reader outside the pool, perhaps for ever. */
  readonly streaming: boolean;
}

interface Request extends Wish {
  /** When it first passed up a free worker to wait for its own. */
  passedAt?: number;
  resolve(worker: WorkerHandle): void;
  reject(error: unknown): void;
}

/**
 * Gives each task a worker to itself, taking jobs in turn. A streaming task does not count against other jobs, which
 * get an extra worker instead: the stream may be endless, or its reader may be waiting for that very job.
 */
export class WorkerPool {
  readonly workers = new Set<WorkerHandle>();
  private readonly busy = new Map<WorkerHandle, Wish>();
  private readonly queues = new Map<Job, Request[]>();
  private readonly idleTimers = new Map<WorkerHandle, ReturnType<typeof setTimeout>>();
  private localityTimer: ReturnType<typeof setTimeout> | undefined;
  private readonly size: number;

  constructor(
    private readonly settings: Settings,
    private readonly spawn: (slot: number) => WorkerHandle,
    private readonly holdsData: (worker: WorkerHandle) => boolean,
  ) {
    this.size = Math.max(1, settings.workers);
  }

  /** Starts workers ahead of their tasks. */
  warmUp(count: number): void {
    while (this.workers.size < Math.min(count, this.size)) this.watchIdle(this.start());
  }

  get hasSpareWorker(): boolean {
    return this.busy.size < this.size;
  }

  acquire(wish: Wish): Promise<WorkerHandle> {
    return new Promise((resolve, reject) => {
      wish.job.check();
      if (!this.queues.has(wish.job)) this.queues.set(wish.job, []);
      this.queues.get(wish.job)?.push({ resolve, reject, ...wish });
      this.dispatch();
    });
  }

  release(worker: WorkerHandle): void {
    this.busy.delete(worker);
    worker.keepAlive(false);
    this.dispatch();
    if (this.workers.has(worker) && !this.busy.has(worker)) this.watchIdle(worker);
  }

  remove(worker: WorkerHandle): void {
    this.workers.delete(worker);
    this.stopWatching(worker);
  }

  /** Rejects the requests of a job that has ended. */
  dropJob(job: Job): void {
    for (const request of this.queues.get(job) ?? []) request.reject(job.ending?.reason);
    this.queues.delete(job);
  }

  async close(): Promise<void> {
    clearTimeout(this.localityTimer);
    const closing = [...this.workers].map((worker) => (this.busy.has(worker) ? worker.kill('closed') : worker.close()));
    for (const result of await Promise.allSettled(closing)) if (result.status === 'rejected') throw result.reason;
  }

  private dispatch(): void {
    for (let placed = true; placed; ) {
      const running = [...this.busy.values()];
      const own = (job: Job): number => running.filter((wish) => wish.job === job).length;
      const blocking = (job: Job): number =>
        running.filter((wish) => wish.job === job || (!wish.streaming && this.settings.workers > 0)).length;
      const jobs = [...this.queues.keys()].filter((job) => !job.ending && blocking(job) < this.size);
      placed = jobs.sort((a, b) => own(a) - own(b)).some((job) => this.placeOne(job));
    }
  }

  private placeOne(job: Job): boolean {
    const queue = this.queues.get(job) as Request[];
    const idle = [...this.workers].filter((worker) => !this.busy.has(worker));
    const now = Date.now();
    const mayWander = (request: Request): boolean => {
      if (!request.preferred || !this.workers.has(request.preferred)) return true;
      request.passedAt ??= now;
      return now - request.passedAt >= this.settings.localityWait;
    };
    let index = queue[0].preferred ? queue.findIndex(({ preferred }) => preferred && idle.includes(preferred)) : 0;
    if (index < 0) index = queue.findIndex(mayWander);
    if (index < 0) {
      this.localityTimer ??= setTimeout(
        () => {
          this.localityTimer = undefined;
          this.dispatch();
        },
        Math.min(50, this.settings.localityWait),
      );
      return false;
    }
    const [request] = queue.splice(index, 1);
    // Moving to the back gives equal jobs equal turns.
    this.queues.delete(job);
    if (queue.length > 0) this.queues.set(job, queue);
    try {
      const worker = idle.find((candidate) => candidate === request.preferred) ?? idle[0] ?? this.start();
      this.stopWatching(worker);
      this.busy.set(worker, request);
      worker.keepAlive(true);
      request.resolve(worker);
    } catch (error) {
      request.reject(error);
      job.end(error);
    }
    return true;
  }

  private start(): WorkerHandle {
    if (this.workers.size >= this.size + MAX_EXTRA_WORKERS) {
      throw new MillraceError(
        'LIMIT_EXCEEDED',
        `Open streams occupy ${this.workers.size} workers. Finish or break out of some before starting another job.`,
      );
    }
    const taken = new Set([...this.workers].map((worker) => worker.slot));
    let slot = 0;
    while (taken.has(slot)) slot++;
    const worker = this.spawn(slot);
    this.workers.add(worker);
    return worker;
  }

  private watchIdle(worker: WorkerHandle): void {
    if (worker.inline && worker.slot === 0) return;
    const { idleTimeout } = this.settings;
    const retire = (): void => {
      if (this.holdsData(worker)) {
        this.watchIdle(worker);
        return;
      }
      this.remove(worker);
      // Resources of the calling thread are shared, and stay until the context closes.
      if (worker.inline) worker.kill('it was idle');
      else worker.close().catch(() => {});
    };
    const wait = worker.slot < this.size ? idleTimeout : Math.min(idleTimeout, EXTRA_IDLE_MS);
    this.stopWatching(worker);
    this.idleTimers.set(worker, backgroundTimer(retire, this.holdsData(worker) ? Math.max(wait, EXTRA_IDLE_MS) : wait));
  }

  private stopWatching(worker: WorkerHandle): void {
    clearTimeout(this.idleTimers.get(worker));
    this.idleTimers.delete(worker);
  }
}
