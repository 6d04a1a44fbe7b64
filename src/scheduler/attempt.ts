import { transfer } from 'comlink';
import type { DriverApi } from '../executor/driver-api.js';
import type { FeedBlock, Handover } from '../executor/environment.js';
import { type CachedPartition, inputKey, type ResultBlock } from '../executor/task.js';
import { formatSource } from '../formats/registry.js';
import type { BlockManager } from '../storage/block-manager.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import type { MemoryBudget } from '../storage/memory-budget.js';
import type { BackendSetup } from './backend.js';
import { blocksOf, type CacheManager, type Copy } from './cache-manager.js';
import type { Claims } from './claims.js';
import type { Job } from './job.js';
import type { TaskInfo } from './metrics.js';
import type { SharedRows } from './shared-rows.js';
import type { FeedCursor, Persisted } from './step.js';
import type { Visit } from './task-inputs.js';
import type { WorkerHandle } from './worker-handle.js';

/** How long a cancelled task gets to stop before its worker is killed. A loop that never yields sees no message. */
const CANCEL_GRACE_MS = 500;

/** What the attempts of one context share. */
export interface Resources {
  readonly budget: MemoryBudget;
  readonly blocks: BlockManager;
  readonly cache: CacheManager;
  readonly claims: Claims;
  /** Those that are running, by id. */
  readonly attempts: Map<number, Attempt>;
}

/** One piece of a divided task. Only workers look into `start` and `next`. */
export interface Piece {
  /** Undefined for the first. */
  readonly start: unknown;
  /** Whether an earlier piece has finished with an example of a skipped row, so that this one's would go unused. */
  hasExample(): boolean;
  handOn(next: unknown): void;
}

/** One run of a task on a worker, and all that it holds. Whatever is not handed on is freed when it ends. */
export class Attempt {
  readonly blocks = new Set<number>();
  readonly pinned: Copy[] = [];
  /** Storage that it reserved for cached objects. */
  storage = 0;
  working = 0;
  /** Why it must stop. `fatal` marks a failure on the driver, which no rerun would mend. */
  stopping: { readonly reason: unknown; readonly fatal: boolean } | undefined;
  emit: (rows: ResultBlock) => Promise<void> | void = () => {};
  piece: Piece | undefined;
  /** The kept partitions whose rows it reads as they are made, or makes for others, by `inputKey`. */
  readonly shared = new Map<string, SharedRows>();
  readonly ended: Promise<void>;
  private markEnded!: () => void;
  private readonly cursors = new Map<number, FeedCursor>();
  private readonly waiting = new Set<(reason: unknown) => void>();
  /** The kept partitions that others wait for, until its worker has been told. */
  private readonly asks: string[] = [];
  private onAsk: (() => void) | undefined;
  private killTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly id: number,
    readonly job: Job,
    readonly worker: WorkerHandle,
    readonly visits: readonly Visit[],
    readonly info: TaskInfo,
    private readonly resources: Resources,
  ) {
    this.ended = new Promise((resolve) => {
      this.markEnded = resolve;
    });
    resources.attempts.set(id, this);
    job.blocks = resources.blocks;
  }

  /** The cached datasets that it reads or writes. */
  get datasets(): Set<number> {
    return new Set(this.visits.flatMap(({ step }) => step.persisted?.id ?? []));
  }

  check(): void {
    if (this.stopping) throw this.stopping.reason;
  }

  cancel(reason: unknown, fatal = false): void {
    if (this.stopping) return;
    this.stopping = { reason, fatal };
    this.resources.claims.releaseAll(this);
    this.worker.cancel(this.id);
    for (const reject of this.waiting) reject(reason);
    const grace = this.worker.started ? CANCEL_GRACE_MS : 0;
    this.killTimer = setTimeout(() => this.worker.kill('its task did not stop when cancelled'), grace);
  }

  /** Its job has ended. It goes on only if other loops read the rows that it makes. */
  outlive(reason: unknown): void {
    if (![...this.shared.values()].some((rows) => rows.needs(this))) this.cancel(reason);
  }

  /** Serves a request that may wait long. If it fails, so does the job, whatever the task's callbacks catch. */
  serve<T>(request: () => Promise<T> | T): Promise<T> {
    return new Promise((resolve, reject) => {
      this.check();
      this.waiting.add(reject);
      (async () => request())()
        .then(resolve, (error) => this.cancel(error, true))
        .finally(() => this.waiting.delete(reject));
    });
  }

  async pull(id: number, partition: number, cursor: number): Promise<FeedBlock> {
    const { step } = this.visits.find((visit) => visit.step.id === id) as Visit;
    const feed = this.cursors.get(cursor) ?? (step.source?.open(partition) as FeedCursor);
    this.cursors.set(cursor, feed);
    const block = await feed.next();
    const missed = feed.missed?.();
    if (missed) this.job.warn('MISSED_ROWS', [...step.origins.values()][0], missed);
    return block;
  }

  ask(key: string): void {
    this.asks.push(key);
    this.onAsk?.();
  }

  async asked(): Promise<string | undefined> {
    if (this.asks.length === 0) {
      await new Promise<void>((resolve) => {
        this.onAsk = resolve;
      });
    }
    return this.stopping ? undefined : this.asks.shift();
  }

  handOver({ key, unfit, cached, updates, counters }: Handover): void {
    // It goes on reading them.
    for (const copy of this.keep(cached)) this.pin(copy);
    if (!this.stopping) this.job.countKept(updates, counters);
    this.resources.claims.release(this, key, unfit);
  }

  pin(copy: Copy): void {
    this.resources.cache.pin(copy);
    this.pinned.push(copy);
  }

  /** Gives what it cached to the cache manager, and returns the best copy of each partition that was wanted. */
  keep(partitions: readonly CachedPartition[]): Copy[] {
    const { cache, claims } = this.resources;
    return partitions.flatMap((cached) => {
      const persisted = this.visits.find(({ step }) => step.persisted?.id === cached.cache)?.step
        .persisted as Persisted;
      const kept = !this.stopping && cache.add(persisted, cached, this.worker);
      for (const copy of cached.copies) {
        if (kept) for (const { block } of blocksOf(copy)) this.blocks.delete(block);
        if (copy.form !== 'objects') continue;
        if (kept) this.storage -= copy.bytes;
        else this.worker.forget({ cached: [copy.key] });
      }
      if (!kept) return [];
      claims.kept(this, inputKey(cached.cache, cached.partition));
      return cache.find(persisted, cached.partition) as Copy;
    });
  }

  async end(): Promise<void> {
    const { attempts, blocks, budget, cache, claims } = this.resources;
    clearTimeout(this.killTimer);
    this.stopping ??= { reason: ENDED, fatal: false };
    claims.releaseAll(this);
    this.onAsk?.();
    for (const rows of this.shared.values()) rows.leave(this);
    for (const reject of this.waiting) reject(ENDED);
    for (const block of this.blocks) if (!this.job.takenBlocks.delete(block)) blocks.drop(block);
    for (const copy of this.pinned) cache.unpin(copy);
    budget.storage -= this.storage;
    budget.working -= this.working;
    await Promise.all([...this.cursors.values()].map((cursor) => cursor.close()));
    attempts.delete(this.id);
    this.markEnded();
  }
}

const ENDED = new Error('The task has ended.');

/** Answers workers on behalf of the running attempts. `onFormat` hears of each format that one of them loads. */
export function driverApi(
  { attempts, blocks, budget, cache, claims }: Resources,
  setup: BackendSetup,
  onFormat: (name: string) => void,
): DriverApi {
  const running = (task: number): Attempt => {
    const attempt = attempts.get(task);
    if (!attempt) throw ENDED;
    attempt.check();
    return attempt;
  };
  let sharing: Promise<typeof import('./shared-rows.js')> | undefined;
  return {
    async pull(task, step, partition, cursor) {
      const attempt = running(task);
      const block = await attempt.serve(() => attempt.pull(step, partition, cursor));
      return block.bytes ? transfer(block, [block.bytes.buffer]) : block;
    },
    async emit(task, rows) {
      const attempt = running(task);
      await attempt.serve(() => attempt.emit(rows));
    },
    async handOn(task, next) {
      running(task).piece?.handOn(next);
    },
    asked: async (task) => running(task).asked(),
    async handOver(task, handover) {
      const attempt = attempts.get(task);
      try {
        attempt?.handOver(handover);
      } catch (error) {
        // An accumulator's own `add` may throw.
        attempt?.cancel(error, true);
      }
    },
    async share(task, key, block) {
      sharing ??= import('./shared-rows.js');
      const { SharedRows } = await sharing;
      const attempt = running(task);
      const rows = attempt.shared.get(key) ?? new SharedRows(attempt, blocks, setup);
      if (!attempt.shared.has(key)) claims.share(key, rows);
      attempt.shared.set(key, rows);
      await attempt.serve(() => rows.add(block));
    },
    async follow(task, key, row) {
      // It may come while the task's own `share` still waits for that module.
      await sharing;
      const attempt = running(task);
      return attempt.serve(() => (attempt.shared.get(key) as SharedRows).read(attempt, row));
    },
    async consult(task, overseer, message) {
      const { job } = running(task);
      return job.overseers.get(overseer)?.hear(message, { job });
    },
    async working(task, bytes) {
      const attempt = running(task);
      budget.addWorking(bytes - attempt.working);
      attempt.working = bytes;
    },
    async reserveStorage(task, bytes) {
      const attempt = running(task);
      if (bytes <= 0) budget.storage += bytes;
      else if (!(await budget.reserveStorage(bytes, attempt.datasets))) return false;
      // It may have ended during the wait, and freed what it had until then.
      if (attempt.stopping && bytes > 0) budget.storage -= bytes;
      else attempt.storage += bytes;
      attempt.check();
      return true;
    },
    async place(task, size, placement, bytes) {
      const attempt = running(task);
      const placed = await blocks.place(size, placement, attempt.datasets);
      if (!placed) return undefined;
      if (attempt.stopping) blocks.drop(placed.block);
      attempt.check();
      attempt.blocks.add(placed.block);
      if (bytes && placed.inMemory) await blocks.keep(placed.block, bytes);
      if (placement === 'execution' && !placed.inMemory) attempt.info.spillBytes += size;
      return placed;
    },
    keep: (block, bytes) => blocks.keep(block, bytes),
    async gather(ranges, used) {
      // A new buffer would cost the driver as much again as the copying, to clear it and to be collected for.
      const allocate = (size: number) => {
        if (used && used.byteLength >= size) return new Uint8Array(used, 0, size);
        if (used) releaseBuffers([new Uint8Array(used)]);
        return new Uint8Array(new ArrayBuffer(Math.ceil(size * 1.05)), 0, size);
      };
      const gathered = await blocks.gather(ranges, allocate);
      return transfer(gathered, [gathered.bytes.buffer]);
    },
    async drop(dropped) {
      for (const block of dropped) blocks.drop(block);
    },
    async readRemote(key, part) {
      const bytes = await cache.readRemote(key, part);
      return transfer(bytes, [bytes.buffer]);
    },
    formatSource(name) {
      onFormat(name);
      return formatSource(name);
    },
  };
}
