import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { Tightener } from '../codec/tighten.js';
import { itemNeed, type Need } from '../schema/need.js';
import { JoinKeys } from './join-keys.js';
import { JoinValues } from './join-values.js';
import { KeyTable } from './key-table.js';
import type { Pair } from './merge-sorted.js';
import { PairBatch } from './pair-batch.js';
import type { Bucket } from './run-reader.js';
import { BATCH_ROWS, type Reservation, type Workspace } from './workspace.js';

/** How much is added between two looks at the table's size. */
const STEP_ROWS = 256;
const STEP_BYTES = 16 * 1024;

/** What is needed of one side's values, where `need` is for the joined rows. */
export function sideNeed(need: Need, side: number): Need {
  return itemNeed(itemNeed(need, 1), side);
}

/** The rows of one side of a join, by key. It is filled, sealed, and then only read until it is cleared. */
export class JoinTable {
  readonly keys = new JoinKeys();
  values: JoinValues;
  private readonly valuesBySide: readonly JoinValues[];
  private readonly key: KeyBuffer;
  private readonly batch: PairBatch | undefined;
  private readonly reservation: Reservation;
  private readonly tightener = new Tightener();

  /** `need` is for the joined rows. */
  constructor(
    public side: number,
    readonly need: Need,
    workspace: Workspace,
  ) {
    this.valuesBySide = [0, 1].map((each) => new JoinValues(sideNeed(need, each), workspace.classes));
    this.values = this.valuesBySide[side];
    this.key = new KeyBuffer(workspace.classes);
    this.batch = PairBatch.create(workspace.classes);
    this.reservation = workspace.reserve();
  }

  get bytes(): number {
    return this.keys.bytes + this.values.bytes;
  }

  /** Adds a bucket's records. Pauses, by yielding, whenever the table is past `limit` and more are to come. */
  async *load(bucket: Bucket, limit: number): AsyncGenerator<void> {
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count } of segments) {
        for (let left = this.read(decoder, count, limit); left > 0; left = this.read(decoder, left, limit)) yield;
      }
      this.reservation.set(this.bytes);
    }
  }

  /** Adds all of a bucket, or stops and gives false once the table is past `limit`. */
  async loadWhole(bucket: Bucket, limit: number): Promise<boolean> {
    for await (const _full of this.load(bucket, limit)) return false;
    return true;
  }

  /** Adds pairs until the table is past `limit`. Gives the rest. */
  addPairs(pairs: readonly Pair[], limit: number): Pair[] {
    this.tightener.all(pairs);
    let i = 0;
    for (; i < pairs.length && this.bytes <= limit; i++) {
      this.key.set(pairs[i][0]);
      this.keys.add(this.key);
      this.values.add(pairs[i][1], 0);
    }
    this.reservation.set(this.bytes);
    return pairs.slice(i);
  }

  seal(): void {
    this.reservation.set(this.bytes);
    this.keys.seal();
  }

  /** Its rows as pairs again, in order. */
  *pairs(): Iterable<Pair[]> {
    for (let row = 0; row < this.keys.rows; ) {
      const batch: Pair[] = [];
      for (const end = Math.min(this.keys.rows, row + BATCH_ROWS); row < end; row++) {
        batch.push([this.keys.load(row, this.key).get(), this.values.get(row)]);
      }
      yield batch;
    }
  }

  /** A table of the one key that has the most rows here. */
  hottest(): KeyTable {
    this.seal();
    const table = new KeyTable();
    table.insert(this.keys.load(this.keys.hottest(), this.key));
    return table;
  }

  /** Empties it, for rows of `side`. */
  clear(side: number): void {
    this.keys.clear();
    if (side === this.side) this.values.clear();
    else this.values.close();
    this.side = side;
    this.values = this.valuesBySide[side];
  }

  close(): void {
    this.keys.close();
    this.values.close();
    this.reservation.set(0);
  }

  /** Gives how many records are left unread. */
  private read(decoder: Decoder, count: number, limit: number): number {
    let left = count;
    while (left > 0 && (this.keys.rows === 0 || this.bytes <= limit)) {
      left -= this.readBatch(decoder, left) || this.readRecords(decoder, left);
    }
    return left;
  }

  /** Has the kernel hash and enter the keys, which integers do not need. Gives how many records it read. */
  private readBatch(decoder: Decoder, most: number): number {
    const { batch, keys, values } = this;
    const start = decoder.pos;
    if (!batch || keys.rows === 0 || keys.integerRows > 0 || batch.readAny(decoder, Math.min(most, STEP_ROWS)) === 0)
      return 0;
    const { count } = batch;
    keys.addAll(batch);
    // Or the next batch to enter the kernel would save this one's keys.
    batch.at = count;
    const each = Math.ceil((decoder.pos - start) / count);
    if (values.need !== 'none') for (let i = 0; i < count; i++) values.add(batch.valueAt(i), each);
    return count;
  }

  private readRecords(decoder: Decoder, most: number): number {
    const { key, keys, values } = this;
    const unneeded = values.need === 'none';
    const count = keys.rows === 0 ? 1 : Math.min(most, STEP_ROWS);
    const end = decoder.pos + STEP_BYTES;
    let read = 0;
    for (; read < count && decoder.pos < end; read++) {
      const start = key.read(decoder.view, decoder.pos);
      decoder.pos = start;
      keys.add(key);
      if (unneeded) decoder.skip();
      else values.add(decoder.read(), decoder.pos - start);
    }
    return read;
  }
}
