import { KeyBuffer } from '../codec/key-buffer.js';
import { Sizer, sizeOf } from '../codec/size.js';
import { Tightener } from '../codec/tighten.js';
import { CombineKernel, type Merge, type Owner } from './combine-kernel.js';
import { type FewKeysOwner, FewKeysSink } from './few-keys-sink.js';
import { KeyTable } from './key-table.js';
import { feedKeyed, type KeyedConsumer } from './keyed-sink.js';
import { PairBatch } from './pair-batch.js';
import { keyTooLarge, refusePromise } from './refusals.js';
import type { KeyRouter } from './routing.js';
import { RowScale } from './row-scale.js';
import type { Segment } from './run-reader.js';
import type { RunWriter } from './run-writer.js';
import { FRACTIONAL_ZERO, itemCount, type WriterSamples } from './samples.js';
import { specialise } from './specialise.js';
import { ValueCopier } from './value-copier.js';
import { BATCH_BYTES, BATCH_ROWS, type Feed, type Reservation, type Workspace } from './workspace.js';

export interface Aggregator {
  /** Undefined when a value is its own accumulator. */
  readonly create: ((value: unknown) => unknown) | undefined;
  /** Replaces `create`: each key starts from a copy of this zero value. */
  readonly seed?: readonly [zero: unknown];
  readonly mergeValue: Merge;
  readonly mergeCombiners: Merge;
  /** Tells these functions' code from that of others. */
  readonly variant: string;
  /** Set where nothing reads the keys of the result, so that they need not be made. */
  readonly keyless?: boolean;
}

/** Where a combiner writes what it cannot hold. */
export interface Overflow {
  readonly writer: RunWriter;
  readonly route: KeyRouter;
}

/** A place in the table. */
interface Cursor {
  index: number;
  entry: number;
}

/** A table of this many keys stays in the CPU cache. It grows only while it is reducing. */
const CACHED_KEYS = 30_000;
const MAX_KEYS = CACHED_KEYS * 32;
/** Records per key below which a table is not worth its cost. */
const USEFUL_RATIO = 1.1;
/** Records per key from which numbers gain less by a larger table than they lose by its cache misses. */
const AMPLE_RATIO = 3;
/** The same where each key's records come together, as in sorted input, so that a larger table would gain nothing. */
const CLUSTERED_RATIO = 1.5;
const RECENT_KEYS = 64;
const MAX_CHECK_INTERVAL = 2048;
const SIZE_SAMPLES = 8;
const MANY_ITEMS = 32;
/** Values of this size could fill memory between two looks, or hide among the accumulators that are not sampled. */
const LARGE_VALUE = 8192;

/**
 * Combines the values of each key in input order. A full table is written out and started again, and the combiner
 * stands aside for a while when keys hardly repeat. Only the map side may write out a lone key: no split helps it.
 */
export class Combiner implements KeyedConsumer, Owner, FewKeysOwner {
  private readonly table = new KeyTable();
  private readonly key: KeyBuffer;
  private readonly kernel: CombineKernel;
  private readonly copier: ValueCopier;
  private readonly reservation: Reservation;
  private overflow: Overflow | undefined = undefined;
  /** For records that are being merged or written out. */
  private readonly batch: PairBatch | undefined;
  private capacity: number;
  private records = 0;
  /** Whether a key was seen to come back after many others. */
  private recurring = false;
  private interval = 1;
  private bytes = FRACTIONAL_ZERO;
  private readonly scale = new RowScale();
  private readonly tightener = new Tightener();
  /** The bytes of the large values that have come since the last census, and whether they call for another. */
  private largeBytes = 0;
  private censusDue = false;
  /** What the last census found, and by how much the samples fell short of that. */
  private counted = 0;
  private missed = 0;
  /** Records that are yet to bypass the table. */
  private aside = 0;
  private asideFor = 8;
  /** Set while the table is waiting to be written out: for how many records to stand aside then. */
  private due: number | undefined = undefined;

  constructor(
    private readonly aggregator: Aggregator,
    private readonly role: 'map' | 'narrow' | 'reduce',
    private readonly openOverflow: () => Overflow,
    private readonly workspace: Workspace,
    private readonly samples?: WriterSamples,
  ) {
    this.key = new KeyBuffer(workspace.classes);
    this.copier = new ValueCopier(workspace.classes);
    this.batch = PairBatch.create(workspace.classes);
    this.capacity = role === 'reduce' ? MAX_KEYS : CACHED_KEYS;
    this.reservation = workspace.reserve();
    const { create, seed, mergeValue, mergeCombiners, variant } = aggregator;
    const Kernel = specialise(CombineKernel, role + variant);
    this.kernel = new Kernel(seed ? 'zero' : create, mergeValue, mergeCombiners, this.table, this);
  }

  /** Combines all of a partition's pairs. */
  addAll(feed: Feed): Promise<void> {
    const variant = this.role + this.aggregator.variant;
    const Front = specialise(FewKeysSink, variant);
    return feedKeyed((rest) => feed(new Front(this.kernel, this, rest, variant)), this, this.workspace.classes);
  }

  lastKey(): unknown {
    return this.key.get();
  }

  get collects(): boolean {
    return itemCount(this.kernel.valueAt(this.kernel.last)) > MANY_ITEMS;
  }

  /** A reducer may mutate its accumulator, so that must never be a row of the input. */
  own(accumulator: object, shared: boolean): unknown {
    refusePromise(accumulator);
    return shared ? this.copier.copy(accumulator) : accumulator;
  }

  zero(): unknown {
    return this.copier.copy(this.aggregator.seed?.[0]);
  }

  add(rowKey: unknown, value: unknown): boolean {
    const { key, kernel } = this;
    key.set(rowKey);
    if (this.aside > 0) return this.bypass(key, kernel.first(value));
    const weight = this.scale.weigh(value);
    if (weight > 0 && this.scale.size >= LARGE_VALUE) this.noteLarge(weight);
    kernel.add(key, this.tightener.one(value));
    return kernel.countdown <= 0 && this.isFull();
  }

  addBatch(batch: PairBatch): boolean {
    const { kernel, aggregator } = this;
    while (batch.at < batch.count) {
      if (this.aside <= 0) {
        kernel.addBatch(batch);
        if (kernel.countdown <= 0 && this.isFull()) return true;
      } else if (aggregator.create || aggregator.seed) {
        const index = batch.at++;
        if (this.bypass(batch.keyAt(index), kernel.first(batch.numbers[index]))) return true;
      } else {
        const { writer, route } = this.overflow as Overflow;
        this.aside -= batch.count - batch.at;
        return writer.addBatch(batch, route);
      }
    }
    return false;
  }

  /** Merges a segment. Gives a promise only when it must wait for a write. */
  merge({ decoder, count }: Segment): Promise<void> | undefined {
    const { kernel, key } = this;
    const bytes = decoder.bytes.length - decoder.pos;
    if (this.aside <= 0 && count > 0 && bytes >= count * LARGE_VALUE) this.noteLarge(bytes);
    for (let left = count; left > 0; ) {
      const taken = this.aside > 0 ? 1 : Math.min(left, kernel.countdown);
      left -= taken;
      let full: boolean;
      if (this.aside > 0) {
        decoder.pos = key.read(decoder.view, decoder.pos);
        full = this.bypass(key, decoder.read());
      } else {
        kernel.merge(decoder, taken, key, this.batch);
        full = kernel.countdown <= 0 && this.isFull();
      }
      if (full) return this.drain().then(() => this.merge({ decoder, count: left }));
    }
    return undefined;
  }

  drain(): Promise<void> {
    const { due } = this;
    this.due = undefined;
    return due === undefined ? (this.overflow as Overflow).writer.flush() : this.spill(due);
  }

  /** Undefined if everything is still in the table, for `rows`. Otherwise writes out the rest. */
  async finish(): Promise<Overflow | undefined> {
    if (this.role !== 'map' && !this.overflow) return undefined;
    await this.spill(0);
    const overflow = this.overflow as Overflow;
    await overflow.writer.finish();
    this.overflow = undefined;
    this.close();
    return overflow;
  }

  /** Gives the table's pairs and leaves it empty, ready for another bucket. */
  *rows(): Iterable<unknown[]> {
    const { table } = this;
    const batchRows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * table.size) / table.bytes));
    const cursor = { index: 0, entry: KeyTable.FIRST };
    while (cursor.index < table.size) {
      const end = Math.min(table.size, cursor.index + batchRows);
      yield this.aggregator.keyless ? this.keylessPairs(cursor, end) : this.pairs(cursor, end);
    }
    this.clear();
  }

  close(): void {
    this.table.close();
    this.reservation.set(0);
  }

  private pairs(cursor: Cursor, end: number): unknown[] {
    const { table, key, kernel } = this;
    const batch: unknown[] = [];
    while (cursor.index < end) {
      cursor.entry = table.load(cursor.entry, key);
      batch.push([key.get(), kernel.valueAt(cursor.index++)]);
    }
    return batch;
  }

  private keylessPairs(cursor: Cursor, end: number): unknown[] {
    const batch: unknown[] = [];
    while (cursor.index < end) batch.push([0, this.kernel.valueAt(cursor.index++)]);
    return batch;
  }

  private bypass(key: KeyBuffer, accumulator: unknown): boolean {
    const { writer, route } = this.overflow as Overflow;
    this.aside--;
    return writer.addKeyed(route.bucketOf(key), key, accumulator);
  }

  isFull(): boolean {
    const { kernel } = this;
    const { operator, group } = this.workspace.limits;
    const limit = this.role === 'reduce' ? operator : operator / 2;
    const before = this.bytes;
    this.records += this.interval;
    this.samples?.combined(this.interval, kernel.valueAt(kernel.last));
    this.bytes = this.measure(this.table.size === 1 && this.role !== 'map');
    this.reservation.set(this.bytes);
    // Looks again well before the present rate of growth would reach the limit.
    const growth = Math.max(1, (this.bytes - before) / this.interval);
    this.interval = Math.ceil(Math.min(MAX_CHECK_INTERVAL, this.interval * 2, limit / 8 / growth)) | 0;
    kernel.countdown = this.interval;

    const keys = this.table.size;
    this.recurring ||= kernel.last < keys - RECENT_KEYS;
    if (keys === 1 && this.role !== 'map') {
      if (this.bytes <= group) return false;
      this.table.load(KeyTable.FIRST, this.key);
      throw keyTooLarge(this.key.get(), group);
    }
    if (this.bytes < limit && keys < this.capacity) return false;
    const useful = this.records >= keys * USEFUL_RATIO;
    const ratio = !this.recurring ? CLUSTERED_RATIO : kernel.numeric ? AMPLE_RATIO : Number.POSITIVE_INFINITY;
    const ample = this.role === 'map' && this.records >= keys * ratio;
    if (this.bytes < limit && useful && !ample && this.capacity < MAX_KEYS) {
      this.capacity *= 2;
      return false;
    }
    this.due = useful ? 0 : keys * this.asideFor;
    return true;
  }

  private async spill(aside: number): Promise<void> {
    this.overflow ??= this.openOverflow();
    const cursor = { index: 0, entry: KeyTable.FIRST };
    while (this.writeOut(cursor, this.overflow)) await this.overflow.writer.flush();
    this.clear();
    this.aside = aside;
    this.asideFor = aside > 0 ? Math.min(64, this.asideFor * 2) : 8;
  }

  /** True when the writer is full. The loop stands apart, as V8 is slow to optimise an async function. */
  private writeOut(cursor: Cursor, { writer, route }: Overflow): boolean {
    const { table, key, kernel } = this;
    while (this.batch && kernel.numeric && cursor.index < table.size) {
      cursor.entry = table.loadAll(cursor.entry, table.size - cursor.index, this.batch);
      if (this.batch.count === 0) break;
      kernel.copyNumbers(cursor.index, this.batch);
      cursor.index += this.batch.count;
      if (writer.addBatch(this.batch, route)) return true;
    }
    while (cursor.index < table.size) {
      cursor.entry = table.load(cursor.entry, key);
      if (writer.addKeyed(route.bucketOf(key), key, kernel.valueAt(cursor.index++))) return true;
    }
    return false;
  }

  private clear(): void {
    this.table.clear();
    this.kernel.reset();
    this.records = 0;
    this.recurring = false;
    this.bytes = 0;
    this.largeBytes = 0;
    this.counted = 0;
    this.missed = 0;
  }

  /** Once there are enough of them, has the next record bring a census. */
  private noteLarge(bytes: number): void {
    this.largeBytes += bytes;
    if (this.largeBytes < Math.max(this.workspace.limits.operator / 8, this.bytes / 4)) return;
    this.largeBytes = 0;
    this.censusDue = true;
    this.interval = Math.max(1, this.interval - this.kernel.countdown + 1);
    this.kernel.countdown = 1;
  }

  /** A `lone` key may be refused, so it is not found too large by samples alone. */
  private measure(lone: boolean): number {
    const { kernel, table } = this;
    if (kernel.numeric) return table.bytes + table.size * 16;
    const sampled = this.sample();
    if (this.censusDue || (lone && sampled + this.missed > this.workspace.limits.group)) {
      const sizer = new Sizer('census');
      this.counted = table.bytes + table.size * 8;
      for (let index = 0; index < table.size; index++) this.counted += sizer.of(kernel.valueAt(index));
      this.missed = this.counted - sampled;
      this.censusDue = false;
    }
    return Math.max(this.counted, sampled + (lone ? this.missed : Math.max(0, this.missed)));
  }

  /** An even sample stands for most accumulators. The last one touched stands for the few that take most rows. */
  private sample(): number {
    const { kernel, table } = this;
    const { size } = table;
    const samples = Math.min(SIZE_SAMPLES, size);
    let sampled = 0;
    for (let i = 0; i < samples; i++) {
      const index = samples === size ? i : Math.floor(((i + 0.5) * size) / samples);
      if (index !== kernel.last) sampled += sizeOf(kernel.valueAt(index));
    }
    return table.bytes + size * (8 + sampled / samples) + sizeOf(kernel.valueAt(kernel.last));
  }
}
