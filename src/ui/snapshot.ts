import type { MemoryInfo, PersistedInfo, StageInfo, Status, TaskInfo, Timing } from '../scheduler/metrics.js';
import type { Finding, ObservedJob } from './observed.js';
import type { QuerySummary } from './queries.js';

/** More bars than this are too thin to see, so neighbours are drawn as one. */
const MAX_BARS = 600;
const MAX_FAILURES = 20;
const MAX_TEXT = 2000;

/** All that the dashboard draws, as JSON of a bounded size. Durations of what still runs are those so far. */
export interface Snapshot {
  readonly workers: number;
  readonly memory: MemoryInfo;
  /** Oldest first, taken while jobs ran. */
  readonly memoryHistory: readonly MemoryInfo[];
  readonly persisted: readonly PersistedInfo[];
  readonly advice: readonly Finding[];
  readonly queries: readonly QuerySummary[];
  /** Those of queries too. */
  readonly jobs: readonly JobSummary[];
  /** The job that the viewer chose, or else the newest. */
  readonly shown: JobDetail | undefined;
}

export interface JobSummary extends Pick<ObservedJob, 'id' | 'name' | 'site' | 'query' | 'status' | 'duration'> {
  readonly tasks: number;
  readonly completedTasks: number;
  readonly cacheReadRecords: number;
  readonly shuffleWriteBytes: number;
  readonly spillBytes: number;
}

export interface JobDetail extends JobSummary, Pick<ObservedJob, 'error' | 'counters'> {
  readonly stages: readonly StageSummary[];
  readonly bars: readonly Bar[];
  /** The first few. `failedAttempts` counts them all. */
  readonly failures: readonly Failure[];
  readonly failedAttempts: number;
}

export interface StageSummary extends Omit<StageInfo, 'attempts'> {
  /** Its place in the job. */
  readonly index: number;
  readonly started: boolean;
  readonly medianTask: number;
  readonly longestTask: number;
}

/** One attempt on the timeline, or several in a row. `start` and `end` count from the start of the job. */
export interface Bar extends Pick<TaskInfo, 'worker' | 'partition' | 'status' | 'speculative'> {
  readonly stage: number;
  readonly start: number;
  end: number;
  tasks: number;
  records: number;
}

export interface Failure extends Pick<TaskInfo, 'worker' | 'partition' | 'attempt' | 'error'> {
  readonly stage: number;
}

/** What a viewer chose: the id of a job, or a query, whose jobs come and go too fast to be chosen. */
export type Choice = `${number}` | `query-${number}`;

/** With no choice, or one that has gone: the program's newest job, or if it has none, one of its newest query. */
export function jobToShow(
  jobs: readonly ObservedJob[],
  choice: string | undefined,
  now: number,
): ObservedJob | undefined {
  const weight = (job: ObservedJob): number => (job.status === 'failed' ? Number.MAX_VALUE : elapsed(job, now));
  const slowest = (query: string | undefined) =>
    jobs
      .filter((job) => job.query !== undefined && `query-${job.query}` === query)
      .sort((a, b) => weight(b) - weight(a))[0];
  return (
    jobs.find(({ id }) => `${id}` === choice) ??
    slowest(choice) ??
    jobs.findLast(({ query }) => query === undefined) ??
    slowest(`query-${Math.max(...jobs.map(({ query = 0 }) => query))}`)
  );
}

export function summarise(job: ObservedJob, now: number): JobSummary {
  const sum = (field: keyof JobSummary & keyof Omit<StageInfo, 'name' | 'site' | 'status'>): number =>
    job.stages.reduce((total, stage) => total + stage[field], 0);
  return {
    id: job.id,
    name: job.name,
    site: job.site,
    query: job.query,
    status: job.status,
    duration: elapsed(job, now),
    tasks: sum('tasks'),
    completedTasks: sum('completedTasks'),
    cacheReadRecords: sum('cacheReadRecords'),
    shuffleWriteBytes: sum('shuffleWriteBytes'),
    spillBytes: sum('spillBytes'),
  };
}

export function detail(job: ObservedJob, now: number): JobDetail {
  const failures = job.stages.flatMap(({ id, attempts }) =>
    attempts
      .filter((task) => task.status === 'failed')
      .map(({ worker, partition, attempt, error }) => ({ stage: id, worker, partition, attempt, error: clip(error) })),
  );
  return {
    ...summarise(job, now),
    error: clip(job.error),
    counters: job.counters,
    stages: job.stages.map((stage, index) => summariseStage(stage, index, now)),
    bars: barsOf(job, now),
    failures: failures.slice(0, MAX_FAILURES),
    failedAttempts: failures.length,
  };
}

function summariseStage({ attempts, ...stage }: StageInfo, index: number, now: number): StageSummary {
  const times = Float64Array.from(attempts, (task) => elapsed(task, now)).sort();
  const started = attempts.length > 0;
  const end = attempts.reduce((latest, task) => Math.max(latest, task.startTime + elapsed(task, now)), 0);
  return {
    ...stage,
    index,
    started,
    duration: started ? end - stage.startTime : 0,
    medianTask: times[(times.length - 1) >> 1] ?? 0,
    longestTask: times.at(-1) ?? 0,
  };
}

function barsOf(job: ObservedJob, now: number): Bar[] {
  const attempts = job.stages.reduce((total, stage) => total + stage.attempts.length, 0);
  const lanes = new Set(job.stages.flatMap((stage) => stage.attempts.map((task) => task.worker))).size;
  const grain = attempts > MAX_BARS ? (elapsed(job, now) * lanes) / MAX_BARS : -1;
  const bars: Bar[] = [];
  for (const stage of job.stages) {
    const latest = new Map<number, Bar>();
    for (const task of stage.attempts) {
      const { worker, partition, status, speculative, inputRecords: records } = task;
      const start = Math.max(0, task.startTime - job.startTime);
      const end = start + elapsed(task, now);
      const last = latest.get(worker);
      // A long task is never joined to another, so a straggler stays visible.
      if (last?.status === status && last.end - last.start < grain && end - last.end < grain) {
        Object.assign(last, { end: Math.max(end, last.end), tasks: last.tasks + 1, records: last.records + records });
      } else {
        const bar = { stage: stage.id, worker, partition, status, speculative, start, end, tasks: 1, records };
        bars.push(bar);
        latest.set(worker, bar);
      }
    }
  }
  return bars;
}

function elapsed({ status, startTime, duration }: Timing & { readonly status: Status }, now: number): number {
  return status === 'running' ? Math.max(0, now - startTime) : duration;
}

function clip(text: string | undefined): string | undefined {
  return text !== undefined && text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text;
}
