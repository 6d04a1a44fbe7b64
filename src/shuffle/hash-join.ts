import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { inTurns, type ReadRows } from './batch-scanner.js';
import { type Sides, splitSides } from './bucket-split.js';
import { GroupTable } from './group-table.js';
import { KeyTable } from './key-table.js';
import { PairBatch } from './pair-batch.js';
import type { Bucket, Segment } from './run-reader.js';
import { BATCH_BYTES, BATCH_ROWS, type Workspace } from './workspace.js';

/** For the left and the right side: whether its rows without a match are kept. */
export type Outer = readonly [left: boolean, right: boolean];

/** Joins bucket by bucket: the smaller side goes into a table, and the other streams past it. */
export async function* hashJoin(
  parts: Iterable<Sides> | AsyncIterable<Sides>,
  outer: Outer,
  workspace: Workspace,
): AsyncIterable<ReadRows> {
  const table = new GroupTable(1, workspace);
  const pairs = PairBatch.create(workspace.classes);
  for await (const sides of parts) {
    const { buckets } = sides;
    const built = buckets[0].bytes < buckets[1].bytes ? 0 : 1;
    const streamed = buckets[1 - built];
    if (buckets[built].count === 0 && (streamed.count === 0 || !outer[1 - built])) continue;
    const probe = () => new Probe(table, built, outer, workspace).join(streamed, pairs);
    if (sides.only) {
      // Every row matches every other, so the built side can be taken a piece at a time.
      for await (const _full of table.load(buckets[built], 0, workspace.limits.operator)) {
        yield* probe();
        table.clear();
      }
      yield* probe();
    } else if (await table.loadWhole(buckets[built], 0, workspace.limits.operator)) {
      yield* probe();
    } else {
      const hot = table.hottest();
      table.close();
      yield* hashJoin(splitSides(sides, hot, workspace), outer, workspace);
    }
    table.clear();
  }
  table.close();
}

/** One pass of a streamed side over a table. It stops between any two output rows, as one row may match millions. */
export class Probe {
  private readonly key: KeyBuffer;
  /** Each matched key, decoded once. */
  private readonly matched: unknown[];
  private batch: unknown[] = [];
  private rowKey: unknown;
  private rowValue: unknown;
  /** The next value that the current row is yet to be joined with, or -1. */
  private match = -1;

  constructor(
    private readonly table: GroupTable,
    private readonly built: number,
    private readonly outer: Outer,
    workspace: Workspace,
  ) {
    this.key = new KeyBuffer(workspace.classes);
    this.matched = new Array(table.keys.size).fill(UNMATCHED);
  }

  /** `pairs` is for its own use. */
  async *join(streamed: Bucket, pairs: PairBatch | undefined): AsyncIterable<ReadRows> {
    for await (const segments of streamed.fetches()) yield* inTurns(this.joinSegments(segments, pairs));
    yield* inTurns(this.unmatched());
  }

  /** For a side that was not shuffled. `unmatched` must follow the last of its pairs. */
  *joinPairs(pairs: readonly (readonly [unknown, unknown])[]): Iterable<unknown[]> {
    for (let at = 0; at < pairs.length || this.match >= 0; ) {
      at = this.probePairs(pairs, at);
      yield this.take();
    }
  }

  /** The table's rows that nothing matched, if the join keeps those. */
  *unmatched(): Iterable<unknown[]> {
    if (!this.outer[this.built]) return;
    const { key, table } = this;
    for (let index = 0, entry = KeyTable.FIRST; index < table.keys.size; index++) {
      entry = table.keys.load(entry, key);
      if (this.matched[index] !== UNMATCHED) continue;
      this.rowKey = key.get();
      this.rowValue = undefined;
      this.match = table.heads[index];
      while (!this.emitMatches()) yield this.take();
    }
    yield this.take();
  }

  private *joinSegments(segments: Iterable<Segment>, pairs: PairBatch | undefined): Iterable<unknown[]> {
    for (const { decoder, count } of segments) {
      for (let left = count; left > 0 || this.match >= 0 || (pairs && pairs.at < pairs.count); ) {
        left = pairs ? this.probeSegment(decoder, left, pairs) : this.probeEncoded(decoder, left);
        if (left > 0 || this.batch.length >= BATCH_ROWS / 16) yield this.take();
      }
    }
    yield this.take();
  }

  /** Goes on until the batch is full or much has been read, and gives how many records are left. */
  private probeSegment(decoder: Decoder, count: number, pairs: PairBatch): number {
    const end = decoder.pos + BATCH_BYTES;
    let left = count;
    while (this.probeNumbers(pairs) && left > 0 && decoder.pos < end) {
      if (pairs.read(decoder, left) === 0) return this.probeEncoded(decoder, left);
      left -= pairs.count;
      this.table.keys.findAll(pairs);
    }
    return left;
  }

  /** False once the batch is full. */
  private probeNumbers(pairs: PairBatch): boolean {
    const { indices, numbers, count } = pairs;
    const { matched } = this;
    const { values, heads, next } = this.table;
    if (!this.emitMatches()) return false;
    for (let i = pairs.at; i < count; i++) {
      const index = indices[i];
      const number = numbers[i];
      // As an integer, a whole number needs no box.
      const value = number > 0 && (number | 0) === number ? number | 0 : number;
      if (index >= 0) {
        if (matched[index] === UNMATCHED) matched[index] = pairs.keyAt(i).get();
        const head = heads[index];
        this.emit(matched[index], values[head], value);
        if (next[head] < 0) continue;
        this.rowKey = matched[index];
        this.rowValue = value;
        this.match = next[head];
        pairs.at = i + 1;
        if (!this.emitMatches()) return false;
      } else if (this.outer[1 - this.built]) this.emit(pairs.keyAt(i).get(), undefined, value);
    }
    pairs.at = count;
    return this.batch.length < BATCH_ROWS;
  }

  private probeEncoded(decoder: Decoder, count: number): number {
    const { key, matched } = this;
    const { keys, heads } = this.table;
    const keepsUnmatched = this.outer[1 - this.built];
    const end = decoder.pos + BATCH_BYTES;
    let left = count;
    while (this.emitMatches() && left > 0 && decoder.pos < end) {
      left--;
      decoder.pos = key.read(decoder.view, decoder.pos);
      const index = keys.find(key);
      if (index >= 0) {
        if (matched[index] === UNMATCHED) matched[index] = key.get();
        this.rowKey = matched[index];
        this.rowValue = decoder.read();
        this.match = heads[index];
      } else if (keepsUnmatched) {
        this.emit(key.get(), undefined, decoder.read());
      } else {
        decoder.skip();
      }
    }
    return left;
  }

  private probePairs(pairs: readonly (readonly [unknown, unknown])[], start: number): number {
    const { key } = this;
    const { keys, heads } = this.table;
    const keepsUnmatched = this.outer[1 - this.built];
    let at = start;
    while (this.emitMatches() && at < pairs.length) {
      const pair = pairs[at++];
      key.set(pair[0]);
      const index = keys.find(key);
      if (index >= 0) {
        this.matched[index] = pair[0];
        this.rowKey = pair[0];
        this.rowValue = pair[1];
        this.match = heads[index];
      } else if (keepsUnmatched) {
        this.emit(pair[0], undefined, pair[1]);
      }
    }
    return at;
  }

  /** False once the batch is full. */
  private emitMatches(): boolean {
    const { values, next } = this.table;
    for (; this.batch.length < BATCH_ROWS; this.match = next[this.match]) {
      if (this.match < 0) return true;
      this.emit(this.rowKey, values[this.match], this.rowValue);
    }
    return false;
  }

  private emit(key: unknown, builtValue: unknown, streamedValue: unknown): void {
    this.batch.push([key, this.built === 0 ? [builtValue, streamedValue] : [streamedValue, builtValue]]);
  }

  private take(): unknown[] {
    const { batch } = this;
    this.batch = [];
    return batch;
  }
}

const UNMATCHED = Symbol('unmatched');
