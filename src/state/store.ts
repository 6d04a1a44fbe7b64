import { KeyBuffer } from '../codec/key-buffer.js';
import { compact, isGone, rewrite } from './compaction.js';
import { EMPTY_SHARD, firstHash, type Sequence, type Shard, sequencesOf, sizeOfAll, type Tier } from './manifest.js';
import { Merge } from './merge.js';
import { Mark, type RecordReader, TIMELESS } from './record.js';
import type { RecordBuffer } from './record-buffer.js';
import { SequenceWriter } from './sequence-writer.js';
import type { Shelf } from './shelf.js';
import { Sorter } from './sorter.js';
import { tooLarge } from './too-large.js';
import { type Visitor, visit } from './visit.js';

const NEVER = Number.POSITIVE_INFINITY;

/** What the batch's new watermark means for a step's slots. */
export interface Schedule {
  readonly watermark: number;
  /** The keys of the slots up to this are visited, with or without new records. */
  readonly reach: number;
  /** The slots up to this are gone after the batch. */
  readonly floor: number;
  /** The watermark at which a slot that stays is next visited. It never falls as the slot rises. */
  dueOf(slot: number): number;
}

/** A step's logic, for one key at a time. Its `close` calls `put` or `remove`, unless the key stays as it is. */
export interface KeyHandler extends Pick<Visitor, 'add' | 'close'> {
  open(slot: number, stored: RecordReader | undefined): void;
}

/** One task's changes to a shard. It never touches the committed segments, so an attempt may fail at any point. */
export class Store {
  /** The key in hand. */
  readonly key: KeyBuffer;
  private readonly writer: SequenceWriter;
  private readonly timers: Sorter;
  private readonly floor: number;
  private keys: number;
  private due: number;
  private slot = Number.NaN;
  private hash = 0;
  private wasStored = false;

  constructor(
    readonly shelf: Shelf,
    private readonly shard: Shard,
    private readonly schedule: Schedule,
  ) {
    this.key = new KeyBuffer(shelf.classes);
    this.writer = new SequenceWriter(shelf, 'state');
    this.timers = new Sorter(shelf, 'task');
    // JSON has no infinities.
    this.floor = Math.min(Number.MAX_VALUE, Math.max(shard.floor, schedule.floor));
    this.keys = shard.keys;
    this.due = shard.due ?? NEVER;
  }

  /** Gives `handler` the keys of `inputs` and those that are due, each once. Gives the shard as it is then. */
  async update(inputs: readonly Sequence[], handler: KeyHandler): Promise<Shard> {
    const { shelf, writer, timers, key } = this;
    const state = sequencesOf(this.shard);
    const woken = this.due <= this.schedule.watermark ? await this.wake(state) : [];
    const open: Visitor['open'] = (slot, stored) => {
      const mayCut = slot !== this.slot || key.hash !== this.hash;
      this.slot = slot;
      this.hash = key.hash;
      this.wasStored = stored !== undefined;
      handler.open(slot, stored);
      return timers.isFull ? timers.flush() : mayCut && writer.isFull ? writer.cut() : undefined;
    };
    shelf.hold(shelf.bufferBytes * 2);
    await visit(shelf, [...inputs, ...woken], state, {
      key,
      open,
      add: (record) => handler.add(record),
      close: () => handler.close(),
    });
    const shard = await this.commit();
    shelf.hold(-shelf.bufferBytes * 2);
    return shard;
  }

  /** Starts the new record of the key in hand. Write its values, and then call `end`. */
  put(): RecordBuffer {
    const { buffer } = this.writer;
    if (!this.wasStored) this.keys++;
    if (this.slot !== TIMELESS) this.due = Math.min(this.due, this.schedule.dueOf(this.slot));
    buffer.begin(this.slot, this.key);
    return buffer;
  }

  end(): void {
    const limit = this.shelf.workspace.limits.group;
    if (this.writer.buffer.end() > limit) throw tooLarge(this.key.get(), limit);
  }

  remove(): void {
    if (!this.wasStored) return;
    this.keys--;
    if (!isGone(this.slot, this.floor)) this.writer.buffer.mark(this.slot, this.key, Mark.Removed);
  }

  /**
   * Sees that the key in hand is visited by the time `due`, and gives the time of its timer, which the next call needs
   * as `armed`. A timer is never put off, as most are on every row. It fires early, and is set again then.
   */
  arm(armed: number, due: number): number {
    const standing = armed > this.floor ? armed : NEVER;
    if (standing <= due && due !== NEVER) return standing;
    if (standing !== NEVER) this.timers.buffer.mark(standing, this.key, Mark.Removed);
    if (due !== NEVER) this.timers.buffer.mark(due, this.key, Mark.Timer);
    this.due = Math.min(this.due, due);
    return due;
  }

  /** Asks for a visit to each key that is due, and finds when the next will be. */
  private async wake(state: readonly Sequence[]): Promise<Sequence[]> {
    const { shelf, schedule, key, floor } = this;
    const woken = new Sorter(shelf, 'task');
    const merge = await Merge.open(shelf, state, { isState: true, from: [this.shard.floor, 2 ** 32] });
    this.due = NEVER;
    for (let record = merge.record; record; record = merge.record) {
      if (record.table !== Mark.Removed) {
        if (record.slot > floor) this.due = Math.min(this.due, schedule.dueOf(record.slot));
        if (record.slot > schedule.reach) break;
        record.loadKey(key);
        woken.buffer.mark(record.table === Mark.Timer ? TIMELESS : record.slot, key, Mark.Timer);
        if (woken.isFull) await woken.flush();
      }
      const fetching = merge.next();
      if (fetching) await fetching;
    }
    return woken.finish();
  }

  private async commit(): Promise<Shard> {
    const { shelf, writer, keys, floor } = this;
    if (keys === 0) return { ...EMPTY_SHARD, floor };
    // Timers come after all values, so both make one sequence.
    const merge = await Merge.open(shelf, await this.timers.finish(), { isState: false });
    for (let record = merge.record, hash = -1; record; record = merge.record) {
      if (writer.isFull && record.hash !== hash) await writer.cut();
      hash = record.hash;
      writer.buffer.copy(record);
      const fetching = merge.next();
      if (fetching) await fetching;
    }
    // Its last segment is often merged at once, and then needs no file.
    const added = writer.finishInMemory();
    const merged = await compact(
      shelf,
      { tiers: [{ sequences: [added] }, ...this.shard.tiers], keys, floor },
      sizeOfAll(added),
    );
    const tiers = await this.placed(merged);
    writer.buffer.close();
    return { tiers, keys, floor, due: this.due === NEVER ? null : this.due };
  }

  /** Writes the batch's last segment, if it is still wanted. */
  private async placed(tiers: Tier[]): Promise<Tier[]> {
    const [newest, ...older] = tiers;
    const last = newest.sequences[0].at(-1);
    if (!last || !('bytes' in last.place)) return tiers;
    const { place, ...summary } = last;
    const { index } = await this.shelf.open(last, true);
    const kept = await this.shelf.put({ bytes: place.bytes, index, summary }, 'state');
    const [added, ...others] = newest.sequences;
    return [{ ...newest, sequences: [[...added.slice(0, -1), kept], ...others] }, ...older];
  }
}

/** One of `shards` shards, made of those that held its keys when there was another number of them. */
export async function reshard(shelf: Shelf, earlier: readonly Shard[], index: number, shards: number): Promise<Shard> {
  const [from, to] = [firstHash(index, shards), firstHash(index + 1, shards)];
  const floor = Math.max(...earlier.map((shard) => shard.floor));
  const due = Math.min(...earlier.map((shard) => shard.due ?? NEVER));
  const { segments } = await rewrite(
    shelf,
    earlier.flatMap(sequencesOf),
    ({ hash, slot, table }) => hash >= from && hash < to && table !== Mark.Removed && !isGone(slot, floor),
  );
  const keys = segments.reduce((sum, { entries }) => sum + entries, 0);
  return { tiers: keys > 0 ? [{ sequences: [segments] }] : [], keys, floor, due: due === NEVER ? null : due };
}
