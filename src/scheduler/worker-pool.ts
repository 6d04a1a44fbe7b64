import { MillraceError } from '../errors.js';
import type { Job } from './job.js';
import { backgroundTimer } from './platform.js';
import type { Settings } from './settings.js';
import type { WorkerHandle } from './worker-handle.js';

/** How many workers streams may occupy beyond `workers`. */
const MAX_EXTRA_WORKERS = 64;
const EXTRA_IDLE_MS = 1_000;
/** How long tasks wait while no worker comes free, before those in their way are taken to be endless. */
const PATIENCE_MS = { likely: 250, possible: 500, unlikely: 5000 };

export interface Wish {
  readonly job: Job;
  /** The worker that caches the task's input. */
  readonly preferred: WorkerHandle | undefined;
  /** The task waits on a source or reader outside the pool, perhaps for ever. */
  readonly streaming: boolean;
  /** Set if it may never end. Other jobs then go past it after a while, and if it is `likely`, its own job's tasks too. */
  readonly endless?: keyof typeof PATIENCE_MS;
  /** The tasks with which it takes turns, if not those of its job. */
  readonly group?: object;
}

interface Request extends Wish {
  readonly group: object;
  streaming: boolean;
  endless?: Wish['endless'];
  /** It counts against no task, not even of its own group. */
  aside?: boolean;
  /** When it first passed up a free worker to wait for its own. */
  passedAt?: number;
  resolve(worker: WorkerHandle): void;
  reject(error: unknown): void;
}

/**
 * Gives each task a worker to itself, taking jobs in turn. A streaming task does not count against other jobs, which
 * get an extra worker instead: the stream may be endless, or its reader may be waiting for that very job. A task
 * that merely may be endless is treated so only once it has held others up for a while.
 */
export class WorkerPool {
  readonly workers = new Set<WorkerHandle>();
  private readonly busy = new Map<WorkerHandle, Request>();
  /** By group. None is empty. */
  private readonly queues = new Map<object, Request[]>();
  private readonly idleTimers = new Map<WorkerHandle, ReturnType<typeof setTimeout>>();
  private localityTimer: ReturnType<typeof setTimeout> | undefined;
  private stallTimer: ReturnType<typeof setTimeout> | undefined;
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
      const { group = wish.job } = wish;
      if (!this.queues.has(group)) this.queues.set(group, []);
      this.queues.get(group)?.push({ resolve, reject, ...wish, group });
      this.dispatch();
    });
  }

  release(worker: WorkerHandle): void {
    this.busy.delete(worker);
    worker.keepAlive(false);
    this.forgetStall();
    this.dispatch();
    if (this.workers.has(worker) && !this.busy.has(worker)) this.watchIdle(worker);
  }

  /** Says whether the worker's task is waiting for an earlier one of its group, which must not lack a worker for that. */
  setAside(worker: WorkerHandle, aside: boolean): void {
    Object.assign(this.busy.get(worker) ?? {}, { aside });
    this.dispatch();
  }

  remove(worker: WorkerHandle): void {
    this.workers.delete(worker);
    this.stopWatching(worker);
  }

  stopIdle(): void {
    for (const worker of [...this.idleTimers.keys()]) this.retire(worker);
  }

  /** Rejects the requests of a job that has ended. */
  dropJob(job: Job): void {
    for (const [group, queue] of this.queues) {
      if (queue[0].job !== job) continue;
      for (const request of queue) request.reject(job.ending?.reason);
      this.queues.delete(group);
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.localityTimer);
    this.forgetStall();
    const closing = [...this.workers].map((worker) => (this.busy.has(worker) ? worker.kill('closed') : worker.close()));
    for (const result of await Promise.allSettled(closing)) if (result.status === 'rejected') throw result.reason;
  }

  private dispatch(): void {
    for (let placed = true; placed; ) {
      const running = [...this.busy.values()].filter(({ aside }) => !aside);
      const own = (group: object): number => running.filter((each) => each.group === group).length;
      const blocking = (group: object): number =>
        running.filter((each) => each.group === group || (!each.streaming && this.settings.workers > 0)).length;
      const groups = [...this.queues].flatMap(([group, [{ job }]]) =>
        !job.ending && blocking(group) < this.size ? group : [],
      );
      placed = groups.sort((a, b) => own(a) - own(b)).some((group) => this.placeOne(group));
    }
    if (this.queues.size === 0) this.forgetStall();
    else if (this.stallTimer === undefined) this.watchStall(0);
  }

  /** Patience grows with each extra worker, so that tasks which are only slow get few of them. */
  private watchStall(waited: number): void {
    const extra = Math.max(0, this.workers.size - this.size);
    const running = () => [...this.busy.values()];
    const isSuspect = ({ endless }: Request) =>
      endless && extra < (endless === 'unlikely' ? this.size : MAX_EXTRA_WORKERS / 2);
    if (!running().some(isSuspect)) return;
    const step = PATIENCE_MS.likely;
    this.stallTimer = backgroundTimer(() => {
      const isStarved = [...this.queues.keys()].some(
        (group) => !running().some((task) => task.group === group && !task.aside),
      );
      const due = running().filter(
        (task) =>
          isSuspect(task) &&
          (isStarved || task.endless === 'likely') &&
          waited + step >= PATIENCE_MS[task.endless ?? 'likely'] * (1 + extra / 8) ** 2,
      );
      for (const task of due) {
        task.aside ||= task.endless === 'likely';
        [task.streaming, task.endless] = [true, undefined];
      }
      this.stallTimer = undefined;
      if (due.length > 0) this.dispatch();
      else this.watchStall(waited + step);
    }, step);
  }

  private forgetStall(): void {
    clearTimeout(this.stallTimer);
    this.stallTimer = undefined;
  }

  private placeOne(group: object): boolean {
    const queue = this.queues.get(group) as Request[];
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
    this.queues.delete(group);
    if (queue.length > 0) this.queues.set(group, queue);
    try {
      const worker = idle.find((candidate) => candidate === request.preferred) ?? idle[0] ?? this.start();
      this.stopWatching(worker);
      this.busy.set(worker, request);
      worker.keepAlive(true);
      request.resolve(worker);
    } catch (error) {
      request.reject(error);
      request.job.end(error);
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
      if (this.holdsData(worker)) this.watchIdle(worker);
      else this.retire(worker);
    };
    const wait = worker.slot < this.size ? idleTimeout : Math.min(idleTimeout, EXTRA_IDLE_MS);
    this.stopWatching(worker);
    this.idleTimers.set(worker, backgroundTimer(retire, this.holdsData(worker) ? Math.max(wait, EXTRA_IDLE_MS) : wait));
  }

  private retire(worker: WorkerHandle): void {
    this.remove(worker);
    // Resources of the calling thread are shared, and stay until the context closes.
    if (worker.inline) worker.kill('it was idle');
    else worker.close().catch(() => {});
  }

  private stopWatching(worker: WorkerHandle): void {
    clearTimeout(this.idleTimers.get(worker));
    this.idleTimers.delete(worker);
  }
}
