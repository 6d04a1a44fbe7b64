// The order of a commit, and recovery from any point of it.

import type { Engine } from '../../driver/engine.js';
import type { PlanNode } from '../../lineage/node.js';
import type { SegmentFile, SegmentsAddress } from '../../storage/segment-store.js';

/**
 * What makes two queries the same, as descriptions by label, such as `{ 'source 1': "files('in')", 'step 1': '…' }`.
 * A refusal quotes the first that differs. It is stored, so its wording is part of the format.
 */
export type Identity = Readonly<Record<string, string>>;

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
 * `fileSink`, and `commit`. `Offsets` and `Saved` are JSON. After any failure, only `close` may be called.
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
  /** Call it once no job of the query is running. It never rejects. */
  close(): Promise<void>;
}
