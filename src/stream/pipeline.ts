// One query's use of a stream's operations: it makes the nodes of each batch, and runs the stateful steps among them.

import type { Engine } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { MillraceError } from '../errors.js';
import type { Seen } from '../event-time/moves.js';
import { builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { element, union } from '../operators/elements.js';
import type { Job } from '../scheduler/job.js';
import { type Origin, postOrder } from '../scheduler/step.js';
import type { SegmentFile, SegmentsAddress } from '../storage/segment-store.js';
import type { WarningCode } from '../warning-codes.js';
import { adaptLineage } from './adapt-lineage.js';
import { doubtsOf } from './doubtful-times.js';
import { ONLY, type Portion } from './feeds/feed.js';
import { type Lateness, lateRowsOf } from './late-rows.js';
import { move, stamp } from './moves.js';
import {
  type BatchOperation,
  type Operation,
  parentsOf,
  type SourceOperation,
  type StepOperation,
} from './operation.js';
import type { OpenStep, SavedState } from './steps/step.js';
import { Tables } from './tables.js';
import { type Moment, Timeline, timeBehind, watermarkOf } from './timeline.js';

/** What a commit stores of a pipeline. Watermarks are text, as JSON has no infinities. */
export interface SavedPipeline {
  /** By timeline: the latest event time of each partition. */
  readonly latest: readonly (readonly [partition: string, time: number][])[];
  readonly steps: readonly { readonly watermark: string; readonly state: SavedState }[];
}

export interface Batch {
  readonly moment: Moment;
  /** By source. */
  readonly portions: readonly (Omit<Portion, 'position'> | undefined)[];
  /** By source and task, for the portions whose rows only workers can count. */
  readonly counted: Map<string, number>;
  late: number;
  /** Set once the state that its output is read from may be gone. */
  isOver: boolean;
}

interface Step {
  readonly open: OpenStep;
  readonly timelines: readonly Timeline[];
  watermark: number;
  setBy: Lateness['setBy'];
}

/** A partition that keeps results back, as it has been quiet for long. */
export interface Stall {
  readonly origin: Origin;
  readonly partition: string;
  readonly hadRows: boolean;
}

export class Pipeline {
  readonly sources: readonly SourceOperation[];
  readonly stateful: readonly StepOperation[];
  /** Parents first. */
  private readonly operations: readonly Operation[];
  /** For each operation whose rows must have event times: a step that needs them. */
  private readonly timedFor = new Map<Operation, Origin>();
  private readonly timelines = new Map<Operation, Timeline>();
  private readonly tables = new Map<Operation, Tables>();
  private readonly steps = new Map<Operation, Step>();
  /** Warnings that are yet to be raised. One may throw, which it must not do while a task's result is taken. */
  private readonly doubts: [Origin, WarningCode, string][] = [];

  /** `job` lasts as long as the query, and raises its warnings. `query` marks the nodes of batches. */
  constructor(
    private readonly engine: Engine,
    private readonly root: Operation,
    private readonly job: Job,
    private readonly query: PlanNode['query'],
  ) {
    this.operations = postOrder(root, parentsOf);
    this.sources = this.operations.filter((each) => each.kind === 'source');
    this.stateful = this.operations.filter((each) => each.kind === 'step');
    for (const each of this.operations.toReversed()) {
      const retimes = each.kind === 'batch' && each.time !== undefined;
      const step = each.kind === 'step' ? each.origin : !retimes && this.timedFor.get(each);
      if (step) for (const parent of each.parents) this.timedFor.set(parent, step);
    }
    for (const each of this.operations) {
      const timeline = this.timelineOf(each);
      if (timeline) this.timelines.set(each, timeline);
      if (each.kind === 'batch') this.tables.set(each, new Tables(engine));
    }
  }

  /** Whether the source's rows are to have the time at which each arrived. */
  needsArrivals(source: SourceOperation): boolean {
    return source.timing.time === undefined && this.timedFor.has(source);
  }

  /** The lineage of a batch with no rows, which is never run. It has all the callbacks, and shows any misuse. */
  outline(): PlanNode {
    const none = () => transform([], builtin('concat'), { count: () => 1, query: this.query });
    const nodes = new Map<Operation, PlanNode>();
    for (const each of this.operations) {
      const parents = each.parents.map((parent) => nodes.get(parent) as PlanNode);
      const values = each.kind === 'step' ? each.step.values : each.kind === 'source' ? [each.timing.time] : [];
      const holding = (rows: PlanNode[], held: readonly unknown[]) =>
        deferred(rows, { values: held }, async () => none());
      const make = () =>
        each.kind === 'batch'
          ? holding([this.apply(each, parents[0])], [each.time])
          : holding(each.kind === 'source' ? [none()] : parents, values);
      nodes.set(each, withOrigin(each.origin, make));
    }
    return nodes.get(this.root) as PlanNode;
  }

  open(saved: SavedPipeline | undefined, segments: SegmentsAddress | undefined): void {
    for (const [index, timeline] of [...this.timelines.values()].entries())
      for (const [partition, time] of saved?.latest[index] ?? []) timeline.note(partition, time);
    for (const [index, each] of this.stateful.entries()) {
      const { state, watermark = '-Infinity' } = saved?.steps[index] ?? {};
      const setting = { engine: this.engine, saved: state, segments, feedsState: this.timedFor.has(each) };
      const open = withOrigin(each.origin, () => each.step.open(setting));
      const timelines = this.timelinesOf(each);
      const setBy = timeBehind(timelines, Number(watermark));
      this.steps.set(each, { open, timelines, watermark: Number(watermark), setBy });
    }
  }

  get saved(): SavedPipeline {
    return {
      latest: Array.from(this.timelines.values(), ({ latest }) => [...latest]),
      steps: Array.from(this.steps.values(), ({ open, watermark }) => ({
        watermark: `${watermark}`,
        state: open.saved,
      })),
    };
  }

  get files(): SegmentFile[] {
    return [...this.steps.values()].flatMap(({ open }) => open.files);
  }

  total(field: 'keys' | 'bytes'): number {
    return [...this.steps.values()].reduce((sum, { open }) => sum + open[field], 0);
  }

  /** The lowest of the steps, or with none, that of the rows which have times of their own. */
  watermark(moment: Moment): number {
    if (this.steps.size > 0) return Math.min(...Array.from(this.steps.values(), (step) => step.watermark));
    const timed = this.timelinesOf(this.root).filter(({ timing }) => timing.time !== undefined);
    return watermarkOf(timed, moment);
  }

  /** How long until a batch with no rows has something to do: 0 if it has now, and Infinity if the clock cannot help. */
  untilDue(moment: Moment): number {
    let wait = Infinity;
    for (const { open, timelines, watermark } of this.steps.values()) {
      if (open.due === undefined) continue;
      const reached = watermarkOf(timelines, moment);
      if (reached >= open.due && reached > watermark) return 0;
      for (const { followsClock, timing } of timelines)
        if (followsClock) wait = Math.min(wait, Math.max(1, open.due - reached), timing.idleAfter / 4);
    }
    return wait;
  }

  /** Whether it has callbacks that only an action of the sink runs. */
  get endsInCallbacks(): boolean {
    return postOrder(this.root, (each) => (each.kind === 'step' ? [] : each.parents)).some(
      ({ kind }) => kind === 'batch',
    );
  }

  /** Whether something is due that only newer rows can bring about. */
  get mayStall(): boolean {
    return [...this.steps.values()].some(
      ({ open, timelines }) => open.due !== undefined && timelines.some(({ followsClock }) => !followsClock),
    );
  }

  /** Those that have had no rows for `ms`. */
  stalls(moment: Moment, ms: number): Stall[] {
    return this.stateful.flatMap((operation) => {
      const { open, timelines } = this.steps.get(operation) as Step;
      // The others give their rows at once, and need the watermark only to forget.
      const holdsResults = operation.keyed && !operation.updates;
      return [...this.timelines].flatMap(([{ origin }, timeline]) =>
        open.due === undefined || !timelines.includes(timeline)
          ? []
          : timeline
              .holdingBack(moment, open.due, ms)
              .map((partition) => ({ origin, partition, hadRows: timeline.latest.has(partition) }))
              .filter(({ hadRows }) => holdsResults || !hadRows),
      );
    });
  }

  /** The calls of `window` that hold rows which are in no result yet. */
  get unfinished(): Origin[] {
    return this.stateful
      .filter((each) => each.origin.name === 'window' && !each.updates && this.steps.get(each)?.open.keys)
      .map(({ origin }) => origin);
  }

  /** Gives the batch's output, if it may have any. A pipeline with steps needs a `planner`, whose job runs them. */
  async run(batch: Batch, planner: Planner | undefined): Promise<PlanNode | undefined> {
    const nodes = new Map<Operation, PlanNode | undefined>();
    for (const timeline of this.timelines.values()) timeline.earliest = Infinity;
    for (const each of this.operations) {
      const parents = each.parents.flatMap((parent) => nodes.get(parent) ?? []);
      if (each.kind === 'source') nodes.set(each, await this.read(each, batch));
      else if (each.kind === 'step') nodes.set(each, await this.step(each, parents[0], batch, planner as Planner));
      else if (parents.length > 0)
        nodes.set(
          each,
          withOrigin(each.origin, () => this.derive(each, parents, batch)),
        );
    }
    return nodes.get(this.root);
  }

  /** After each batch. */
  release(): void {
    for (const { open } of this.steps.values()) open.release();
  }

  close(): void {
    for (const { open } of this.steps.values()) open.close();
    for (const tables of this.tables.values()) tables.close();
  }

  /** A transform that gives rows their first times has a watermark of its own. Any other keeps that of its sources. */
  private timelineOf(operation: Operation): Timeline | undefined {
    if (operation.kind === 'source') return new Timeline(operation.timing, [this.sources.indexOf(operation)], true);
    if (operation.kind !== 'batch' || operation.time === undefined) return undefined;
    const above = postOrder(operation.parents[0], parentsOf);
    const hasTimes = (each: Operation) => each.kind === 'step' || this.timelines.get(each)?.timing.time !== undefined;
    if (above.some(hasTimes)) return undefined;
    const sources = above.filter((each) => each.kind === 'source');
    const most = (field: 'delay' | 'idleAfter' | 'maxFuture') =>
      Math.max(...sources.map(({ timing }) => timing[field]));
    const timing = {
      time: operation.time,
      delay: most('delay'),
      idleAfter: most('idleAfter'),
      maxFuture: most('maxFuture'),
    };
    return new Timeline(
      timing,
      sources.map((source) => this.sources.indexOf(source)),
      false,
    );
  }

  private timelinesOf(operation: Operation): Timeline[] {
    const above = postOrder(operation, (each) => (this.timelines.has(each) ? [] : each.parents));
    return above.flatMap((each) => this.timelines.get(each) ?? []);
  }

  private async read(source: SourceOperation, batch: Batch): Promise<PlanNode | undefined> {
    const index = this.sources.indexOf(source);
    const portion = batch.portions[index];
    if (!portion) return undefined;
    const rows = Object.assign(await withOrigin(source.origin, portion.node), { query: this.query });
    return withOrigin(source.origin, () => {
      const { time } = source.timing;
      const arrivals = this.needsArrivals(source);
      if (arrivals && source.rows) return move(rows, 'take');
      if (time === undefined && !arrivals && portion.rows !== undefined) return rows;
      return this.stamp(source, rows, time, batch, portion.runs, ({ partition, rows: count }) => {
        if (portion.rows === undefined) batch.counted.set(`${index}:${partition}`, count);
      });
    });
  }

  private stamp(
    operation: Operation,
    rows: PlanNode,
    time: BatchOperation['time'],
    { moment: { clock } }: Batch,
    runs?: Portion['runs'],
    count?: (seen: Seen) => void,
  ): PlanNode {
    const timeline = this.timelines.get(operation);
    const limit = clock + (timeline?.timing.maxFuture ?? Infinity);
    const isFirst = timeline?.latest.size === 0;
    return stamp(rows, time, { clock, limit, runs }, (seen) => {
      count?.(seen);
      for (const [run, latest] of seen.latest.entries()) timeline?.note(runs?.[seen.partition][run][0] ?? ONLY, latest);
      if (timeline) timeline.earliest = Math.min(timeline.earliest, seen.earliest);
      // Without a step that goes by them, times change no result.
      const doubts = this.timedFor.has(operation) && doubtsOf(seen, clock, isFirst && seen.partition === 0);
      if (doubts) this.doubts.push([operation.origin, ...doubts]);
    });
  }

  private derive(operation: Operation, parents: readonly PlanNode[], batch: Batch): PlanNode {
    if (operation.kind === 'batch') {
      const rows = this.apply(operation, parents[0]);
      return operation.time === undefined ? rows : this.stamp(operation, rows, operation.time, batch);
    }
    if (parents.length === 1) return parents[0];
    if (!this.timedFor.has(operation)) return union(parents);
    return move(union(parents.map((parent) => move(parent, 'give'))), 'take');
  }

  private apply(operation: BatchOperation, parent: PlanNode): PlanNode {
    // The user's function may persist or name its dataset, and all that it makes is newer than this.
    const input = operation.origin.name === 'transform' ? element(parent, 'map', builtin('identity')) : parent;
    const rows = operation.apply(input);
    const tables = this.tables.get(operation) as Tables;
    const timedFor = operation.time === undefined ? this.timedFor.get(operation) : undefined;
    tables.during(input, () => adaptLineage(rows, { input, tables, origin: operation.origin, timedFor }));
    if (timedFor) Object.assign(input, { persisted: undefined, checkpoint: undefined });
    return rows;
  }

  private async step(operation: StepOperation, given: PlanNode | undefined, batch: Batch, planner: Planner) {
    const step = this.steps.get(operation) as Step;
    const { open, watermark, setBy, timelines } = step;
    const here = <T>(make: () => T): T => withOrigin(operation.origin, make);
    const newWatermark = (): number => Math.max(watermark, watermarkOf(step.timelines, batch.moment));
    if (!given && !(newWatermark() > watermark && newWatermark() >= (open.due ?? NaN))) {
      advance(step, newWatermark());
      return undefined;
    }
    const [parent] = operation.parents;
    const hasKeys = parent.kind === 'batch' && parent.addsKey === true;
    const rows = given && here(() => move(operation.keyed && !hasKeys ? move(given, 'key') : given, 'give'));
    const output = await here(() => open.run({ planner, rows, watermark, newWatermark }));
    advance(step, newWatermark());
    for (const [origin, code, message] of this.doubts.splice(0)) this.job.warn(code, origin, message, 'time');
    batch.late += output.late;
    if (output.late > 0) {
      const earliest = Math.min(...timelines.map((timeline) => timeline.earliest));
      const late = here(() => lateRowsOf(operation, output.lateRows, hasKeys, { watermark, setBy, earliest }));
      if (typeof late === 'string') this.job.warn('LATE_ROWS', operation.origin, late, 'late');
      else await planner.rows(late);
    }
    const { rows: made } = output;
    return (
      made &&
      Object.assign(
        here(() => move(made, 'take', () => checkOpen(batch))),
        { query: this.query },
      )
    );
  }
}

function advance(step: Step, watermark: number): void {
  if (watermark === step.watermark) return;
  const { timelines } = step;
  const mayIdle = timelines.some(({ timing }) => timing.time !== undefined && timing.idleAfter < Infinity);
  step.watermark = watermark;
  step.setBy = timeBehind(timelines, watermark) ?? (mayIdle && watermark < Infinity ? 'idle' : undefined);
}

function checkOpen({ isOver }: Batch): void {
  if (!isOver) return;
  const message = "A batch's dataset was used after its sink had returned. Await its actions inside the sink.";
  throw new MillraceError('INVALID_ARGUMENT', message);
}
