import { copyValue } from '../codec/copy.js';
import type { Decoder } from '../codec/decoder.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { sizeOf } from '../codec/size.js';
import { KeyTable } from './key-table.js';
import { keyTooLarge, refusePromise } from './refusals.js';
import type { KeyRouter } from './routing.js';
import type { Segment } from './run-reader.js';
import type { RunWriter } from './run-writer.js';
import type { WriterSamples } from './samples.js';
import { specialise } from './specialise.js';
import { BATCH_BYTES, BATCH_ROWS, type PairSink, type Reservation, type Workspace } from './workspace.js';

type Merge = (accumulator: unknown, value: unknown) => unknown;

export interface Aggregator {
  /** Undefined when a value is its own accumulator. */
  readonly create: ((value: unknown) => unknown) | undefined;
  /** Replaces `create`: each key starts from a copy of this zero value. */
  readonly seed?: readonly [zero: unknown];
  readonly mergeValue: Merge;
  readonly mergeCombiners: Merge;
  /** Tells these functions' code from that of others. */
  readonly variant: string;
}

/** Where a combiner writes what it cannot hold. */
export interface Overflow {
  readonly writer: RunWriter;
  readonly route: KeyRouter;
}

/** A table of this many keys stays in the CPU cache. It grows only while it is reducing. */
const CACHED_KEYS = 1 << 15;
const MAX_KEYS = 1 << 20;
/** Records per key below which a table is not worth its cost. */
const USEFUL_RATIO = 1.1;
const MAX_CHECK_INTERVAL = 2048;
const SIZE_SAMPLES = 8;

/** What the kernel and the combiner share. */
interface State {
  values: unknown[];
  /** Records until the next look at memory. */
  countdown: number;
  /** Records that are yet to bypass the table. */
  aside: number;
  /** The index that was touched last. */
  last: number;
}

/** The per-record code. It is specialised for each aggregator, so it may use only its arguments. */
function kernel(
  { create, mergeValue, mergeCombiners }: Aggregator,
  table: KeyTable,
  key: KeyBuffer,
  own: (accumulator: object, shared: boolean) => unknown,
  bypass: (accumulator: unknown) => boolean,
) {
  const state: State = { values: [], countdown: 1, aside: 0, last: 0 };
  const first = (value: unknown): boolean => {
    const made = create === undefined ? value : create(value);
    if (state.aside > 0) return bypass(made);
    state.last = table.insert(key);
    state.values.push(typeof made === 'object' && made !== null ? own(made, true) : made);
    return --state.countdown <= 0;
  };
  return {
    state,
    reset(): void {
      state.values = [];
    },
    add(rowKey: unknown, value: unknown): boolean {
      key.set(rowKey);
      const index = state.aside > 0 ? -1 : table.find(key);
      if (index < 0) return first(value);
      const values = state.values;
      const before = values[index];
      const after = mergeValue(before, value);
      if (typeof after !== 'object' || after === null) values[index] = after;
      else if (after !== before) values[index] = own(after, after === value);
      state.last = index;
      return --state.countdown <= 0;
    },
    /** Merges up to `count` encoded records, and says how many are left once a drain is due. */
    merge(decoder: Decoder, count: number): number {
      const values = state.values;
      for (let left = count - 1; left >= 0; left--) {
        decoder.pos = key.read(decoder.view, decoder.pos);
        const value = decoder.read();
        if (state.aside > 0) {
          if (bypass(value)) return left;
          continue;
        }
        let index = table.find(key);
        if (index < 0) {
          index = table.insert(key);
          values.push(value);
        } else {
          const after = mergeCombiners(values[index], value);
          values[index] = typeof after === 'object' && after !== null ? own(after, false) : after;
        }
        if (--state.countdown <= 0) {
          state.last = index;
          return left;
        }
      }
      return -1;
    },
  };
}

/**
 * Combines the values of each key in input order. A full table is written out and started again, and the combiner
 * stands aside for a while when keys hardly repeat. Only the map side may write out a lone key: no split helps it.
 */
export class Combiner implements PairSink {
  readonly pairs = true;
  readonly add: PairSink['add'];
  private readonly table = new KeyTable();
  private readonly key: KeyBuffer;
  private readonly kernel: ReturnType<typeof kernel>;
  private readonly reservation: Reservation;
  private overflow: Overflow | undefined;
  private capacity: number;
  private records = 0;
  private interval = 1;
  private bytes = 0;
  private asideFor = 8;

  constructor(
    aggregator: Aggregator,
    private readonly role: 'map' | 'narrow' | 'reduce',
    private readonly openOverflow: () => Overflow,
    private readonly workspace: Workspace,
    private readonly samples?: WriterSamples,
  ) {
    const key = new KeyBuffer(workspace.classes);
    this.key = key;
    this.capacity = role === 'reduce' ? MAX_KEYS : CACHED_KEYS;
    this.reservation = workspace.reserve();
    // A reducer may mutate its accumulator, so that must never be a row of the input.
    const own = (accumulator: object, shared: boolean): unknown => {
      refusePromise(accumulator);
      return shared ? copyValue(accumulator, workspace.classes) : accumulator;
    };
    const bypass = (accumulator: unknown): boolean => {
      const { writer, route } = this.overflow as Overflow;
      this.kernel.state.aside--;
      return writer.addKeyed(route(key), key, accumulator);
    };
    const { seed, mergeValue, variant } = aggregator;
    const create = seed
      ? (value: unknown) => mergeValue(copyValue(seed[0], workspace.classes), value)
      : aggregator.create;
    this.kernel = specialise(kernel, role + variant)({ ...aggregator, create }, this.table, key, own, bypass);
    this.add = this.kernel.add;
  }

  /** Merges a segment. Gives a promise only when it must wait for a write. */
  merge({ decoder, count }: Segment): Promise<void> | undefined {
    for (let left = this.kernel.merge(decoder, count); left >= 0; left = this.kernel.merge(decoder, left)) {
      const draining = this.drain();
      if (draining) return draining.then(() => this.merge({ decoder, count: left }));
    }
    return undefined;
  }

  drain(): Promise<void> | undefined {
    const { state } = this.kernel;
    if (state.countdown > 0) return this.overflow?.writer.flush();
    const { operator, group } = this.workspace.limits;
    const limit = this.role === 'reduce' ? operator : operator / 2;
    const before = this.bytes;
    this.records += this.interval;
    this.samples?.combined(this.interval, state.values[state.last]);
    this.bytes = this.measure();
    this.reservation.set(this.bytes);
    // Looks again well before the present rate of growth would reach the limit.
    const growth = Math.max(1, (this.bytes - before) / this.interval);
    this.interval = Math.ceil(Math.min(MAX_CHECK_INTERVAL, this.interval * 2, limit / 8 / growth));
    state.countdown = this.interval;

    const keys = this.table.size;
    if (keys === 1 && this.role !== 'map') {
      if (this.bytes <= group) return undefined;
      this.table.load(KeyTable.FIRST, this.key);
      throw keyTooLarge(this.key.get(), group);
    }
    if (this.bytes < limit && keys < this.capacity) return undefined;
    const useful = this.records >= keys * USEFUL_RATIO;
    if (this.bytes < limit && useful && this.capacity < MAX_KEYS) {
      this.capacity *= 2;
      return undefined;
    }
    return this.spill(useful ? 0 : keys * this.asideFor);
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
    const { table, key } = this;
    const { values } = this.kernel.state;
    const batchRows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * table.size) / table.bytes));
    for (let index = 0, entry = KeyTable.FIRST; index < table.size; ) {
      const batch: unknown[] = [];
      for (const end = Math.min(table.size, index + batchRows); index < end; index++) {
        entry = table.load(entry, key);
        batch.push([key.get(), values[index]]);
      }
      yield batch;
    }
    this.clear();
  }

  close(): void {
    this.reservation.set(0);
  }

  private async spill(aside: number): Promise<void> {
    this.overflow ??= this.openOverflow();
    const { writer, route } = this.overflow;
    const { table, key } = this;
    const { state } = this.kernel;
    for (let index = 0, entry = KeyTable.FIRST; index < table.size; index++) {
      entry = table.load(entry, key);
      if (writer.addKeyed(route(key), key, state.values[index])) await writer.flush();
    }
    this.clear();
    state.aside = aside;
    this.asideFor = aside > 0 ? Math.min(64, this.asideFor * 2) : 8;
  }

  private clear(): void {
    this.table.clear();
    this.kernel.reset();
    this.records = 0;
    this.bytes = 0;
  }

  /** An even sample stands for most accumulators. The last one touched stands for the few that take most rows. */
  private measure(): number {
    const { values, last } = this.kernel.state;
    const samples = Math.min(SIZE_SAMPLES, values.length);
    let sampled = 0;
    for (let i = 0; i < samples; i++) {
      const index = samples === values.length ? i : Math.floor(((i + 0.5) * values.length) / samples);
      if (index !== last) sampled += sizeOf(values[index]);
    }
    return this.table.bytes + values.length * (8 + sampled / samples) + sizeOf(values[last]);
  }
}
