import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { HeapEstimate } from './heap-estimate.js';
import { KeyTable } from './key-table.js';
import { PAIRS, PairBatch, unboxed } from './pair-batch.js';
import type { Bucket } from './run-reader.js';
import type { Reservation, Workspace } from './workspace.js';

const VALUE_BYTES = 24;
/** About what a record adds to the table, beside its own bytes. */
const RECORD_BYTES = 128;

/** The values of each key, for each of several sides, as linked lists in input order. */
export class GroupTable {
  readonly keys = new KeyTable();
  readonly key: KeyBuffer;
  /** Values are unboxed up to the first that is no number. That and all later ones are in `others`. */
  private numbers = new Float64Array(64);
  private numberCount = 0;
  private others = anyValues();
  /** For each value, the next of its key and side, or -1. */
  private next = new Int32Array(64);
  /** For each key and then each side, the first and the last value, or -1. */
  private heads = new Int32Array(64);
  private tails = new Int32Array(64);
  /** How many of those are in use. */
  private lists = 0;
  private readonly estimate = new HeapEstimate(VALUE_BYTES);
  private readonly batch: PairBatch | undefined;
  private readonly reservation: Reservation;

  constructor(
    readonly sides: number,
    workspace: Workspace,
  ) {
    this.key = new KeyBuffer(workspace.classes);
    this.batch = PairBatch.create(workspace.classes);
    this.reservation = workspace.reserve();
  }

  get bytes(): number {
    return this.keys.bytes + this.lists * 16 + this.numberCount * VALUE_BYTES + this.estimate.bytes;
  }

  /** Adds all of a bucket, or stops and gives false once the table is past `limit`. */
  async load(bucket: Bucket, side: number, limit: number): Promise<boolean> {
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count } of segments) {
        // It looks at its size after the same records with the kernel as without.
        const step = Math.min(PAIRS, Math.ceil(limit / 32 / (RECORD_BYTES + decoder.bytes.length / count)));
        for (let left = count; left > 0; left -= step) {
          if (this.lists > 0 && this.bytes > limit) return false;
          this.read(decoder, Math.min(left, step), side);
        }
      }
      this.reservation.set(this.bytes);
    }
    return true;
  }

  list(index: number, side: number): unknown[] {
    const { numbers, numberCount, others, next } = this;
    const list: unknown[] = [];
    let at = this.heads[index * this.sides + side];
    for (; at >= 0 && at < numberCount; at = next[at]) list.push(unboxed(numbers[at]));
    for (; at >= 0; at = next[at]) list.push(others[at - numberCount]);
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
    this.others = anyValues();
    this.numberCount = 0;
    this.lists = 0;
    this.estimate.clear();
  }

  close(): void {
    this.clear();
    this.keys.close();
    this.numbers = new Float64Array(64);
    [this.next, this.heads, this.tails] = [64, 64, 64].map((length) => new Int32Array(length));
    this.reservation.set(0);
  }

  private read(decoder: Decoder, count: number, side: number): void {
    const { keys, key, batch, others, estimate } = this;
    this.reserve(count);
    let left = count;
    while (left > 0 && others.length === 0 && batch && batch.read(decoder, left) > 0) {
      this.addNumbers(batch, side);
      left -= batch.count;
    }
    for (; left > 0; left--) {
      const start = key.read(decoder.view, decoder.pos);
      decoder.pos = start;
      const value = decoder.read();
      const found = keys.find(key);
      this.link(found < 0 ? keys.insert(key) : found, side, this.numberCount + others.length);
      if (typeof value === 'number' && others.length === 0) this.numbers[this.numberCount++] = value;
      else {
        others.push(value);
        estimate.add(value, decoder.pos - start);
      }
    }
  }

  private addNumbers(batch: PairBatch, side: number): void {
    const { indices, count } = batch;
    const { numberCount } = this;
    this.keys.numberAll(batch, count);
    this.numbers.set(batch.numbers.subarray(0, count), numberCount);
    for (let i = 0; i < count; i++) this.link(indices[i], side, numberCount + i);
    this.numberCount += count;
    batch.at = count;
  }

  /** Makes value `at` the last of a key and side. */
  private link(index: number, side: number, at: number): void {
    const { next, heads, tails, sides } = this;
    const list = index * sides + side;
    while (this.lists < (index + 1) * sides) heads[this.lists++] = -1;
    if (heads[list] < 0) heads[list] = at;
    else next[tails[list]] = at;
    tails[list] = at;
    next[at] = -1;
  }

  private reserve(records: number): void {
    const lists = this.lists + records * this.sides;
    this.numbers = withRoom(this.numbers, this.numberCount + records);
    this.next = withRoom(this.next, this.numberCount + this.others.length + records);
    this.heads = withRoom(this.heads, lists);
    this.tails = withRoom(this.tails, lists);
  }
}

function withRoom<Typed extends Int32Array | Float64Array>(array: Typed, length: number): Typed {
  if (length <= array.length) return array;
  const grown = new (array.constructor as new (length: number) => Typed)(length * 2);
  grown.set(array);
  return grown;
}

/** An empty array that V8 does not take for one of integers, which would cost it the loops that it has compiled. */
function anyValues(): unknown[] {
  return [undefined].slice(1);
}
