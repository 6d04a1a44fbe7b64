import type { Aggregator } from '../shuffle/combiner.js';
import { type Run, runBytes } from '../shuffle/run.js';
import { type Route, writeShuffle } from '../shuffle/shuffle-writer.js';
import type { Workspace } from '../shuffle/workspace.js';
import { serveWaiters } from './kept-partition.js';
import { TaskObserver } from './observer.js';
import type { RunningAttempt } from './running-attempt.js';
import { sendRows } from './send-rows.js';
import { type Bundles, openStep, resolve } from './step-inputs.js';
import type { SinkSpec, TaskOutcome } from './task.js';
import type { Input } from './transform.js';

const ENDED = new Error('The task has ended.');
const OVER_LIMIT = new Error('The shuffle passed its limit.');

/** Runs one partition of a stage. Every backend comes through here, and it never rejects. */
export async function runTask(attempt: RunningAttempt, bundles: Bundles): Promise<TaskOutcome> {
  const { stage, partition } = attempt.task;
  try {
    attempt.observer = new TaskObserver(bundles, attempt.env.platform.nextTurn);
    const root = openStep(stage.root, partition, attempt, bundles);
    serveWaiters(attempt, (step, at) => openStep(step, at, attempt, bundles));
    const { sink } = stage;
    const made =
      sink.kind === 'rows'
        ? { rows: await sendRows(root, sink.streaming, attempt) }
        : { runs: await shuffle(root, sink, attempt, bundles) };
    // Later steps come first here, and finishing them may start earlier ones.
    if (sink.kind === 'rows' || made.runs) for (const finish of attempt.beforeCommit) await finish();
    await attempt.complete();
    const { cached, counts, counters } = attempt;
    const evidence = attempt.observer?.finish();
    return { ok: true, ...made, cached, counts, counters, evidence, updates: attempt.updates.finish() };
  } catch (error) {
    attempt.abort(error);
    // The first error is the one to report.
    await attempt.complete().catch(() => {});
    for (const { copies } of attempt.cached) {
      for (const copy of copies) if (copy.form === 'objects') attempt.env.cachedObjects.delete(copy.key);
    }
    return { ok: false, error, node: attempt.blamedFor(error) };
  } finally {
    attempt.abort(ENDED);
    attempt.updates.leave();
  }
}

async function shuffle(
  root: Input,
  sink: Extract<SinkSpec, { kind: 'shuffle' }>,
  attempt: RunningAttempt,
  bundles: Bundles,
): Promise<Run[] | undefined> {
  const route = resolve(sink.route, bundles) as Route;
  const aggregator = sink.aggregator && (resolve(sink.aggregator, bundles) as Aggregator);
  const workspace = sink.byteLimit === undefined ? attempt : limited(attempt, sink.byteLimit);
  try {
    const output = { ...sink.shape, route, aggregator, need: sink.need, samples: attempt.observer?.shuffleStarted() };
    const { runs, records } = await writeShuffle(root.into, output, attempt.task.partition, workspace);
    attempt.counts.shuffleWriteRecords = records;
    attempt.counts.shuffleWriteBytes = runs.reduce((sum, written) => sum + runBytes(written), 0);
    const own = attempt.task.partition * output.buckets;
    attempt.observer?.shuffleWritten(runs, own, own + output.buckets);
    return runs;
  } catch (error) {
    if (error === OVER_LIMIT) return undefined;
    throw attempt.blame(error, sink.node);
  }
}

function limited(attempt: RunningAttempt, byteLimit: number): Workspace {
  let written = 0;
  const put: Workspace['blocks']['put'] = (size, placement, fill) => {
    written += size;
    if (written > byteLimit) throw OVER_LIMIT;
    return attempt.blocks.put(size, placement, fill);
  };
  const { classes, reserve, checkIn } = attempt;
  const limits = { ...attempt.limits, writeBuffer: Math.min(attempt.limits.writeBuffer, byteLimit + 1) };
  return { classes, reserve, checkIn, limits, blocks: { ...attempt.blocks, put } };
}
