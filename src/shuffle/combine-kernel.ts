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
  /** The accumulators, by their keys' indices. */
  values: unknown[] = [];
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
    this.values = [];
  }

  first(value: unknown): unknown {
    const { create, mergeValue } = this;
    return create === undefined ? value : create === 'zero' ? mergeValue(this.owner.zero(), value) : create(value);
  }

  add(key: KeyBuffer, value: unknown): void {
    const found = this.table.find(key);
    this.last = found < 0 ? this.table.insert(key) : found;
    this.put(this.last, value);
    this.countdown--;
  }

  /** Stops early for a look at memory. */
  addBatch(batch: PairBatch): void {
    const { indices, numbers, at } = batch;
    const end = Math.min(batch.count, at + this.countdown);
    this.table.numberAll(batch, end);
    for (let i = at; i < end; i++) this.put(indices[i], numbers[i]);
    this.last = indices[end - 1];
    this.countdown -= end - at;
    batch.at = end;
  }

  /** Merges `count` encoded records. */
  merge(decoder: Decoder, count: number, key: KeyBuffer): void {
    const { values, table, mergeCombiners } = this;
    let index = 0;
    for (let left = count; left > 0; left--) {
      decoder.pos = key.read(decoder.view, decoder.pos);
      const value = decoder.read();
      index = table.find(key);
      if (index < 0) {
        index = table.insert(key);
        values.push(value);
      } else {
        const after = mergeCombiners(values[index], value);
        values[index] = typeof after === 'object' && after !== null ? this.owner.own(after, false) : after;
      }
    }
    this.last = index;
    this.countdown -= count;
  }

  private put(index: number, value: unknown): void {
    const { values, mergeValue } = this;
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
