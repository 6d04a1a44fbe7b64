import { Advisor } from '../advisor/advisor.js';
import type { Advice } from '../advisor/finding.js';
import type { Engine } from '../driver/engine.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import { traceMethods } from '../lineage/origin.js';
import type { ContextEvents, JobInfo, MemoryInfo, PersistedInfo } from '../scheduler/metrics.js';
import { callback, check, oneOf } from './arguments.js';
import { type Accumulator, type Broadcast, createAccumulator, createBroadcast } from './shared-variables.js';

/** A context's shared variables, observation and lifecycle. Its sources are in the classes that extend this one. */
export class ContextBase implements AsyncDisposable {
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  dashboard: Promise<{ readonly url: string } | undefined> | undefined;
  /** @internal */
  readonly advisor: Advisor;

  /** @internal */
  constructor(engine: Engine) {
    this.engine = engine;
    this.advisor = new Advisor(engine);
    engine.reviewer = this.advisor;
  }

  /** How many workers run at once. */
  get workers(): number {
    return this.engine.settings.workers;
  }

  /** The default partition count. */
  get parallelism(): number {
    return this.engine.settings.parallelism;
  }

  /** The last 100 jobs, oldest first. Those that are running keep changing. */
  get jobs(): readonly JobInfo[] {
    return [...this.engine.jobs];
  }

  /**
   * Sends a value to each worker once, as it is now. Callbacks read it as `.value`, and must not change it.
   * @example
   * const names = ctx.broadcast(new Map([['fr', 'France']]));
   * codes.map((code) => names.value.get(code));
   */
  broadcast<T>(value: T): Broadcast<T> {
    return createBroadcast(this.engine, value);
  }

  /**
   * A total that callbacks add to. Each partition of a stage counts once in a job, whatever was retried.
   * Your own `add` runs on the driver, once for each value.
   * @example
   * const blank = ctx.accumulator(0);
   * await lines.foreach((line) => { if (line === '') blank.add(1); });
   */
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T, Added = T>(zero: T, add: (total: T, value: Added) => T): Accumulator<T, Added>;
  accumulator<T, Added>(zero: T, add?: (total: T, value: Added) => T): Accumulator<T, Added> {
    return createAccumulator(this.engine, zero, add === undefined ? undefined : callback(add));
  }

  /**
   * Listens to jobs, and gives a function that stops listening.
   * @example ctx.on('progress', ({ completedTasks, totalTasks }) => show(completedTasks / totalTasks));
   */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): () => void {
    this.engine.listeners[check('The event', name, oneOf(...Object.keys(this.engine.listeners)))].add(
      callback(listener),
    );
    return () => this.off(name, listener);
  }

  off<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => void): void {
    this.engine.listeners[name]?.delete(listener);
  }

  /** The persisted datasets, and how much of each is kept where. */
  persisted(): PersistedInfo[] {
    return this.engine.persisted();
  }

  /** How much of the `memory` budget is in use now, and how much is in the store. */
  memoryUsage(): MemoryInfo {
    return this.engine.backend.memory();
  }

  /**
   * What to change in the jobs that have run so far, each with its line and the evidence. It is empty for most.
   * @example for (const { rule, message, site } of ctx.advice()) console.log(rule, site?.line, message);
   */
  advice(): Advice[] {
    return this.advisor.advice();
  }

  /** Where the `ui` option serves the dashboard. Undefined if it is off, or could not start. */
  async uiUrl(): Promise<string | undefined> {
    return (await this.dashboard)?.url;
  }

  /** Cancels running jobs, stops the workers and removes temporary data. A script that forgets to still exits. */
  close(): Promise<void> {
    return this.engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'a context cannot be used inside a callback. Make datasets and run actions outside callbacks';
  }

  static {
    traceMethods(ContextBase.prototype);
  }
}
