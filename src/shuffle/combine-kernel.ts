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
    if (found >= 0) this.mergeInto(found, value);
    else this.start(this.table.insert(key), value);
  }

  /** For a key that has an accumulator. */
  mergeInto(index: number, value: unknown): void {
    const { mergeValue, values, numbers } = this;
    this.last = index;
    this.countdown--;
    const before = values ? values[index] : numbers[index];
    const after = mergeValue(before, value);
    if (values) {
      if (typeof after !== 'object' || after !== before) values[index] = this.owned(after, after === value);
    } else if (typeof after === 'number') numbers[index] = after;
    else this.boxed()[index] = this.owned(after, after === value);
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
    for (let left = count; left > 0; ) {
      const taken = batch ? this.mergeBatch(decoder, left, batch) : 0;
      left -= taken > 0 ? taken : this.mergeEach(decoder, Math.min(left, 256), key);
    }
    this.countdown -= count;
  }

  private start(index: number, value: unknown): void {
    const made = this.owned(this.first(value), true);
    this.last = index;
    this.countdown--;
    if (!this.values && typeof made === 'number') this.reserved()[this.count++] = made;
    else (this.values ?? this.boxed()).push(made);
  }

  /** Gives how many records it took. */
  private mergeBatch(decoder: Decoder, most: number, batch: PairBatch): number {
    const numeric = this.numeric && batch.read(decoder, most) > 0;
    if (!numeric && batch.readAny(decoder, most) === 0) return 0;
    const { indices, numbers, count } = batch;
    this.table.numberAll(batch, count);
    if (numeric) for (let i = this.mergeNumbers(batch); i < count; i++) this.mergeOne(indices[i], numbers[i]);
    else {
      if (!this.values) this.boxed();
      for (let i = 0; i < count; i++) this.mergeOne(indices[i], batch.valueAt(i));
    }
    this.last = indices[count - 1];
    batch.at = count;
    return count;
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
    this.boxed()[index] = this.owned(accumulator, index === count);
    return next;
  }

  private owned(accumulator: unknown, shared: boolean): unknown {
    if (typeof accumulator !== 'object' || accumulator === null) return accumulator;
    // Most results need nothing of the owner, and here the test sees few hidden classes.
    const plain = !shared && (accumulator as { then?: unknown }).then === undefined;
    return plain ? accumulator : this.owner.own(accumulator, shared);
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

  private mergeEach(decoder: Decoder, count: number, key: KeyBuffer): number {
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
    return count;
  }

  private mergeOne(index: number, value: unknown): void {
    const { mergeCombiners } = this;
    const values = this.values as unknown[];
    if (index === values.length) {
      values.push(value);
      return;
    }
    values[index] = this.owned(mergeCombiners(values[index], value), false);
  }

  private put(values: unknown[], index: number, value: unknown): void {
    const { mergeValue } = this;
    if (index === values.length) {
      values.push(this.owned(this.first(value), true));
      return;
    }
    const before = values[index];
    const after = mergeValue(before, value);
    if (typeof after !== 'object' || after !== before) values[index] = this.owned(after, after === value);
  }
}
