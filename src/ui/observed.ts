import type { JobInfo, MemoryInfo, PersistedInfo, ProgressEvent, Site } from '../scheduler/metrics.js';

export interface Finding {
  readonly rule: string;
  readonly message: string;
  readonly site: Site | undefined;
}

/** Warnings are not shown, so a stand-in for a context need not have them. */
export type ObservedJob = Omit<JobInfo, 'warnings'>;

export interface ObservedEvents {
  progress: Omit<ProgressEvent, 'job'> & { readonly job: ObservedJob };
  jobEnd: ObservedJob;
}

/** The public part of a context that the dashboard and the progress bar read. */
export interface Observed {
  readonly workers: number;
  readonly jobs: readonly ObservedJob[];
  on<Name extends keyof ObservedEvents>(name: Name, listener: (event: ObservedEvents[Name]) => void): () => void;
  persisted(): PersistedInfo[];
  memoryUsage(): MemoryInfo;
  advice(): readonly Finding[];
}
