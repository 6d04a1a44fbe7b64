import type { ColumnChunk } from '../columns/column.js';
import type { Chunk } from '../formats/format.js';
import { EVERYTHING } from '../schema/demand.js';
import { itemNeed } from '../schema/need.js';
import { BatchScanner } from '../shuffle/batch-scanner.js';
import { readPlain } from '../shuffle/plain-reader.js';
import { type Run, runBytes } from '../shuffle/run.js';
import { RunReader } from '../shuffle/run-reader.js';
import { builtins } from './builtins/index.js';
import { rowGroupBytes } from './cache-filling.js';
import { readCached, readCachedColumns } from './cache-reading.js';
import { channel } from './channel.js';
import { elementOf, type KeyMaker } from './fused-code.js';
import { runFused } from './fused-loop.js';
import { followed, keptPartition } from './kept-partition.js';
import { continued, type LoopTransform, loopInput } from './loop-input.js';
import { type Copying, copyParts } from './row-copies.js';
import type { RunningAttempt } from './running-attempt.js';
import { inputKey, type StepInput, type StepSpec, type ValueRef } from './task.js';
import type { Callback, Input, TaskContext, Transform } from './transform.js';

/** The values of the bundles that a task refers to, by bundle id. */
export type Bundles = ReadonlyMap<number, readonly unknown[]>;

export function resolve(ref: ValueRef, bundles: Bundles): unknown {
  if ('literal' in ref) return ref.literal;
  if ('bundle' in ref) return (bundles.get(ref.bundle) as unknown[])[ref.index];
  const make = (builtins as Record<string, Callback>)[ref.builtin];
  return make(...ref.args.map((arg) => resolve(arg, bundles)));
}

/** One partition of one step. Nothing is computed, and no parent is opened, until it is read. */
export function openStep(step: number, partition: number, attempt: RunningAttempt, bundles: Bundles): Input {
  const spec = attempt.task.stage.steps.get(step) as StepSpec;
  const key = inputKey(step, partition);
  const { reads, param, runs, copy } = attempt.task.inputs.get(key) as StepInput;
  const parents = (): Input[] => reads.map((read) => openStep(read[0], read[1], attempt, bundles));
  const copier = (copying: Copying) => (row: unknown) => copyParts(row, copying, attempt.classes);

  if (spec.kind === 'fused') {
    const ops = spec.ops.map(({ type, fn, node, copying }) =>
      elementOf(type, (copying ? copier(copying) : resolve(fn, bundles)) as Callback | KeyMaker, node),
    );
    return loopInput(() => continued(parents()[0], ops, attempt), undefined, attempt);
  }
  if (spec.kind === 'transform') {
    const { demand = EVERYTHING } = spec;
    const own = spec.copying && copier(spec.copying);
    const lend = spec.lending && copier(spec.lending);
    const task = taskContext(attempt, partition);
    const scope = { attempt, step, node: spec.node, partition, param, demand, own, lend, task };
    if (attempt.observer && 'builtin' in spec.fn && /^read(Split|Stream)$/.test(spec.fn.builtin))
      attempt.observer.readsFile = true;
    const made = resolve(spec.fn, bundles) as Transform | LoopTransform;
    if ('open' in made) {
      const watched = (chunks: AsyncIterable<Chunk>) => inputOf(() => chunks, false, spec.node, attempt).chunks();
      return loopInput(() => made.open(parents(), { ...scope, watched }), spec.node, attempt);
    }
    const compute = (): AsyncIterable<Chunk> => made(parents(), scope);
    const columns = async (): Promise<AsyncIterable<ColumnChunk> | undefined> => {
      const found = await made.columns?.(scope);
      return found && counted(found, spec.node, attempt);
    };
    return { ...inputOf(compute, reads.length === 0, spec.node, attempt), columns };
  }
  if (spec.kind === 'cached') {
    const { demand = EVERYTHING } = spec;
    const compute = (): AsyncIterable<Chunk> => {
      attempt.observer?.cacheAsked(spec.cache, partition, reads.length === 0);
      if (copy) return readCached(copy, demand, attempt);
      if (reads.length === 0) return followed(inputKey(spec.cache, partition), 0, attempt);
      return keptPartition(parents()[0], spec, partition, attempt).read(demand);
    };
    const columns = async (): Promise<AsyncIterable<ColumnChunk> | undefined> => {
      if (copy) attempt.observer?.cacheAsked(spec.cache, partition, true);
      return copy && counted(readCachedColumns(copy, attempt), undefined, attempt);
    };
    return { ...inputOf(compute, false, undefined, attempt), columns };
  }
  if (spec.kind === 'rowGroups') return inputOf(() => rowGroupBytes(parents()[0], attempt), false, undefined, attempt);
  const { shape, demand = EVERYTHING } = spec;
  const need = shape.layout === 'rows' ? demand.need : itemNeed(demand.need, 1);
  const countedRuns = (): readonly Run[] => {
    for (const slice of runs as Run[]) {
      attempt.counts.shuffleReadBytes += runBytes(slice);
      attempt.counts.inputRecords += slice.counts.reduce((sum, count) => sum + count, 0);
    }
    return runs as Run[];
  };
  const compute = (): AsyncIterable<Chunk> =>
    readPlain(new RunReader(countedRuns(), 1, attempt, need).buckets[0], shape.layout as 'pairs' | 'rows');
  return { ...inputOf(compute, false, undefined, attempt), shuffled: { shape, need, runs: countedRuns } };
}

function inputOf(
  compute: () => AsyncIterable<Chunk>,
  leaf: boolean,
  node: number | undefined,
  attempt: RunningAttempt,
): Input {
  async function* chunks(): AsyncGenerator<Chunk> {
    try {
      // Each await also unwinds the stack, so that steps can be nested to any depth.
      await attempt.checkIn();
      const watch = node === undefined ? undefined : attempt.observer?.transform(node);
      for await (const chunk of compute()) {
        if (Array.isArray(chunk) && chunk.length === 0) {
          await attempt.checkIn();
          continue;
        }
        // Counted first, as a reader may change its batch.
        const rows = Array.isArray(chunk) ? chunk.length : 0;
        if (leaf) attempt.counts.inputRecords += rows;
        const before = attempt.counts.inputRecords;
        watch?.made();
        yield chunk;
        await attempt.checkIn();
        // The loop that scans a source's rows counts them.
        watch?.used(chunk, leaf && !Array.isArray(chunk) ? attempt.counts.inputRecords - before : rows);
      }
      watch?.finish();
    } catch (error) {
      throw attempt.blame(error, node);
    }
  }
  const into: Input['into'] = (sink) => runFused(chunks(), [], sink, attempt);
  async function* batches(): AsyncIterable<unknown[]> {
    const source = chunks();
    for await (const chunk of source) {
      const rows = chunk instanceof BatchScanner ? chunk.batch : chunk;
      if (!Array.isArray(rows)) yield* channel((out) => runFused(startingWith(chunk, source), [], out, attempt));
      else if (rows.length > 0) yield rows;
    }
  }
  return { chunks, into, batches };
}

async function* counted(
  chunks: AsyncIterable<ColumnChunk>,
  node: number | undefined,
  attempt: RunningAttempt,
): AsyncIterable<ColumnChunk> {
  try {
    const watch = node === undefined ? undefined : attempt.observer?.transform(node);
    for await (const chunk of chunks) {
      const rows = Array.isArray(chunk) ? chunk.length : chunk.rows;
      attempt.counts.inputRecords += rows;
      watch?.made();
      yield chunk;
      await attempt.checkIn();
      watch?.used(chunk, rows);
    }
    watch?.finish();
  } catch (error) {
    throw attempt.blame(error, node);
  }
}

async function* startingWith(first: Chunk, rest: AsyncGenerator<Chunk>): AsyncIterable<Chunk> {
  yield first;
  yield* rest;
}

function taskContext(attempt: RunningAttempt, partition: number): TaskContext {
  return {
    partition,
    attempt: attempt.task.attempt,
    get signal() {
      return attempt.signal;
    },
    onComplete: (listener) => attempt.onComplete(listener),
  };
}
