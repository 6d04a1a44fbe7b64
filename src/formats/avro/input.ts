import { viewOf } from '../../codec/bytes.js';
import { decodeUtf8 } from '../../io/utf8.js';

// Items that take no bytes, such as nulls, could otherwise make a few bytes fill the memory.
export const MAX_EMPTY_ITEMS = 2 ** 20;

/** Reads Avro's binary encoding. Reading past the end throws a `RangeError`. */
export class Input {
  offset = 0;
  readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = viewOf(bytes);
  }

  /** A zigzag integer: a number if it is stored in up to 53 bits, as microseconds since 1970 are, and otherwise a bigint. */
  long(): number | bigint {
    const { view } = this;
    const start = this.offset;
    let value = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = view.getUint8(this.offset++);
      value |= (byte & 127) << shift;
      if (byte < 128) return (value >>> 1) ^ -(value & 1);
    }
    for (let weight = 2 ** 28; weight < 2 ** 49; weight *= 128) {
      const byte = view.getUint8(this.offset++);
      value += (byte & 127) * weight;
      if (byte < 128) return value % 2 ? -(value + 1) / 2 : value / 2;
    }
    if (view.getUint8(this.offset) < 16) {
      value += view.getUint8(this.offset++) * 2 ** 49;
      return value % 2 ? -(value + 1) / 2 : value / 2;
    }
    let big = BigInt(value);
    for (let shift = 49n; this.offset < start + 10; shift += 7n) {
      const byte = view.getUint8(this.offset++);
      big |= BigInt(byte & 127) << shift;
      if (byte < 128) return (big >> 1n) ^ -(big & 1n);
    }
    throw new Error('an integer is longer than 64 bits');
  }

  int(): number {
    const value = this.long();
    if (typeof value !== 'number' || value >= 2 ** 48 || value < -(2 ** 48))
      throw new Error('a count or an int is out of range');
    return value;
  }

  /** Moves past `length` bytes, and says where they start. */
  advance(length: number): number {
    if (length < 0 || this.offset + length > this.bytes.length) throw new RangeError('past the end');
    this.offset += length;
    return this.offset - length;
  }

  /** A view of the next bytes: as many as given, or as the length before them says. */
  span(length = this.int()): Uint8Array {
    return this.bytes.subarray(this.advance(length), this.offset);
  }

  string(): string {
    return decodeUtf8(this.bytes, this.advance(this.int()), this.offset);
  }

  /** Moves past a string, and throws where `string` would. */
  checkString(): void {
    const { view } = this;
    const start = this.advance(this.int());
    const end = this.offset;
    let at = start;
    let seen = 0;
    for (; at + 4 <= end; at += 4) seen |= view.getInt32(at, true);
    for (; at < end; at++) seen |= view.getUint8(at);
    if ((seen & 0x80808080) !== 0) decodeUtf8(this.bytes, start, end);
  }

  /** How many items the next block of an array or map has. 0 ends it. */
  items(): number {
    const count = this.int();
    if (count < 0) this.long();
    return Math.abs(count);
  }
}
