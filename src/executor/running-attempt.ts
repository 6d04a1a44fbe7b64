import type { Class } from '../codec/classes.js';
import type { FormatEnv } from '../formats/format.js';
import type { Limits, Reservation, Workspace } from '../shuffle/workspace.js';
import type { Blocks } from '../storage/blocks.js';
import { Updates } from './accumulation.js';
import type { Environment, TaskHost } from './environment.js';
import type { TaskObserver } from './observer.js';
import type { CachedPartition, Task, TaskCounts, TaskOutput } from './task.js';

/** How long a task computes before it lets cancellations, timers and other workers' requests in. */
const TURN_MS = 15;

/** The state of one attempt: what it holds, what it has counted, and what must happen when it ends. */
export class RunningAttempt implements Workspace {
  readonly classes: readonly Class[];
  readonly limits: Limits;
  readonly blocks: Blocks;
  readonly updates: Updates;
  readonly counts: TaskCounts = {
    inputRecords: 0,
    cacheReadRecords: 0,
    shuffleReadBytes: 0,
    shuffleWriteRecords: 0,
    shuffleWriteBytes: 0,
    peakMemory: 0,
  };
  counters: Record<string, TaskOutput['counters'][string]> = {};
  /** Set once the callbacks are loaded. */
  observer: TaskObserver | undefined;
  readonly cached: CachedPartition[] = [];
  /** Set once it has made all that it will, or has failed. */
  closing = false;
  /** Runs after the last row, if all went well. */
  readonly beforeCommit: (() => Promise<void>)[] = [];
  private readonly listeners: (() => unknown)[] = [];
  private controller: AbortController | undefined;
  private ending: { readonly reason: unknown } | undefined;
  private blamed: { readonly error: unknown; readonly node: number } | undefined;
  private held = 0;
  private reported = 0;
  private turnStart = Date.now();
  private cursors = 0;

  constructor(
    readonly task: Task,
    readonly env: Environment,
    readonly host: TaskHost,
  ) {
    this.classes = env.classes;
    this.limits = env.limits;
    this.blocks = host.blocks;
    this.updates = new Updates(env.classes);
  }

  /** Made on demand: aborting one costs more than a tiny task does. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.ending) this.controller.abort(this.ending.reason);
    return this.controller.signal;
  }

  get formatEnv(): FormatEnv {
    return {
      open: (file) => this.env.platform.openFile(file, (name) => this.env.loadFormat(name)),
      decodeUtf8: this.env.platform.decodeUtf8,
      load: (name) => this.env.loadFormat(name),
      classes: this.classes,
      memory: this.limits.operator,
      count: (counter, amount, example) => {
        this.counters[counter] ??= { count: 0 };
        this.counters[counter].count += amount;
        this.counters[counter].example ??= example;
      },
    };
  }

  takeCounters(): TaskOutput['counters'] {
    const { counters } = this;
    this.counters = {};
    return counters;
  }

  abort(reason: unknown): void {
    this.ending ??= { reason };
    this.controller?.abort(reason);
  }

  // Arrow functions, so that a workspace with other limits can be made by spreading this one.
  readonly checkIn = (): Promise<void> | undefined => {
    if (this.ending) throw this.ending.reason;
    this.updates.enter();
    if (Date.now() - this.turnStart < TURN_MS) return undefined;
    return this.env.platform.nextTurn().then(() => {
      this.turnStart = Date.now();
      return this.checkIn();
    });
  };

  readonly reserve = (): Reservation => {
    let mine = 0;
    return {
      set: (bytes) => {
        this.held += bytes - mine;
        mine = bytes;
        this.counts.peakMemory = Math.max(this.counts.peakMemory, Math.ceil(this.held));
        const step = Math.max(this.limits.operator / 16, this.reported / 4);
        if (Math.abs(this.held - this.reported) < step || this.ending) return;
        this.reported = this.held;
        this.host.working(Math.ceil(this.held));
      },
    };
  };

  /** Notes where an error began. As it passes through later operators, the first note stands. */
  readonly blame = (error: unknown, node: number | undefined): unknown => {
    if (node !== undefined && (!this.blamed || this.blamed.error !== error)) this.blamed = { error, node };
    return error;
  };

  blamedFor(error: unknown): number | undefined {
    return this.blamed && this.blamed.error === error ? this.blamed.node : undefined;
  }

  nextCursor(): number {
    return this.cursors++;
  }

  onComplete(listener: () => unknown): void {
    this.listeners.push(listener);
  }

  /** Runs every listener, and then throws the first error among them. */
  async complete(): Promise<void> {
    this.closing = true;
    const errors: unknown[] = [];
    for (let listener = this.listeners.pop(); listener; listener = this.listeners.pop()) {
      try {
        await listener();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }
}
