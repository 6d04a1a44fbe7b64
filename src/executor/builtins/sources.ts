import { decodeRows } from '../../codec/rows.js';
import type { Scanner } from '../../formats/format.js';
import { BATCH_ROWS } from '../../shuffle/workspace.js';
import { batchesOf } from '../batches.js';
import type { Callback, Transform } from '../transform.js';

/** Its param is the first and the end index of the partition's numbers. */
export function range(start: number, step: number): Transform {
  return async function* (_inputs, { param }) {
    const [first, end] = param as [number, number];
    // Chunks start small, so that a slow callback still lets the task breathe early on.
    for (let at = first, size = 16; at < end; at += size, size = Math.min(size * 2, 8 * BATCH_ROWS)) {
      yield numbers(start, step, at, Math.min(end, at + size));
    }
  };
}

function numbers(start: number, step: number, first: number, end: number): Scanner<number> {
  let next = first;
  return {
    scan(emit) {
      for (let index = next; index < end; index++) {
        const stop = emit(start + index * step);
        if (stop === undefined) continue;
        next = index + 1;
        return stop;
      }
      return undefined;
    },
  };
}

export function generate(produce: Callback): Transform {
  return (_inputs, { run, partition, task }) => batchesOf(() => produce(partition, task), run.breathe);
}

/** Rows that the driver holds. It is asked for each block only when the last is used up, unless the param has them all. */
export function feed(): Transform {
  return async function* (_inputs, { run, step, partition, param }) {
    if (param) return yield decodeRows(param as Uint8Array, run.classes);
    const cursor = run.nextCursor();
    for (let done = false; !done; ) {
      const block = await run.host.pull(step, partition, cursor);
      if (block.bytes) yield decodeRows(block.bytes, run.classes);
      done = block.done;
    }
  };
}

/** Its param is a split. */
export function readSplit(format: string): Transform {
  return async function* (_inputs, { run, param }) {
    const { reader } = await run.env.loadFormat(format);
    const chunks = reader.read(param, run.formatEnv)[Symbol.asyncIterator]();
    // The task owns the files, however its callbacks leave off.
    run.onComplete(() => void chunks.return?.().catch(() => {}));
    yield* { [Symbol.asyncIterator]: () => chunks };
  };
}

/** Its param is a request, and its one row the answer. */
export function survey(format: string): Transform {
  return async function* (_inputs, { run, param }) {
    const { reader } = await run.env.loadFormat(format);
    yield [await reader.survey?.(param, run.formatEnv)];
  };
}
