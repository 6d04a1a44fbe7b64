import type { Engine } from '../driver/engine.js';
import type { QueryProgress, WatchedQuery } from '../driver/query-progress.js';
import type { Origin } from '../scheduler/step.js';
import { describeOrigin, textOf } from '../scheduler/task-error.js';

const RATE_MS = 5000;
const SAMPLE_MS = 100;
const FINISHED_KEPT = 20;

const nextIds = new WeakMap<Engine, number>();

type Measured = Pick<QueryProgress, 'batchId' | 'batchDuration' | 'stateKeys' | 'stateBytes'>;

/** A query's progress. Once that has ended, this holds nothing else of it. */
export class Meter implements WatchedQuery {
  readonly id: number;
  lag: () => number | undefined = () => undefined;
  private now: Omit<QueryProgress, 'lag' | 'rowsPerSecond'>;
  /** How many rows had been read by some recent times, the oldest first. */
  private readonly samples = [{ at: performance.now(), rows: 0 }];
  private endedAt: number | undefined;

  constructor(engine: Engine, origin: Origin, name = describeOrigin(origin)) {
    this.id = nextIds.get(engine) ?? 0;
    nextIds.set(engine, this.id + 1);
    this.now = {
      id: this.id,
      name,
      site: origin.site(),
      status: 'running',
      error: undefined,
      startTime: Date.now(),
      batches: 0,
      batchId: undefined,
      batchDuration: 0,
      inputRows: 0,
      watermark: undefined,
      stateKeys: 0,
      stateBytes: 0,
      lateRows: 0,
    };
    const { queries } = engine;
    const finished = queries.filter(({ progress }) => progress.status !== 'running');
    if (finished.length >= FINISHED_KEPT) queries.splice(queries.indexOf(finished[0]), 1);
    queries.push(this);
  }

  get progress(): QueryProgress {
    const at = this.endedAt ?? performance.now();
    const since = this.samples.findLast((sample) => sample.at <= at - RATE_MS) ?? this.samples[0];
    const rowsPerSecond = Math.round(((this.now.inputRows - since.rows) * 1000) / Math.max(1, at - since.at));
    return { ...this.now, rowsPerSecond, lag: this.lag() };
  }

  /** An infinite watermark leaves the last that was a time. */
  update(measured: Partial<Measured>, watermark: number): void {
    const last = this.now.watermark;
    const isLater = Math.abs(watermark) <= 8.64e15 && watermark > (last?.getTime() ?? -Infinity);
    this.now = { ...this.now, ...measured, watermark: isLater ? new Date(watermark) : last };
  }

  countBatch(rows: number, late: number): void {
    const { now, samples } = this;
    const at = performance.now();
    this.now = { ...now, batches: now.batches + 1, inputRows: now.inputRows + rows, lateRows: now.lateRows + late };
    if (samples.length > 1 && at - samples[samples.length - 2].at < SAMPLE_MS) samples.pop();
    samples.push({ at, rows: this.now.inputRows });
    while (samples[1].at <= at - RATE_MS) samples.shift();
  }

  finish(status: QueryProgress['status'], error?: unknown): void {
    this.now = { ...this.now, status, error: status === 'failed' ? textOf(error) : undefined };
    this.endedAt = performance.now();
    this.lag = constantly(this.lag());
  }
}

function constantly<T>(value: T): () => T {
  return () => value;
}
