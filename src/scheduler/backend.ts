import type { ResultBlock } from '../executor/task.js';
import type { Forgettable } from '../executor/worker-service.js';
import type { SaveRequest, SaveTotals } from '../io/commit.js';
import type { FileSource } from '../io/files.js';
import type { StagingAddress } from '../io/outputs.js';
import type { Job } from './job.js';
import type { JobInfo, MemoryInfo, Warning } from './metrics.js';
import type { Platform } from './platform.js';
import type { Settings } from './settings.js';
import type { Bundle, Persisted, ShuffleDependency, ShuffleStats, Step } from './step.js';

/** The last stage of a job, or of a pass that planning needs. */
export interface ResultStage {
  readonly root: Step;
  readonly partitions: readonly number[];
  /** A pass over rows that a later stage will compute again. What it adds to accumulators does not count. */
  readonly preliminary?: boolean;
}

/** The first `skip` rows were already delivered, by an attempt that then failed. */
export interface StreamedBlock extends ResultBlock {
  readonly skip: number;
}

export interface CacheUsage {
  readonly cachedPartitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** Files that a backend reads and writes in a way of its own. Both methods give undefined for all others. */
export interface BackendFiles {
  /** The splits for the format's reader. */
  split(
    job: Job,
    request: { format: string; source: FileSource; partitions: number; options: unknown; hive?: unknown },
  ): Promise<{ splits: readonly unknown[]; bytes: number; detail: string } | undefined>;
  /** `prepare` gives a step that writes each partition to a staged file. */
  save(
    job: Job,
    request: Pick<SaveRequest, 'format' | 'target' | 'overwrite' | 'singleFile'>,
    prepare: (staging: StagingAddress) => Promise<Step>,
  ): Promise<SaveTotals | undefined>;
}

/** Runs stages somewhere. It first runs whatever shuffles they need, and stops when their job ends. */
export interface Backend {
  /** Whether callbacks run on the calling thread, as they are, and need no shipping. */
  readonly inline: boolean;
  readonly files?: BackendFiles;
  /** A job is about to be planned, and its tasks will load these `scripts`. */
  warmUp(scripts?: readonly string[]): void;
  /** The rows of each partition. */
  collect(job: Job, stage: ResultStage): Promise<ResultBlock[][]>;
  /** The rows of all partitions in order, computed only a little ahead of the reader. */
  stream(job: Job, stage: ResultStage): AsyncIterable<StreamedBlock>;
  /** Writes a shuffle. Undefined if it gave up on passing `byteLimit`. */
  shuffle(job: Job, dependency: ShuffleDependency, byteLimit?: number): Promise<ShuffleStats | undefined>;
  /** Resolves once what a failed or stopped job left running has ended. */
  endJob(job: Job): Promise<void>;
  usage(persisted: Persisted): CacheUsage;
  unpersist(id: number): void;
  dropBroadcast(id: number): void;
  /** Frees at once what a streaming query is done with: shuffles, and what workers keep from job to job. */
  release?(shuffles: readonly ShuffleDependency[], kept?: Forgettable): void;
  /** They start again on demand. */
  stopIdleWorkers?(): void;
  memory(): MemoryInfo;
  close(): Promise<void>;
}

export interface BackendSetup {
  readonly settings: Settings;
  readonly platform: Platform;
  /** What a worker starts with: the context's `setup`, and then its `classes`. */
  start(): Bundle;
  /** The context's latest jobs. */
  readonly jobs: readonly JobInfo[];
  /** For a warning about a job that may have ended. It throws if warnings are to fail jobs. */
  warned(warning: Warning, cause: string): void;
}

/** What the `backend` option takes. */
export interface BackendFactory {
  /** How many tasks run at once, and the budget that they share, unless the options say otherwise. */
  readonly defaults?: { readonly workers?: number; readonly memory?: number };
  /** @internal */
  create(setup: BackendSetup): Backend;
}
