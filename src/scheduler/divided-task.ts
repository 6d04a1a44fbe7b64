// A gzipped file is one partition, since only its start can be read. Where nothing in a stage can tell, that partition's
// task runs as consecutive pieces on several workers. A piece inflates its stretch of the file, hands on where the next
// begins, and only then parses. So one worker at a time inflates, all of them parse, and no text passes between threads.

import type { ResultBlock, SinkSpec } from '../executor/task.js';
import type { FileRange } from '../io/splits.js';
import type { BlockManager } from '../storage/block-manager.js';
import type { ActiveStage, Recipient } from './active-stage.js';
import type { FinishedAttempt } from './job.js';
import type { TaskInfo } from './metrics.js';
import type { Settings } from './settings.js';
import type { Step } from './step.js';
import { builtinOf } from './task-inputs.js';

/** Whether a partition's task has a gzipped file that would keep workers idle, and may run in pieces. */
export function isDivisible({ root, sink }: ActiveStage, partition: number, settings: Settings): boolean {
  const { workers, optimize } = settings;
  if (!optimize || workers < 2 || root.partitions >= 2 * workers || !takesPieces(sink)) return false;
  let step: Step = root;
  while (step.divisible && !step.sideEffects && !step.reads && step.parents.length === 1) step = step.parents[0];
  if (builtinOf(step) !== 'readSplit') return false;
  const split = step.param?.(partition) as { ranges?: readonly FileRange[] };
  return split.ranges?.some((range) => range.gzipped) ?? false;
}

/** Whether the outputs of consecutive pieces, put end to end, are as good as the whole partition's. */
export function takesPieces(sink: SinkSpec): boolean {
  if (sink.kind === 'rows') return !sink.streaming;
  // Rows are dealt out by their place in the partition.
  if (sink.shape.layout === 'rows' || sink.byteLimit !== undefined) return false;
  // Only a plain reducer: each piece would start again from the user's zero, or with the user's `create`.
  const { aggregator } = sink;
  if (!aggregator) return true;
  if (!('builtin' in aggregator) || aggregator.builtin !== 'aggregator') return false;
  const [create] = aggregator.args;
  return 'literal' in create && create.literal === undefined;
}

/** What the attempt that finished a piece made. */
interface Finished extends FinishedAttempt {
  readonly worker: Recipient['worker'];
  readonly rows: readonly ResultBlock[];
}

/**
 * Runs a task in pieces, and gives the stage their outputs as one. `run` takes one piece to success, as it would a task.
 * Pieces are awaited in order, so the error is that of the first bad row, whichever was found first.
 */
export async function runDivided(
  stage: ActiveStage,
  blocks: BlockManager,
  run: (piece: ActiveStage) => Promise<void>,
): Promise<void> {
  const { job } = stage;
  const pieces: Promise<Finished>[] = [];
  /** The shuffle blocks of finished pieces, until the stage takes them. */
  const held = new Set<number>();
  let stopped = false;
  let firstExample = Infinity;

  async function runPiece(index: number, start: unknown): Promise<Finished> {
    let finished: Finished | undefined;
    await run({
      ...stage,
      piece: {
        start,
        hasExample: () => firstExample < index,
        handOn(next) {
          // A second attempt says again what the first did.
          if (!stopped && pieces.length === index + 1) launch(next);
        },
      },
      receive(attempt) {
        const rows: ResultBlock[] = [];
        attempt.emit = (block) => {
          rows.push(block);
          job.holdResult(block, 1);
        };
        return {
          accept(output) {
            if (output.rows) attempt.emit(output.rows);
            for (const { block } of output.runs ?? []) if (attempt.blocks.delete(block)) held.add(block);
            if (output.counters.skippedRows) firstExample = Math.min(firstExample, index);
            finished = { info: attempt.info as TaskInfo, worker: attempt.worker, output, rows };
            return true;
          },
          discard() {
            for (const block of rows) job.holdResult(block, -1);
          },
        };
      },
    });
    return finished as Finished;
  }

  function launch(start: unknown): void {
    const piece = runPiece(pieces.length, start);
    pieces.push(piece);
    piece.catch(() => {
      stopped = true;
    });
  }

  try {
    launch(undefined);
    const finished: Finished[] = [];
    for (const piece of pieces) finished.push(await piece);
    job.check();
    const [{ info, worker, output }] = finished;
    const recipient: Recipient = { info, worker, blocks: held, stopping: undefined, emit() {} };
    const receiver = stage.receive(recipient);
    for (const block of finished.flatMap(({ rows }) => rows)) {
      job.holdResult(block, -1);
      recipient.emit(block);
    }
    receiver.accept({ ...output, rows: undefined, runs: finished.flatMap((each) => each.output.runs ?? []) });
    job.finishPieces(stage.info, finished, stage.preliminary);
  } finally {
    stopped = true;
    const drop = () => {
      for (const block of held) blocks.drop(block);
      held.clear();
    };
    drop();
    // After a failure, later pieces may yet finish before the job's end cancels them.
    void Promise.allSettled(pieces).then(drop);
  }
}
