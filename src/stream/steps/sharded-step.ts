// The driver's side of every stateful step. State lives in segments, so the driver only passes their names around.

import { MillraceError } from '../../errors.js';
import { type Builtin, builtin } from '../../lineage/builtin.js';
import { type PlanNode, transform } from '../../lineage/node.js';
import { withOrigin } from '../../lineage/origin.js';
import type { Origin } from '../../scheduler/step.js';
import {
  EMPTY_SHARD,
  firstHash,
  KEY_GROUPS,
  type SavedState,
  type Shard,
  STATE_VERSION,
  segmentsOf,
  sizeOfAll,
} from '../../state/manifest.js';
import type { Order, ReadOrder, Routed, RouteOrder, Updated, UpdateOrder } from '../../state/protocol.js';
import { MB } from '../../storage/byte-size.js';
import type { SegmentFile } from '../../storage/segment-store.js';
import type { Summary } from '../../summaries/spec.js';
import { missingSources, type Tally } from '../../summaries/tally.js';
import { BlockKeeper } from './block-keeper.js';
import { type Share, sharesByTime, sharesOfHeld } from './output-shares.js';
import type { OpenStep, StepBatch, StepOutput, StepSetting } from './step.js';

/** A field that so many rows lack is taken to be misspelt. */
const TELLING_ROWS = 1000;
const READ = builtin('stateful', 'readOutput');

export interface StepDefinition {
  readonly origin: Origin;
  /** The builtins of its two stages. */
  readonly route: Builtin;
  readonly update: Builtin;
  /** What the counts of a tally stand for. */
  readonly sources: Summary;
  readonly gives: 'windows' | 'rows' | 'held';
}

export class ShardedStep implements OpenStep {
  private shards: readonly Shard[];
  private readonly keeper = new BlockKeeper();
  /** How many shards there are to be. */
  private readonly count: number;
  /** Undefined once it has been judged. */
  private tally: Tally | undefined = new Float64Array(0);

  constructor(
    private readonly definition: StepDefinition,
    private readonly setting: StepSetting,
  ) {
    const { engine, saved, segments } = setting;
    // Only Spark has files of its own. There a block ends with its task.
    if (!segments && engine.backend.files) {
      const message = `On Spark, ${definition.origin.name} keeps its state in a checkpoint. Give start the checkpoint option, with a place that every node sees.`;
      throw new MillraceError('UNSUPPORTED', message);
    }
    if (saved && saved.version !== STATE_VERSION) {
      const message = `The checkpoint '${segments?.checkpoint}' has state of version ${saved.version}, and this Millrace reads version ${STATE_VERSION}. Use the Millrace that wrote it, or a later one.`;
      throw new MillraceError('UNSUPPORTED', message);
    }
    this.count = Math.min(KEY_GROUPS, Math.max(1, engine.settings.workers));
    this.shards = saved?.shards ?? Array.from({ length: this.count }, () => EMPTY_SHARD);
  }

  get saved(): SavedState {
    return { version: STATE_VERSION, shards: this.shards };
  }

  get files(): SegmentFile[] {
    return this.shards.flatMap(segmentsOf).flatMap(({ place }) => ('key' in place ? place : []));
  }

  get keys(): number {
    return this.shards.reduce((sum, { keys }) => sum + keys, 0);
  }

  get bytes(): number {
    return sizeOfAll(this.shards.flatMap(segmentsOf));
  }

  get due(): number | undefined {
    const times = this.shards.flatMap(({ due }) => due ?? []);
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  async run(batch: StepBatch): Promise<StepOutput> {
    const { gives, sources } = this.definition;
    const routed = await this.route(batch);
    const newWatermark = batch.newWatermark();
    this.judge(routed, batch, newWatermark);
    const updates = await this.update(routed, batch, newWatermark);
    const made = updates.reduce((sum, update) => sum + update.count, 0);
    const count = gives === 'held' ? routed.reduce((sum, { tally }) => sum + tally[0], -made) : made;
    const shares = gives === 'held' ? sharesOfHeld(routed, updates) : sharesByTime(updates, this.count);
    const late = routed.flatMap(({ lateRows }) => (lateRows.length > 0 ? { inputs: [lateRows] } : []));
    return {
      rows: this.reading(
        count > 0 ? shares : [],
        gives === 'windows' ? sources.specs.map(([name]) => name) : undefined,
      ),
      count,
      late: routed.reduce((sum, each) => sum + each.late, 0),
      lateRows: this.reading(late, undefined),
    };
  }

  release(): void {
    this.keeper.keepOnly(this.shards.flatMap(segmentsOf));
  }

  close(): void {
    this.keeper.keepOnly([]);
  }

  private async route({ planner, rows, watermark }: StepBatch): Promise<Routed[]> {
    if (!rows) return [];
    const { origin, route } = this.definition;
    const param = (_: number, [tasks]: readonly number[]): Omit<RouteOrder, 'keepsLate'> => ({
      ...this.order(tasks),
      shards: this.count,
      watermark,
    });
    return planner.rows(withOrigin(origin, () => transform([rows], route, { param, overseers: [this.keeper] })));
  }

  /** Only the shards that have new rows or are due get a task. */
  private async update(routed: readonly Routed[], { planner, watermark }: StepBatch, newWatermark: number) {
    const { count, shards, definition } = this;
    const isResharding = shards.length !== count;
    const orders = Array.from({ length: count }, (_, index): UpdateOrder => {
      const shard = isResharding ? { earlier: this.holding(index), shards: count } : shards[index];
      const inputs = routed.flatMap(({ sequences }) => sequences[index]);
      return { ...this.order(count), shard, inputs, watermark, newWatermark, feedsState: this.setting.feedsState };
    });
    const partitions = orders.flatMap(({ shard, inputs }, index) =>
      'earlier' in shard || inputs.length > 0 || (shard.due !== null && shard.due <= newWatermark) ? index : [],
    );
    if (partitions.length === 0) return [];
    const traits = { count: () => count, param: (index: number) => orders[index], overseers: [this.keeper] };
    const node = withOrigin(definition.origin, () => transform([], definition.update, traits));
    const updates = await planner.rows<Updated>(node, { partitions });
    this.shards = orders.map((_, index) => updates[partitions.indexOf(index)]?.shard ?? shards[index]);
    return updates;
  }

  /** The present shards that have key groups of the future one at `index`. */
  private holding(index: number): Shard[] {
    const { count, shards } = this;
    return shards.filter(
      (_, at) =>
        firstHash(at, shards.length) < firstHash(index + 1, count) &&
        firstHash(at + 1, shards.length) > firstHash(index, count),
    );
  }

  private reading(shares: readonly Share[], names: readonly string[] | undefined): PlanNode | undefined {
    if (shares.length === 0) return undefined;
    const order = this.order(shares.length);
    const param = (index: number): ReadOrder => ({ ...order, ...shares[index], names });
    const bytes = sizeOfAll([...new Set(shares.flatMap(({ inputs }) => inputs.flat()))]);
    return withOrigin(this.definition.origin, () => transform([], READ, { count: () => shares.length, param, bytes }));
  }

  /** Small records travel in results, which spares a round trip or a file. All of a stage's take little of the budget. */
  private order(tasks: number): Order {
    const { engine, segments } = this.setting;
    const { memory, maxResultSize } = engine.settings;
    const allowance = Math.min(MB, Math.min(memory, maxResultSize) / 32 / tasks);
    return { segments, keeper: this.keeper.id, allowance };
  }

  /** One batch may be too small to show that a field is misspelt, so the tallies add up until there are enough rows. */
  private judge(routed: readonly Routed[], { planner }: StepBatch, newWatermark: number): void {
    if (!this.tally) return;
    const tally = routed.reduce((sum, each) => each.tally.map((count, index) => count + (sum[index] ?? 0)), this.tally);
    const isTelling = tally[0] >= TELLING_ROWS || newWatermark === Number.POSITIVE_INFINITY;
    this.tally = isTelling ? undefined : tally;
    if (!isTelling) return;
    const { sources, origin } = this.definition;
    for (const message of missingSources(sources, tally)) planner.job.warn('DOUBTFUL_INPUT', origin, message);
  }
}
