import type { Decoder } from '../codec/decoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import type { KeyTable } from './key-table.js';
import type { PairBatch } from './pair-batch.js';

export type Merge = (accumulator: unknown, value: unknown) => unknown;

/** Makes an accumulator the combiner's own. `shared` says that the input may hold the same object. */
export interface Owner {
  own(accumulator: object, shared: boolean): unknown;
  /** A fresh zero value. */
  zero(): unknown;
}

/** A combiner's code for each record. It is specialised for each aggregator, so it may use only what it is given. */
export class CombineKernel {
  /** The accumulators by their keys' indices, unboxed for as long as all are numbers. */
  private numbers = new Float64Array(64);
  private values: unknown[] | undefined = undefined;
  /** How many of `numbers` are in use. */
  private count = 0;
  /** Records until the next look at memory. */
  countdown = 1;
  /** The index that was touched last. */
  last = 0;

  constructor(
    /** How a key starts: from this function, from a zero value, or with neither from its first value itself. */
    private readonly create: ((value: unknown) => unknown) | 'zero' | undefined,
    private readonly mergeValue: Merge,
    private readonly mergeCombiners: Merge,
    private readonly table: KeyTable,
    private readonly owner: Owner,
  ) {}

  reset(): void {
    this.values = undefined;
    this.count = 0;
  }

  get numeric(): boolean {
    return this.values === undefined;
  }

  valueAt(index: number): unknown {
    if (this.values) return this.values[index];
    const number = this.numbers[index];
    // As an integer, a whole number needs no box.
    return number > 0 && (number | 0) === number ? number | 0 : number;
  }

  /** While it is numeric: makes accumulators from `start` on the values of a batch. */
  copyNumbers(start: number, batch: PairBatch): void {
    batch.numbers.set(this.numbers.subarray(start, start + batch.count));
  }

  first(value: unknown): unknown {
    const { create, mergeValue } = this;
    return create === undefined ? value : create === 'zero' ? mergeValue(this.owner.zero(), value) : create(value);
  }

  add(key: KeyBuffer, value: unknown): void {
    const found = this.table.find(key);
    this.last = found < 0 ? this.table.insert(key) : found;
    this.put(this.values ?? this.boxed(), this.last, value);
    this.countdown--;
  }

  /** Stops early for a look at memory. */
  addBatch(batch: PairBatch): void {
    const { indices, numbers, at } = batch;
    const end = Math.min(batch.count, at + this.countdown);
    this.table.numberAll(batch, end);
    const next = this.values ? at : this.addNumbers(batch, end);
    for (let i = next; i < end; i++) this.put(this.values as unknown[], indices[i], numbers[i]);
    this.last = indices[end - 1];
    this.countdown -= end - at;
    batch.at = end;
  }

  /** Merges `count` encoded records. */
  merge(decoder: Decoder, count: number, key: KeyBuffer, batch: PairBatch | undefined): void {
    let left = count;
    while (left > 0 && batch && this.numeric && batch.read(decoder, left) > 0) {
      this.table.numberAll(batch, batch.count);
      const next = this.mergeNumbers(batch);
      for (let i = next; i < batch.count; i++) this.mergeOne(batch.indices[i], batch.numbers[i]);
      this.last = batch.indices[batch.count - 1];
      batch.at = batch.count;
      left -= batch.count;
    }
    if (left > 0) this.mergeAny(decoder, left, key);
    this.countdown -= count;
  }

  /** Goes on until an accumulator is no number, and gives the first pair that is left. */
  private addNumbers({ indices, numbers, at }: PairBatch, end: number): number {
    const { mergeValue } = this;
    const totals = this.reserved();
    let { count } = this;
    for (let i = at; i < end; i++) {
      const index = indices[i];
      const after = index < count ? mergeValue(totals[index], numbers[i]) : this.first(numbers[i]);
      if (typeof after !== 'number') return this.leaveNumbers(count, index, after, i + 1);
      totals[index] = after;
      count += (count - 1 - index) >>> 31;
    }
    this.count = count;
    return end;
  }

  private mergeNumbers({ indices, numbers, count: end }: PairBatch): number {
    const { mergeCombiners } = this;
    const totals = this.reserved();
    let { count } = this;
    for (let i = 0; i < end; i++) {
      const index = indices[i];
      const after = index < count ? mergeCombiners(totals[index], numbers[i]) : numbers[i];
      if (typeof after !== 'number') return this.leaveNumbers(count, index, after, i + 1);
      totals[index] = after;
      count += (count - 1 - index) >>> 31;
    }
    this.count = count;
    return end;
  }

  private leaveNumbers(count: number, index: number, accumulator: unknown, next: number): number {
    this.count = count;
    const isObject = typeof accumulator === 'object' && accumulator !== null;
    this.boxed()[index] = isObject ? this.owner.own(accumulator, index === count) : accumulator;
    return next;
  }

  private reserved(): Float64Array {
    if (this.numbers.length < this.table.size) {
      const grown = new Float64Array(this.table.size * 2);
      grown.set(this.numbers);
      this.numbers = grown;
    }
    return this.numbers;
  }

  private boxed(): unknown[] {
    const values: unknown[] = [];
    for (let index = 0; index < this.count; index++) values.push(this.valueAt(index));
    this.values = values;
    return values;
  }

  private mergeAny(decoder: Decoder, count: number, key: KeyBuffer): void {
    const { table } = this;
    let index = 0;
    if (!this.values) this.boxed();
    for (let left = count; left > 0; left--) {
      decoder.pos = key.read(decoder.view, decoder.pos);
      const value = decoder.read();
      index = table.find(key);
      if (index < 0) index = table.insert(key);
      this.mergeOne(index, value);
    }
    this.last = index;
  }

  private mergeOne(index: number, value: unknown): void {
    const { mergeCombiners } = this;
    const values = this.values as unknown[];
    if (index === values.length) {
      values.push(value);
      return;
    }
    const after = mergeCombiners(values[index], value);
    values[index] = typeof after === 'object' && after !== null ? this.owner.own(after, false) : after;
  }

  private put(values: unknown[], index: number, value: unknown): void {
    const { mergeValue } = this;
    if (index === values.length) {
      const made = this.first(value);
      values.push(typeof made === 'object' && made !== null ? this.owner.own(made, true) : made);
      return;
    }
    const before = values[index];
    const after = mergeValue(before, value);
    if (typeof after !== 'object' || after === null) values[index] = after;
    else if (after !== before) values[index] = this.owner.own(after, after === value);
  }
}
