import type { MemoryInfo } from '../scheduler/metrics.js';
import { backgroundTimer } from '../scheduler/platform.js';
import type { Finding, Observed, ObservedJob } from './observed.js';
import { QueryHistory } from './queries.js';
import { detail, jobToShow, type Snapshot, summarise } from './snapshot.js';

const BUSY_MS = 200;
/** No event tells of `persist` or `unpersist`, so an idle context is looked at now and then. */
const IDLE_MS = 1000;
const SAMPLES_KEPT = 240;

/** Follows a context, and calls `changed` a few times a second at most. */
export class Monitor {
  private history: MemoryInfo[] = [];
  private advice: readonly Finding[] | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private busy = false;
  /** Whether an event came since the last tick. */
  private stirred = true;
  private idleState = '';
  private readonly queries: QueryHistory;
  private readonly unsubscribe: (() => void)[];

  constructor(
    private readonly context: Observed,
    private readonly changed: () => void,
  ) {
    this.queries = new QueryHistory(context);
    const wake = (): void => {
      this.stirred = true;
      if (!this.busy) this.schedule(true, 0);
    };
    const ended = ({ query }: ObservedJob): void => {
      if (query === undefined) this.advice = undefined;
      wake();
    };
    this.unsubscribe = [context.on('progress', wake), context.on('jobEnd', ended)];
    this.schedule(true, 0);
  }

  /** `chosen` is a `Choice` of the job to show in full. */
  snapshot(chosen?: string): Snapshot {
    const { context } = this;
    const { jobs } = context;
    const now = Date.now();
    const shown = jobToShow(jobs, chosen, now);
    this.advice ??= context.advice();
    const running = jobs.some((job) => job.status === 'running');
    return {
      workers: context.workers,
      memory: context.memoryUsage(),
      memoryHistory: this.history,
      persisted: context.persisted(),
      // A job that is running may be reading that cache now.
      advice: this.advice.filter(({ rule }) => !running || rule !== 'unused-cache'),
      queries: this.queries.summaries(now),
      jobs: jobs.map((job) => summarise(job, now)),
      shown: shown && detail(shown, now),
    };
  }

  stop(): void {
    clearTimeout(this.timer);
    for (const off of this.unsubscribe) off();
  }

  private schedule(busy: boolean, ms: number): void {
    clearTimeout(this.timer);
    this.busy = busy;
    this.timer = backgroundTimer(() => this.tick(), ms);
  }

  private tick(): void {
    const { context } = this;
    const streaming = this.queries.sample(Date.now());
    const active = this.stirred || streaming || context.jobs.some((job) => job.status === 'running');
    const memory = context.memoryUsage();
    const state = JSON.stringify([memory, context.persisted()]);
    const news = active || state !== this.idleState;
    this.idleState = state;
    // A query may end between two jobs, which no event tells of.
    this.stirred = streaming;
    this.schedule(active, active ? BUSY_MS : IDLE_MS);
    if (!news) return;
    this.history = [...this.history.slice(1 - SAMPLES_KEPT), memory];
    this.changed();
  }
}
