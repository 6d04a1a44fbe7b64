// As much of FlatBuffers as Arrow's metadata uses. A field is known by its place in its table's definition.
// flechette takes only whole buffers and trusts their lengths, so it could neither stream nor refuse damage.

import { ByteWriter, viewOf } from '../../codec/bytes.js';
import { decodeUtf8 } from '../../io/utf8.js';

/** Reads a table. Nothing is trusted: a position outside the bytes throws, and so does a length that they cannot hold. */
export class FlatTable {
  private constructor(
    private readonly view: DataView,
    private readonly start: number,
  ) {}

  static root(bytes: Uint8Array): FlatTable {
    const view = viewOf(bytes);
    return new FlatTable(view, view.getUint32(0, true));
  }

  /** A signed integer, or a boolean as 0 or 1. */
  integer(field: number, bytes: 1 | 2 | 4 | 8, otherwise = 0): number {
    const { view } = this;
    const at = this.find(field);
    if (at === 0) return otherwise;
    if (bytes === 8) return Number(view.getBigInt64(at, true));
    return bytes === 4 ? view.getInt32(at, true) : bytes === 2 ? view.getInt16(at, true) : view.getInt8(at);
  }

  string(field: number): string | undefined {
    const { start, count } = this.vector(field, 1);
    const { buffer, byteOffset } = this.view;
    return start === 0 ? undefined : decodeUtf8(new Uint8Array(buffer, byteOffset + start, count));
  }

  table(field: number): FlatTable | undefined {
    const at = this.find(field);
    return at === 0 ? undefined : new FlatTable(this.view, this.follow(at));
  }

  tables(field: number): FlatTable[] {
    return this.structs(field, 4, (view, at) => new FlatTable(view, this.follow(at)));
  }

  structs<T>(field: number, bytes: number, read: (view: DataView, at: number) => T): T[] {
    const { start, count } = this.vector(field, bytes);
    return Array.from({ length: count }, (_, i) => read(this.view, start + i * bytes));
  }

  private vector(field: number, bytes: number): { start: number; count: number } {
    const at = this.find(field);
    if (at === 0) return { start: 0, count: 0 };
    const start = this.follow(at) + 4;
    const count = this.view.getUint32(start - 4, true);
    if (start + count * bytes > this.view.byteLength) throw new Error('its metadata is cut short');
    return { start, count };
  }

  private follow(at: number): number {
    return at + this.view.getUint32(at, true);
  }

  /** 0 for a field that is left out. */
  private find(field: number): number {
    const { view, start } = this;
    const slots = start - view.getInt32(start, true);
    const offset = 4 + 2 * field < view.getUint16(slots, true) ? view.getUint16(slots + 4 + 2 * field, true) : 0;
    return offset && start + offset;
  }
}

/** A field to write. An array is a table, and `longs` is a vector of structs that are made of 64-bit integers. */
export type FlatValue =
  | undefined
  | number
  | string
  | readonly FlatValue[]
  | { readonly tables: readonly (readonly FlatValue[])[] }
  | { readonly longs: readonly (readonly number[])[] }
  | { readonly integers: readonly number[] };

/** Its length is a multiple of 8. */
export function flatBuffer(root: readonly FlatValue[]): Uint8Array {
  const out = new ByteWriter();
  /** Zeros, from a position that leaves `remainder` when it is divided by 8. */
  const take = (bytes: number, remainder = 0): number => {
    const start = out.pos + ((remainder - out.pos) & 7);
    out.ensure(start + bytes - out.pos);
    out.pos = start + bytes;
    return start;
  };
  const vector = (count: number, bytes: number): number => {
    const start = take(4 + bytes, 4);
    out.view.setUint32(start, count, true);
    return start;
  };
  const link = (at: number, value: Exclude<FlatValue, number | undefined>): void => {
    const target = put(value);
    out.view.setUint32(at, target - at, true);
  };
  // Every field takes 8 bytes. The low ones come first, so a reader of any width finds its number.
  const table = (fields: readonly FlatValue[]): number => {
    const slots = take(4 + 2 * fields.length);
    const start = take(8 + 8 * fields.length);
    out.view.setUint16(slots, 4 + 2 * fields.length, true);
    out.view.setUint16(slots + 2, 8 + 8 * fields.length, true);
    out.view.setInt32(start, start - slots, true);
    for (const [i, value] of fields.entries()) {
      if (value === undefined) continue;
      out.view.setUint16(slots + 4 + 2 * i, 8 + 8 * i, true);
      if (typeof value === 'number') out.view.setBigInt64(start + 8 + 8 * i, BigInt(value), true);
      else link(start + 8 + 8 * i, value);
    }
    return start;
  };
  const put = (value: Exclude<FlatValue, number | undefined>): number => {
    let start: number;
    if (typeof value === 'string') {
      const bytes = new TextEncoder().encode(value);
      start = vector(bytes.length, bytes.length + 1);
      out.bytes.set(bytes, start + 4);
    } else if ('tables' in value) {
      start = vector(value.tables.length, 4 * value.tables.length);
      for (const [i, each] of value.tables.entries()) link(start + 4 + 4 * i, each);
    } else if ('longs' in value) {
      const longs = value.longs.flat();
      start = vector(value.longs.length, 8 * longs.length);
      for (const [i, each] of longs.entries()) out.view.setBigInt64(start + 4 + 8 * i, BigInt(each), true);
    } else if ('integers' in value) {
      start = vector(value.integers.length, 4 * value.integers.length);
      for (const [i, each] of value.integers.entries()) out.view.setInt32(start + 4 + 4 * i, each, true);
    } else start = table(value);
    return start;
  };
  link(take(4), root);
  return out.bytes.subarray(0, take(0));
}
