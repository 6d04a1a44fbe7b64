// The order of a commit, and recovery from any point of it.
//
// 1. The batch's offsets are logged in the checkpoint's record.
// 2. Tasks write new segments, and stage output where no reader sees it.
// 3. Those are made durable, and the record is replaced by one that names them. That is the commit.
// 4. The output is published.
// 5. What the record no longer names is removed.
//
// After a death before 3 the logged batch runs again, and what it had written is swept away. After a later one, 4 and 5
// are done again.

import type { Engine } from '../../driver/engine.js';
import { MillraceError } from '../../errors.js';
import type { PlanNode } from '../../lineage/node.js';
import type { SegmentFile, SegmentsAddress } from '../../storage/segment-store.js';
import { Checkpoint } from './checkpoint.js';
import { type Identity, randomId } from './checkpoint-format.js';
import { FileSink } from './file-sink.js';
import { FilesSource } from './files.js';
import { checkApart, type Location } from './places.js';
import type { Output, SinkWriter } from './sink-writer.js';

export type { Identity };

/** How often the output of failed attempts is looked for. */
const SWEEP_EVERY = 256;

export interface JournalRequest {
  readonly engine: Engine;
  readonly checkpoint: string | URL | undefined;
  readonly identity: Identity;
  /** What `fileSink` gave, if that is the sink. */
  readonly sink: object | undefined;
  /** The query's sources, as the user gave them. */
  readonly sources: readonly unknown[];
  /** The labels of those that cannot replay, for which a checkpoint is refused. */
  readonly unreplayable: readonly string[];
}

/**
 * A query's one way to what outlives it, with or without a checkpoint. A batch calls `log`, `stage` if its sink is a
 * `fileSink`, and `commit`. `Offsets` and `Saved` are JSON. After any failure, only `explain` and `close` may be called.
 */
export interface Journal<Offsets, Saved> {
  /** Undefined without a checkpoint. */
  readonly segments: SegmentsAddress | undefined;
  /** What the last commit before this run saved. */
  readonly saved: Saved | undefined;
  /** The offsets of a batch that was begun and not committed. The first batch must have the same. */
  readonly logged: Offsets | undefined;
  /** The id of the batch under way, or of the next. They count from 0. */
  readonly batch: number;
  /** Jobs may run meanwhile, as `commit` waits for it. A sink that is a function must wait for it too. */
  log(offsets: Offsets): Promise<void>;
  /** Writes the batch's output where no reader sees it, as one job. Gives the number of rows. */
  stage(node: PlanNode, signal: AbortSignal | undefined): Promise<number>;
  /** Resolves once the output is published. `segments` are all that `saved` names. The others are then removed. */
  commit(saved: Saved, segments: readonly SegmentFile[]): Promise<void>;
  /** What to report of a failure. A writer that has been replaced may first notice that its files are gone. */
  explain(error: unknown): Promise<unknown>;
  /** Call it once no job of the query is running. It never rejects. */
  close(): Promise<void>;
}

export async function openJournal<Offsets, Saved>(request: JournalRequest): Promise<Journal<Offsets, Saved>> {
  const { engine, checkpoint: location, identity, unreplayable } = request;
  if (location !== undefined && unreplayable.length > 0) {
    const found = `A checkpoint cannot bring back the rows of ${unreplayable[0]}, which can be read only once.`;
    const remedy = 'Use files(), or an object with latest() and read(partition, from, to), or leave out `checkpoint`.';
    throw new MillraceError('INVALID_ARGUMENT', `${found} ${remedy}`);
  }
  const sink = request.sink instanceof FileSink ? request.sink : undefined;
  const sources = request.sources.flatMap((source) => (source instanceof FilesSource ? [source.plan.directory] : []));
  if (sink || location !== undefined) {
    await checkApart(engine, { checkpoint: location, sink: sink?.plan.target as Location | undefined, sources });
  }
  const checkpoint = location === undefined ? undefined : await Checkpoint.open(engine, location, identity);
  const journal = new OrderedJournal<Offsets, Saved>(engine, checkpoint, sink);
  try {
    await journal.recover();
    return journal;
  } catch (error) {
    await journal.close();
    throw error;
  }
}

class OrderedJournal<Offsets, Saved> implements Journal<Offsets, Saved> {
  readonly segments: SegmentsAddress | undefined;
  readonly saved: Saved | undefined;
  readonly logged: Offsets | undefined;
  batch: number;
  private writer: SinkWriter | undefined;
  private logging: Promise<void> = Promise.resolve();
  /** Set while the record may name files that are not published. They must then stay for the next run. */
  private isOwing = true;

  constructor(
    private readonly engine: Engine,
    private readonly checkpoint: Checkpoint | undefined,
    private readonly sink: FileSink | undefined,
  ) {
    this.segments = checkpoint?.place.segments;
    this.saved = checkpoint?.contents.saved as Saved | undefined;
    this.logged = checkpoint?.contents.logged as Offsets | undefined;
    this.batch = checkpoint?.contents.batch ?? 0;
  }

  async recover(): Promise<void> {
    const { engine, checkpoint, sink } = this;
    const output = checkpoint?.contents.output as Output | undefined;
    const pending = output?.pending;
    const owner = { id: checkpoint?.id ?? randomId(), run: checkpoint?.run ?? 0 };
    const writer = sink && (await (await import('./sink-writer.js')).SinkWriter.open(engine, sink, owner));
    this.writer = writer;
    this.isOwing = pending !== undefined;
    if (pending) {
      const lost = (await writer?.publish(pending)) ?? pending.files.map(({ name }) => name);
      if (lost.length > 0 && !pending.isPublished) await this.reportLost(output.target, lost);
      await this.settle();
    }
    await writer?.survey(output);
    await writer?.sweep(false);
  }

  log(offsets: Offsets): Promise<void> {
    const { checkpoint } = this;
    if (!checkpoint) return this.logging;
    const output = checkpoint.contents.output as Output | undefined;
    const published = output?.pending ? { ...output, pending: { ...output.pending, isPublished: true } } : output;
    this.logging = checkpoint.write({ ...checkpoint.contents, logged: offsets, output: published });
    // The commit hears of a failure.
    this.logging.catch(() => {});
    return this.logging;
  }

  stage(node: PlanNode, signal: AbortSignal | undefined): Promise<number> {
    return (this.writer as SinkWriter).stage(node, signal);
  }

  async commit(saved: Saved, segments: readonly SegmentFile[]): Promise<void> {
    const { checkpoint, writer } = this;
    const batch = this.batch + 1;
    const synced = writer?.sync();
    synced?.catch(() => {});
    await this.logging;
    this.isOwing = checkpoint !== undefined;
    const output = writer?.output ?? checkpoint?.contents.output;
    await (checkpoint?.write({ batch, saved, segments, output }, synced) ?? synced);
    this.batch = batch;
    const pending = writer?.output.pending;
    const [lost] = (pending && (await writer.publish(pending))) ?? [];
    if (lost !== undefined) {
      const message = `'${lost}' was removed before it could be published in '${writer?.output.target}', so its rows are lost.`;
      throw new MillraceError('WRITE_FAILED', message);
    }
    this.isOwing = false;
    if (batch % SWEEP_EVERY === 0) await writer?.sweep(false);
  }

  async explain(error: unknown): Promise<unknown> {
    if (!(error instanceof MillraceError && /^(CHECKPOINT_DAMAGED|(WRITE|STORAGE)_FAILED)$/.test(error.code)))
      return error;
    await this.logging.catch(() => {});
    return (await this.checkpoint?.checkHeld().catch((takeover) => takeover)) ?? error;
  }

  async close(): Promise<void> {
    await this.logging.catch(() => {});
    if (!this.isOwing) {
      await this.settle()
        .then(() => this.checkpoint?.sweep())
        .catch(() => {});
      await this.writer?.sweep(true);
    }
    await this.checkpoint?.close();
  }

  /** Makes what was published durable, after which the record need not name it. */
  private async settle(): Promise<void> {
    const { checkpoint } = this;
    await this.writer?.sync();
    const output = checkpoint?.contents.output as Output | undefined;
    if (output?.pending) await checkpoint?.write({ ...checkpoint.contents, output: { ...output, pending: undefined } });
    this.isOwing = false;
  }

  private async reportLost(target: string, lost: readonly string[]): Promise<void> {
    const { sink, checkpoint } = this;
    if (!sink || String(sink.plan.target) !== target) {
      const found = `The last batch of the checkpoint '${checkpoint?.name}' has not been published in '${target}'.`;
      const message = `${found} Start the query once with its earlier fileSink, and then change the sink.`;
      throw new MillraceError('CHECKPOINT_MISMATCH', message, { checkpoint: checkpoint?.name });
    }
    const found = `${lost.length} of the files of the last committed batch, such as '${lost[0]}', are neither in '${target}' nor staged for it.`;
    const remedy =
      'Unless a reader has moved them away, their rows are lost. To get them back, start again with a new checkpoint and target.';
    const { origin } = sink;
    await this.engine.run({ origin }, async ({ job }) => job.warn('MISSED_ROWS', origin, `${found} ${remedy}`));
  }
}
