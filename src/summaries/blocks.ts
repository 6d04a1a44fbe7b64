// Unfinished groups travel in blocks, so a shuffle does nothing for each group but copy its bytes.

import type { Class } from '../codec/classes.js';
import { decodeRows, RowBlockWriter } from '../codec/rows.js';
import type { KeyWords } from '../shuffle/key-table.js';
import type { Accumulator } from './accumulator.js';
import { type KeyList, roomFor } from './key-list.js';
import type { Lane } from './lanes.js';
import type { SummaryTable } from './summary-table.js';

/**
 * The groups of one bucket. `keys` is their count, then the arrays of `KeyWords`. For each accumulator there follow
 * its encoded states and then the numbers that its log has packed, each null where it has none.
 */
export type Block = [keys: Int32Array, numbers: Float64Array, ...states: (Uint8Array | Float64Array | null)[]];

/** Picks the bucket of a list's key. */
export type Router = (keys: KeyList, index: number) => number;

function keysIn(packed: Int32Array): KeyWords {
  const count = packed[0];
  const from = (column: number) => packed.subarray(1 + column * count);
  return { sizes: from(0), hashes: from(1), starts: from(2), words: from(3).subarray(1) };
}

/** Cuts tables into blocks. */
export class BlockCutter {
  private buckets: Int32Array = new Int32Array(0);
  private order: Int32Array = new Int32Array(0);
  private packed: Int32Array = new Int32Array(0);
  private numbers = new Float64Array(0);

  constructor(
    private readonly bucketCount: number,
    private readonly route: Router,
    private readonly classes: readonly Class[],
  ) {}

  /** A block for each bucket that has groups. They share their memory with the blocks of the next call. */
  *cut(table: SummaryTable): Iterable<[bucket: number, block: Block]> {
    const { bucketCount } = this;
    for (const { log } of table.accumulators) log?.settle();
    const keys = table.keys();
    const [firsts, places] = [new Int32Array(bucketCount + 1), new Int32Array(bucketCount + 1)];
    this.buckets = roomFor(this.buckets, keys.count);
    this.order = roomFor(this.order, keys.count);
    this.tally(keys, firsts, places);
    for (let bucket = 0; bucket < bucketCount; bucket++) {
      places[bucket + 1] += places[bucket] + 2 + 3 * firsts[bucket + 1];
      firsts[bucket + 1] += firsts[bucket];
    }
    this.packed = roomFor(this.packed, places[bucketCount]);
    if (this.numbers.length < keys.count * table.stride) this.numbers = new Float64Array(keys.count * table.stride);
    for (let bucket = 0; bucket < bucketCount; bucket++) {
      const count = firsts[bucket + 1] - firsts[bucket];
      this.packed[places[bucket]] = count;
      this.packed[places[bucket] + 1 + 2 * count] = 0;
    }
    this.deal(keys, table, firsts, places);
    for (let bucket = 0; bucket < bucketCount; bucket++) {
      const [first, end] = [firsts[bucket], firsts[bucket + 1]];
      if (first === end) continue;
      const states = table.accumulators.flatMap((each) => [
        this.encode(each, first, end),
        each.log?.pack(this.order.subarray(first, end)) ?? null,
      ]);
      const numbers = this.numbers.subarray(first * table.stride, end * table.stride);
      yield [bucket, [this.packed.subarray(places[bucket], places[bucket + 1]), numbers, ...states]];
    }
  }

  /** Counts each bucket's groups and words, one place further on. */
  private tally(keys: KeyList, groups: Int32Array, words: Int32Array): void {
    const { buckets, route } = this;
    const { count, starts } = keys;
    for (let i = 0; i < count; i++) {
      const bucket = route(keys, i);
      buckets[i] = bucket;
      groups[bucket + 1]++;
      words[bucket + 1] += starts[i + 1] - starts[i];
    }
  }

  /** Reads the table once, in order, which is far quicker than fetching each bucket's groups from all over it. */
  private deal(keys: KeyList, { numbers: source, stride }: SummaryTable, firsts: Int32Array, places: Int32Array): void {
    const { buckets, order, packed, numbers } = this;
    const { count: total, sizes, hashes, starts, words } = keys;
    const dealt = new Int32Array(this.bucketCount);
    for (let i = 0; i < total; i++) {
      const bucket = buckets[i];
      const index = dealt[bucket]++;
      const rank = firsts[bucket] + index;
      const count = firsts[bucket + 1] - firsts[bucket];
      const base = places[bucket] + 1;
      const length = starts[i + 1] - starts[i];
      const start = packed[base + 2 * count + index];
      packed[base + index] = sizes[i];
      packed[base + count + index] = hashes[i];
      packed[base + 2 * count + index + 1] = start + length;
      const from = starts[i];
      const to = base + 3 * count + 1 + start;
      for (let k = 0; k < length; k++) packed[to + k] = words[from + k];
      for (let k = 0; k < stride; k++) numbers[rank * stride + k] = source[i * stride + k];
      order[rank] = i;
    }
  }

  private encode({ states }: Accumulator, first: number, end: number): Uint8Array | null {
    if (states.length === 0) return null;
    const writer = new RowBlockWriter(this.classes);
    for (let rank = first; rank < end; rank++) writer.add(states[this.order[rank]]);
    return writer.finish();
  }
}

/** Merges blocks into a table. */
export class BlockMerger {
  private groups: Int32Array = new Int32Array(0);

  constructor(
    private readonly table: SummaryTable,
    private readonly classes: readonly Class[],
  ) {}

  merge([packed, numbers, ...states]: Block): void {
    const { table } = this;
    const count = packed[0];
    this.groups = roomFor(this.groups, count);
    table.groupsOf(keysIn(packed), count, this.groups);
    for (const [index, accumulator] of table.accumulators.entries()) {
      if (accumulator.lane) this.mergeLane(accumulator.lane, accumulator.offset, numbers, count);
      const [encoded, logged] = [states[index * 2], states[index * 2 + 1]];
      if (encoded) this.mergeStates(accumulator, encoded as Uint8Array);
      if (logged) this.mergeLogged(accumulator, logged as Float64Array, count);
    }
  }

  private mergeLane(lane: Lane, offset: number, later: Float64Array, count: number): void {
    const { groups } = this;
    const { numbers, stride } = this.table;
    for (let i = 0; i < count; i++) lane.merge(numbers, groups[i] * stride + offset, later, i * stride + offset);
  }

  private mergeLogged(accumulator: Accumulator, logged: Float64Array, count: number): void {
    for (let i = 0, at = count; i < count; at += logged[i++]) {
      if (logged[i] > 0) accumulator.addNumbers(this.groups[i], logged.subarray(at, at + logged[i]));
    }
  }

  private mergeStates(accumulator: Accumulator, encoded: Uint8Array): void {
    const { groups } = this;
    const states = decodeRows(encoded, this.classes);
    for (let i = 0; i < states.length; i++) if (states[i] !== undefined) accumulator.merge(groups[i], states[i]);
    // Decoded values take several times their bytes.
    this.table.growth.bytes += encoded.length * 4 + states.length * 64;
  }
}
