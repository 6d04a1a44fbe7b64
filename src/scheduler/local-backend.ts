import type { Stray } from '../executor/stray-errors.js';
import type { ResultBlock } from '../executor/task.js';
import type { Forgettable } from '../executor/worker-service.js';
import { BlockManager, type OpenStore } from '../storage/block-manager.js';
import { MemoryBudget } from '../storage/memory-budget.js';
import { memoryStore } from '../storage/memory-store.js';
import type { ActiveStage } from './active-stage.js';
import { driverApi, type Resources } from './attempt.js';
import type { Backend, BackendSetup, CacheUsage, ResultStage, StreamedBlock } from './backend.js';
import { CacheManager } from './cache-manager.js';
import { Claims } from './claims.js';
import { CollectionPrompt } from './collection-prompt.js';
import { isDivisible, runDivided } from './divided-task.js';
import type { Job } from './job.js';
import { MapOutputs } from './map-outputs.js';
import type { MemoryInfo } from './metrics.js';
import { PartitionStream } from './result-stream.js';
import type { Persisted, ShuffleDependency, ShuffleStats } from './step.js';
import { reportStray } from './stray-errors.js';
import { describeOrigin } from './task-error.js';
import { TaskRunner } from './task-runner.js';
import { WorkerHandle } from './worker-handle.js';
import { WorkerPool } from './worker-pool.js';

/** Workers that start while a job is still being planned. The rest start when there are tasks for them. */
const EARLY_WORKERS = 2;

interface JobState {
  readonly shuffles: Map<ShuffleDependency, Promise<unknown> | undefined>;
}

/** Runs stages on this machine. A task asks for the shuffles that it lacks, so a first run and a recovery are alike. */
export class LocalBackend implements Backend {
  readonly inline: boolean;
  private readonly resources: Resources;
  private readonly pool: WorkerPool;
  private readonly runner: TaskRunner;
  private readonly outputs = new WeakMap<ShuffleDependency, MapOutputs>();
  private readonly unreachable = new FinalizationRegistry<MapOutputs>((outputs) => outputs.release());
  private readonly collection = new CollectionPrompt();
  private readonly jobs = new Map<Job, JobState>();

  constructor(private readonly setup: BackendSetup) {
    const { settings } = setup;
    const budget = new MemoryBudget(settings.memory, settings.storageFraction);
    const blocks = new BlockManager(budget, () => openStore(setup));
    const cache = new CacheManager(budget, blocks);
    this.inline = settings.workers === 0;
    this.resources = { budget, blocks, cache, claims: new Claims(), attempts: new Map() };
    // Many jobs begin with a single task, during which idle workers can compile what they will need next.
    const api = driverApi(this.resources, setup, (format) => {
      for (const worker of this.pool.workers) worker.preload(format);
    });
    const onLost = (worker: WorkerHandle): void => {
      this.pool.remove(worker);
      cache.loseWorker(worker);
    };
    const spawn = (slot: number): WorkerHandle => {
      const stray = async (report: Stray): Promise<void> => {
        const attempt = [...this.resources.attempts.values()].find((each) => each.worker === worker);
        const job = [...this.jobs.keys()].find(({ info }) => info.id === report.job);
        reportStray(report, worker, attempt, job, setup);
      };
      const worker = new WorkerHandle(slot, setup, { ...api, stray, s3Access: settings.s3.access }, budget, onLost);
      return worker;
    };
    this.pool = new WorkerPool(settings, spawn, (worker) => cache.holds(worker));
    this.runner = new TaskRunner(settings, this.resources, this.pool, {
      outputsOf: (dependency) => this.outputsOf(dependency),
      complete: (job, dependency) => this.completeOnce(job, dependency),
    });
  }

  warmUp(scripts: readonly string[] = []): void {
    this.pool.warmUp(EARLY_WORKERS);
    for (const worker of this.pool.workers) for (const script of scripts) worker.preload(script);
  }

  async collect(job: Job, stage: ResultStage): Promise<ResultBlock[][]> {
    const results = new Map<number, ResultBlock[]>();
    const active = this.resultStage(job, stage, false, (attempt) => {
      const blocks: ResultBlock[] = [];
      const add = (block: ResultBlock): void => {
        blocks.push(block);
        job.holdResult(block, 1);
      };
      attempt.emit = add;
      return {
        accept({ rows }) {
          if (rows) add(rows);
          results.set(attempt.info.partition, blocks);
          return true;
        },
        discard() {
          for (const block of blocks) job.holdResult(block, -1);
        },
      };
    });
    await Promise.all(stage.partitions.map((partition) => this.runTask(active, partition)));
    return stage.partitions.map((partition) => results.get(partition) as ResultBlock[]);
  }

  async *stream(job: Job, stage: ResultStage): AsyncIterable<StreamedBlock> {
    const { workers, limits } = this.setup.settings;
    const streams = new Map<number, PartitionStream>();
    const streamOf = (partition: number) => streams.get(partition) as PartitionStream;
    const active = this.resultStage(job, stage, true, (attempt) => streamOf(attempt.info.partition).receive(attempt));
    let started = 0;
    for (const [index, partition] of stage.partitions.entries()) {
      // With no more partitions open than workers, the one being read can always get a worker, even for a rerun.
      for (; started < Math.min(stage.partitions.length, index + Math.max(1, workers)); started++) {
        const stream = new PartitionStream(limits.maxBytesInFlight);
        streams.set(stage.partitions[started], stream);
        this.runTask(active, stage.partitions[started]).then(
          () => stream.finish(),
          () => {},
        );
      }
      for (let block = await job.race(streamOf(partition).next()); block; ) {
        yield block;
        block = await job.race(streamOf(partition).next());
      }
      streams.delete(partition);
    }
  }

  async shuffle(job: Job, dependency: ShuffleDependency, byteLimit?: number): Promise<ShuffleStats | undefined> {
    const outputs = this.use(job, dependency);
    const info = job.stage(dependency);
    if (byteLimit === undefined && dependency.stats) return dependency.stats;
    if (byteLimit === undefined) await this.completeOnce(job, dependency);
    else {
      // One map task for each worker at a time, so that little is wasted on a side that turns out to be large.
      const waiting = outputs.missing();
      const lane = async (): Promise<void> => {
        for (let map = waiting.shift(); map !== undefined; map = waiting.shift()) {
          await this.runMaps(job, dependency, [map], byteLimit - outputs.bytes);
          if (outputs.missing().includes(map) || outputs.bytes > byteLimit) waiting.length = 0;
        }
      };
      await Promise.all(Array.from({ length: Math.max(1, this.setup.settings.workers) }, lane));
      if (!outputs.complete) return undefined;
    }
    if (outputs.complete) dependency.stats ??= outputs.stats();
    if (dependency.stats) info.status = 'succeeded';
    return dependency.stats;
  }

  async endJob(job: Job): Promise<void> {
    const attempts = [...this.resources.attempts.values()].filter((attempt) => attempt.job === job);
    // A straggler that lost to its second copy has no side effects, so nobody need wait for it.
    await Promise.all(
      attempts.flatMap((attempt) => (attempt.stopping?.reason === job.ending?.reason ? attempt.ended : [])),
    );
    if (job.closings.size > 0) await Promise.all(job.closings);
    const bundles = [...(this.runner.sent.get(job.info) ?? [])];
    if (bundles.length > 0 || job.dependencies.size > 0) {
      for (const worker of this.pool.workers) worker.forget({ job: job.info.id, bundles });
    }
    for (const dependency of this.jobs.get(job)?.shuffles.keys() ?? []) {
      const outputs = this.outputsOf(dependency);
      // The next job plans an unfinished shuffle anew, with the values that its callbacks have by then.
      if (--outputs.users === 0 && !dependency.stats && dependency.users <= 1) outputs.release();
    }
    this.jobs.delete(job);
    this.collection.consider(this.resources.blocks.storedBytes);
  }

  usage(persisted: Persisted): CacheUsage {
    return this.resources.cache.usage(persisted);
  }

  unpersist(id: number): void {
    this.resources.cache.unpersist(id);
  }

  dropBroadcast(id: number): void {
    for (const worker of this.pool.workers) worker.forget({ broadcasts: [id] });
  }

  release(shuffles: readonly ShuffleDependency[], kept?: Forgettable): void {
    for (const dependency of shuffles) if (dependency.users === 0) this.outputs.get(dependency)?.release();
    if (kept) for (const worker of this.pool.workers) worker.forget(kept);
  }

  stopIdleWorkers(): void {
    this.pool.stopIdle();
  }

  memory(): MemoryInfo {
    const { budget, blocks } = this.resources;
    const execution = budget.working + budget.blocks;
    return { budget: budget.total, execution, storage: budget.storage, stored: blocks.storedBytes };
  }

  async close(): Promise<void> {
    try {
      await this.pool.close();
    } finally {
      await this.resources.blocks.close();
    }
  }

  private resultStage(job: Job, stage: ResultStage, streaming: boolean, receive: ActiveStage['receive']): ActiveStage {
    const { root, preliminary = false } = stage;
    this.stateOf(job);
    const info = job.stage(root);
    info.tasks += stage.partitions.length;
    for (const dependency of job.dependencies) this.use(job, dependency);
    return {
      job,
      info,
      root,
      sink: { kind: 'rows', streaming },
      bundles: [],
      origin: job.origin,
      preliminary,
      receive,
    };
  }

  /** The first failure ends the job at once, which cancels its other tasks. */
  private runTask(active: ActiveStage, partition: number): Promise<void> {
    const run = (stage: ActiveStage) => this.runner.run(stage, partition);
    const divided = isDivisible(active, partition, this.setup.settings);
    return (divided ? runDivided(active, this.resources.blocks, run) : run(active)).catch((error) => {
      active.job.end(error);
      throw error;
    });
  }

  private completeOnce(job: Job, dependency: ShuffleDependency): Promise<unknown> {
    const outputs = this.use(job, dependency);
    const { shuffles } = this.stateOf(job);
    const complete = async (): Promise<void> => {
      // Unwinds the stack: a long lineage asks for one shuffle after another.
      await undefined;
      while (!outputs.complete) await this.runMaps(job, dependency, outputs.missing(), undefined);
      dependency.stats ??= outputs.stats();
      shuffles.set(dependency, undefined);
    };
    const completing = shuffles.get(dependency) ?? complete();
    shuffles.set(dependency, completing);
    return completing;
  }

  private runMaps(
    job: Job,
    dependency: ShuffleDependency,
    maps: number[],
    byteLimit: number | undefined,
  ): Promise<unknown> {
    const outputs = this.outputsOf(dependency);
    const { root, bundles, origin } = dependency;
    const info = job.stage(dependency);
    if (dependency.stats) info.tasks = Math.min(root.partitions, info.tasks + maps.length);
    const receive: ActiveStage['receive'] = (attempt) => ({
      accept({ runs }) {
        if (!runs) return false;
        outputs.add(attempt.info.partition, runs, () => describeOrigin(origin));
        for (const { block } of runs) attempt.blocks.delete(block);
        return true;
      },
    });
    const sink = { ...dependency.sink, byteLimit };
    const active: ActiveStage = { job, info, root, sink, bundles, origin, preliminary: false, receive };
    return Promise.all(
      maps.map((map) => {
        // Another job is computing it. If that job ends first, this one finds it still missing and takes over.
        const elsewhere = outputs.running.get(map);
        if (elsewhere) return job.race(elsewhere.catch(() => {}));
        const running = this.runTask(active, map).finally(() => outputs.running.delete(map));
        outputs.running.set(map, running);
        return running;
      }),
    );
  }

  private stateOf(job: Job): JobState {
    job.check();
    if (!this.jobs.has(job)) {
      this.jobs.set(job, { shuffles: new Map() });
      job.onEnd(() => this.pool.dropJob(job));
    }
    return this.jobs.get(job) as JobState;
  }

  private use(job: Job, dependency: ShuffleDependency): MapOutputs {
    const outputs = this.outputsOf(dependency);
    const { shuffles } = this.stateOf(job);
    if (!shuffles.has(dependency)) {
      shuffles.set(dependency, undefined);
      outputs.users++;
    }
    return outputs;
  }

  private outputsOf(dependency: ShuffleDependency): MapOutputs {
    let outputs = this.outputs.get(dependency);
    if (!outputs) {
      outputs = new MapOutputs(dependency.root.partitions, dependency.sink.shape, this.resources.blocks);
      this.outputs.set(dependency, outputs);
      this.unreachable.register(dependency, outputs);
    }
    return outputs;
  }
}

export async function openStore({
  settings,
  platform,
}: Pick<BackendSetup, 'settings' | 'platform'>): Promise<OpenStore> {
  const { storage, tempDir } = settings;
  if (storage === 'memory') return { store: memoryStore() };
  return typeof storage === 'function' ? { store: await storage() } : platform.stores.create(storage, tempDir);
}
