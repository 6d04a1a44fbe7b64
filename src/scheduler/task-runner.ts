import { MillraceError } from '../errors.js';
import type { PieceParam } from '../executor/builtins/sources.js';
import { inputKey, type StepInput, type TaskFailure } from '../executor/task.js';
import { decodeThrown, type encodeThrown, thrownSite } from '../functions/thrown.js';
import type { ActiveStage } from './active-stage.js';
import { Attempt, type Resources } from './attempt.js';
import type { Rivals } from './claims.js';
import { isOpenEnded, occupation } from './endless-tasks.js';
import type { Job } from './job.js';
import type { MapOutputs } from './map-outputs.js';
import { keepingAlive } from './platform.js';
import type { Settings } from './settings.js';
import { whenStraggling } from './speculation.js';
import type { Persisted, ShuffleDependency } from './step.js';
import { describeOrigin, taskError } from './task-error.js';
import { describeStage, smallRuns, type Visit, visitTask } from './task-inputs.js';
import type { WorkerHandle } from './worker-handle.js';
import type { WorkerPool } from './worker-pool.js';

/** For a task whose worker dies, and for a block that keeps being lost. */
const MAX_ATTEMPTS = 4;
const SUPERSEDED = new Error('Another attempt finished first.');

export interface Shuffles {
  outputsOf(dependency: ShuffleDependency): MapOutputs;
  /** Runs the map tasks whose output is missing. */
  complete(job: Job, dependency: ShuffleDependency): Promise<unknown>;
}

/** The attempts at one partition of a stage. */
export interface TaskState extends Rivals {
  readonly partition: number;
  readonly running: Set<Attempt>;
  /** By cause. */
  readonly failures: Map<string, number>;
  attempts: number;
  done: boolean;
}

/** Takes one task to success: completes its inputs, finds it a worker, and decides what each failure calls for. */
export class TaskRunner {
  /** The bundles that each job has sent to workers. */
  readonly sent = new WeakMap<Job['info'], Set<number>>();
  private nextId = 0;
  private parallel: typeof import('./parallel-source.js') | undefined;

  constructor(
    readonly settings: Settings,
    readonly resources: Resources,
    readonly pool: WorkerPool,
    private readonly shuffles: Shuffles,
  ) {}

  async run(stage: ActiveStage, partition: number): Promise<void> {
    const state: TaskState = {
      partition,
      running: new Set(),
      unfit: new Set(),
      stream: stage.sink.kind === 'rows' && stage.sink.streaming ? stage.job.info.id : undefined,
      failures: new Map(),
      attempts: 0,
      done: false,
    };
    const first = this.attemptUntilDone(stage, state, false);
    if (!this.settings.speculation || state.stream !== undefined) return first;
    return new Promise((resolve, reject) => {
      const stop = whenStraggling(stage.info, state, this.pool, () => {
        // Only the first copy's failures count.
        this.attemptUntilDone(stage, state, true).then(resolve, () => {});
      });
      first.then(resolve, reject).finally(stop);
    });
  }

  private async attemptUntilDone(stage: ActiveStage, state: TaskState, speculative: boolean): Promise<void> {
    const { job } = stage;
    const { cache, claims } = this.resources;
    const isThere = (kept: Persisted, at: number) =>
      !!(cache.find(kept, at) ?? claims.shared(inputKey(kept.id, at), state));
    const visit = () => visitTask(stage.root, state.partition, isThere);
    while (!state.done && !stage.dealt?.dropped) {
      job.check();
      let visits = visit();
      const missing = this.missingShuffles(visits);
      if (missing.length > 0) {
        await Promise.all(missing.map((dependency) => this.shuffles.complete(job, dependency)));
        continue;
      }
      if (!stage.dealt && isOpenEnded(stage, visits)) job.mayNotEnd(this.resources.attempts);
      const isParallel = !stage.dealt && this.settings.workers > 1 && visits.some(({ step }) => step.source?.parallel);
      if (isParallel) {
        this.parallel ??= await import('./parallel-source.js');
        if (this.parallel.isDealtWhole(stage, visits)) return this.parallel.runDealt(stage, visits, this);
      }
      const claimed = claims.wait(visits, state);
      if (claimed) {
        // The worker that has the claim may be a stream's, which does not keep the process alive while it waits.
        await keepingAlive(job.race(claimed));
        continue;
      }
      const holders = visits.map(
        ({ step, partition }) => step.persisted && cache.find(step.persisted, partition)?.holder,
      );
      const preferred = speculative ? undefined : holders.find((holder) => holder !== undefined);
      const worker = await this.pool.acquire({ job, preferred, ...occupation(stage, visits) });
      try {
        // Much may have been cached, evicted or lost during the wait.
        if (holders.some((_, index) => visits[index].step.persisted)) visits = visit();
        if (state.done || job.ending || stage.dealt?.dropped || this.missingShuffles(visits).length > 0) continue;
        if (claims.wait(visits, state)) continue;
        if (isParallel) visits = this.parallel?.gathering(stage, visits, this) as Visit[];
        await this.attempt(stage, state, visits, worker, speculative);
      } finally {
        this.pool.release(worker);
      }
    }
  }

  private missingShuffles(visits: readonly Visit[]): ShuffleDependency[] {
    const dependencies = new Set(visits.flatMap(({ step }) => step.shuffle ?? []));
    return [...dependencies].filter((dependency) => !this.shuffles.outputsOf(dependency).complete);
  }

  /** Returns on success and on a failure that deserves another attempt. */
  private async attempt(
    stage: ActiveStage,
    state: TaskState,
    visits: readonly Visit[],
    worker: WorkerHandle,
    speculative: boolean,
  ): Promise<void> {
    const { job } = stage;
    const { partition } = state;
    const info = job.startTask(stage.info, { partition, attempt: state.attempts++, worker: worker.slot, speculative });
    const attempt = new Attempt(this.nextId++, job, worker, visits, info, this.resources);
    attempt.piece = stage.piece;
    const receiver = stage.receive(attempt);
    this.resources.claims.take(attempt, state);
    const unsubscribe = job.onEnd((reason) => attempt.outlive(reason));
    state.running.add(attempt);
    try {
      const outcome = await this.send(stage, state, attempt);
      if (!outcome.ok) {
        attempt.check();
        this.judge(stage, state, attempt, outcome);
        return;
      }
      attempt.keep(outcome.cached);
      attempt.check();
      if (receiver.accept(outcome)) {
        if (stage.piece || stage.dealt) job.finishAttempt(stage.info, { info, output: outcome });
        else job.finishTask(stage.info, info, outcome, stage.preliminary);
      } else if (outcome.cached.length > 0) job.countKept(outcome.updates, {});
      state.done = true;
      for (const other of state.running) if (other !== attempt) other.cancel(SUPERSEDED);
    } catch (error) {
      const { stopping } = attempt;
      if (stopping && !stopping.fatal) return;
      job.failTask(info, 'failed', stopping?.reason ?? error);
      if (stopping) throw stopping.reason;
      if (error !== worker.lost || !worker.started) throw error;
      this.countLostWorker(stage, state, attempt);
    } finally {
      job.failTask(info, 'cancelled');
      if (info.status !== 'succeeded') receiver.discard?.();
      state.running.delete(attempt);
      unsubscribe();
      await attempt.end();
    }
  }

  private async send(stage: ActiveStage, state: TaskState, attempt: Attempt): ReturnType<WorkerHandle['run']> {
    const { job, piece } = stage;
    const { cache, claims } = this.resources;
    const inputs = new Map<string, StepInput>();
    for (const { step, partition, reads } of attempt.visits) {
      const copy = step.persisted && reads.length === 0 ? cache.find(step.persisted, partition) : undefined;
      if (copy) {
        attempt.pin(copy);
      } else if (step.persisted && reads.length === 0) {
        const key = inputKey(step.persisted.id, partition);
        const rows = claims.shared(key, state);
        if (!rows) throw checkpointLost(step.persisted, partition);
        attempt.shared.set(key, rows);
        rows.join(attempt);
      }
      const runs = step.shuffle && this.shuffles.outputsOf(step.shuffle).slices(partition);
      let param = step.param?.(partition);
      if (piece && reads.length === 0) {
        param = { pieceOf: param, start: piece.start, hasExample: piece.hasExample() } satisfies PieceParam;
      }
      inputs.set(inputKey(step.id, partition), { reads, param, runs, copy: copy?.data });
    }
    const steps = attempt.visits.map(({ step }) => step);
    const described = describeStage(stage.root, steps, stage.sink);
    const bundles = [...new Set([...described.bundles, ...stage.bundles])];
    const sent = this.sent.get(job.info) ?? new Set();
    for (const { id, lasting } of bundles) if (!lasting) sent.add(id);
    this.sent.set(job.info, sent);
    const { partition, attempt: number } = attempt.info;
    const task = { id: attempt.id, job: job.info.id, stage: described.stage, partition, attempt: number, inputs };
    const carried = await smallRuns(inputs, this.resources.blocks);
    return attempt.worker.run({ ...task, block: stage.dealt?.block, carried }, bundles, () => attempt.check());
  }

  /** Throws unless the task should run again. */
  private judge(stage: ActiveStage, state: TaskState, attempt: Attempt, failure: TaskFailure): void {
    const thrown = attempt.worker.inline ? undefined : (failure.error as ReturnType<typeof encodeThrown>);
    const error = thrown ? decodeThrown(thrown) : failure.error;
    stage.job.failTask(attempt.info, 'failed', error);
    const lost = lostBlockIn(error);
    if (lost) {
      if (tally(state, this.forgetLost(attempt, lost)) < MAX_ATTEMPTS) return;
      // It was lost because the store would not take it, which is the thing to tell.
      if (lost.cause instanceof MillraceError && lost.cause.code === 'STORAGE_FULL') throw lost.cause;
      const message = `${lost.message} The same data was lost ${MAX_ATTEMPTS} times; check the store and its disk.`;
      throw new MillraceError('BLOCK_LOST', message, { cause: lost.cause, partition: state.partition });
    }
    // Millrace's own refusals would only be repeated, and a spent source would hide the real error.
    const retryable = !(error instanceof MillraceError) && !readsOneShot(stage, attempt);
    if (retryable && tally(state, 'callback') <= this.settings.retries) return;
    const blamed = attempt.visits.map(({ step }) => step.origins.get(failure.node as number)).find(Boolean);
    throw taskError(error, state.partition, blamed ?? stage.origin, thrown && thrownSite(thrown));
  }

  /** Forgets the input that a lost block was part of, so that it is made again, and names it. */
  private forgetLost(attempt: Attempt, lost: LostBlock): string {
    if (attempt.blocks.has(lost.block as number)) return 'spill';
    for (const copy of attempt.pinned) {
      const { data } = copy;
      if (data.form === 'objects' ? data.key !== lost.copy : !data.blocks.some(({ block }) => block === lost.block))
        continue;
      this.resources.cache.remove(copy);
      return `cache ${copy.entry.cache}:${attempt.pinned.indexOf(copy)}`;
    }
    for (const { step } of attempt.visits) {
      const map = step.shuffle ? this.shuffles.outputsOf(step.shuffle).lose(lost.block as number) : -1;
      if (map >= 0) return `shuffle ${step.shuffle?.id}:${map}`;
    }
    // Another task found it first, and counts it.
    return `block ${lost.block}`;
  }

  private countLostWorker(stage: ActiveStage, state: TaskState, attempt: Attempt): void {
    const { message, cause } = attempt.worker.lost as MillraceError;
    const where = `partition ${state.partition} of ${describeOrigin(stage.origin)}`;
    const details = { cause, partition: state.partition };
    if (readsOneShot(stage, attempt)) {
      const remedy = 'Its source can be read only once; give from() a function that returns a fresh one.';
      throw new MillraceError('WORKER_LOST', `${message} It was running ${where}. ${remedy}`, details);
    }
    if (tally(state, 'worker') < MAX_ATTEMPTS) return;
    const remedy = 'A callback may exit, throw outside its task or use too much memory.';
    throw new MillraceError(
      'WORKER_LOST',
      `${MAX_ATTEMPTS} attempts at ${where} lost their workers. ${remedy} ${message}`,
      details,
    );
  }
}

type LostBlock = MillraceError & { readonly block?: number; readonly copy?: string };

/** A callback that reads rows may have wrapped the error. */
function lostBlockIn(error: unknown): LostBlock | undefined {
  for (let depth = 0, cause = error; cause && depth < 8; depth++, cause = (cause as Error).cause) {
    if (cause instanceof MillraceError && cause.code === 'BLOCK_LOST') return cause;
  }
  return undefined;
}

function tally(state: TaskState, cause: string): number {
  state.failures.set(cause, (state.failures.get(cause) ?? 0) + 1);
  return state.failures.get(cause) as number;
}

/** The driver keeps a block that it has dealt. */
function readsOneShot(stage: ActiveStage, attempt: Attempt): boolean {
  return !stage.dealt && attempt.visits.some(({ step }) => step.source?.oneShot);
}

function checkpointLost(persisted: Persisted, partition: number): MillraceError {
  const message = `Partition ${partition} of ${describeOrigin(persisted.origin)} is lost, and has no lineage to remake it.`;
  return new MillraceError('BLOCK_LOST', message, { partition });
}
