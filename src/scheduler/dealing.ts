// One reading of a parallel source. Each of its blocks is a small task, so a slow source holds no worker, a lost worker
// costs only a block that the driver still has, and other jobs get their turns in between.

import type { LetterReport } from '../calls/policy.js';
import { addWork } from '../executor/evidence.js';
import type { FeedBlock, ResultBlock, SinkSpec, TaskOutput } from '../executor/task.js';
import type { BlockManager } from '../storage/block-manager.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import { KB, MB } from '../storage/byte-size.js';
import type { ActiveStage } from './active-stage.js';
import { DealtBlock, type Table } from './dealt-block.js';
import type { FinishedAttempt, Job, TaskEvidence } from './job.js';
import type { TaskInfo } from './metrics.js';
import { keepingAlive } from './platform.js';
import type { Settings } from './settings.js';
import type { BlockWish, FeedCursor, Step } from './step.js';
import type { WorkerPool } from './worker-pool.js';

/** A task costs about half a millisecond, and the last one keeps the other workers idle. So its time is between these. */
const MIN_TASK_MS = 20;
const MAX_TASK_MS = 100;
/** A block is at most this share of all before it, so that even a short source has many. */
const SHARE = 1 / 4;
const MAX_BLOCK_BYTES = 4 * MB;
const MIN_STEADY_BYTES = 4 * KB;
/** A block's last calls have fewer beside them than they may, so it has this many rounds of them. */
const CALL_ROUNDS = 8;
/** How many finished tasks a stage lists. A stream may have no end of them. */
const TASKS_LISTED = 200;
const DROPPED = new Error('Its rows are no longer wanted.');

/** The task runner, as far as dealing uses it. */
export interface Runner {
  readonly settings: Settings;
  readonly resources: { readonly blocks: BlockManager };
  readonly pool: WorkerPool;
  run(stage: ActiveStage, partition: number): Promise<void>;
}

/** What is computed for each block. */
export interface Deal {
  /** The steps, from the last down to the source. */
  readonly steps: readonly Step[];
  /** Of the last. */
  readonly partition: number;
  readonly sink: SinkSpec;
  /** The most calls that one of the steps makes at once. */
  readonly concurrency: number;
  /** Whether the sizes of blocks must not depend on the clock. */
  readonly steady: boolean;
  /** Whether a task's rows are wanted before it ends. */
  readonly prompt: boolean;
  /** Whether they go into a cache. */
  readonly kept: boolean;
}

/** Some rows of a block, its end, or both. */
export interface Result {
  readonly rows?: ResultBlock;
  readonly finished?: FinishedAttempt;
}

let nextId = 0;

export class Dealing implements Table {
  readonly pool: WorkerPool;
  readonly classes: Settings['classes'];
  readonly readAhead: number;
  readonly held = new Set<number>();
  private readonly id = nextId++;
  /** As its tasks see it. */
  private readonly job: Job;
  private readonly source: Step;
  private readonly cursor: FeedCursor;
  /** Those whose results have not all been read, in order. */
  private readonly blocks: DealtBlock[] = [];
  private readonly listed: TaskInfo[] = [];
  /** By policy: the report that will end its dead letters. */
  private readonly letters = new Map<number, LetterReport>();
  private evidence: TaskEvidence | undefined;
  private readonly start = performance.now();
  /** In rows, or where the source does not count them, in bytes: all that was dealt, and what would take the right time. */
  private readonly sizes = { dealt: 0, fitting: Infinity };
  private ending: { readonly failed: boolean; readonly error?: unknown } | undefined;
  private closing: Promise<void> | undefined;
  private wakeReader: (() => void) | undefined;
  private wakeDealer: (() => void) | undefined;

  constructor(
    private readonly stage: ActiveStage,
    private readonly deal: Deal,
    private readonly runner: Runner,
  ) {
    const { classes, limits } = runner.settings;
    [this.pool, this.classes, this.readAhead] = [runner.pool, classes, limits.maxBytesInFlight / 2];
    // Other loops may go on reading a cache that is being filled.
    this.job = deal.kept ? stage.job.detached() : stage.job;
    this.source = deal.steps.at(-1) as Step;
    this.cursor = this.source.source?.open(0) as FeedCursor;
    this.dealAll().then(
      () => this.end({ failed: false }),
      (error) => this.end({ failed: true, error }),
    );
  }

  readonly changed = (): void => this.wakeReader?.();

  /** Results and errors come in the source's order. Undefined at the end. One call at a time. */
  async next(): Promise<Result | undefined> {
    for (;;) {
      if (this.closing) throw DROPPED;
      const [first] = this.blocks;
      // Rows that have been read cannot be taken back if their task has to run again.
      const rows = first && (this.deal.prompt || first.isWaiting) ? first.take() : undefined;
      if (first?.finished && first.isRead) {
        this.blocks.shift();
        releaseBuffers([first.block.bytes]);
        this.wakeDealer?.();
        this.account(first.finished);
        return { rows, finished: first.finished };
      }
      if (rows) return { rows };
      if (first?.failure) throw first.failure.error;
      if (!first && this.ending?.failed) throw this.ending.error;
      if (!first && this.ending) return void this.endLetters(true);
      await keepingAlive(
        new Promise<void>((resolve) => {
          this.wakeReader = resolve;
        }),
      );
    }
  }

  /** Stops the source and the tasks, and drops what is still `held`. It never rejects. */
  close(): Promise<void> {
    if (!this.closing) {
      this.closing = this.cursor.close();
      for (const block of this.blocks.splice(0)) block.drop(DROPPED);
      for (const block of this.held) this.runner.resources.blocks.drop(block);
      this.endLetters(false);
      this.wakeDealer?.();
      this.changed();
    }
    return this.closing;
  }

  private end(how: Dealing['ending']): void {
    this.ending = how;
    this.changed();
  }

  private async dealAll(): Promise<void> {
    // One for each worker, and one that is ready for it.
    const most = 2 * this.runner.settings.workers;
    for (let done = false, isFirst = true; !done; ) {
      while (this.blocks.length >= most && !this.closing) {
        await new Promise<void>((resolve) => {
          this.wakeDealer = resolve;
        });
      }
      if (this.closing || this.blocks.some(({ failure }) => failure)) return;
      const block = await this.cursor.next(this.wish());
      if (this.closing) return;
      const missed = this.cursor.missed?.();
      if (missed) this.stage.job.warn('MISSED_ROWS', [...this.source.origins.values()][0], missed);
      ({ done } = block);
      // An empty source still has a count, or a shuffle's output.
      if (!block.bytes && !(done && isFirst)) continue;
      isFirst = false;
      this.sizes.dealt += sizeOf(block);
      this.launch(new DealtBlock({ ...block, done: true }, this));
    }
  }

  private wish(): BlockWish {
    const { steady, concurrency } = this.deal;
    const { dealt, fitting } = this.sizes;
    const size = Math.ceil(Math.max(1, Math.min(dealt * SHARE, steady ? Infinity : fitting)));
    const most = Math.min(MAX_BLOCK_BYTES, this.runner.settings.limits.writeBuffer);
    return {
      rows: concurrency > 1 ? Math.max(size, Math.min(CALL_ROUNDS * concurrency, concurrency + dealt)) : size,
      bytes: Math.min(most, steady || concurrency > 1 ? Math.max(size, MIN_STEADY_BYTES) : size),
      steady,
    };
  }

  private launch(dealt: DealtBlock): void {
    const { steps, partition, sink } = this.deal;
    const bundles = sink === this.stage.sink ? this.stage.bundles : [];
    const receive: ActiveStage['receive'] = (attempt) => dealt.receive(attempt);
    this.blocks.push(dealt);
    this.runner.run({ ...this.stage, job: this.job, root: steps[0], sink, bundles, dealt, receive }, partition).then(
      () => {
        const ms = dealt.finished?.output.evidence?.ms;
        const wanted = Math.min(MAX_TASK_MS, Math.max(MIN_TASK_MS, (performance.now() - this.start) / 40));
        if (ms !== undefined) this.sizes.fitting = (sizeOf(dealt.block) * wanted) / Math.max(ms, 0.1);
      },
      (error) => {
        dealt.failure = { error };
        this.changed();
      },
    );
  }

  /** Files what a task noted as if one task had computed the whole partition. */
  private account({ info, output }: FinishedAttempt): void {
    const { job, info: stage, preliminary } = this.stage;
    if (this.listed.push(info) > TASKS_LISTED)
      stage.attempts.splice(stage.attempts.indexOf(this.listed.shift() as TaskInfo), 1);
    for (const { letters } of output.updates) if (letters) this.addLetters(letters);
    const { evidence } = output;
    if (!evidence) return;
    if (!this.evidence) {
      this.evidence = { ...evidence, task: info, preliminary };
      job.evidence.get(stage)?.push(this.evidence);
      return;
    }
    this.evidence.ms += evidence.ms;
    for (const id in evidence.nodes) addWork(this.evidence.nodes, +id, { ...evidence.nodes[id], partitions: 0 });
    this.evidence.filled = mergeFilled(this.evidence.filled, evidence.filled);
  }

  private addLetters(given: LetterReport): void {
    const { policy, end, parcels } = given;
    const earlier = this.letters.get(policy.id);
    const report = {
      ...given,
      computing: `dealt ${this.id}`,
      kept: this.deal.kept,
      example: given.example ?? earlier?.example,
    };
    const sum = (field: 'rows' | 'failed'): number => (earlier?.end?.[field] ?? 0) + (end?.[field] ?? 0);
    this.letters.set(policy.id, {
      ...report,
      parcels: [],
      end: { rows: sum('rows'), failed: sum('failed'), whole: false },
    });
    if (parcels.length > 0) this.tell({ ...report, end: undefined });
    for (const { content } of parcels) {
      if (typeof content !== 'number' || !this.held.delete(content)) continue;
      if (!this.stage.job.takenBlocks.delete(content)) this.runner.resources.blocks.drop(content);
    }
  }

  private endLetters(whole: boolean): void {
    for (const report of this.letters.values()) this.tell({ ...report, end: report.end && { ...report.end, whole } });
    this.letters.clear();
  }

  private tell(report: LetterReport): void {
    this.stage.job.countLetters(this.stage.info, report, this.stage.preliminary);
  }
}

function sizeOf({ count, bytes }: FeedBlock): number {
  return count ?? bytes?.length ?? 0;
}

type Filled = NonNullable<TaskOutput['evidence']>['filled'];

/** One entry for each container. */
function mergeFilled(earlier: Filled = [], later: Filled = []): Filled {
  const merged = new Map(earlier.map((each) => [each.name, each]));
  for (const each of later) {
    const { added = 0, doubtful = true } = merged.get(each.name) ?? {};
    merged.set(each.name, { ...each, added: added + each.added, doubtful: doubtful && each.doubtful });
  }
  return [...merged.values()];
}
