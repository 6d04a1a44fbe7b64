import { decodeRows, rowDecoder } from '../codec/rows.js';
import type { ResultBlock } from '../executor/task.js';
import type { DeferredOperator, Pass, PlanNode, Planning, TransformOperator } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { isKept } from '../lineage/regions.js';
import type { Backend } from '../scheduler/backend.js';
import type { Job } from '../scheduler/job.js';
import type { Platform } from '../scheduler/platform.js';
import type { Settings } from '../scheduler/settings.js';
import { type Bundle, type Persisted, postOrder, type ShuffleDependency, type Step } from '../scheduler/step.js';
import { covers, type Need, union } from '../schema/need.js';
import { BATCH_ROWS } from '../shuffle/workspace.js';
import { JobBundles, type Labelled } from './job-bundles.js';
import { JobPlan, type PassPlan } from './job-plan.js';
import { warnOfKeyMismatch } from './key-mismatch.js';
import { lostChanges } from './lost-changes.js';
import { warnOfMissedState } from './missed-state.js';
import {
  cutLineage,
  inputsOf,
  isUnresolved,
  learnPartitions,
  type PlannedShuffle,
  resolveOnce,
} from './resolutions.js';
import { prepareSkipping } from './skipping.js';
import { noteReadings, warnOfStaleVariables } from './stale-variables.js';
import { keptStep, StepBuilder } from './step-builder.js';
import { warnOfCounters } from './warnings.js';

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
  readonly plan: JobPlan;
  readonly builder: StepBuilder;
  /** The kept nodes that were not full when the job started. */
  unfilled: readonly PlanNode[] = [];
  private readonly results = new Map<PlanNode, Step>();
  /** What each node that refines itself has been told of the job's needs. */
  private readonly refined = new Map<PlanNode, Need>();
  /** Resolves once it is known what the whole job needs, which its first passes must serve too. */
  private started: Promise<unknown> | undefined;
  private turnStart = 0;

  constructor(
    readonly engine: PlannerHost,
    readonly job: Job,
  ) {
    this.bundles = new JobBundles((values) => engine.ship(values));
    this.plan = new JobPlan(
      this.bundles,
      engine.settings.optimize,
      (persisted) => engine.fullyCached(persisted),
      () => engine.platform.scopes(),
    );
    this.builder = new StepBuilder(job, this.bundles, this.plan);
  }

  /** Reads the callbacks that `root` needs, as they are now. */
  capture(root: PlanNode): void {
    const start = (): Promise<unknown> | undefined => {
      const pass = this.plan.pass(root, 'all');
      return pass instanceof Promise ? pass.then(start) : undefined;
    };
    root.query?.enlist(this);
    const nodes = this.plan.capture(root);
    if (!root.query) warnOfStaleVariables(nodes, (node) => this.isMade(node), this.engine, this.job);
    this.unfilled = nodes.filter((node) => isKept(node) && !this.plan.isCached(node));
    this.started = start();
    // Whoever waits for it is told.
    this.started?.catch(() => {});
  }

  /** Holds the job back until other jobs have filled its caches, whose callbacks may have seen other values. */
  startAfter(filled: Promise<void>, root: PlanNode): void {
    this.started = this.job.race(Promise.all([this.started, filled])).then(() => {
      warnOfStaleVariables(this.plan.capture(root), (node) => this.isMade(node), this.engine, this.job);
    });
    this.started.catch(() => {});
  }

  /** Resolves only what the count depends on. */
  async partitions(root: PlanNode): Promise<number> {
    if (root.partitions === undefined) await this.started;
    while (root.partitions === undefined) {
      for (const node of postOrder(root, (item) => (item.partitions === undefined ? inputsOf(item) : []))) {
        learnPartitions(node);
        if (node.partitions === undefined && isUnresolved(node)) await this.resolve(node);
        learnPartitions(node);
      }
    }
    return root.partitions;
  }

  /** Resolves and plans everything that `root` is computed from, and gives its last step. */
  async prepare(root: PlanNode): Promise<Step> {
    if (!this.results.has(root))
      await this.settle(root, 'all', (pass) => this.results.set(root, this.builder.result(pass)));
    return this.results.get(root) as Step;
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
      const decode = rowDecoder(bytes, this.engine.settings.classes);
      decode(skip);
      for (let rows = decode(BATCH_ROWS); rows.length > 0; rows = decode(BATCH_ROWS)) yield rows as T[];
    }
  }

  get writeBuffer(): number {
    return this.engine.settings.limits.writeBuffer;
  }

  /** Every node that the job has needed, parents first. */
  get planned(): PlanNode[] {
    return [...this.builder.planned];
  }

  /** Raises the warnings that the job's tasks gave cause for. It throws if they are to fail the job. */
  raiseWarnings(): void {
    const { job, plan, bundles } = this;
    plan.types?.dropUnseen(job.countedWarnings);
    for (const overseer of job.overseers.values()) overseer.judge?.(job);
    warnOfCounters(job);
    warnOfKeyMismatch(job, this.planned);
    warnOfMissedState(job, this.planned, bundles, this.engine);
    for (const { origin, message, variable } of lostChanges(job, plan))
      job.warn('LOST_MUTATION', origin, message, variable);
  }

  /** Cuts the lineage of every node whose checkpoint is now whole. */
  cutCheckpoints(): void {
    for (const node of this.builder.planned) {
      const { checkpoint, persisted } = node;
      if (!checkpoint?.step || !this.engine.fullyCached(checkpoint)) continue;
      cutLineage(node);
      checkpoint.step = undefined;
      if (persisted) persisted.step = keptStep(checkpoint, node);
    }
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

  /** Resolves what `root` is computed from, and plans its shuffles and caches. `then` sees the pass while that holds. */
  private async settle(root: PlanNode, need: Need, then?: (pass: PassPlan) => void): Promise<void> {
    for (const overseer of root.overseers ?? []) this.job.overseers.set(overseer.id, overseer);
    root.query?.enlist(this);
    await this.started;
    for (;;) {
      this.job.check();
      const pass = this.plan.pass(root, need);
      if (pass instanceof Promise) {
        await pass;
        continue;
      }
      const waiting = pass.nodes.filter(
        (node) => !this.plan.stands(node) && (isUnresolved(node) || this.isUnrefined(node)),
      );
      if (waiting.length === 0) {
        const preparing = prepareSkipping(pass, this.plan, (node) => this.planning(node));
        if (preparing) {
          await this.job.race(preparing);
          continue;
        }
        noteReadings(pass.nodes, this.bundles, (node) => this.isMade(node));
        this.plan.types?.follow(pass.nodes, this.job);
        this.builder.hold(pass);
        then?.(pass);
        return;
      }
      for (const node of waiting) await (node.operator.kind === 'deferred' ? this.resolve(node) : this.refine(node));
    }
  }

  /** Whether rows of the node that an earlier job made will be used, if only those of some partitions. */
  private isMade(node: PlanNode): boolean {
    const { persisted } = node;
    return this.plan.stands(node) || (!!persisted && this.engine.backend.usage(persisted).cachedPartitions > 0);
  }

  private needOf(node: PlanNode): Need {
    return this.plan.needs.rows.get(node) ?? 'all';
  }

  private isUnrefined(node: PlanNode): boolean {
    if (node.operator.kind !== 'transform' || !node.operator.refine) return false;
    const told = this.refined.get(node);
    return told === undefined || !covers(told, this.needOf(node));
  }

  private async refine(node: PlanNode): Promise<void> {
    const planning = this.planning(node);
    await this.job.race((node.operator as TransformOperator).refine?.(planning) as Promise<void>);
    this.refined.set(node, planning.need);
  }

  private resolve(node: PlanNode): Promise<void> {
    const { resolve } = node.operator as DeferredOperator;
    return resolveOnce(node, this.job, () => withOrigin(node.origin, () => resolve(this.planning(node))));
  }

  private planning(node: PlanNode): Planning {
    const { job, plan, engine } = this;
    /** For one of the node's parents, or a shuffle of one. */
    const parentNeed = (start: PlanNode): Need => {
      let parent = start;
      while (parent && !node.parents.includes(parent)) parent = parent.parents[0];
      const needs = plan.needs.parents.get(node)?.filter((_, side) => node.parents[side] === parent);
      return needs?.length ? needs.reduce(union) : 'all';
    };
    const planShuffle = async (shuffle: PlanNode): Promise<ShuffleDependency> => {
      await this.settle(shuffle, parentNeed(shuffle));
      return (plan.shuffles.get(shuffle) as PlannedShuffle).dependency;
    };
    return {
      job,
      writeBuffer: this.writeBuffer,
      need: this.needOf(node),
      needOf: (other) => this.needOf(other),
      partitions: (other) => this.partitions(other),
      settle: (parent) => this.settle(parent, parentNeed(parent)),
      rows: (other, pass) => this.rows(other, pass),
      measure: async (shuffle, byteLimit) => engine.backend.shuffle(job, await planShuffle(shuffle), byteLimit),
      async trial(shuffle, byteLimit) {
        const dependency = await planShuffle(shuffle);
        const adopt = job.withhold(job.stage(dependency));
        return { stats: await engine.backend.shuffle(job, dependency, byteLimit), adopt };
      },
    };
  }
}
