import { decodeRows } from '../codec/rows.js';
import type { ResultBlock } from '../executor/task.js';
import type { DeferredOperator, Pass, PlanNode, Planning } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import type { Backend } from '../scheduler/backend.js';
import type { Job } from '../scheduler/job.js';
import type { Platform } from '../scheduler/platform.js';
import type { Settings } from '../scheduler/settings.js';
import {
  type Bundle,
  type Persisted,
  postOrder,
  type ShuffleDependency,
  type ShuffleStats,
  type Step,
} from '../scheduler/step.js';
import { JobBundles, type Labelled } from './job-bundles.js';
import { cutLineage, dependencyOf, inputsOf, isUnresolved, learnPartitions, resolveOnce } from './resolutions.js';
import { keptStep, StepBuilder } from './step-builder.js';

/** How long the driver decodes results before it lets other work in. */
const TURN_MS = 10;

/** The engine, as far as a planner uses it. */
export interface PlannerHost {
  readonly settings: Settings;
  readonly platform: Platform;
  readonly backend: Backend;
  ship(values: readonly Labelled[]): Bundle;
  fullyCached(persisted: Persisted): boolean;
}

/** What an action, or an operator that needs a look at its input, runs stages with. It serves one job. */
export class Planner {
  readonly bundles: JobBundles;
  private readonly builder: StepBuilder;
  private turnStart = 0;

  constructor(
    readonly engine: PlannerHost,
    readonly job: Job,
  ) {
    this.bundles = new JobBundles((values) => engine.ship(values));
    this.builder = new StepBuilder(job, this.bundles);
  }

  /** Reads the callbacks that `root` needs, as they are now. */
  capture(root: PlanNode): void {
    this.bundles.add(this.unbuilt(root).filter((node) => !this.reusable(node)));
  }

  /** Resolves only what the count depends on. */
  async partitions(root: PlanNode): Promise<number> {
    while (root.partitions === undefined) {
      for (const node of postOrder(root, (item) => (item.partitions === undefined ? inputsOf(item) : []))) {
        learnPartitions(node);
        if (node.partitions === undefined && isUnresolved(node)) await this.resolve(node);
        learnPartitions(node);
      }
    }
    return root.partitions;
  }

  /** Resolves everything that `root` is computed from. */
  async prepare(root: PlanNode): Promise<Step> {
    let nodes = this.unbuilt(root);
    const pending = () => nodes.filter((node) => isUnresolved(node) && !this.reusable(node));
    for (; pending().length > 0; nodes = this.unbuilt(root)) for (const node of pending()) await this.resolve(node);
    this.job.check();
    const reused = new Set(nodes.filter((node) => this.reusable(node)));
    this.bundles.add(nodes.filter((node) => !reused.has(node)));
    for (const node of nodes) {
      learnPartitions(node);
      this.builder.build(node, reused.has(node));
    }
    return this.builder.built.get(root) as Step;
  }

  /** The rows of all partitions, in order. */
  async rows<T>(node: PlanNode, pass: Pass = {}): Promise<T[]> {
    const all: T[] = [];
    await this.each<T>(node, pass, (rows) => {
      for (const row of rows) all.push(row);
    });
    return all;
  }

  /** Batches of rows, in order, computed only a little ahead of the reader. */
  async *stream<T>(node: PlanNode): AsyncIterable<T[]> {
    const root = await this.job.race(this.prepare(node));
    const partitions = Array.from({ length: root.partitions }, (_, partition) => partition);
    for await (const { bytes, skip } of this.engine.backend.stream(this.job, { root, partitions })) {
      const rows = decodeRows(bytes, this.engine.settings.classes) as T[];
      yield skip > 0 ? rows.slice(skip) : rows;
    }
  }

  /** Writes a shuffle node's output and measures it. Undefined if it gave up on passing `byteLimit`. */
  async measure(node: PlanNode, byteLimit?: number): Promise<ShuffleStats | undefined> {
    const { shuffle } = await this.prepare(node);
    return this.engine.backend.shuffle(this.job, shuffle as ShuffleDependency, byteLimit);
  }

  /** Every node that the job has needed, parents first. */
  get planned(): PlanNode[] {
    return [...this.builder.built.keys()];
  }

  /** As `measure`, for a shuffle that may go unused. Accumulators take nothing from it until `adopt` is called. */
  async trial(node: PlanNode, byteLimit?: number): Promise<{ stats: ShuffleStats | undefined; adopt(): void }> {
    const { shuffle } = await this.prepare(node);
    const adopt = this.job.withhold(this.job.stage(shuffle as ShuffleDependency));
    return { stats: await this.measure(node, byteLimit), adopt };
  }

  /** Cuts the lineage of every node whose checkpoint is now whole. */
  cutCheckpoints(): void {
    for (const node of this.builder.built.keys()) {
      const { checkpoint, persisted } = node;
      if (!checkpoint?.step || !this.engine.fullyCached(checkpoint)) continue;
      cutLineage(node);
      checkpoint.step = undefined;
      if (persisted) persisted.step = keptStep(checkpoint, node);
    }
  }

  /** Whether earlier work stands for the node, so that nothing above it needs planning. */
  reusable(node: PlanNode): boolean {
    const { operator, persisted } = node;
    const dependency = dependencyOf(node);
    if (operator.kind === 'shuffle') return dependency !== undefined && (!!dependency.stats || dependency.users > 0);
    return persisted !== undefined && this.engine.fullyCached(persisted);
  }

  private async each<T>(node: PlanNode, pass: Pass, take: (rows: T[], index: number) => void): Promise<void> {
    const { backend, settings, platform } = this.engine;
    const root = await this.prepare(node);
    const partitions = pass.partitions ?? Array.from({ length: root.partitions }, (_, partition) => partition);
    const results = await backend.collect(this.job, { root, partitions, preliminary: pass.preliminary });
    this.turnStart = Date.now();
    for (const [index, blocks] of results.entries()) {
      take([], index);
      for (let block: ResultBlock | undefined = blocks.shift(); block; block = blocks.shift()) {
        take(decodeRows(block.bytes, settings.classes) as T[], index);
        if (pass.preliminary) this.job.holdResult(block, -1);
        if (Date.now() - this.turnStart < TURN_MS) continue;
        await platform.nextTurn();
        this.job.check();
        this.turnStart = Date.now();
      }
    }
  }

  private unbuilt(root: PlanNode): PlanNode[] {
    const { built } = this.builder;
    const above = (node: PlanNode) => (built.has(node) || this.reusable(node) ? [] : inputsOf(node));
    return postOrder(root, above).filter((node) => !built.has(node));
  }

  private resolve(node: PlanNode): Promise<void> {
    const { resolve } = node.operator as DeferredOperator;
    return resolveOnce(node, this.job, () => withOrigin(node.origin, () => resolve(this.planning())));
  }

  private planning(): Planning {
    return {
      job: this.job,
      need: 'all',
      partitions: (node) => this.partitions(node),
      settle: async (parent) => void (await this.prepare(parent)),
      rows: (node, pass) => this.rows(node, pass),
      measure: (shuffle, byteLimit) => this.measure(shuffle, byteLimit),
      trial: (shuffle, byteLimit) => this.trial(shuffle, byteLimit),
    };
  }
}
