import type { Chunk } from '../formats/format.js';
import { BatchScanner } from '../shuffle/batch-scanner.js';
import { readPlain } from '../shuffle/plain-reader.js';
import { RunReader } from '../shuffle/run-reader.js';
import { type Run, runBytes } from '../shuffle/run-writer.js';
import { FRACTIONAL_ZERO, GATHERING } from '../shuffle/samples.js';
import { builtins } from './builtins/index.js';
import { cacheThrough, readCached } from './caching.js';
import { channel } from './channel.js';
import { addWork } from './evidence.js';
import { runFused } from './fused-loop.js';
import { inputKey, type StepInput, type StepSpec, type ValueRef } from './task.js';
import type { TaskRun } from './task-run.js';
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
export function openStep(step: number, partition: number, run: TaskRun, bundles: Bundles): Input {
  const spec = run.task.stage.steps.get(step) as StepSpec;
  const key = inputKey(step, partition);
  const { reads, param, runs, copy } = run.task.inputs.get(key) as StepInput;
  const parents = (): Input[] => reads.map((read) => openStep(read[0], read[1], run, bundles));

  if (spec.kind === 'fused') {
    const ops = spec.ops.map(({ type, fn, node }) => ({ type, node, fn: resolve(fn, bundles) as Callback }));
    const into: Input['into'] = (sink) => runFused(parents()[0].chunks(), ops, sink, run);
    const batches = (): AsyncIterable<unknown[]> => channel(into);
    return { into, batches, chunks: batches };
  }
  if (spec.kind === 'transform') {
    const compute = (): AsyncIterable<Chunk> => {
      const transform = resolve(spec.fn, bundles) as Transform;
      return transform(parents(), { run, step, partition, param, task: taskContext(run, partition) });
    };
    return inputOf(compute, reads.length === 0, spec.node, run);
  }
  if (spec.kind === 'cached') {
    const compute = (): AsyncIterable<Chunk> => {
      run.evidence.caches.push({ cache: spec.cache, partition, hit: copy !== undefined });
      if (copy) return readCached(copy, run);
      if (run.caching.has(key)) return parents()[0].chunks();
      run.caching.add(key);
      return cacheThrough(parents()[0], spec.cache, partition, spec.level, run);
    };
    return inputOf(compute, copy !== undefined, undefined, run);
  }
  const { shape } = spec;
  const countedRuns = (): readonly Run[] => {
    for (const slice of runs as Run[]) {
      run.counts.shuffleReadBytes += runBytes(slice);
      run.counts.inputRecords += slice.counts.reduce((sum, count) => sum + count, 0);
    }
    return runs as Run[];
  };
  const compute = (): AsyncIterable<Chunk> =>
    readPlain(new RunReader(countedRuns(), 1, run).buckets[0], shape.layout as 'pairs' | 'rows');
  return { ...inputOf(compute, false, undefined, run), shuffled: { shape, runs: countedRuns } };
}

function inputOf(compute: () => AsyncIterable<Chunk>, leaf: boolean, node: number | undefined, run: TaskRun): Input {
  async function* chunks(): AsyncGenerator<Chunk> {
    try {
      // Each await also unwinds the stack, so that steps can be nested to any depth.
      await run.breathe();
      const work = { partitions: 1, rows: 0, ms: FRACTIONAL_ZERO };
      let asked = GATHERING ? performance.now() : 0;
      for await (const chunk of compute()) {
        if (Array.isArray(chunk) && chunk.length === 0) {
          await run.breathe();
          continue;
        }
        if (leaf && Array.isArray(chunk)) run.counts.inputRecords += chunk.length;
        if (GATHERING) work.ms += performance.now() - asked;
        if (Array.isArray(chunk)) work.rows += chunk.length;
        yield chunk;
        if (chunk instanceof BatchScanner) {
          work.rows += chunk.rows;
          work.ms += chunk.ms;
        }
        await run.breathe();
        if (GATHERING) asked = performance.now();
      }
      if (GATHERING && node !== undefined) addWork(run.evidence.nodes, node, work);
    } catch (error) {
      throw run.blame(error, node);
    }
  }
  const into: Input['into'] = (sink) => runFused(chunks(), [], sink, run);
  async function* batches(): AsyncIterable<unknown[]> {
    const source = chunks();
    for await (const chunk of source) {
      const rows = chunk instanceof BatchScanner ? chunk.batch : chunk;
      if (!Array.isArray(rows)) yield* channel((out) => runFused(startingWith(chunk, source), [], out, run));
      else if (rows.length > 0) yield rows;
    }
  }
  return { chunks, into, batches };
}

async function* startingWith(first: Chunk, rest: AsyncGenerator<Chunk>): AsyncIterable<Chunk> {
  yield first;
  yield* rest;
}

function taskContext(run: TaskRun, partition: number): TaskContext {
  return {
    partition,
    attempt: run.task.attempt,
    get signal() {
      return run.signal;
    },
    onComplete: (listener) => run.onComplete(listener),
  };
}
