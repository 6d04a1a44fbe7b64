// How a task with a parallel source is shared among workers. It loads on first use.
//
// The row-by-row operators after the source run over each block apart. If they are all that the stage does, the blocks'
// outputs are the task's. Otherwise the task runs as ever, and reads their rows back in order as if they were a source.

import { MillraceError } from '../errors.js';
import { type AccumulatorUpdate, inputKey, type SinkSpec, type TaskOutput } from '../executor/task.js';
import type { Run } from '../shuffle/run.js';
import { applyUpdate } from './accumulators.js';
import type { ActiveStage, Recipient } from './active-stage.js';
import { type Deal, Dealing, type Runner } from './dealing.js';
import { takesPieces } from './divided-task.js';
import type { FinishedAttempt } from './job.js';
import type { DriverSource, FeedCursor, Step } from './step.js';
import { builtinOf, type Visit } from './task-inputs.js';

const STREAMING: SinkSpec = { kind: 'rows', streaming: true };
const FEED = { builtin: 'feed', args: [] };

/** Whether the whole stage can run over each block apart. */
export function isDealtWhole({ sink }: ActiveStage, visits: readonly Visit[]): boolean {
  const steps = chainFrom(visits[0], byKey(visits), (step) => isRowByRow(step) || isMerged(step));
  if (!steps || !isWorthDealing(steps)) return false;
  // Blocks of rows are cut by the clock, so where their bounds could show in a sum or a shuffle, one task does the rest.
  if (steps.at(-1)?.source?.parallel === 'rows') return sink.kind === 'rows' && steps.every(isIndifferent);
  return sink.kind === 'rows' || takesPieces(sink);
}

/** Runs a task for which `isDealtWhole`. */
export async function runDealt(stage: ActiveStage, visits: readonly Visit[], runner: Runner): Promise<void> {
  const { job, sink, preliminary } = stage;
  job.check();
  const steps = chainFrom(visits[0], byKey(visits), () => true) as Step[];
  const isShuffle = sink.kind === 'shuffle';
  const isCount = builtinOf(steps[0]) === 'count' && steps.at(-1)?.source?.parallel === 'bytes';
  const steady = isShuffle || isCount || !steps.every(isIndifferent);
  const prompt = sink.kind === 'rows' && sink.streaming;
  const deal = { ...dealOf(steps, visits[0]), sink: isShuffle ? sink : STREAMING, steady, prompt, kept: false };
  const dealing = new Dealing(stage, deal, runner);
  const unsubscribe = job.onEnd(() => job.closings.add(dealing.close()));
  // A shuffle's stage may run again in one job, and then counts only once. Others count as they go, as they may not end.
  const later = { runs: [] as Run[], updates: [] as AccumulatorUpdate[], counters: {} as Counters };
  let last: FinishedAttempt | undefined;
  const worker = { keepAlive() {} };
  const recipient: Recipient = { info: visits[0], worker, blocks: dealing.held, stopping: undefined, emit() {} };
  const receiver = stage.receive(recipient);
  try {
    for (let result = await dealing.next(); result; result = await dealing.next()) {
      if (result.rows) await job.race(Promise.resolve(recipient.emit(result.rows)));
      if (!result.finished) continue;
      last = result.finished;
      const { updates, counters } = tallyOf(last.output);
      for (const [name, { count, example }] of preliminary ? [] : Object.entries(counters)) {
        const earlier = later.counters[name];
        if (!isShuffle) job.count(name, count, example);
        else later.counters[name] = { count: count + (earlier?.count ?? 0), example: earlier?.example ?? example };
      }
      for (const update of preliminary ? [] : updates) {
        if (isShuffle) later.updates.push(update);
        else applyUpdate(update, runner.settings.classes);
      }
      for (const run of last.output.runs ?? []) later.runs.push(run);
    }
    const { info, output } = last as FinishedAttempt;
    const whole = { ...output, ...later, rows: undefined, evidence: undefined };
    receiver.accept(whole);
    job.finishPieces(stage.info, [{ info, output: whole }], preliminary);
  } catch (error) {
    // The rows before a failure are the reader's.
    await Promise.all([dealing.close(), job.race(receiver.drained?.() ?? Promise.resolve())]);
    throw error;
  } finally {
    await dealing.close();
    unsubscribe();
  }
}

/** The visits of a task that is not dealt whole, with a source in the place of the operators that workers share. */
export function gathering(stage: ActiveStage, visits: readonly Visit[], runner: Runner): Visit[] {
  const all = byKey(visits);
  const reached = new Map([[visits[0], false]]);
  const gathered: Visit[] = [];
  for (const [visit, kept] of reached) {
    const { step, reads } = visit;
    const steps = chainFrom(visit, all, isRowByRow);
    if (steps && isWorthDealing(steps)) {
      const deal = { ...dealOf(steps, visit), sink: STREAMING, steady: false, prompt: true, kept };
      const open = () => resultsOf(new Dealing(stage, deal, runner));
      const source = { ...(steps.at(-1)?.source as DriverSource), parallel: undefined, open };
      const spec = { kind: 'transform', fn: FEED, node: -1 } as const;
      const { id, partitions, origins } = step;
      gathered.push({ ...visit, step: { id, partitions, origins, spec, source, parents: [], bundles: [] }, reads: [] });
      continue;
    }
    gathered.push(visit);
    for (const read of reads) reached.set(all.get(inputKey(...read)) as Visit, kept || step.persisted !== undefined);
  }
  return gathered;
}

function resultsOf(dealing: Dealing): FeedCursor {
  return {
    async next() {
      const result = await dealing.next().catch(explained);
      const tally = result?.finished ? tallyOf(result.finished.output) : { updates: [], counters: {} };
      return { bytes: result?.rows?.bytes, count: result?.rows?.count, done: !result, tally };
    },
    close: () => dealing.close(),
  };
}

/** Without the option these rows would never have been encoded. */
function explained(error: unknown): never {
  if (error instanceof MillraceError && error.code === 'NOT_SERIALIZABLE' && 'partition' in error) {
    error.message += ' After a parallel source, the rows of the last row-by-row operator go to another worker.';
  }
  throw error;
}

type Counters = Record<string, TaskOutput['counters'][string]>;

/** Dead letters have gone their own way. */
function tallyOf({ updates, counters }: TaskOutput): Pick<TaskOutput, 'updates' | 'counters'> {
  return { updates: updates.filter(({ letters }) => !letters), counters };
}

function byKey(visits: readonly Visit[]): Map<string, Visit> {
  return new Map(visits.map((visit) => [inputKey(visit.step.id, visit.partition), visit]));
}

/** The steps from this one down to a parallel source, if each reads one partition and is `allowed`. */
function chainFrom(top: Visit, all: ReadonlyMap<string, Visit>, allowed: (step: Step) => boolean): Step[] | undefined {
  const steps: Step[] = [];
  for (let { step, reads } = top; ; { step, reads } = all.get(inputKey(...reads[0])) as Visit) {
    steps.push(step);
    if (step.source?.parallel) return steps;
    if (reads.length !== 1 || !allowed(step)) return undefined;
  }
}

function dealOf(steps: readonly Step[], { partition }: Visit): Pick<Deal, 'steps' | 'partition' | 'concurrency'> {
  const limits = steps.map((step) =>
    builtinOf(step) === 'concurrently' ? argumentOf(step, 2) : step.manner?.calls?.concurrency,
  );
  return {
    steps,
    partition,
    concurrency: limits.reduce((most: number, limit) => Math.max(most, Number(limit ?? 1)), 1),
  };
}

/** Rows that are only passed on would go to a worker and back for nothing. */
function isWorthDealing(steps: readonly Step[]): boolean {
  return steps.some((step) => (step.source ? step.source.parallel === 'bytes' : builtinOf(step) !== 'concat'));
}

function isRowByRow(step: Step): boolean {
  const { serial, calls } = step.manner ?? {};
  // Batches of a given size would come out short at the end of each block.
  if (serial || calls?.batchSize) return false;
  const name = builtinOf(step);
  if (name === 'mapBatches') return argumentOf(step, 1) === undefined;
  return step.spec.kind === 'fused' || name === 'concurrently' || name === 'guarded' || name === 'concat';
}

function isMerged(step: Step): boolean {
  return step.manner?.merged === true || builtinOf(step) === 'discard';
}

/** Whether nothing can tell where blocks end from what the step gives. */
function isIndifferent(step: Step): boolean {
  return step.source !== undefined || isRowByRow(step) || /^(count|discard)$/.test(`${builtinOf(step)}`);
}

function argumentOf({ spec }: Step, index: number): unknown {
  const argument = spec.kind === 'transform' && 'builtin' in spec.fn ? spec.fn.args[index] : undefined;
  return argument && 'literal' in argument ? argument.literal : undefined;
}
