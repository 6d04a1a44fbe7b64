import type { Chunk } from '../formats/format.js';
import { channel } from './channel.js';
import type { Element } from './fused-code.js';
import { runFused } from './fused-loop.js';
import type { RunningAttempt } from './running-attempt.js';
import { MAX_FUSED } from './task.js';
import type { Input, StepScope } from './transform.js';

/** A partition as chunks and the row-by-row operators that they have yet to go through, so that more can be added. */
export interface Loop {
  readonly chunks: AsyncIterable<Chunk>;
  readonly ops: readonly Element[];
}

export interface LoopScope extends StepScope {
  readonly node: number;
  /** For chunks that the operator makes itself: gives them on as a transform's are. */
  watched(chunks: AsyncIterable<Chunk>): AsyncIterable<Chunk>;
}

/** An operator that, after some preparation, runs in one loop with the row-by-row operators around it. */
export interface LoopTransform {
  open(inputs: readonly Input[], scope: LoopScope): Promise<Loop>;
}

interface LoopInput extends Input {
  loop(): Promise<Loop>;
}

/** `node` is to blame if `open` fails. */
export function loopInput(open: () => Promise<Loop>, node: number | undefined, attempt: RunningAttempt): LoopInput {
  async function loop(): Promise<Loop> {
    try {
      // The await also unwinds the stack, so that steps can be nested to any depth.
      await attempt.checkIn();
      return await open();
    } catch (error) {
      throw attempt.blame(error, node);
    }
  }
  const into: Input['into'] = async (sink) => {
    const { chunks, ops } = await loop();
    return runFused(chunks, ops, sink, attempt);
  };
  const batches = (): AsyncIterable<unknown[]> => channel(into);
  return { loop, into, batches, chunks: batches };
}

/** The rows of `parent`, through `ops`. */
export async function continued(
  parent: Pick<Input, 'chunks'>,
  ops: readonly Element[],
  attempt: RunningAttempt,
): Promise<Loop> {
  if (!('loop' in parent)) return { chunks: parent.chunks(), ops };
  const before = await (parent as LoopInput).loop();
  const fits = before.ops.length + ops.length <= MAX_FUSED || before.ops.some((op) => op.time);
  if (fits) return { chunks: before.chunks, ops: [...before.ops, ...ops] };
  return { chunks: channel((out) => runFused(before.chunks, before.ops, out, attempt)), ops };
}
