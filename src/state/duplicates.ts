// `distinctBy`. Only keys go to the shards, which say which rows to drop. So the rest keep their order.

import { isPromise, readSource, type Summary } from '../summaries/spec.js';
import type { Shard } from './manifest.js';
import type { DistinctLogic, RouteOrder } from './protocol.js';
import { Mark, type RecordReader, TIMELESS } from './record.js';
import { NO_KEY } from './record-buffer.js';
import { Router } from './router.js';
import type { Shelf } from './shelf.js';
import { type KeyHandler, Store } from './store.js';
import { orNever, orNull, timerSchedule, type Update } from './update.js';

const NEVER = Number.POSITIVE_INFINITY;
/** A row's number is unique in its batch. */
const ROWS_IN_PARTITION = 2 ** 32;

export class DuplicateRouter extends Router {
  readonly tally: Float64Array;
  private readonly source: Summary['key'];
  private readonly mayBeLate: boolean;
  private next: number;
  /** For a key that is a promise. */
  private waiting: Promise<unknown> | undefined = undefined;

  constructor([, { key }, within]: DistinctLogic, shelf: Shelf, order: RouteOrder, partition: number) {
    super(shelf, order);
    this.source = key;
    this.tally = new Float64Array(1 + (Array.isArray(key) ? key.length : 1));
    this.mayBeLate = within !== NEVER;
    this.next = partition * ROWS_IN_PARTITION;
  }

  add(time: number, row: unknown): boolean {
    if (time < this.watermark && this.mayBeLate) return this.setAside(time, row);
    const { source } = this;
    this.tally[0]++;
    if (typeof source === 'string') return this.route(this.field(source, 0, row), time, row);
    if (typeof source === 'object') {
      return this.route(
        source.map((name, part) => this.field(name, part, row)),
        time,
        row,
      );
    }
    const key = readSource(source, row);
    if (!isPromise(key)) return this.route(key, time, row);
    this.waiting = Promise.resolve(key).then((found) => this.route(found, time, row));
    return true;
  }

  override async drain(): Promise<void> {
    await this.waiting;
    await super.drain();
  }

  /** A field that is missing is null, as in a dataset's keys. */
  private field(name: string, part: number, row: unknown): unknown {
    const value = readSource(name, row);
    if (value === undefined) this.tally[1 + part]++;
    return value ?? null;
  }

  private route(value: unknown, time: number, row: unknown): boolean {
    const { key, sorter, held } = this;
    if (value === undefined) this.tally[1]++;
    key.set(value);
    sorter.buffer.begin(TIMELESS, key);
    sorter.buffer.number(this.next);
    sorter.buffer.number(time);
    sorter.buffer.end();
    held.buffer.begin(this.next++, NO_KEY);
    held.buffer.number(time);
    held.buffer.value(row);
    held.buffer.end();
    return sorter.isFull || held.isFull;
  }
}

/** A key's state is its timer, and then the times of its kept rows in order. With no `within`, it is empty. */
class DuplicateKeeper implements KeyHandler {
  readonly store: Store;
  private times: number[] = [];
  private armed = NEVER;
  private isChanged = false;

  constructor(
    private readonly within: number,
    private readonly update: Update,
  ) {
    this.store = new Store(update.shelf, update.shard, timerSchedule(update.newWatermark));
  }

  open(_slot: number, stored: RecordReader | undefined): void {
    this.isChanged = false;
    this.armed = NEVER;
    this.times = stored && this.within === NEVER ? [0] : [];
    if (!stored || this.within === NEVER) return;
    const values = stored.values();
    this.armed = orNever(values.read());
    for (const end = stored.at + stored.length; values.pos < end; ) this.times.push(values.read() as number);
  }

  add(record: RecordReader): Promise<void> | undefined {
    const { times, within } = this;
    const { output } = this.update;
    const values = record.values();
    const number = values.read() as number;
    const time = values.read() as number;
    let place = times.length;
    while (place > 0 && times[place - 1] > time) place--;
    if ((place > 0 && time - times[place - 1] < within) || (place < times.length && times[place] - time < within)) {
      output.buffer.mark(number, NO_KEY, Mark.Removed);
      return output.isFull ? output.flush() : undefined;
    }
    if (place === times.length) times.push(time);
    else times.splice(place, 0, time);
    this.isChanged = true;
    return undefined;
  }

  close(): undefined {
    const { store, within, times } = this;
    const { newWatermark } = this.update;
    if (!this.isChanged && (within === NEVER || this.armed > newWatermark)) return;
    if (within === NEVER) {
      store.put();
      store.end();
      return;
    }
    // A row that is not late is too far from the older ones to repeat them.
    const last = times[times.length - 1] + within;
    const armed = store.arm(this.armed, last > newWatermark ? last : NEVER);
    if (last <= newWatermark) {
      store.remove();
      return;
    }
    const buffer = store.put();
    buffer.value(orNull(armed));
    for (const time of times) if (time + within > newWatermark) buffer.number(time);
    store.end();
  }
}

export function updateDuplicates([, , within]: DistinctLogic, update: Update): Promise<Shard> {
  const keeper = new DuplicateKeeper(within, update);
  return keeper.store.update(update.inputs, keeper);
}
