import type { ResultBlock } from '../executor/task.js';
import type {
  Backend,
  BackendFiles,
  BackendSetup,
  CacheUsage,
  ResultStage,
  StreamedBlock,
} from '../scheduler/backend.js';
import type { Job } from '../scheduler/job.js';
import type { MemoryInfo } from '../scheduler/metrics.js';
import { type Persisted, postOrder, type ShuffleDependency, type ShuffleStats, type Step } from '../scheduler/step.js';
import { Application, type Connected } from './application.js';
import { hadoopFiles } from './hadoop.js';
import type { Cluster } from './options.js';
import { Packages } from './packages.js';
import { payloadName } from './protocol.js';
import { fillingStages } from './shared-caches.js';
import { boundariesOf, isShuffle } from './stage-plan.js';

/** How many partitions `for await` has computed ahead. The driver holds each of them whole. */
const MAX_AHEAD = 8;
const NOT_CACHED: CacheUsage = { cachedPartitions: 0, memoryBytes: 0, diskBytes: 0 };

/** Runs stages on Spark. If the application is lost, the next job starts another and recomputes from lineage. */
export class SparkBackend implements Backend {
  readonly inline = false;
  readonly files: BackendFiles = hadoopFiles(
    (job, root) => this.connect(job, root),
    () => this.setup.settings.s3.given,
  );
  private readonly packages: Packages;
  private readonly jobs = new Set<Job>();
  /** Spark's own figures are asked for only when a job ends. */
  private readonly filled = new WeakMap<Job, Set<Persisted>>();
  private application: Application | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly setup: BackendSetup,
  ) {
    this.packages = new Packages(cluster.external);
  }

  /** Nothing starts early: a job that will be refused should not wait for a JVM, or leave one. */
  warmUp(): void {}

  async collect(job: Job, stage: ResultStage): Promise<ResultBlock[][]> {
    await this.fillShared(job, stage);
    job.stage(stage.root).tasks += stage.partitions.length;
    return this.fetch(job, stage, (block) => job.holdResult(block, 1));
  }

  async *stream(job: Job, stage: ResultStage): AsyncIterable<StreamedBlock> {
    await this.fillShared(job, stage);
    job.stage(stage.root).tasks += stage.partitions.length;
    const ahead: Promise<ResultBlock[][]>[] = [];
    let started = 0;
    for (let read = 0; read < stage.partitions.length; read++) {
      while (started < Math.min(stage.partitions.length, read + Math.min(this.cluster.slots, MAX_AHEAD))) {
        const fetching = this.fetch(job, { ...stage, partitions: [stage.partitions[started++]] }, () => {});
        fetching.catch((error) => job.end(error));
        ahead.push(fetching);
      }
      const [blocks] = await job.race(ahead.shift() as Promise<ResultBlock[][]>);
      for (let block = blocks.shift(); block; block = blocks.shift()) yield { ...block, skip: 0 };
    }
  }

  /** It never gives up at a byte limit: map tasks run side by side, and most often the shuffle is needed anyway. */
  async shuffle(job: Job, dependency: ShuffleDependency): Promise<ShuffleStats | undefined> {
    const { root } = dependency;
    if (!dependency.stats) await this.fillShared(job, { root, partitions: [...Array(root.partitions).keys()] });
    const info = job.stage(dependency);
    if (dependency.root.partitions === 0) {
      const { partitions, buckets } = dependency.sink.shape;
      dependency.stats = { bytes: 0, records: 0, bucketRecords: new Float64Array(partitions * buckets) };
    }
    while (!dependency.stats) {
      const { bridge, lineage, sparkJobs } = await this.connect(job, dependency.root);
      const { id } = await lineage.boundary(job, dependency);
      const done = () => dependency.stats !== undefined || !lineage.rdds.has(id);
      if (!done()) await sparkJobs.run({ job, done }, (names) => bridge.call('shuffle', { ...names, rdd: id }));
    }
    info.status = 'succeeded';
    return dependency.stats;
  }

  async endJob(job: Job): Promise<void> {
    const lineage = this.application?.connected?.lineage;
    if (!this.jobs.delete(job) || !lineage) return;
    await lineage.measureCaches().catch(() => {});
    if (this.jobs.size > 0) return;
    // The next job plans an empty cache anew, with the values that its callbacks have by then.
    for (const { id, usage, boundary } of [...lineage.caches.values()]) {
      if (!usage && (boundary?.deref() as Persisted | undefined)?.step) lineage.release(id);
    }
  }

  usage({ id }: Persisted): CacheUsage {
    return (!this.application?.ended && this.application?.connected?.lineage.caches.get(id)?.usage) || NOT_CACHED;
  }

  unpersist(id: number): void {
    const lineage = this.application?.connected?.lineage;
    const rdd = lineage?.caches.get(id);
    if (rdd) lineage?.release(rdd.id);
  }

  dropBroadcast(id: number): void {
    this.application?.connected?.lineage.unload(payloadName('broadcast', id));
  }

  memory(): MemoryInfo {
    const usages = [...(this.application?.connected?.lineage.caches.values() ?? [])].map(
      (rdd) => rdd.usage ?? NOT_CACHED,
    );
    const sum = (field: keyof CacheUsage) => usages.reduce((total, usage) => total + usage[field], 0);
    return { budget: this.setup.settings.memory, execution: 0, storage: sum('memoryBytes'), stored: sum('diskBytes') };
  }

  async close(): Promise<void> {
    await this.application?.close();
  }

  private async fillShared(job: Job, last: ResultStage): Promise<void> {
    const filled = this.filled.get(job) ?? new Set<Persisted>();
    this.filled.set(job, filled);
    const isFilled = (kept: Persisted) => filled.has(kept) || this.usage(kept).cachedPartitions === kept.partitions;
    for (const stage of fillingStages(last, isFilled)) {
      job.stage(stage.root).tasks += stage.partitions.length;
      await this.fetch(job, stage, () => {});
      if (stage.partitions.length === stage.root.partitions) filled.add(stage.root.parents[0].persisted as Persisted);
    }
  }

  private async fetch(job: Job, stage: ResultStage, hold: (block: ResultBlock) => void): Promise<ResultBlock[][]> {
    const { root, preliminary = false } = stage;
    const results = new Map<number, ResultBlock[]>();
    const result = {
      info: job.stage(root),
      preliminary,
      succeeded: (partition: number) => void results.set(partition, []),
      rows(partition: number, block: ResultBlock) {
        hold(block);
        results.get(partition)?.push(block);
      },
    };
    for (let left = stage.partitions; left.length > 0; left = left.filter((partition) => !results.has(partition))) {
      const { bridge, lineage, sparkJobs } = await this.connect(job, root);
      const { id } = await lineage.result(job, root, left, 'result');
      await sparkJobs
        .run({ job, result, done: () => results.size === stage.partitions.length }, (names) =>
          bridge.call('collect', { ...names, rdd: id }),
        )
        .finally(() => lineage.release(id));
    }
    return stage.partitions.map((partition) => results.get(partition) as ResultBlock[]);
  }

  /** Starts Spark if need be, but first refuses a lineage that cannot run there. */
  private async connect(job: Job, root?: Step): Promise<Connected> {
    job.check();
    if (!this.application || this.application.ended) {
      const above = (step: Step) =>
        boundariesOf(step).flatMap((boundary) => (isShuffle(boundary) ? boundary.root : (boundary.step ?? [])));
      if (root) postOrder(root, above);
      void this.application?.close();
      this.application = new Application(this.cluster, this.setup, this.packages);
    }
    this.jobs.add(job);
    return job.race(this.application.ready);
  }
}
