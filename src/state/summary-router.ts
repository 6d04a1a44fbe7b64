import { copyValue } from '../codec/copy.js';
import { KeyTable } from '../shuffle/key-table.js';
import type { RowSink } from '../shuffle/workspace.js';
import type { Surroundings } from '../summaries/accumulator.js';
import { KeyList } from '../summaries/key-list.js';
import { RowIntake, rowSink } from '../summaries/row-intake.js';
import type { Spec } from '../summaries/spec.js';
import type { Tally } from '../summaries/tally.js';
import { Groups } from './groups.js';
import type { Routed, RouteOrder } from './protocol.js';
import { Router } from './router.js';
import type { Shelf } from './shelf.js';

/** What the subclasses keep of each group, at most. */
const GROUP_BYTES = 96;

/** Aggregates rows before they are routed. A subclass says which of a key's groups each row goes to. */
export abstract class SummaryRouter extends Router {
  readonly tally: Tally;
  readonly variant: string | undefined;
  protected readonly groups: Groups;
  /** By the number of a key: its newest group, or -1. */
  protected newest: number[] = [];
  private readonly keys = new KeyTable();
  /** By group: the number of its key. */
  private owners: number[] = [];
  private readonly given = new Int32Array(1);
  private readonly intake: RowIntake;
  private readonly sink: RowSink;
  private readonly limit: number;
  /** A custom aggregate may keep a row's objects and change them, and one row may go to several groups. */
  private readonly copies: boolean;
  private reported = 0;

  constructor(shelf: Shelf, order: RouteOrder, specs: readonly Spec[], surroundings: Surroundings) {
    super(shelf, order);
    this.limit = shelf.workspace.limits.operator / 2;
    this.groups = new Groups(specs, shelf.workspace.limits, surroundings);
    // Its groups are given, so it never reads its key's field and never asks whether the table is full.
    const never = { isFull: () => false, flush: async () => {}, done: false };
    this.intake = new RowIntake({ key: ['key'], specs }, this.groups.table, never);
    this.intake.given = this.given;
    this.tally = this.intake.tally;
    this.sink = rowSink(this.intake);
    this.variant = this.sink.variant;
    this.copies = specs.some(([, kind]) => kind === 'custom');
  }

  override async drain(): Promise<void> {
    await this.intake.drain();
    if (this.isFull()) await this.flush();
    await super.drain();
  }

  override async finish(): Promise<Routed> {
    await this.flush();
    return super.finish();
  }

  /** Writes the records of a group, whose key is in `key`. */
  protected abstract write(group: number): Promise<void> | undefined;

  /** Forgets what it knows of the groups. */
  protected abstract clear(): void;

  protected numberOf(value: unknown): number {
    const { key, keys } = this;
    if (value === undefined) this.tally[1]++;
    key.set(value);
    const found = keys.find(key);
    if (found >= 0) return found;
    this.groups.table.growth.countdown -= key.fullSize >> 8;
    this.newest.push(-1);
    return keys.insert(key);
  }

  protected newGroup(owner: number): number {
    this.owners.push(owner);
    return this.groups.table.newGroup();
  }

  /** True if `drain` must run. */
  protected addTo(group: number, value: unknown): boolean {
    const { intake } = this;
    const isDue = this.groups.table.growth.countdown <= 0;
    this.given[0] = group;
    intake.next = 0;
    return this.sink.add(this.copies ? this.copyOf(value) : value) || (isDue && this.isFull());
  }

  private copyOf(value: unknown): unknown {
    try {
      return copyValue(value, this.shelf.classes);
    } catch {
      // Only what the state keeps of it must be fit to store.
      return value;
    }
  }

  private isFull(): boolean {
    const { table } = this.groups;
    const bytes = table.bytes() + this.keys.bytes + table.size * GROUP_BYTES;
    this.shelf.hold(bytes - this.reported);
    this.reported = bytes;
    return bytes >= this.limit;
  }

  private async flush(): Promise<void> {
    const { keys, key, owners, sorter } = this;
    const list = new KeyList();
    list.reserve(keys.size, keys.wordCount);
    keys.copyTo(list);
    const { words, starts, sizes, hashes } = list;
    for (let group = 0; group < owners.length; group++) {
      const owner = owners[group];
      key.load(words, starts[owner], sizes[owner], starts[owner + 1] - starts[owner], hashes[owner]);
      const writing = this.write(group);
      if (writing) await writing;
      if (sorter.isFull) await sorter.flush();
    }
    keys.clear();
    this.groups.table.clear();
    [this.owners, this.newest] = [[], []];
    this.clear();
  }
}
