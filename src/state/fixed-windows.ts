// Tumbling and sliding windows. A record's slot is the start of its pane, or where panes cannot be used, of its window.

import { KeyBuffer } from '../codec/key-buffer.js';
import { KeyTable } from '../shuffle/key-table.js';
import type { Surroundings } from '../summaries/accumulator.js';
import { isOrdered } from '../summaries/spec.js';
import { Groups } from './groups.js';
import type { Shard } from './manifest.js';
import type { RouteOrder, WindowLogic } from './protocol.js';
import type { RecordReader } from './record.js';
import type { Key } from './record-buffer.js';
import type { Shelf } from './shelf.js';
import { Sorter } from './sorter.js';
import { type KeyHandler, Store } from './store.js';
import { SummaryRouter } from './summary-router.js';
import type { Update } from './update.js';
import { visit } from './visit.js';
import { firstStart, type Grid, lastStart, paneEnd, paneStart } from './windowing.js';

/**
 * Where panes turn into windows. They would lose the order of rows that come out of order, so aggregates that can tell
 * take each row once for each window. Updates need whole windows in the state.
 */
function spreadOf([, { specs }, updates, size, step]: WindowLogic): 'never' | 'row' | 'route' | 'close' {
  if (size === step) return 'never';
  return specs.some(isOrdered) ? 'row' : updates ? 'route' : 'close';
}

/** Writes a group once for each of the windows that start from `first` to `last`. */
function writeEach(
  sorter: Sorter,
  key: Key,
  groups: Groups,
  group: number,
  first: number,
  last: number,
  step: number,
): Promise<void> | undefined {
  for (let start = first; start <= last; start += step) {
    if (sorter.isFull) return sorter.flush().then(() => writeEach(sorter, key, groups, group, start, last, step));
    sorter.buffer.begin(start, key);
    groups.write(group, sorter.buffer);
    sorter.buffer.end();
  }
  return undefined;
}

export class WindowRouter extends SummaryRouter {
  private readonly grid: Grid;
  private readonly spread: ReturnType<typeof spreadOf>;
  /** The start of the first window that is open. */
  private readonly open: number;
  /** By group. */
  private slots: number[] = [];
  /** The groups of keys that have several, numbered by their key and slot. */
  private readonly others = new KeyTable();
  private otherGroups: number[] = [];
  private readonly pair: KeyBuffer;
  /** The last row's pane, and the starts of its first and last windows. */
  private from = 0;
  private to = 0;
  private first = 0;
  private last = 0;

  constructor(logic: WindowLogic, shelf: Shelf, order: RouteOrder, surroundings: Surroundings) {
    super(shelf, order, logic[1].specs, surroundings);
    this.grid = { size: logic[3], step: logic[4] };
    this.spread = spreadOf(logic);
    this.open = firstStart(this.grid, order.watermark);
    this.pair = new KeyBuffer(shelf.classes);
  }

  add(time: number, row: [unknown, unknown]): boolean {
    if (!(time >= this.from && time < this.to)) this.enter(time);
    let mustDrain = this.first < this.open && this.setAside(time, row);
    if (this.last < this.open) return mustDrain;
    const owner = this.numberOf(row[0]);
    if (this.spread !== 'row') return this.addTo(this.groupOf(owner, this.from), row[1]) || mustDrain;
    for (let start = Math.max(this.first, this.open); start <= this.last; start += this.grid.step) {
      mustDrain = this.addTo(this.groupOf(owner, start), row[1]) || mustDrain;
      // The tally counts a row once for each window, so a missing key must count as often.
      if (row[0] === undefined && start < this.last) this.tally[1]++;
    }
    return mustDrain;
  }

  protected write(group: number): Promise<void> | undefined {
    const { grid } = this;
    const slot = this.slots[group];
    const isSpread = this.spread === 'route';
    const first = isSpread ? Math.max(this.open, firstStart(grid, slot)) : slot;
    return writeEach(
      this.sorter,
      this.key,
      this.groups,
      group,
      first,
      isSpread ? lastStart(grid, slot) : slot,
      grid.step,
    );
  }

  protected clear(): void {
    this.others.clear();
    [this.slots, this.otherGroups] = [[], []];
  }

  private enter(time: number): void {
    const { grid } = this;
    this.from = paneStart(grid, time);
    this.to = paneEnd(grid, time);
    this.first = firstStart(grid, time);
    this.last = lastStart(grid, time);
  }

  private groupOf(owner: number, slot: number): number {
    const newest = this.newest[owner];
    if (newest >= 0 && this.slots[newest] === slot) return newest;
    let group = -1;
    if (newest >= 0) {
      if (this.findOther(owner, this.slots[newest]) < 0) this.otherGroups[this.others.insert(this.pair)] = newest;
      group = this.findOther(owner, slot);
    }
    if (group < 0) {
      group = this.newGroup(owner);
      this.slots.push(slot);
    }
    this.newest[owner] = group;
    return group;
  }

  private findOther(owner: number, slot: number): number {
    this.pair.set([owner, slot]);
    const index = this.others.find(this.pair);
    return index < 0 ? -1 : this.otherGroups[index];
  }
}

/** Merges the records of a slot and key into group 0. */
abstract class Merger implements KeyHandler {
  abstract readonly key: KeyBuffer;
  protected slot = 0;
  protected isTouched = false;

  constructor(protected readonly groups: Groups) {}

  open(slot: number, stored: RecordReader | undefined): undefined {
    this.slot = slot;
    this.isTouched = false;
    this.groups.reset();
    this.groups.table.newGroup();
    if (stored) this.groups.read(0, stored.values(), this.key);
  }

  add(record: RecordReader): undefined {
    this.isTouched = true;
    this.groups.read(0, record.values(), this.key);
  }

  abstract close(): Promise<void> | undefined;
}

class WindowKeeper extends Merger {
  readonly store: Store;
  readonly key: KeyBuffer;
  /** The panes of the windows that close, in the slots of those. */
  readonly panes: Sorter | undefined;
  private readonly grid: Grid;
  private readonly updates: boolean;
  private readonly output: Sorter;
  /** The start of the first window that was open before the batch, and of the first that is open after it. */
  private readonly wasOpen: number;
  private readonly isOpen: number;

  constructor(logic: WindowLogic, groups: Groups, { shelf, shard, watermark, newWatermark, output }: Update) {
    super(groups);
    const [, , updates, size, step] = logic;
    const grid = { size, step };
    const isOpen = firstStart(grid, newWatermark);
    const hasPanes = spreadOf(logic) === 'close';
    this.grid = grid;
    this.updates = updates;
    this.output = output;
    this.wasOpen = firstStart(grid, watermark);
    this.isOpen = isOpen;
    this.panes = hasPanes ? new Sorter(shelf, 'task') : undefined;
    this.store = new Store(shelf, shard, {
      watermark: newWatermark,
      reach: (hasPanes ? isOpen - step + size : isOpen) - 1,
      floor: isOpen - 1,
      dueOf: (slot) => (hasPanes ? Math.max(isOpen, firstStart(grid, slot)) : slot) + size,
    });
    this.key = this.store.key;
  }

  close(): Promise<void> | undefined {
    const { store, groups, grid, slot, isOpen, output, panes } = this;
    if (slot < isOpen) store.remove();
    else if (this.isTouched) {
      groups.write(0, store.put());
      store.end();
    }
    if (panes) {
      const first = Math.max(this.wasOpen, firstStart(grid, slot));
      return writeEach(
        panes,
        store.key,
        groups,
        0,
        first,
        Math.min(isOpen - grid.step, lastStart(grid, slot)),
        grid.step,
      );
    }
    if (this.updates ? this.isTouched : slot < isOpen) groups.emit(0, store.key, slot, slot + grid.size, output.buffer);
    return output.isFull ? output.flush() : undefined;
  }
}

class PaneJoiner extends Merger {
  readonly key: KeyBuffer;

  constructor(
    groups: Groups,
    private readonly size: number,
    private readonly output: Sorter,
  ) {
    super(groups);
    this.key = new KeyBuffer(output.buffer.classes);
  }

  close(): Promise<void> | undefined {
    const { slot, output } = this;
    this.groups.emit(0, this.key, slot, slot + this.size, output.buffer);
    return output.isFull ? output.flush() : undefined;
  }
}

export async function updateWindows(logic: WindowLogic, update: Update): Promise<Shard> {
  const { shelf, inputs, output, surroundings } = update;
  const groups = new Groups(logic[1].specs, shelf.workspace.limits, surroundings);
  const keeper = new WindowKeeper(logic, groups, update);
  const shard = await keeper.store.update(inputs, keeper);
  if (keeper.panes) await visit(shelf, await keeper.panes.finish(), [], new PaneJoiner(groups, logic[3], output));
  return shard;
}
