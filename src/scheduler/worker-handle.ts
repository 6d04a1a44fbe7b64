import { transfer } from 'comlink';
import { MillraceError } from '../errors.js';
import type { WorkerDriver } from '../executor/driver-api.js';
import { connect, READY } from '../executor/rpc.js';
import type { Lingering } from '../executor/stray-errors.js';
import type { Task, TaskOutcome } from '../executor/task.js';
import type { Forgettable, Prerequisites, WorkerService } from '../executor/worker-service.js';
import { loadFormat } from '../formats/registry.js';
import type { MemoryBudget } from '../storage/memory-budget.js';
import { isOutOfFiles, OUT_OF_FILES } from '../storage/store-failure.js';
import type { BackendSetup } from './backend.js';
import { backgroundTimer, keepingAlive, type WorkerLink } from './platform.js';
import type { Bundle } from './step.js';
import { textOf } from './task-error.js';

/** A start may take this many waits. A process that was suspended meanwhile, as by Ctrl-Z, loses only one of them. */
const START_WAITS = 6;
const START_WAIT_MS = 5000;
/** How long `perWorker` resources get to close. */
const CLOSE_TIMEOUT_MS = 5_000;
/** How long word of a finished job waits for a task to travel with. Between small jobs it would be a fifth of all messages. */
const FORGET_DELAY_MS = 20;

/** One worker, or with `workers: 0` the calling thread. Once it is lost, every call to it rejects. */
export class WorkerHandle {
  /** False if it was lost while starting, which starting another would not mend. */
  started = false;
  lost: MillraceError | undefined;
  private readonly link: WorkerLink | undefined;
  /** There by the time that `ready` resolves. */
  private service!: WorkerService;
  private readonly ready: Promise<void>;
  private readonly pending = new Set<(error: unknown) => void>();
  private readonly bundles = new Set<number>();
  private readonly formats = new Set<string>();
  /** The bytes that each takes here. */
  private readonly broadcasts = new Map<number, number>();
  private readonly finished: Forgettable[] = [];
  private forgetTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly slot: number,
    private readonly setup: BackendSetup,
    driver: WorkerDriver,
    private readonly budget: MemoryBudget,
    private readonly onLost: (worker: WorkerHandle) => void,
  ) {
    const { settings, platform } = setup;
    const { contents } = setup.start();
    let listening: Promise<void>;
    if (settings.workers === 0) {
      // On demand, as workers bring their own copy of the executor.
      listening = import('../executor/worker-service.js').then(({ WorkerService }) => {
        this.service = new WorkerService(driver, { platform, served: undefined, loadFormat });
      });
    } else {
      const link = this.startLink();
      this.link = link;
      this.service = connect<WorkerService>(link, 'driver', driver);
      link.onDeath((cause) => this.kill(cause));
      let timer: ReturnType<typeof backgroundTimer>;
      const wait = (left: number): void => {
        if (left === 0) this.kill(new Error('it did not answer. Does it call serve()?'));
        else timer = backgroundTimer(() => wait(left - 1), START_WAIT_MS);
      };
      wait(START_WAITS);
      listening = this.guard(() => new Promise<void>((resolve) => link.listen((data) => data === READY && resolve())));
      listening = listening.finally(() => clearTimeout(timer));
      link.keepAlive(false);
    }
    this.ready = listening
      .then(() => this.guard(() => this.service.start(settings.limits, contents)))
      .then(() => {
        this.started = true;
      });
    this.ready.catch((error) => this.kill(error));
  }

  get inline(): boolean {
    return !this.link;
  }

  keepAlive(wanted: boolean): void {
    if (!this.lost) this.link?.keepAlive(wanted);
  }

  /** `wanted` throws if the task was cancelled while the worker was starting. */
  async run(task: Task, bundles: readonly Bundle[], wanted: () => void): Promise<TaskOutcome> {
    await this.ready;
    wanted();
    // The driver keeps a dealt block. Transferring a copy of it copies once, where sending it would twice.
    const bytes = task.block?.bytes && new Uint8Array(task.block.bytes);
    const sent = bytes ? transfer({ ...task, block: { ...task.block, bytes } } as Task, [bytes.buffer]) : task;
    const outcome = await this.guard(() => this.service.run(sent, this.prerequisites(bundles)));
    if ((outcome as { lingering?: boolean }).lingering) {
      // Or the process might end before what the task left behind could fail.
      keepingAlive(this.guard(() => (this.service as unknown as Lingering).settle())).catch(() => {});
    }
    return outcome;
  }

  /** A failure is left for the task that needs the format. */
  preload(format: string): void {
    if (this.formats.has(format)) return;
    this.formats.add(format);
    this.ready.then(() => this.guard(() => this.service.preload(format))).catch(() => {});
  }

  cancel(task: number): void {
    if (this.started && !this.lost) this.service.cancel(task).catch(() => {});
  }

  async counters(task: number): ReturnType<WorkerService['counters']> {
    return this.started ? this.guard(() => this.service.counters(task)) : undefined;
  }

  readCached(key: string, part: number): Promise<Uint8Array> {
    return this.guard(() => this.service.readCached(key, part));
  }

  forget(what: Forgettable): void {
    const bundles = what.bundles?.filter((id) => this.bundles.delete(id));
    for (const id of what.broadcasts ?? []) {
      this.budget.storage -= this.broadcasts.get(id) ?? 0;
      this.broadcasts.delete(id);
    }
    if (what.job === undefined || !this.link) this.send({ ...what, bundles });
    else {
      this.finished.push({ ...what, bundles });
      this.forgetTimer ??= backgroundTimer(() => {
        for (const each of this.takeFinished()) this.send(each);
      }, FORGET_DELAY_MS);
    }
  }

  /** Lets it dispose of its resources first, and rejects if one of them fails to close. */
  async close(): Promise<void> {
    const timer = setTimeout(() => this.kill('it did not close in time'), CLOSE_TIMEOUT_MS);
    try {
      if (this.started) await this.guard(() => this.service.close());
    } catch (error) {
      if (error !== this.lost) throw error;
    } finally {
      clearTimeout(timer);
      await this.kill('it was closed');
    }
  }

  /** The calling thread cannot be stopped, so its task is only abandoned. */
  kill(cause: unknown): Promise<unknown> | undefined {
    if (this.lost) return undefined;
    const message = this.started ? `A worker was lost: ${textOf(cause)}` : this.failedStart(cause);
    this.lost = new MillraceError('WORKER_LOST', message, { cause });
    this.forget({ broadcasts: [...this.broadcasts.keys()] });
    this.onLost(this);
    for (const reject of this.pending) reject(this.lost);
    this.pending.clear();
    return this.link?.terminate();
  }

  private send(what: Forgettable): void {
    if (this.started && !this.lost) this.service.forget(what).catch(() => {});
  }

  private takeFinished(): Forgettable[] {
    clearTimeout(this.forgetTimer);
    this.forgetTimer = undefined;
    return this.finished.splice(0);
  }

  private startLink(): WorkerLink {
    const { settings, platform } = this.setup;
    try {
      return platform.startWorker(settings.worker, settings.memory / settings.workers);
    } catch (cause) {
      throw new MillraceError('WORKER_LOST', this.failedStart(cause), { cause });
    }
  }

  private failedStart(cause: unknown): string {
    const advice = isOutOfFiles(cause) ? OUT_OF_FILES : this.setup.platform.startAdvice;
    return `A worker could not start: ${textOf(cause)} ${advice}`;
  }

  private prerequisites(needed: readonly Bundle[]): Prerequisites {
    const sources = new Set(needed.flatMap((bundle) => bundle.broadcasts));
    const fresh = [...sources].filter(({ id }) => !this.broadcasts.has(id));
    const broadcasts = fresh.map((source) => source.payload());
    for (const { id, heapBytes } of fresh) {
      this.broadcasts.set(id, heapBytes);
      this.budget.storage += heapBytes;
    }
    if (fresh.length > 0) this.budget.addWorking(0);
    const bundles = needed.map(({ id, contents }) => [id, this.bundles.has(id) ? undefined : contents] as const);
    for (const [id] of bundles) this.bundles.add(id);
    return { finished: this.takeFinished(), bundles, broadcasts };
  }

  /** comlink would wait for ever on a worker that has died. */
  private guard<T>(call: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.lost) throw this.lost;
      const called = call();
      this.pending.add(reject);
      called.then(resolve, reject).finally(() => this.pending.delete(reject));
    });
  }
}
