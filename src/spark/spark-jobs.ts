import { decodeValue } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import type { ResultBlock } from '../executor/task.js';
import { decodeThrown, thrownSite } from '../functions/thrown.js';
import type { Job } from '../scheduler/job.js';
import { fingerprintOf, nondeterministic } from '../scheduler/map-outputs.js';
import type { StageInfo } from '../scheduler/metrics.js';
import type { ShuffleDependency } from '../scheduler/step.js';
import { describeOrigin, taskError } from '../scheduler/task-error.js';
import type { Bridge, BridgeEvent } from './bridge.js';
import type { Lineage, Rdd } from './lineage.js';
import type { Failure, Report } from './protocol.js';
import { outputOf } from './reported-output.js';
import { isShuffle } from './stage-plan.js';

/** One Spark job. A job of ours takes several when it samples, measures or streams. */
export interface SparkJob {
  readonly job: Job;
  /** Whether all that it is for has been reported. */
  done(): boolean;
  /** Absent if it only writes a shuffle. */
  readonly result?: {
    readonly info: StageInfo;
    readonly preliminary: boolean;
    succeeded(partition: number, rows: ResultBlock | undefined): void;
    rows(partition: number, block: ResultBlock): void;
  };
}

/** Starts and cancels Spark jobs, and books what their tasks report. */
export class SparkJobs {
  private readonly running = new Map<string, SparkJob>();
  /** The number under which each executor shows in task records. */
  private readonly executors = new Map<string, number>();
  private readonly stale = new WeakSet<SparkJob>();
  private nextId = 0;

  constructor(
    private readonly bridge: Bridge,
    private readonly lineage: Lineage,
  ) {}

  /** Resolves with work left undone if a task met a failure from another job. The caller then runs it again. */
  async run(sparkJob: SparkJob, submit: (names: { group: string; label: string }) => Promise<unknown>): Promise<void> {
    const { job } = sparkJob;
    job.check();
    const name = `${job.info.id}-${this.nextId++}`;
    this.running.set(name, sparkJob);
    const submitted = submit({ group: name, label: describeOrigin(job.origin) });
    const unsubscribe = job.onEnd(() => this.bridge.tell('cancel', { group: name }));
    try {
      await submitted;
    } finally {
      unsubscribe();
      this.running.delete(name);
    }
    job.check();
    if (sparkJob.done() || this.stale.has(sparkJob)) return;
    throw new MillraceError('BACKEND_FAILED', 'Spark finished a job, but the reports of some of its tasks were lost.');
  }

  receive({ header, body }: BridgeEvent): void {
    const report = header.type === 'report' ? (decodeValue(body, []) as Report) : undefined;
    const sparkJob = this.running.get(header.type === 'rows' ? header.group : (report as Report).group);
    try {
      if (report?.failure) this.fail(report, report.failure, sparkJob);
      else if (report) this.succeed(report, sparkJob);
      else if (header.type === 'rows') sparkJob?.result?.rows(header.partition, { ...header, bytes: body });
    } catch (error) {
      sparkJob?.job.end(error);
    }
  }

  private succeed(report: Report, sparkJob: SparkJob | undefined): void {
    const rdd = this.lineage.rdds.get(report.rdd);
    const dependency = rdd && shuffleOf(rdd);
    // Spark runs a stage that two jobs share for the first, and goes on with it if that one is cancelled.
    const job = (
      sparkJob ?? [...this.running.values()].find(({ job }) => dependency && job.dependencies.has(dependency))
    )?.job;
    const info = dependency ? job?.stage(dependency) : rdd && sparkJob?.result?.info;
    if (dependency?.stats && info)
      info.tasks = Math.min(dependency.root.partitions, Math.max(info.tasks, info.completedTasks + 1));
    const hasLetters = report.output?.updates.some(({ letters }) => letters);
    // No job is left to take its dead letters, so a later one must write the shuffle again.
    if (dependency && !dependency.stats && hasLetters && (!job || job.ending)) {
      this.lineage.release(rdd.id);
      return;
    }
    if (dependency) this.addMapOutput(rdd, dependency, report);
    if (!job || !info || job.ending) return;
    const preliminary = !dependency && sparkJob?.result?.preliminary === true;
    job.finishTask(info, this.startTask(job, info, report), outputOf(report, this.lineage.rdds), preliminary);
    if (!dependency) sparkJob?.result?.succeeded(report.partition, report.output?.rows);
  }

  private addMapOutput(rdd: Rdd, dependency: ShuffleDependency, { partition, output, bucketRecords }: Report): void {
    const { seen, totals } = rdd;
    const records = bucketRecords as Float64Array;
    const fingerprint = fingerprintOf(records);
    if (seen.has(partition)) {
      if (seen.get(partition) === fingerprint) return;
      this.lineage.release(rdd.id);
      throw nondeterministic(describeOrigin(dependency.origin));
    }
    seen.set(partition, fingerprint);
    totals.bytes += output?.counts.shuffleWriteBytes ?? 0;
    totals.bucketRecords ??= new Float64Array(records.length);
    for (let bucket = 0; bucket < records.length; bucket++) totals.bucketRecords[bucket] += records[bucket];
    if (seen.size < dependency.root.partitions) return;
    const total = totals.bucketRecords.reduce((sum, count) => sum + count, 0);
    dependency.stats = { bytes: totals.bytes, records: total, bucketRecords: totals.bucketRecords };
  }

  private fail(report: Report, failure: Failure, sparkJob: SparkJob | undefined): void {
    const [source, reporter] = [failure.rdds[0], report.rdd].map((id) => this.lineage.rdds.get(id));
    const dependency = reporter && shuffleOf(reporter);
    for (const id of failure.rdds) if (this.lineage.rdds.get(id)?.boundary) this.lineage.release(id);
    if (sparkJob) this.stale.add(sparkJob);
    if (!sparkJob || sparkJob.job.ending || Number.parseInt(failure.group, 10) !== sparkJob.job.info.id) return;
    const { job } = sparkJob;
    const origin = source?.origins.get(failure.node as number) ?? source?.origin ?? job.origin;
    const error = taskError(decodeThrown(failure.error), failure.partition, origin, thrownSite(failure.error));
    const info = dependency ? job.stage(dependency) : sparkJob.result?.info;
    if (info) job.failTask(this.startTask(job, info, report), 'failed', error);
    job.end(error);
  }

  /** Spark tells of a task only when it has ended, so its start is booked then. */
  private startTask(
    job: Job,
    info: StageInfo,
    { partition, attempt, executor, retried, duration, spillBytes }: Report,
  ) {
    // Counted back from now, as the clocks of machines differ.
    const startTime = Date.now() - duration;
    if (!this.executors.has(executor)) this.executors.set(executor, this.executors.size);
    const task = { partition, worker: this.executors.get(executor) as number, speculative: false };
    for (const [index, message] of retried.entries()) {
      const earlier = job.startTask(info, { ...task, attempt: attempt - retried.length + index });
      job.failTask(earlier, 'failed', new MillraceError('CALLBACK_FAILED', message));
    }
    const started = Object.assign(job.startTask(info, { ...task, attempt }), { startTime, spillBytes });
    info.startTime = Math.min(info.startTime, startTime);
    return started;
  }
}

function shuffleOf(rdd: Rdd): ShuffleDependency | undefined {
  const boundary = rdd.boundary?.deref();
  return boundary && isShuffle(boundary) ? boundary : undefined;
}
