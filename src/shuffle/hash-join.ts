import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { Need } from '../schema/need.js';
import { type BatchScanner, inTurns } from './batch-scanner.js';
import { type Sides, splitSides } from './bucket-split.js';
import type { JoinKeys } from './join-keys.js';
import { type LookedUp, type Outer, Probe, Unmatched } from './join-probe.js';
import { JoinTable } from './join-table.js';
import { PAIRS, PairBatch } from './pair-batch.js';
import type { Bucket, Segment } from './run-reader.js';
import type { Workspace } from './workspace.js';

/** Joins bucket by bucket: the smaller side goes into a table, and the other streams past it. */
export class HashJoin {
  /** The operator that the chunks of `join` must go through. */
  readonly probe: Probe;
  readonly table: JoinTable;
  private readonly records: StreamedRecords;

  constructor(
    private readonly outer: Outer,
    need: Need,
    private readonly workspace: Workspace,
  ) {
    this.table = new JoinTable(1, need, workspace);
    this.records = new StreamedRecords(this.table.keys, workspace);
    this.probe = new Probe(this.table, outer, workspace.classes, this.records);
  }

  async *join(parts: Iterable<Sides> | AsyncIterable<Sides>): AsyncIterable<BatchScanner | Unmatched> {
    const { table, workspace } = this;
    const limit = workspace.limits.operator;
    for await (const sides of parts) {
      const { buckets } = sides;
      const built = buckets[0].bytes < buckets[1].bytes ? 0 : 1;
      const streamed = buckets[1 - built];
      if (buckets[built].count === 0 && (streamed.count === 0 || !this.outer[1 - built])) continue;
      table.clear(built);
      if (sides.only) {
        // Every row matches every other, so the built side can be taken a piece at a time.
        for await (const _full of table.load(buckets[built], limit)) {
          yield* this.pass([streamed]);
          table.clear(built);
        }
        yield* this.pass([streamed]);
      } else if (await table.loadWhole(buckets[built], limit)) {
        yield* this.pass([streamed]);
      } else {
        const hot = table.hottest();
        table.close();
        yield* this.join(splitSides(sides, hot, workspace));
      }
    }
    table.close();
  }

  /** Streams records past the table as it is filled now. */
  async *pass(streamed: readonly Bucket[]): AsyncIterable<BatchScanner | Unmatched> {
    const { probe, records } = this;
    this.table.seal();
    probe.begin();
    for (const bucket of streamed) {
      for await (const segments of bucket.fetches()) yield* inTurns(records.batches(segments, probe.keepsUnmatched));
    }
    if (probe.joined) yield new Unmatched(probe);
  }
}

/** Looks up the streamed side's records, a batch at a time. */
class StreamedRecords implements LookedUp {
  readonly matches: Int32Array;
  private readonly pairs: PairBatch | undefined;
  /** Whether the batch is in `pairs`. Otherwise these say where its keys and values are. */
  private inPairs = false;
  private readonly keyStarts = new Int32Array(PAIRS);
  private readonly valueStarts = new Int32Array(PAIRS);
  private decoder: Decoder | undefined = undefined;
  private readonly key: KeyBuffer;

  constructor(
    private readonly keys: JoinKeys,
    { classes }: Workspace,
  ) {
    this.pairs = PairBatch.create(classes);
    this.matches = this.pairs?.indices ?? new Int32Array(PAIRS);
    this.key = new KeyBuffer(classes);
  }

  /** For each batch, the indices of the records that give joined rows. */
  *batches(segments: Iterable<Segment>, keepsUnmatched: boolean): Iterable<number[]> {
    for (const { decoder, count } of segments) {
      this.decoder = decoder;
      for (let left = count; left > 0; ) {
        const read = this.lookUp(decoder, Math.min(left, PAIRS));
        const end = decoder.pos;
        left -= read;
        yield this.pick(read, keepsUnmatched);
        decoder.pos = end;
      }
    }
  }

  keyAt(index: number): unknown {
    if (this.inPairs) return (this.pairs as PairBatch).keyAt(index).get();
    this.key.read((this.decoder as Decoder).view, this.keyStarts[index]);
    return this.key.get();
  }

  valueAt(index: number): unknown {
    if (this.inPairs) return (this.pairs as PairBatch).valueAt(index);
    const decoder = this.decoder as Decoder;
    decoder.pos = this.valueStarts[index];
    return decoder.read();
  }

  /** Gives how many records it read. */
  private lookUp(decoder: Decoder, most: number): number {
    const { pairs, keys, key, matches, keyStarts, valueStarts } = this;
    this.inPairs = pairs !== undefined && keys.integerRows === 0 && pairs.readAny(decoder, most) > 0;
    if (pairs && this.inPairs) {
      keys.findAll(pairs);
      return pairs.count;
    }
    for (let i = 0; i < most; i++) {
      keyStarts[i] = decoder.pos;
      decoder.pos = valueStarts[i] = key.read(decoder.view, decoder.pos);
      decoder.skip();
      matches[i] = keys.find(key);
    }
    return most;
  }

  private pick(count: number, keepsUnmatched: boolean): number[] {
    const { matches } = this;
    const picked: number[] = [];
    for (let i = 0; i < count; i++) if (keepsUnmatched || matches[i] >= 0) picked.push(i);
    return picked;
  }
}
