import { nanosOf } from '../../../codec/fine-time.js';
import { valueIn } from '../../../columns/batch-rows.js';
import type { Column, StringColumn } from '../../../columns/column.js';
import { DAY } from '../../../schema/logical-values.js';
import type { LeafType } from '../../../schema/stored-type.js';
import { misfit } from '../../../schema/stored-values.js';
import { type ColumnType, columnType } from './column-types.js';
import { doubled, type LeafBuffer, type LeafValues, Presence } from './field-buffer.js';
import type { NumberDictionary } from './number-dictionary.js';
import { packBits } from './runs.js';
import { unscaledBytes, unscaledNumber, unscaledText } from './short-decimals.js';

const KINDS = ['number', 'int32', 'bigint', 'date', 'day', 'decimal'] as const;
const TICKS_A_MILLI: Partial<Record<LeafType['kind'], number>> = { date: 1, 'timestamp-micros': 1000 };

function doubleBounds(doubles: Float64Array): { min?: number; max?: number; nans: number } {
  let min = Infinity;
  let max = -Infinity;
  let nans = 0;
  for (let i = 0; i < doubles.length; i++) {
    const value = doubles[i];
    if (value < min) min = value;
    if (value > max) max = value;
    if (Number.isNaN(value)) nans++;
  }
  // The format asks for the zero that covers both.
  return min > max ? { nans } : { min: min === 0 ? -0 : min, max: max === 0 ? 0 : max, nans };
}

function bigintBounds(bigints: BigInt64Array | BigUint64Array): { min?: bigint; max?: bigint } {
  let least = 0;
  let most = 0;
  for (let i = 1; i < bigints.length; i++) {
    if (bigints[i] < bigints[least]) least = i;
    if (bigints[i] > bigints[most]) most = i;
  }
  return { min: bigints[least], max: bigints[most] };
}

function boundsOf(
  { buffer, length }: Int32Array,
  Integers: typeof BigInt64Array | typeof BigUint64Array | false,
): { min?: number | bigint; max?: number | bigint; nans?: number } {
  return Integers
    ? bigintBounds(new Integers(buffer as ArrayBuffer, 0, length / 2))
    : doubleBounds(new Float64Array(buffer, 0, length / 2));
}

/** A field that is stored in at most 64 bits. Each value is held as a 64-bit integer if it is stored so, or else as a double. */
export class NumberBuffer implements LeafBuffer {
  readonly bytes = 0;
  private readonly presence: Presence;
  /** One of our own literals. V8 compares a string that came in a message by its characters. */
  private readonly kind: (typeof KINDS)[number] | undefined;
  private readonly ticksAMilli: number;
  /** For a decimal: its scale, and what all unscaled values are below. */
  private readonly scale: number;
  private readonly bound: number;
  private readonly stored: ColumnType;
  private count = 0;
  private words: Int32Array = new Int32Array(64);
  private doubles: Float64Array = new Float64Array(this.words.buffer);
  private bigints: BigInt64Array = new BigInt64Array(this.words.buffer);

  constructor(
    private readonly name: string,
    type: LeafType,
    private readonly dictionary: NumberDictionary,
  ) {
    this.presence = new Presence(name, type.required);
    this.kind = KINDS.find((kind) => kind === type.kind && !type.exact?.includes('int'));
    this.scale = type.kind === 'decimal' ? type.scale : 0;
    this.bound = type.kind === 'decimal' ? 10 ** Math.min(type.precision, 15) : 0;
    this.ticksAMilli = TICKS_A_MILLI[type.kind] ?? 0;
    this.stored = columnType(type);
  }

  add(value: unknown): void {
    if (this.count === this.doubles.length) this.grow();
    if (typeof value === 'number') this.addNumber(value);
    else if (value === null || value === undefined) this.presence.addNull(this.count);
    else if (value instanceof Date) this.addDate(value);
    else if (typeof value === 'string' && this.kind === 'decimal')
      this.addDecimal(unscaledText(value, this.scale), value);
    else this.addAny(value);
  }

  addColumn(column: Column, start: number, end: number): void {
    while (this.count + end - start > this.doubles.length) this.grow();
    const { type, nulls } = column;
    if (!nulls && type === this.kind && (type === 'number' || type === 'bigint')) {
      if (column.type === 'bigint') this.bigints.set(column.values.subarray(start, end), this.count);
      else this.doubles.set(column.values.subarray(start, end), this.count);
      this.count += end - start;
      return;
    }
    if (column.type === 'string' && this.kind === 'decimal') {
      this.addDecimals(column, start, end);
      return;
    }
    for (let i = start; i < end; i++) {
      if (nulls?.[i]) this.presence.addNull(this.count);
      else if (type === 'number') this.addNumber(column.values[i]);
      else if (type === 'date') this.addTime(column.values[i]);
      else this.addAny(valueIn(column, i));
    }
  }

  drain(): LeafValues {
    const { count, words } = this;
    const { type, converted_type } = this.stored.element;
    this.count = 0;
    const distinct = type === 'BOOLEAN' ? undefined : this.dictionary.of(words, count);
    const all = words.subarray(0, count * 2);
    let bounds = boundsOf(
      distinct?.entries ?? all,
      type === 'INT64' && (converted_type === 'UINT_64' ? BigUint64Array : BigInt64Array),
    );
    if (distinct && bounds.nans) bounds = boundsOf(all, false);
    // The library takes a decimal's bound for unscaled only if it is a bigint.
    const typed = type === 'BOOLEAN' ? Boolean : this.kind === 'decimal' ? BigInt : undefined;
    const [min, max] = [bounds.min, bounds.max].map((bound) => (typed && bound !== undefined ? typed(bound) : bound));
    return {
      ...this.presence.drain(count),
      count,
      min,
      max,
      nans: type === 'DOUBLE' || type === 'FLOAT' ? bounds.nans : undefined,
      dictionary: distinct && {
        size: distinct.entries.length / 2,
        plain: this.plainOf(distinct.entries),
        codes: distinct.codes,
      },
      plain: (start, end) => this.plainOf(words.subarray(start * 2, end * 2)),
    };
  }

  private plainOf({ buffer, byteOffset, byteLength }: Int32Array): Uint8Array {
    const { type } = this.stored.element;
    if (type === 'INT64' || type === 'DOUBLE') return new Uint8Array(buffer, byteOffset, byteLength);
    const doubles = new Float64Array(buffer, byteOffset, byteLength / 8);
    if (type === 'FLOAT') return new Uint8Array(new Float32Array(doubles).buffer);
    const integers = new Int32Array(doubles);
    if (type === 'INT32') return new Uint8Array(integers.buffer);
    const bits = new Uint8Array(Math.ceil(integers.length / 8));
    packBits(integers, 0, integers.length, 1, bits, 0);
    return bits;
  }

  private grow(): void {
    this.words = doubled(this.words);
    this.doubles = new Float64Array(this.words.buffer);
    this.bigints = new BigInt64Array(this.words.buffer);
  }

  // The next few spare the usual values a trip through bigints.

  private addNumber(value: number): void {
    const { kind } = this;
    if (kind === 'number') this.doubles[this.count++] = value;
    else if (kind === 'int32' && (value | 0) === value) this.doubles[this.count++] = value | 0;
    else if (kind === 'bigint' && Number.isSafeInteger(value)) this.addInteger(value);
    else if (kind === 'decimal') this.addDecimal(unscaledNumber(value, this.scale), value);
    else this.addAny(value);
  }

  private addDecimals(column: StringColumn, start: number, end: number): void {
    const { nulls, bytes, offsets, codes } = column;
    for (let i = start; i < end; i++) {
      if (nulls?.[i]) {
        this.presence.addNull(this.count);
        continue;
      }
      const entry = codes ? codes[i] : i;
      const unscaled = unscaledBytes(bytes, offsets[entry], offsets[entry + 1], this.scale);
      this.addDecimal(unscaled, Math.abs(unscaled) < this.bound ? unscaled : valueIn(column, i));
    }
  }

  /** `unscaled` is NaN where it could not be found quickly. */
  private addDecimal(unscaled: number, value: unknown): void {
    if (!(Math.abs(unscaled) < this.bound)) this.addAny(value);
    else if (this.stored.element.type === 'INT64') this.addInteger(unscaled);
    else this.doubles[this.count++] = unscaled | 0;
  }

  private addDate(date: Date): void {
    const nanos = nanosOf(date);
    const micros = date.getTime() * 1000 + nanos / 1000;
    if (nanos === 0) this.addTime(date.getTime());
    else if (this.ticksAMilli === 1000 && nanos % 1000 === 0 && Number.isSafeInteger(micros)) this.addInteger(micros);
    else this.addAny(date);
  }

  private addTime(millis: number): void {
    const ticks = millis * this.ticksAMilli;
    if (this.ticksAMilli > 0 && Number.isSafeInteger(ticks)) this.addInteger(ticks);
    else if (this.kind === 'day' && Math.round(millis / DAY) * DAY === millis)
      this.doubles[this.count++] = (millis / DAY) | 0;
    else this.addAny(new Date(millis));
  }

  private addInteger(value: number): void {
    this.words[2 * this.count] = value;
    this.words[2 * this.count++ + 1] = Math.floor(value / 2 ** 32);
  }

  private addAny(value: unknown): void {
    const stored = this.stored.store(value);
    if (stored === undefined) throw misfit(this.name, value, this.stored.label);
    if (this.stored.element.type === 'INT64') this.bigints[this.count++] = stored as bigint;
    else this.doubles[this.count++] = Number(stored);
  }
}
