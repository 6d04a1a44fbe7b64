import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { sizeOf } from '../codec/size.js';
import { HeapEstimate } from './heap-estimate.js';
import { KeyTable } from './key-table.js';
import type { Pair } from './merge-sorted.js';
import type { Bucket } from './run-reader.js';
import { BATCH_ROWS, type Reservation, type Workspace } from './workspace.js';

const VALUE_BYTES = 24;

/** The values of each key, for each of several sides, as linked lists in input order. */
export class GroupTable {
  readonly keys = new KeyTable();
  readonly key: KeyBuffer;
  values = anyValues();
  /** For each value, the next of its key and side, or -1. */
  next: Int32Array = new Int32Array(64);
  /** For each key and then each side, the first and the last value, or -1. */
  heads: Int32Array = new Int32Array(64);
  private tails: Int32Array = new Int32Array(64);
  private readonly estimate = new HeapEstimate(VALUE_BYTES);
  /** Of values that were never encoded. */
  private heldBytes = 0;
  private readonly reservation: Reservation;

  constructor(
    readonly sides: number,
    workspace: Workspace,
  ) {
    this.key = new KeyBuffer(workspace.classes);
    this.reservation = workspace.reserve();
  }

  get bytes(): number {
    return this.keys.bytes + this.keys.size * this.sides * 16 + this.estimate.bytes + this.heldBytes;
  }

  /** Adds a bucket's records. Pauses, by yielding, whenever the table is past `limit` and more are to come. */
  async *load(bucket: Bucket, side: number, limit: number): AsyncGenerator<void> {
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count } of segments) {
        for (
          let left = this.read(decoder, count, side, limit);
          left > 0;
          left = this.read(decoder, left, side, limit)
        ) {
          this.reservation.set(this.bytes);
          yield;
        }
      }
    }
    this.reservation.set(this.bytes);
  }

  /** Adds all of a bucket, or stops and gives false once the table is past `limit`. */
  async loadWhole(bucket: Bucket, side: number, limit: number): Promise<boolean> {
    for await (const _full of this.load(bucket, side, limit)) return false;
    return true;
  }

  /** Adds pairs to side 0 as they are, until the table is past `limit`. Gives the rest. */
  addPairs(pairs: readonly Pair[], limit: number): Pair[] {
    let i = 0;
    for (; i < pairs.length && this.bytes <= limit; i++) {
      this.key.set(pairs[i][0]);
      this.heldBytes += sizeOf(pairs[i][1]) + VALUE_BYTES;
      this.append(pairs[i][1], 0);
    }
    this.reservation.set(this.bytes);
    return pairs.slice(i);
  }

  /** Side 0 as pairs again, each key's values in order. */
  *pairs(): Iterable<Pair[]> {
    let batch: Pair[] = [];
    for (let index = 0, entry = KeyTable.FIRST; index < this.keys.size; index++) {
      entry = this.keys.load(entry, this.key);
      const key = this.key.get();
      for (const value of this.list(index, 0)) batch.push([key, value]);
      if (batch.length < BATCH_ROWS) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }

  list(index: number, side: number): unknown[] {
    const list: unknown[] = [];
    for (let at = this.heads[index * this.sides + side]; at >= 0; at = this.next[at]) list.push(this.values[at]);
    return list;
  }

  /** A table of the one key that has the most values here. */
  hottest(): KeyTable {
    let most = -1;
    let best = KeyTable.FIRST;
    for (let index = 0, entry = KeyTable.FIRST; index < this.keys.size; index++) {
      let count = 0;
      for (let side = 0; side < this.sides; side++) count += this.list(index, side).length;
      if (count > most) [most, best] = [count, entry];
      entry = this.keys.load(entry, this.key);
    }
    const table = new KeyTable();
    this.keys.load(best, this.key);
    table.insert(this.key);
    return table;
  }

  clear(): void {
    this.keys.clear();
    this.values = anyValues();
    this.estimate.clear();
    this.heldBytes = 0;
  }

  close(): void {
    this.clear();
    this.keys.close();
    [this.next, this.heads, this.tails] = [64, 64, 64].map((length) => new Int32Array(length));
    this.reservation.set(0);
  }

  /** Gives how many records are left unread. */
  private read(decoder: Decoder, count: number, side: number, limit: number): number {
    const { key, values, estimate } = this;
    for (let left = count; left > 0; left--) {
      if (values.length > 0 && this.bytes > limit) return left;
      const start = key.read(decoder.view, decoder.pos);
      decoder.pos = start;
      const value = decoder.read();
      estimate.add(value, decoder.pos - start);
      this.append(value, side);
    }
    return 0;
  }

  /** Adds a value of the key in `this.key`. */
  private append(value: unknown, side: number): void {
    const { keys, key, values, sides } = this;
    const at = values.length;
    let index = keys.find(key);
    if (at >= this.next.length || (keys.size + 1) * sides > this.heads.length) this.grow();
    const { next, heads, tails } = this;
    if (index < 0) {
      index = keys.insert(key);
      for (let i = 0; i < sides; i++) heads[index * sides + i] = -1;
    }
    const list = index * sides + side;
    if (heads[list] < 0) heads[list] = at;
    else next[tails[list]] = at;
    tails[list] = at;
    next[at] = -1;
    values.push(value);
  }

  private grow(): void {
    const lists = (this.keys.size + 1) * this.sides;
    this.next = withRoom(this.next, this.values.length + 1);
    this.heads = withRoom(this.heads, lists);
    this.tails = withRoom(this.tails, lists);
  }
}

function withRoom(array: Int32Array, length: number): Int32Array {
  if (length <= array.length) return array;
  const grown = new Int32Array(length * 2);
  grown.set(array);
  return grown;
}

/** An empty array that V8 does not take for one of integers, which would cost it the loops that it has compiled. */
function anyValues(): unknown[] {
  return [undefined].slice(1);
}
