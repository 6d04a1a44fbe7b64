import type { FeedBlock, SinkSpec, TaskOutput } from '../executor/task.js';
import type { Attempt, Piece } from './attempt.js';
import type { Job } from './job.js';
import type { StageInfo } from './metrics.js';
import type { Bundle, Origin, Step } from './step.js';

/** A stage as one job runs it. */
export interface ActiveStage {
  readonly job: Job;
  readonly info: StageInfo;
  readonly root: Step;
  readonly sink: SinkSpec;
  readonly bundles: readonly Bundle[];
  readonly origin: Origin;
  readonly preliminary: boolean;
  /** Prepares for one attempt's output. */
  receive(attempt: Recipient): Receiver;
  /** Set where the task is one piece of a partition's. */
  readonly piece?: Piece;
  /** Set where it is one block of a parallel source. */
  readonly dealt?: Dealt;
}

export interface Dealt {
  readonly block: FeedBlock;
  /** The same for all the blocks of one reading. They take turns at the workers as the tasks of a job do. */
  readonly group: object;
  /** Set once its rows are no longer wanted. */
  dropped: boolean;
}

/** As much of an attempt as its output concerns. */
export interface Recipient extends Pick<Attempt, 'blocks' | 'stopping' | 'emit'> {
  readonly info: { readonly partition: number };
  readonly worker: Pick<Attempt['worker'], 'keepAlive'>;
}

export interface Receiver {
  /** Takes the output of the attempt that won. False if it gave up, and counts for nothing. */
  accept(output: TaskOutput): boolean;
  discard?(): void;
  /** For a stream: resolves once its reader has had every row, and wants more. */
  drained?(): Promise<void>;
}
