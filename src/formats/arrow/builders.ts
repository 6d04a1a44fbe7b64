import { ByteWriter } from '../../codec/bytes.js';
import { nanosOf } from '../../codec/fine-time.js';
import { valueIn } from '../../columns/batch-rows.js';
import type { Column } from '../../columns/column.js';
import { DAY } from '../../schema/logical-values.js';
import type { LeafType } from '../../schema/stored-type.js';
import { misfit, storerOf } from '../../schema/stored-values.js';
import { type ArrowField, TypeId, widthOf } from './fields.js';
import type { BatchParts } from './messages.js';

/** The bytes that the builders of one batch hold. */
export interface Meter {
  bytes: number;
}

function putBit(bits: ByteWriter, index: number, value: number): void {
  if ((index & 7) === 0) bits.byte(0);
  bits.bytes[index >> 3] |= value << (index & 7);
}

/** Hands over what was written, which is valid until more is. */
export function drained(out: ByteWriter): Uint8Array {
  const bytes = out.bytes.subarray(0, out.pos);
  out.pos = 0;
  return bytes;
}

/** Checks the values of one field, and holds them in Arrow's layout. */
export abstract class Builder {
  length = 0;
  private nulls = 0;
  private readonly bitmap = new ByteWriter(16);

  constructor(protected readonly meter: Meter) {}

  add(value: unknown): void {
    const isNull = value === null || value === undefined;
    if (isNull) this.putNull();
    else this.put(value);
    this.mark(isNull);
  }

  addColumn(column: Column, start: number, end: number): void {
    for (let row = start; row < end; row++) {
      if (column.nulls?.[row]) this.add(null);
      else if (this.putFrom(column, row)) this.mark(false);
      else this.add(valueIn(column, row));
    }
  }

  /** Adds its array to a batch, and starts afresh. */
  drain(parts: BatchParts): void {
    const bitmap = drained(this.bitmap);
    parts.nodes.push([this.length, this.nulls]);
    parts.buffers.push(this.nulls > 0 ? bitmap : bitmap.subarray(0, 0));
    this.length = this.nulls = 0;
  }

  protected abstract put(value: unknown): void;
  protected abstract putNull(): void;

  /** Takes a value straight from a column. False leaves it to `put`. */
  protected putFrom(_column: Column, _row: number): boolean {
    return false;
  }

  private mark(isNull: boolean): void {
    putBit(this.bitmap, this.length++, isNull ? 0 : 1);
    if (isNull) this.nulls++;
    this.meter.bytes += 4;
  }
}

/** Where each value of varying length ends. */
export class Offsets {
  private readonly out = new ByteWriter(16);

  add(end: number): void {
    const { out } = this;
    out.ensure(8);
    out.pos ||= 4;
    out.view.setInt32(out.pos, end, true);
    out.pos += 4;
  }

  drain(): Uint8Array {
    this.out.pos ||= 4;
    return drained(this.out);
  }
}

abstract class LeafBuilder extends Builder {
  protected readonly out = new ByteWriter(16);
  private readonly storer: (value: unknown) => unknown;

  constructor(
    protected readonly type: LeafType,
    private readonly path: string,
    meter: Meter,
  ) {
    super(meter);
    this.storer = storerOf(type);
  }

  protected stored(value: unknown): unknown {
    const stored = this.storer(value);
    if (stored !== undefined) return stored;
    const { type } = this;
    const kind = type.kind === 'decimal' ? `decimal(${type.precision},${type.scale})` : type.kind;
    throw misfit(this.path, value, type.exact ?? (kind === 'unknown' ? 'string (its first rows were all null)' : kind));
  }
}

class NullBuilder extends LeafBuilder {
  override drain(parts: BatchParts): void {
    super.drain(parts);
    parts.buffers.pop();
  }

  protected put(value: unknown): void {
    this.stored(value);
  }

  protected putNull(): void {}
}

class BooleanBuilder extends LeafBuilder {
  override drain(parts: BatchParts): void {
    super.drain(parts);
    parts.buffers.push(drained(this.out));
  }

  protected put(value: unknown): void {
    putBit(this.out, this.length, Number(this.stored(value)));
  }

  protected putNull(): void {
    putBit(this.out, this.length, 0);
  }
}

class FixedBuilder extends LeafBuilder {
  private readonly width: number;
  private readonly isFloat: boolean;
  /** For a date or a timestamp: the milliseconds in one of its units. */
  private readonly unitMillis: number;

  constructor(field: ArrowField, type: LeafType, path: string, meter: Meter) {
    super(type, path, meter);
    this.width = widthOf(field) as number;
    this.isFloat = field.type === TypeId.Float && field.unit > 0;
    this.unitMillis = field.type === TypeId.Date ? DAY : field.type === TypeId.Timestamp ? 1000 ** (1 - field.unit) : 0;
  }

  override drain(parts: BatchParts): void {
    super.drain(parts);
    parts.buffers.push(drained(this.out));
  }

  protected put(value: unknown): void {
    if (value instanceof Date && nanosOf(value) === 0 && this.putMillis(value.getTime())) return;
    const stored = this.stored(value);
    if (typeof stored === 'number') this.putNumber(stored);
    else if (typeof stored === 'bigint') this.putBigint(stored);
    else {
      const at = this.take();
      this.out.bytes.set(stored as Uint8Array, at);
    }
  }

  protected putNull(): void {
    const at = this.take();
    for (let i = 0; i < this.width; i++) this.out.bytes[at + i] = 0;
  }

  protected override putFrom(column: Column, row: number): boolean {
    return column.type === 'date' && this.putMillis(column.values[row]);
  }

  /** Without making a bigint, where that is exact. */
  private putMillis(millis: number): boolean {
    const { unitMillis } = this;
    const units = unitMillis >= 1 ? millis / unitMillis : millis * Math.round(1 / unitMillis);
    if (!Number.isSafeInteger(units)) return false;
    this.putNumber(units);
    return true;
  }

  private putNumber(value: number): void {
    const { width } = this;
    const at = this.take();
    const { view } = this.out;
    if (this.isFloat) {
      if (width === 8) view.setFloat64(at, value, true);
      else view.setFloat32(at, value, true);
    } else if (width === 1) view.setInt8(at, value);
    else if (width === 2) view.setInt16(at, value, true);
    else {
      view.setInt32(at, value, true);
      if (width === 8) view.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
    }
  }

  private putBigint(value: bigint): void {
    const at = this.take();
    const { view } = this.out;
    view.setBigInt64(at, value, true);
    for (let i = 8; i < this.width; i += 8) view.setBigInt64(at + i, value >> BigInt(8 * i), true);
  }

  private take(): number {
    const { out, width } = this;
    out.ensure(width);
    out.pos += width;
    this.meter.bytes += width;
    return out.pos - width;
  }
}

class BytesBuilder extends LeafBuilder {
  private readonly offsets = new Offsets();
  private readonly encoder = new TextEncoder();
  private readonly isText = this.type.kind !== 'bytes';

  override drain(parts: BatchParts): void {
    super.drain(parts);
    parts.buffers.push(this.offsets.drain(), drained(this.out));
  }

  protected put(value: unknown): void {
    if (this.isText && typeof value === 'string' && this.putAscii(value)) return;
    const stored = this.stored(value) as string | Uint8Array;
    const { out } = this;
    if (typeof stored !== 'string') this.putBytes(stored, 0, stored.length);
    else {
      out.ensure(3 * stored.length);
      this.end(this.encoder.encodeInto(stored, out.bytes.subarray(out.pos)).written);
    }
  }

  protected putNull(): void {
    this.end(0);
  }

  protected override putFrom(column: Column, row: number): boolean {
    if (column.type !== 'string' || !this.isText) return false;
    const entry = column.codes ? column.codes[row] : row;
    this.putBytes(column.bytes, column.offsets[entry], column.offsets[entry + 1]);
    return true;
  }

  /** For a short string, a loop costs less than a call to the encoder. */
  private putAscii(text: string): boolean {
    if (text.length > 64) return false;
    this.out.ensure(text.length);
    const { bytes, pos } = this.out;
    let seen = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      bytes[pos + i] = code;
      seen |= code;
    }
    if (seen < 128) this.end(text.length);
    return seen < 128;
  }

  private putBytes(source: Uint8Array, from: number, to: number): void {
    this.out.ensure(to - from);
    const { bytes, pos } = this.out;
    if (to - from > 64) bytes.set(source.subarray(from, to), pos);
    else for (let i = 0; i < to - from; i++) bytes[pos + i] = source[from + i];
    this.end(to - from);
  }

  private end(length: number): void {
    this.out.pos += length;
    this.meter.bytes += length;
    this.offsets.add(this.out.pos);
  }
}

export function leafBuilder(field: ArrowField, type: LeafType, path: string, meter: Meter): Builder {
  if (widthOf(field) !== undefined) return new FixedBuilder(field, type, path, meter);
  if (field.type === TypeId.Null) return new NullBuilder(type, path, meter);
  return field.type === TypeId.Bool ? new BooleanBuilder(type, path, meter) : new BytesBuilder(type, path, meter);
}
