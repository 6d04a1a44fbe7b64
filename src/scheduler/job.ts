import type { LetterReport } from '../calls/policy.js';
import { MillraceError } from '../errors.js';
import type { Evidence } from '../executor/evidence.js';
import type { ResultBlock, TaskOutput } from '../executor/task.js';
import type { BlockManager } from '../storage/block-manager.js';
import { formatBytes } from '../storage/byte-size.js';
import { WARNING_COUNTER, type WarningCode } from '../warning-codes.js';
import { applyUpdate } from './accumulators.js';
import type { JobInfo, StageInfo, Status, TaskInfo, Warning } from './metrics.js';
import { backgroundTimer } from './platform.js';
import type { Settings } from './settings.js';
import { type Origin, type Persisted, parentsOf, postOrder, type ShuffleDependency, type Step } from './step.js';
import { describeSite, inert, textOf } from './task-error.js';

/** Arrays end, with a crash, not far above this. */
const MAX_RESULT_ROWS = 100_000_000;
const MAX_NAMED_OPERATORS = 12;
/** A file of a thousand doubtful columns must not bury the program's own output. */
const MAX_COUNTED_WARNINGS = 20;
/** A job that may never end keeps its warnings this long, so one that does end soon tells them once, with their counts. */
const PATIENCE_MS = 5000;
const COUNTS = [
  'inputRecords',
  'cacheReadRecords',
  'shuffleReadBytes',
  'shuffleWriteRecords',
  'shuffleWriteBytes',
  'spillBytes',
] as const;

export interface JobHooks {
  readonly settings: Settings;
  nextStageId(): number;
  fullyCached(persisted: Persisted): boolean;
  progress(job: JobInfo): void;
  /** `cause` is equal for warnings that need telling only once. What this throws fails the job. */
  warned(warning: Warning, cause: string): void;
  /** A job that may never end has run for a while. `attempts` has all that are running, of any job. */
  lasts?(attempts: RunningAttempts): void;
}

export type RunningAttempts = ReadonlyMap<
  number,
  { readonly job: Job; readonly worker: { counters(task: number): Promise<TaskOutput['counters'] | undefined> } }
>;

/** Something on the driver that tasks answer to, from job to job: a rate limit, or dead letters. */
export interface Overseer {
  readonly id: number;
  hear(message: unknown, from: Delivery): unknown;
  /** Is called once a job has run its tasks, and before it saves. What it throws fails the job. */
  judge?(job: Job): void;
}

/** Where a message to an overseer comes from. */
export interface Delivery {
  readonly job: Job;
  /** The shuffle that the task wrote, and whether that may go unused. */
  readonly shuffle?: ShuffleDependency;
  readonly trial?: boolean;
  /** It came with the error that failed the task. */
  readonly failed?: boolean;
}

export interface FinishedAttempt {
  readonly info: TaskInfo;
  readonly output: TaskOutput;
}

/** What the first attempt to finish a partition, or a piece of one, noted. */
export interface TaskEvidence extends Evidence {
  readonly task: TaskInfo;
  readonly preliminary: boolean;
}

/**
 * One action. A job is cut at its shuffles into stages, a stage has a task for each partition, and a task may take
 * several attempts. This holds what is true of the whole job, on any backend: whether it has ended, and what it counted.
 */
export class Job {
  readonly info: JobInfo;
  /** The shuffles in its plan. */
  readonly dependencies = new Set<ShuffleDependency>();
  /** For the advisor. It goes with the job, where `info` stays. */
  readonly evidence = new Map<StageInfo, TaskEvidence[]>();
  /** By the shuffle that a stage writes, or the step whose rows it gives. */
  readonly stages = new Map<Step | ShuffleDependency, StageInfo>();
  /** The messages of `warnThrough`, by the name of their counter. */
  readonly countedWarnings = new Map<string, string>();
  /** Those of its whole lineage, by id. */
  readonly overseers = new Map<number, Overseer>();
  /** Where its attempts' blocks are, and those of them that an overseer has taken over. */
  blocks: BlockManager | undefined;
  readonly takenBlocks = new Set<number>();
  /** What joins have noted of their keys' types. See executor/key-kinds.ts. */
  readonly keyKinds = new Set<string>();
  /** The closing of sources that no attempt has open, which its end waits for. */
  readonly closings = new Set<Promise<void>>();
  /** Set once no more work is wanted, for whatever reason. */
  ending: { readonly reason: unknown } | undefined;
  /** A warning that lacks its count. The next one with its code takes its place in the list. */
  interim: Warning | undefined;
  private patience: ReturnType<typeof setTimeout> | undefined;
  private readonly listeners = new Set<(reason: unknown) => void>();
  private readonly withheld = new Map<StageInfo, (() => void)[]>();
  private readonly counted = new Set<string>();
  private readonly result = { bytes: 0, rows: 0 };
  private readonly started = performance.now();

  constructor(
    id: number,
    readonly origin: Origin,
    private readonly hooks: JobHooks,
  ) {
    const timing = { startTime: Date.now(), duration: 0 };
    this.info = {
      id,
      name: origin.name,
      site: origin.site(),
      status: 'running',
      ...timing,
      stages: [],
      counters: {},
      warnings: [],
    };
  }

  end(reason: unknown): void {
    if (this.ending) return;
    this.ending = { reason };
    clearTimeout(this.patience);
    for (const listener of [...this.listeners]) listener(reason);
    this.listeners.clear();
  }

  /** Says that its warnings cannot wait for its end. */
  mayNotEnd(attempts: RunningAttempts): void {
    this.patience ??= backgroundTimer(() => this.hooks.lasts?.(attempts), PATIENCE_MS);
  }

  /** The same job for tasks that whoever starts them will stop, and that its end must not. */
  detached(): Job {
    return Object.assign(Object.create(this), { ending: undefined, listeners: new Set() });
  }

  check(): void {
    if (this.ending) throw this.ending.reason;
  }

  /** Gives a function that removes the listener. */
  onEnd(listener: (reason: unknown) => void): () => void {
    if (this.ending) listener(this.ending.reason);
    else this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** `promise`, unless the job ends first. */
  race<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => void promise.then(resolve, reject).finally(this.onEnd(reject)));
  }

  use(dependency: ShuffleDependency): void {
    if (!this.dependencies.has(dependency)) dependency.users++;
    this.dependencies.add(dependency);
  }

  /** The record of a map stage, or of the result stage with this root. The stages before it are recorded too. */
  stage(target: Step | ShuffleDependency): StageInfo {
    const steps = new Map<Step | ShuffleDependency, Step[]>();
    const shufflesOf = (stage: Step | ShuffleDependency): ShuffleDependency[] => {
      if (this.stages.has(stage)) return [];
      const below = (step: Step) => (step.persisted && this.hooks.fullyCached(step.persisted) ? [] : parentsOf(step));
      steps.set(stage, postOrder('root' in stage ? stage.root : stage, below));
      return 'root' in stage && stage.stats ? [] : (steps.get(stage) as Step[]).flatMap((step) => step.shuffle ?? []);
    };
    for (const stage of postOrder(target, shufflesOf)) {
      if (!this.stages.has(stage)) this.record(stage, steps.get(stage) as Step[]);
    }
    return this.stages.get(target) as StageInfo;
  }

  startTask(stage: StageInfo, task: Pick<TaskInfo, 'partition' | 'attempt' | 'worker' | 'speculative'>): TaskInfo {
    const info: TaskInfo = { status: 'running', startTime: now(), duration: 0, peakMemory: 0, ...task, ...noCounts() };
    if (stage.attempts.length === 0) stage.startTime = info.startTime;
    stage.attempts.push(info);
    Object.assign(stage, { skipped: false, status: 'running' });
    this.hooks.progress(this.info);
    return info;
  }

  failTask(task: TaskInfo, status: 'failed' | 'cancelled', error?: unknown): void {
    if (task.status !== 'running') return;
    const letters = error instanceof MillraceError && (Reflect.get(error, 'letterReport') as LetterReport | undefined);
    if (letters) {
      Reflect.deleteProperty(error, 'letterReport');
      this.deliver(letters, { failed: true });
    }
    Object.assign(task, { status, duration: now() - task.startTime }, status === 'failed' && { error: textOf(error) });
    if (!this.ending) this.hooks.progress(this.info);
  }

  /** Accepts a task's output. */
  finishTask(stage: StageInfo, info: TaskInfo, output: TaskOutput, preliminary: boolean): void {
    this.countPartition(stage, [{ info, output }], preliminary);
    this.finishAttempt(stage, { info, output });
  }

  /** Accepts the outputs of a task that ran in pieces, each of which has been through `finishAttempt`. */
  finishPieces(stage: StageInfo, pieces: readonly FinishedAttempt[], preliminary: boolean): void {
    this.countPartition(stage, pieces, preliminary);
    this.advance(stage);
  }

  finishAttempt(stage: StageInfo, { info, output }: FinishedAttempt): void {
    Object.assign(info, output.counts, { status: 'succeeded', duration: now() - info.startTime });
    for (const name of COUNTS) stage[name] += info[name];
    this.advance(stage);
  }

  /** Counts what went into cached partitions that an attempt handed over before its end. */
  countKept(updates: TaskOutput['updates'], counters: TaskOutput['counters']): void {
    for (const { letters } of updates) if (letters?.kept) this.deliver(letters);
    const fresh = updates.filter(({ scope }) => scope !== '' && !this.counted.has(scope));
    for (const update of fresh) {
      this.counted.add(update.scope);
      applyUpdate(update, this.hooks.settings.classes);
    }
    for (const [name, { count, example }] of Object.entries(counters)) this.count(name, count, example);
  }

  countLetters(stage: StageInfo, letters: LetterReport, preliminary: boolean): void {
    const [target] = [...this.stages].find(([, info]) => info === stage) as [Step | ShuffleDependency, StageInfo];
    const shuffle = 'root' in target ? target : undefined;
    // A part that a save writes again is the one that stays.
    const isUsed = !preliminary || letters.kept || (target as Step).sideEffects;
    if (isUsed) this.deliver(letters, { shuffle, trial: this.withheld.has(stage) });
  }

  /** Keeps an attempt's block from being dropped at its end. */
  takeBlock(block: number): BlockManager {
    this.takenBlocks.add(block);
    return this.blocks as BlockManager;
  }

  /** For a stage whose output may go unused: what it counts waits until the function that this gives is called. */
  withhold(stage: StageInfo): () => void {
    const waiting: (() => void)[] = [];
    this.withheld.set(stage, waiting);
    return () => {
      this.withheld.delete(stage);
      for (const add of waiting.splice(0)) add();
    };
  }

  count(counter: string, amount: number, example?: string): void {
    if (counter.startsWith('keys [')) {
      this.keyKinds.add(counter.slice('keys '.length));
      return;
    }
    if (counter.startsWith(WARNING_COUNTER)) {
      const { countedWarnings: kept } = this;
      if (!kept.has(counter) && kept.size < MAX_COUNTED_WARNINGS) kept.set(counter, example as string);
      return;
    }
    this.info.counters[counter] ??= { count: 0 };
    this.info.counters[counter].count += amount;
    this.info.counters[counter].example ??= example;
  }

  /**
   * Raises a warning about the call `origin`, once in the job. It throws if warnings are to fail jobs. Give a `subject`
   * where the message has figures that differ from job to job.
   */
  warn(
    code: WarningCode,
    origin: Origin,
    message: string,
    subject = this.info.query === undefined ? message : '',
  ): void {
    const site = origin.site();
    const cause = `${code} ${describeSite(site)} ${subject}`;
    if (this.counted.has(cause)) return;
    this.counted.add(cause);
    const warning = Object.freeze({ code, message: inert(message), site });
    const { warnings } = this.info;
    const at = code === this.interim?.code ? warnings.indexOf(this.interim) : -1;
    warnings[at < 0 ? warnings.length : at] = warning;
    this.hooks.warned(warning, cause);
  }

  /** Counts rows that the driver holds for the result, or with -1 lets go of them. */
  holdResult({ heapBytes, count }: ResultBlock, sign: 1 | -1): void {
    const { result } = this;
    const limit = this.hooks.settings.maxResultSize;
    result.bytes += sign * heapBytes;
    result.rows += sign * count;
    if (sign < 0 || (result.bytes <= limit && result.rows <= MAX_RESULT_ROWS)) return;
    const what = result.bytes > limit ? `more than ${formatBytes(limit)} (the maxResultSize option)` : 'too many rows';
    throw new MillraceError(
      'RESULT_TOO_LARGE',
      `The result of ${this.info.name} takes ${what}. Read it with for await, save it to a file, or take a part of it.`,
    );
  }

  finish(status: Exclude<Status, 'running'>, error?: unknown): void {
    Object.assign(this.info, { status, duration: performance.now() - this.started });
    if (status === 'failed') this.info.error = textOf(error);
    for (const stage of this.info.stages) {
      for (const task of stage.attempts) this.failTask(task, 'cancelled');
      if (stage.status !== 'running') continue;
      const failed = status === 'failed' && stage.attempts.some((task) => task.status === 'failed');
      stage.status = failed ? 'failed' : status === 'succeeded' ? status : 'cancelled';
      stage.skipped = status === 'succeeded' && stage.attempts.length === 0;
    }
    for (const dependency of this.dependencies) dependency.users--;
  }

  private deliver(letters: LetterReport, from?: Omit<Delivery, 'job'>): void {
    this.overseers.get(letters.to)?.hear(letters, { ...from, job: this });
  }

  private advance(stage: StageInfo): void {
    stage.duration = now() - stage.startTime;
    if (stage.completedTasks >= stage.tasks) stage.status = 'succeeded';
    this.hooks.progress(this.info);
  }

  /** Accumulators and counters take each partition once, however often it is computed. */
  private countPartition(stage: StageInfo, pieces: readonly FinishedAttempt[], preliminary: boolean): void {
    const { partition } = pieces[0].info;
    // What went into a cache is not computed again, so it counts even if its stage does not.
    const tally = (add: () => void, cached: boolean) => (!cached && this.withheld.get(stage)?.push(add)) || add();
    const updates = pieces.flatMap(({ output }) => output.updates);
    for (const { letters } of updates) if (letters) this.countLetters(stage, letters, preliminary);
    const scopes = new Set(['', ...updates.map((update) => update.scope)]);
    if (preliminary) scopes.delete('');
    for (const scope of scopes) {
      const key = scope || `stage ${stage.id}:${partition}`;
      if (this.counted.has(key)) continue;
      this.counted.add(key);
      for (const update of updates.filter((each) => each.scope === scope)) {
        tally(() => applyUpdate(update, this.hooks.settings.classes), scope !== '');
      }
    }
    const key = `done ${stage.id}:${partition}`;
    if (this.counted.has(key)) return;
    this.counted.add(key);
    stage.completedTasks++;
    for (const [index, { info, output }] of pieces.entries()) {
      // All the pieces together computed one partition.
      if (index > 0) for (const work of Object.values(output.evidence?.nodes ?? {})) work.partitions = 0;
      if (output.evidence) this.evidence.get(stage)?.push({ task: info, preliminary, ...output.evidence });
      if (preliminary && output.cached.length === 0) continue;
      for (const [name, { count, example }] of Object.entries(output.counters)) {
        tally(() => this.count(name, count, example), output.cached.length > 0);
      }
    }
  }

  private record(stage: Step | ShuffleDependency, steps: readonly Step[]): void {
    const shuffle = 'root' in stage ? stage : undefined;
    const origins = [...steps.flatMap((step) => [...step.origins.values()]), shuffle?.origin ?? this.origin];
    const names = [...new Set(origins)].map((origin) => origin.name);
    if (names.length > MAX_NAMED_OPERATORS)
      names.splice(MAX_NAMED_OPERATORS - 3, names.length - MAX_NAMED_OPERATORS + 1, '…');
    const skipped = shuffle?.stats !== undefined;
    const parents = steps.flatMap((step) => (step.shuffle && this.stages.get(step.shuffle)?.id) ?? []);
    const info: StageInfo = {
      id: this.hooks.nextStageId(),
      name: names.join(' → '),
      site: (shuffle ?? this).origin.site(),
      parents: [...new Set(parents)],
      skipped,
      status: skipped ? 'succeeded' : 'running',
      tasks: shuffle && !skipped ? shuffle.root.partitions : 0,
      completedTasks: 0,
      attempts: [],
      startTime: Date.now(),
      duration: 0,
      ...noCounts(),
    };
    if (shuffle) this.use(shuffle);
    this.stages.set(stage, info);
    this.evidence.set(info, []);
    this.info.stages.push(info);
  }
}

function noCounts(): Record<(typeof COUNTS)[number], number> {
  return {
    inputRecords: 0,
    cacheReadRecords: 0,
    shuffleReadBytes: 0,
    shuffleWriteRecords: 0,
    shuffleWriteBytes: 0,
    spillBytes: 0,
  };
}

function now(): number {
  return performance.timeOrigin + performance.now();
}
