// What the loop of a query knows of a stateful step.

import type { Engine } from '../../driver/engine.js';
import type { Planner } from '../../driver/planner.js';
import type { PlanNode } from '../../lineage/node.js';
import type { SavedState } from '../../state/manifest.js';
import type { SegmentFile, SegmentsAddress } from '../../storage/segment-store.js';

export type { SavedState };

/** One call of `window`, `mapWithState` or `distinctBy`. It holds no state, so many queries may open it. */
export interface StatefulStep {
  /** What a checkpoint knows it by. */
  readonly identity: string;
  /** The builtins that its nodes use in every batch, with their callbacks. */
  readonly values: readonly unknown[];
  open(setting: StepSetting): OpenStep;
}

export interface StepSetting {
  readonly engine: Engine;
  /** What `saved` was at the last commit. */
  readonly saved: SavedState | undefined;
  /** Without a checkpoint, state is kept in the context's blocks. */
  readonly segments: SegmentsAddress | undefined;
  /** Whether a later stateful step reads its rows. `mapWithState` then makes a call for each event time. */
  readonly feedsState: boolean;
}

export interface StepBatch {
  /** The step runs up to two stages in this job. */
  readonly planner: Planner;
  /** `[time, [key, value]]`, or for `distinctBy`, `[time, row]`. They are computed once. Undefined if there are none. */
  readonly rows: PlanNode | undefined;
  /** The one before the batch, by which rows are late. -Infinity at first. */
  readonly watermark: number;
  /** Is called once `rows` have been computed. Infinity closes everything. */
  newWatermark(): number;
}

/** Its nodes may be read by any number of jobs until `release`, and run none of the user's code. */
export interface StepOutput {
  /** `[time, row]`, where no time is late by the old watermark. Undefined if there are none. */
  readonly rows: PlanNode | undefined;
  readonly count: number;
  /** How many rows were late. */
  readonly late: number;
  /** Those, as they were given, if the step was made to keep them and there are any. */
  readonly lateRows: PlanNode | undefined;
}

/** One query's use of a step. Its fields tell of the state after the last `run`. */
export interface OpenStep {
  /** After a failure, only `close` may be called. */
  run(batch: StepBatch): Promise<StepOutput>;
  /** JSON, for the commit. */
  readonly saved: SavedState;
  /** All the files of the checkpoint that `saved` names. */
  readonly files: readonly SegmentFile[];
  /** In a window step, a key counts once for each pane that it has rows in. */
  readonly keys: number;
  readonly bytes: number;
  /** A batch with no rows changes nothing until the watermark reaches this. Undefined if it never would. */
  readonly due: number | undefined;
  /** Frees the outputs so far, and the blocks of earlier state. Call it after each batch. */
  release(): void;
  /** Frees all. */
  close(): void;
}
