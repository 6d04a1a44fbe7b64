// The loop of a query: wait for rows, cut a batch, log it, run it, hand it to the sink, commit.

import { Dataset } from '../api/dataset.js';
import type { Engine } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import type { PlanNode } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import type { Job } from '../scheduler/job.js';
import { backgroundTimer } from '../scheduler/platform.js';
import { Alarm } from './alarm.js';
import { BatchSize } from './batch-size.js';
import type { Journal } from './durable/journal.js';
import type { Feed, FeedHost } from './feeds/feed.js';
import { describeSource, openFeed } from './feeds/open-feed.js';
import type { Meter } from './meter.js';
import type { Operation } from './operation.js';
import type { Running } from './options.js';
import { type Batch, Pipeline, type SavedPipeline } from './pipeline.js';
import { QueryJobs } from './query-jobs.js';
import { SinkCaller } from './sink-caller.js';
import type { Json } from './source.js';
import type { Moment } from './timeline.js';

/** A trickle of rows would keep a core busy with tiny batches. So the loop rests as long as one took, up to this. */
const REST_MS = 10;
/** Rows pour in from this many a millisecond. A batch then waits for more, up to a limit, and looks again now and then. */
const POURING_ROWS = 50;
const [GATHER_MS, LOOK_MS] = [200, 4];
/** Feeds find out that they are idle as they are looked at. */
const LONGEST_SLEEP_MS = 250;
/** A partition that keeps results back for so long is told of. The loop looks for one this often while it has no work. */
const [STALL_MS, STALL_LOOK_MS] = [60_000, 500];
/** A sink that computes none of so many batches has probably forgotten to. */
const UNREAD_BATCHES = 10;

/** What is logged before a batch runs. It is stored, so its form is part of a checkpoint's. */
interface Logged extends Moment {
  /** By source. Null where the batch takes nothing. */
  readonly taken: readonly ({ readonly range: Json; readonly position: Json } | null)[];
}

/** What a commit stores. */
interface Saved extends SavedPipeline {
  readonly clock: number;
  /** By source. Null where nothing has been read. */
  readonly positions: readonly Json[];
}

export class BatchLoop {
  readonly sinkCaller = new SinkCaller();
  private readonly job: Job;
  private readonly jobs: QueryJobs;
  private readonly pipeline: Pipeline;
  private readonly size: BatchSize;
  private readonly feeds: Feed[] = [];
  private readonly alarm = new Alarm();
  private readonly cancelled = new AbortController();
  private journal: Journal<Logged, Saved> | undefined;
  private positions: Json[] = [];
  private clock = 0;
  private lastStart = -Infinity;
  /** When the loop last looked at how many rows had been read, and when it next may. */
  private look = { at: performance.now(), read: 0, next: 0 };
  private isOpen = false;
  private stallsAt = 0;
  /** How many batches the sink has left uncomputed. -Infinity once it has computed one. */
  private unread = 0;
  private stopping = false;

  /** The job of `planner` runs no task. It lasts as long as the query, and its end cancels the query. */
  constructor(
    private readonly engine: Engine,
    root: Operation,
    private readonly options: Running,
    planner: Planner,
    private readonly meter: Meter,
  ) {
    this.job = planner.job;
    this.jobs = new QueryJobs(engine, planner, meter.id);
    this.pipeline = new Pipeline(engine, root, this.job, this.jobs);
    this.size = new BatchSize(engine.settings, options, this.pipeline.stateful.length > 0);
    this.job.onEnd((reason) => {
      this.cancelled.abort(reason);
      this.alarm.ring();
    });
    meter.lag = () => {
      const lags = this.feeds.map((feed) => feed.lag);
      return lags.includes(undefined) ? undefined : (lags as number[]).reduce((sum, lag) => sum + lag, 0);
    };
  }

  /** Callbacks are read before this returns. By the time that it settles, all that the query held is let go of. */
  async run(): Promise<'ended' | 'stopped'> {
    let status: 'ended' | 'stopped';
    try {
      this.jobs.capture(this.pipeline.outline());
      this.engine.backend.warmUp();
      await this.open();
      while (await this.next());
      for (const { end } of this.feeds) if (typeof end === 'object') throw end.error;
      status = this.feeds.every(({ end }) => end === 'ended') ? 'ended' : 'stopped';
      if (status === 'stopped' && !this.stopping && !this.options.checkpoint) this.warnOfUnfinished();
      if (this.unread > 0 && !this.stopping) this.warnOfUnread();
    } catch (error) {
      // The first error is the one to report.
      const explained = this.journal ? await this.journal.explain(error) : error;
      await this.close().catch(() => {});
      throw explained;
    }
    await this.close();
    return status;
  }

  stop(): void {
    this.stopping = true;
    // A batch that is being replayed still needs its sources.
    if (this.isOpen) for (const feed of this.feeds) feed.stop();
    this.alarm.ring();
  }

  private async open(): Promise<void> {
    const { engine, pipeline, feeds, job } = this;
    const { checkpoint, sink, until } = this.options;
    const { sources, stateful } = pipeline;
    for (const source of sources) {
      const host: FeedHost = {
        engine,
        limits: this.size,
        untilCaughtUp: until === 'caughtUp',
        now: () => this.now(),
        wake: () => this.alarm.ring(),
        warn: (code, message) => job.warn(code, source.origin, message),
      };
      feeds.push(await openFeed(source, host, pipeline.needsArrivals(source)));
    }
    const labelled = sources.map((source, index) => [`source ${index + 1}`, describeSource(source)] as const);
    const { openJournal } = await import('./durable/journal.js');
    const journal = await openJournal<Logged, Saved>({
      engine,
      checkpoint,
      identity: Object.fromEntries([
        ...labelled,
        ...stateful.map(({ step }, index) => [`step ${index + 1}`, step.identity]),
      ]),
      sink: typeof sink === 'function' ? undefined : sink,
      sources: sources.map(({ source }) => source),
      unreplayable: labelled.filter((_, index) => sources[index].rows).map(([label]) => label),
    });
    this.journal = journal;
    job.check();
    const { saved, logged } = journal;
    pipeline.open(saved, journal.segments);
    this.positions = sources.map((_, index) => saved?.positions[index] ?? null);
    this.clock = Math.max(saved?.clock ?? 0, logged?.clock ?? 0);
    this.meter.update({ stateKeys: pipeline.total('keys'), stateBytes: pipeline.total('bytes') }, -Infinity);
    if (logged && !this.stopping) {
      const replays = logged.taken.map((taken, index) => (taken ? feeds[index].replay?.(taken.range) : undefined));
      await this.runBatch(logged, await job.race(Promise.all(replays)), false);
    }
    this.isOpen = true;
    if (this.stopping) this.stop();
    else for (const [index, feed] of feeds.entries()) feed.start(this.positions[index] ?? undefined);
  }

  private now(): number {
    this.clock = Math.max(this.clock, Date.now());
    return this.clock;
  }

  private moment(): Moment {
    return {
      clock: this.now(),
      sources: this.feeds.map((feed) => ({ ended: feed.end === 'ended', quiet: feed.quiet() })),
    };
  }

  /** Whether no more rows will be read. */
  private get isFinishing(): boolean {
    const { feeds } = this;
    return this.stopping || feeds.every(({ end }) => end) || feeds.some(({ end }) => typeof end === 'object');
  }

  /** Runs the next batch, once it is due. False if there is none. */
  private async next(): Promise<boolean> {
    const { feeds, pipeline } = this;
    for (;;) {
      await this.gather();
      const moment = this.moment();
      const hasRows = feeds.some((feed) => feed.waiting);
      const wait = this.stopping ? Infinity : pipeline.untilDue(moment);
      this.tellOfStalls(moment);
      if (hasRows || wait === 0) {
        const wasFull = feeds.some((feed) => feed.full);
        const portions = feeds.map((feed) => feed.take());
        for (const feed of feeds) feed.resume();
        const taken = portions.map((each) => (each ? { range: each.range, position: each.position } : null));
        const failed = feeds.some(({ end }) => typeof end === 'object');
        await this.runBatch({ ...moment, taken }, portions, wasFull);
        return !failed;
      }
      if (this.isFinishing) return false;
      const look = pipeline.mayStall ? backgroundTimer(() => this.alarm.ring(), STALL_LOOK_MS) : undefined;
      await this.sleep(wait < Infinity ? Math.min(Math.max(wait, LOOK_MS), LONGEST_SLEEP_MS) : Infinity);
      clearTimeout(look);
    }
  }

  /** Waits for the trigger, and then for as long as rows pour in, since large batches are the cheapest. */
  private async gather(): Promise<void> {
    const { feeds } = this;
    const hasRows = (): boolean => feeds.some((feed) => feed.waiting);
    const isRipe = (): boolean => this.isFinishing || feeds.some((feed) => feed.full);
    // Timers and sockets get their turn, so that a sink which kept the thread busy does not make a source look idle.
    await this.engine.platform.nextTurn();
    const due = this.lastStart + this.options.every;
    const isOver = (): boolean => this.stopping || (this.isFinishing && !hasRows());
    while (performance.now() < due && !isOver()) await this.sleep(due - performance.now());
    const start = performance.now();
    while (hasRows() && !isRipe()) {
      const now = performance.now();
      if (now >= this.look.next) {
        const read = feeds.reduce((sum, feed) => sum + feed.read, 0);
        const pours = feeds.some((feed) => feed.pours) || read - this.look.read >= POURING_ROWS * (now - this.look.at);
        this.look = { at: now, read, next: now + LOOK_MS };
        if (!pours || now - start >= GATHER_MS) break;
      }
      await this.sleep(this.look.next - now);
    }
    this.job.check();
  }

  private async sleep(ms: number): Promise<void> {
    this.job.check();
    await this.alarm.sleep(ms);
    this.job.check();
  }

  private async runBatch(logged: Logged, portions: Batch['portions'], wasFull: boolean): Promise<void> {
    const { pipeline, meter, feeds } = this;
    const journal = this.journal as Journal<Logged, Saved>;
    const id = journal.batch;
    const batch: Batch = { moment: logged, portions, counted: new Map(), late: 0, isOver: false };
    const start = performance.now();
    this.lastStart = start;
    try {
      const logging = journal.log(logged);
      // Whoever waits for it is told.
      logging.catch(() => {});
      const output = await this.compute(batch);
      if (output) await this.deliver(output, id, logging);
      this.job.check();
      this.positions = this.positions.map((position, index) => logged.taken[index]?.position ?? position);
      await journal.commit({ ...pipeline.saved, clock: logged.clock, positions: this.positions }, pipeline.files);
    } finally {
      batch.isOver = true;
      this.jobs.release();
    }
    pipeline.release();
    const rows = [...portions.map((each) => each?.rows ?? 0), ...batch.counted.values()].reduce((sum, n) => sum + n, 0);
    const batchDuration = performance.now() - start;
    this.look.next = performance.now() + Math.min(REST_MS, batchDuration);
    meter.countBatch(rows, batch.late);
    const state = { stateKeys: pipeline.total('keys'), stateBytes: pipeline.total('bytes') };
    meter.update({ batchId: id, batchDuration, ...state }, pipeline.watermark(logged));
    this.size.learn(rows, batchDuration, wasFull);
    for (const [index, feed] of feeds.entries()) {
      feed.resume();
      const taken = logged.taken[index];
      if (taken && feed.committed) await this.job.race(this.sinkCaller.call(() => feed.committed?.(taken.position)));
    }
  }

  private compute(batch: Batch): Promise<PlanNode | undefined> {
    const { pipeline } = this;
    if (pipeline.stateful.length === 0) return pipeline.run(batch, undefined);
    return this.engine.run({ signal: this.cancelled.signal, origin: this.job.origin }, (planner) => {
      this.jobs.enlist(planner);
      return pipeline.run(batch, planner);
    });
  }

  private async deliver(output: PlanNode, id: number, logging: Promise<void>): Promise<void> {
    const { sink } = this.options;
    const journal = this.journal as Journal<Logged, Saved>;
    if (typeof sink !== 'function') {
      await withOrigin(this.job.origin, () => journal.stage(output, this.cancelled.signal));
      return;
    }
    await logging;
    this.job.check();
    const before = this.jobs.enlisted;
    let result: unknown;
    await this.job.race(
      this.sinkCaller.call(async () => {
        result = await sink(new Dataset(this.engine, output), id);
      }),
    );
    // A sink may skip the batch that is replayed, which it has had already.
    if (this.jobs.enlisted > before) this.unread = -Infinity;
    else if (this.isOpen && (result instanceof Dataset || this.pipeline.endsInCallbacks)) this.unread++;
    if (this.unread === UNREAD_BATCHES) this.warnOfUnread();
  }

  private tellOfStalls(moment: Moment): void {
    if (performance.now() < this.stallsAt) return;
    this.stallsAt = performance.now() + STALL_LOOK_MS / 2;
    for (const { origin, partition, hadRows } of this.pipeline.stalls(moment, STALL_MS)) {
      const message =
        `${partition ? `Partition ${partition} of this source` : 'This source'} has had no rows${hadRows ? ' for a minute' : ''}, ` +
        'so the watermark cannot move: no window closes, and no timeout fires. To go on without it, give stream() the option idleAfter.';
      // A source whose old rows come in bursts is right to wait, so that is only advice.
      if (hadRows) this.engine.reviewer?.report('quiet-stream', origin, message);
      else this.job.warn('IDLE_SOURCE', origin, message, 'idle');
    }
  }

  private warnOfUnread(): void {
    const message =
      'The sink has run no action on any batch, so the callbacks that lead to it were not called, and the rows are gone. ' +
      'A batch is a dataset, which only an action computes: await one, such as batch.foreach(fn) or batch.collect().';
    this.job.warn('MISSED_ROWS', this.job.origin, message, 'unread');
  }

  private warnOfUnfinished(): void {
    const message =
      "until: 'caughtUp' left windows open, and with no checkpoint their rows are in no result. Give start a checkpoint, " +
      "so that the next run goes on with them, or give window the option { emit: 'updates' }. To close all windows, " +
      'stream a source that ends, such as a dataset.';
    for (const origin of this.pipeline.unfinished) this.job.warn('MISSED_ROWS', origin, message, 'unfinished');
  }

  private async close(): Promise<void> {
    const closing = await Promise.allSettled(this.feeds.map((feed) => this.sinkCaller.call(() => feed.close())));
    this.pipeline.close();
    this.jobs.close();
    await this.journal?.close();
    for (const outcome of closing) if (outcome.status === 'rejected') throw outcome.reason;
  }
}
