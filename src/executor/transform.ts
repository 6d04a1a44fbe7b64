import type { ColumnChunk } from '../columns/column.js';
import type { Chunk } from '../formats/format.js';
import type { Demand } from '../schema/demand.js';
import type { Need } from '../schema/need.js';
import type { Run } from '../shuffle/run.js';
import type { ShuffleShape } from '../shuffle/shuffle-writer.js';
import type { Feed } from '../shuffle/workspace.js';
import type { RunningAttempt } from './running-attempt.js';

export type { Callback } from './callback.js';

/** What a partition callback knows of its task. */
export interface TaskContext {
  /** The index of the partition that the callback was given. */
  readonly partition: number;
  /** 0 at first, and one more for each rerun. */
  readonly attempt: number;
  /** Aborts when the task is cancelled or has ended. */
  readonly signal: AbortSignal;
  /** Runs `listener` when the task ends, however it ends, last added first. A promise is awaited. */
  onComplete(listener: () => unknown): void;
}

/** One partition of a parent. Every reading computes it anew. */
export interface Input {
  /** Non-empty arrays, which the reader may keep or change. */
  batches(): AsyncIterable<unknown[]>;
  /** The faster way: the sink joins the parent's fused loop. */
  readonly into: Feed;
  /** As they come, for a transform that only passes them on. */
  chunks(): AsyncIterable<Chunk>;
  /** Where the parent is a file or a cache: its whole rows, as columns where they can be. Undefined for any other. */
  columns?(): Promise<AsyncIterable<ColumnChunk> | undefined>;
  /** Set when the parent is a shuffle, for readers that take its bytes. `need` is that of each value. */
  readonly shuffled?: { readonly shape: ShuffleShape; readonly need: Need; runs(): readonly Run[] };
}

export interface StepScope {
  readonly attempt: RunningAttempt;
  readonly step: number;
  readonly partition: number;
  /** What the driver gave this partition. */
  readonly param: unknown;
  /** For the rows that the transform gives. */
  readonly demand: Demand;
  readonly task: TaskContext;
  /** Set if the callback may change a row that it has given. Each must then go through this at once. */
  readonly own?: (row: unknown) => unknown;
}

/** How every operator other than the row-by-row ones computes a partition. Its chunks may be empty. */
export interface Transform {
  (inputs: readonly Input[], scope: StepScope): AsyncIterable<Chunk>;
  /** For a source: see `Input.columns`. */
  columns?(scope: StepScope): Promise<AsyncIterable<ColumnChunk> | undefined>;
}
