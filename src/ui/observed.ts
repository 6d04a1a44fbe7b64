import type { ContextEvents, JobInfo, MemoryInfo, PersistedInfo, Site } from '../scheduler/metrics.js';

export interface Finding {
  readonly rule: string;
  readonly message: string;
  readonly site: Site | undefined;
}

/** The public part of a context that the dashboard and the progress bar read. */
export interface Observed {
  readonly workers: number;
  readonly jobs: readonly JobInfo[];
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): () => void;
  persisted(): PersistedInfo[];
  memoryUsage(): MemoryInfo;
  advice(): readonly Finding[];
}
