import type { WarningCode } from '../warning-codes.js';
/** A place in the user's code. */
export interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** Says that a job's answer may be wrong. */
export interface Warning {
  readonly code: WarningCode;
  /** The cause, and the remedy. */
  readonly message: string;
  /** The call that it is about. Undefined only where the runtime gives no stack traces. */
  readonly site: Site | undefined;
}

export type Status = 'running' | 'succeeded' | 'failed' | 'cancelled';

/** What a task, or all the successful tasks of a stage, did. */
export interface Counts {
  /** Rows read from sources, caches and shuffles. */
  inputRecords: number;
  /** Those of them that came from a persisted dataset. */
  cacheReadRecords: number;
  shuffleReadBytes: number;
  shuffleWriteRecords: number;
  shuffleWriteBytes: number;
  /** Bytes written to the store for want of memory. */
  spillBytes: number;
}

/** Times are milliseconds since the epoch; `duration` is in milliseconds and 0 while running. */
export interface Timing {
  startTime: number;
  duration: number;
}

/** One attempt at one partition. */
export interface TaskInfo extends Counts, Timing {
  readonly partition: number;
  readonly attempt: number;
  /** The worker's slot, counted from 0. A replacement takes the slot of the worker that it replaces. */
  readonly worker: number;
  readonly speculative: boolean;
  status: Status;
  error?: string;
  peakMemory: number;
}

export interface StageInfo extends Counts, Timing {
  readonly id: number;
  /** The operators that it runs, in order. */
  readonly name: string;
  readonly site: Site | undefined;
  /** The ids of the stages whose shuffle output it reads. */
  readonly parents: number[];
  /** True when an earlier job's shuffle output was reused. */
  skipped: boolean;
  status: Status;
  /** How many partitions the job needs from it, and how many are done. */
  tasks: number;
  completedTasks: number;
  readonly attempts: TaskInfo[];
}

export interface JobInfo extends Timing {
  readonly id: number;
  /** The action, such as `collect`. */
  readonly name: string;
  readonly site: Site | undefined;
  /** For a job over a batch of a stream: the `id` in its query's progress. */
  query?: number;
  status: Status;
  error?: string;
  /** Parents come before the stages that read them. */
  readonly stages: StageInfo[];
  /** What formats counted, such as `skippedRows` and `escapedCells`, with one example of each. */
  readonly counters: Record<string, { count: number; example?: string }>;
  /** Every warning that it raised, whatever the `warnings` option did with them. */
  readonly warnings: Warning[];
}

/** Bytes in use under the context's budget. */
export interface MemoryInfo {
  readonly budget: number;
  readonly execution: number;
  readonly storage: number;
  /** Bytes in the store, which the budget does not cover. */
  readonly stored: number;
}

export interface PersistedInfo {
  readonly id: number;
  readonly name: string;
  readonly site: Site | undefined;
  readonly level: string;
  readonly partitions: number;
  readonly cachedPartitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** Sent when a job starts and whenever one of its tasks starts or ends. `job` is live: copy what you keep. */
export interface ProgressEvent {
  readonly job: JobInfo;
  readonly completedTasks: number;
  readonly totalTasks: number;
  readonly memory: MemoryInfo;
}

export interface ContextEvents {
  progress: ProgressEvent;
  jobEnd: JobInfo;
}
