import type { Engine } from '../driver/engine.js';
import { explain } from '../driver/explain.js';
import { MillraceError } from '../errors.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import type { PlanNode } from '../lineage/node.js';
import { currentOrigin, traceMethods } from '../lineage/origin.js';
import type { Partitioner } from '../lineage/partitioners.js';
import type { Target } from '../operators/actions.js';
import { checkLevel, type StorageLevel } from '../storage/storage-level.js';
import { check, checkOptions, SIGNAL, STRING } from './arguments.js';
import type { Dataset } from './dataset.js';

export interface ActionOptions {
  /** Cancels the job. The action then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export type Pair<K, V> = readonly [K, V];

/** Any value. As a constraint, it makes TypeScript infer `[word, 1]` as a tuple. */
// biome-ignore lint/complexity/noBannedTypes: `{}` is meant: anything but null and undefined
export type Row = [] | {} | null | undefined;

/** A dataset's lifecycle. Its other methods are in the classes that extend this one, by kind. */
export class DatasetBase {
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  readonly node: PlanNode;

  /** @internal */
  constructor(engine: Engine, node: PlanNode) {
    this.engine = engine;
    this.node = node;
  }

  /** The partitioner that this dataset's keys are known to follow, if any. */
  get partitioner(): Partitioner | undefined {
    return this.node.partitioner;
  }

  get storageLevel(): StorageLevel {
    return this.node.persisted?.level ?? 'NONE';
  }

  get name(): string | undefined {
    return this.node.name;
  }

  /**
   * Names the dataset in `ctx.persisted()`, `explain()` and the dashboard.
   * @example const users = ctx.csv('users.csv').setName('users').cache();
   */
  setName(name: string): this {
    this.node.name = check('The name', name, STRING);
    if (this.node.persisted) this.node.persisted.name = name;
    return this;
  }

  /**
   * Keeps each partition once it is computed, as objects in its worker, and recomputes those that do not fit.
   * Callbacks must not mutate the rows of a dataset that is cached as objects; only reducers may.
   * @example const points = ctx.json('points.jsonl').cache();
   */
  cache(): this {
    return this.persist('MEMORY_ONLY');
  }

  /**
   * Keeps each partition once it is computed. As in Spark, changing the level needs `unpersist()` first.
   * @example const parsed = lines.map(parse).persist('MEMORY_AND_DISK_SER');
   */
  persist(level: StorageLevel = 'MEMORY_ONLY'): this {
    const current = this.storageLevel;
    if (checkLevel(level) === current) return this;
    if (current !== 'NONE') {
      const message = `This dataset is persisted as ${current}. Call unpersist() before changing that to ${level}.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    this.node.persisted = this.engine.persist(level, this.node.name);
    return this;
  }

  /**
   * Frees what was kept. The dataset stays usable, and is computed again when needed.
   * @example previous.unpersist();
   */
  unpersist(): this {
    if (this.node.persisted) this.engine.unpersist(this.node.persisted);
    this.node.persisted = undefined;
    return this;
  }

  /**
   * Has the next action that computes the whole dataset write it to the store, twice over, and then forget its lineage.
   * That frees the shuffles behind it, and fixes the rows of callbacks that are not repeatable.
   * @example if (round % 20 === 0) await ranks.checkpoint().count();
   */
  checkpoint(): this {
    this.node.checkpoint ??= this.engine.persist('DISK_ONLY_2', this.node.name, false);
    return this;
  }

  /** Whether a checkpoint has been written and the lineage cut. */
  get isCheckpointed(): boolean {
    return this.node.operator.kind === 'checkpointed';
  }

  /**
   * Lists files if it must, and for a join that plans itself, measures the sides.
   * @example await ctx.range(0, 100, 1, { partitions: 4 }).getNumPartitions(); // 4
   */
  async getNumPartitions(options?: ActionOptions): Promise<number> {
    return this.engine.run({ signal: this.target(options).signal }, (planner) => planner.partitions(this.node));
  }

  /**
   * The plan as text: its stages, fused operators, partitioners, cached datasets and join strategies. It runs what planning
   * needs, such as measuring a join's sides, and a later action reuses that work.
   * @example console.log(await orders.join(users).explain());
   */
  async explain(options?: ActionOptions): Promise<string> {
    return this.engine.run({ signal: this.target(options).signal }, (planner) => explain(planner, this.node));
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'a dataset cannot be used inside a callback. Join the two, or collect this one first and use the result';
  }

  /** @internal */
  derive<U>(node: PlanNode): Dataset<U> {
    return new (this.constructor as typeof Dataset<U>)(this.engine, node);
  }

  /** @internal For an action whose only option is `signal`. */
  target(options: ActionOptions | undefined): Target {
    return { engine: this.engine, node: this.node, signal: checkOptions(options, { signal: SIGNAL }).signal };
  }

  /** @internal The node of another dataset of this context. */
  nodeOf(other: unknown): PlanNode {
    return nodeIn(this.engine, other);
  }

  static {
    traceMethods(DatasetBase.prototype);
  }
}

export function nodeIn(engine: Engine, dataset: unknown): PlanNode {
  if (dataset instanceof DatasetBase && dataset.engine === engine) return dataset.node;
  const expected = dataset instanceof DatasetBase ? 'datasets of the same context' : 'a dataset';
  throw new MillraceError('INVALID_ARGUMENT', `${currentOrigin().name} needs ${expected}.`);
}
