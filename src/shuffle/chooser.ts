import { ByteWriter } from '../codec/bytes.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { sizeOf } from '../codec/size.js';
import type { Need } from '../schema/need.js';
import type { Aggregator } from './combiner.js';
import { KeyTable } from './key-table.js';
import type { Bucket } from './run-reader.js';
import { specialise } from './specialise.js';
import { decoderFor, type ValueTables } from './value-writer.js';
import { BATCH_BYTES, BATCH_ROWS, type Reservation, type Workspace } from './workspace.js';

/** What `Choices` spends on each key, beside the part of its value that was decoded. */
const KEY_BYTES = 32;

/** The value that each key has so far, by the key's index. It is specialised, so it may use only what it is given. */
class Choices {
  /** As much of it as the reducer reads. */
  parts: unknown[] = [];
  /** Where all of it is, and which decoder knows its form. */
  offsets: number[] = [];
  sources: Decoder[] = [];

  constructor(
    private readonly choose: Aggregator['mergeCombiners'],
    private readonly table: KeyTable,
    private readonly key: KeyBuffer,
  ) {}

  offer(decoder: Decoder, count: number, source: Decoder): void {
    const { choose, table, key, parts, offsets, sources } = this;
    for (let left = count; left > 0; left--) {
      const offset = key.read(decoder.view, decoder.pos);
      decoder.pos = offset;
      const part = decoder.read();
      let index = table.find(key);
      if (index < 0) index = table.insert(key);
      else if (Object.is(choose(parts[index], part), parts[index])) continue;
      parts[index] = part;
      offsets[index] = offset;
      sources[index] = source;
    }
  }

  clear(): void {
    this.table.clear();
    [this.parts, this.offsets, this.sources] = [[], [], []];
  }
}

/**
 * Merges buckets for a reducer that only picks one of its two values, such as the later of two records. It is shown
 * just the parts that it reads. Values stay encoded otherwise, and only each key's last choice is ever built whole.
 */
export class Chooser {
  private readonly table = new KeyTable();
  private readonly key: KeyBuffer;
  private readonly choices: Choices;
  private readonly encoded = new ByteWriter();
  private readonly decoders = new Map<ValueTables, { readonly part: Decoder; readonly whole: Decoder }>();
  private readonly reservation: Reservation;

  constructor(
    { mergeCombiners, variant }: Aggregator,
    /** What the reducer reads. */
    private readonly reads: Need,
    private readonly workspace: Workspace,
  ) {
    this.key = new KeyBuffer(workspace.classes);
    this.choices = new (specialise(Choices, variant))(mergeCombiners, this.table, this.key);
    this.reservation = workspace.reserve();
  }

  /** False, with nothing kept, if the bucket does not fit. */
  async load(bucket: Bucket): Promise<boolean> {
    const { encoded, workspace } = this;
    if (bucket.bytes * 2 > workspace.limits.operator) return false;
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count, tables } of segments) {
        const start = encoded.pos;
        encoded.append(decoder.bytes);
        if (this.offer(start, count, tables as ValueTables)) continue;
        this.clear();
        return false;
      }
    }
    return true;
  }

  /** Gives the pairs, and is then ready for another bucket. */
  *rows(): Iterable<unknown[]> {
    const { table, key, encoded } = this;
    const { offsets, sources } = this.choices;
    for (const { whole } of this.decoders.values()) whole.reset(encoded.bytes);
    for (let index = 0, entry = KeyTable.FIRST; index < table.size; ) {
      const batch: unknown[] = [];
      for (let bytes = 0; index < table.size && batch.length < BATCH_ROWS && bytes < BATCH_BYTES; index++) {
        const source = sources[index];
        entry = table.load(entry, key);
        source.pos = offsets[index];
        batch.push([key.get(), source.read()]);
        bytes += source.pos - offsets[index] + key.fullSize * 4;
      }
      yield batch;
    }
    this.clear();
  }

  private offer(start: number, count: number, tables: ValueTables): boolean {
    const { choices, table, encoded, decoders } = this;
    const { classes, limits } = this.workspace;
    const known = decoders.get(tables) ?? {
      part: decoderFor(tables, classes, this.reads),
      whole: decoderFor(tables, classes),
    };
    decoders.set(tables, known);
    known.part.reset(encoded.bytes);
    known.part.pos = start;
    for (let left = count; left > 0; left -= BATCH_ROWS) {
      choices.offer(known.part, Math.min(left, BATCH_ROWS), known.whole);
      const bytes = encoded.pos * 2 + table.bytes + table.size * (KEY_BYTES + sizeOf(choices.parts.at(-1)));
      if (bytes > limits.operator) return false;
      this.reservation.set(bytes);
    }
    return true;
  }

  private clear(): void {
    this.choices.clear();
    this.encoded.pos = 0;
    this.reservation.set(0);
  }
}
