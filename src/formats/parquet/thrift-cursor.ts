import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { viewOf } from '../../codec/bytes.js';

/** A Thrift struct, with fields named `field_1` and so on. */
export type Thrift = ReturnType<typeof deserializeTCompactProtocol>;

const [FALSE, BYTE, I64, DOUBLE, BINARY, LIST, STRUCT] = [2, 3, 6, 7, 8, 9, 12];

/**
 * Walks Thrift's compact protocol and builds nothing. A footer has a struct for each column of each row group, and the
 * driver reads them all with cold code before any task can start.
 */
export class ThriftCursor {
  /** The type of the field that `field` last found. */
  private type = 0;

  constructor(
    readonly bytes: Uint8Array,
    public offset = 0,
  ) {}

  /** The number of a struct's next field, given that of the one before, or 0 at its end. Read or skip the value next. */
  field(previous: number): number {
    const byte = this.bytes[this.offset++];
    if (byte === undefined) throw new RangeError('past the end');
    this.type = byte & 15;
    if (this.type === 0) return 0;
    return byte > 15 ? previous + (byte >> 4) : this.integer();
  }

  integer(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  binary(): Uint8Array {
    const length = this.varint();
    this.offset += length;
    return this.bytes.subarray(this.offset - length, this.offset);
  }

  /** A list of structs. */
  list<T>(item: () => T): T[] {
    const items: T[] = [];
    for (let left = this.listLength(); left > 0; left--) items.push(item());
    return items;
  }

  skip(): void {
    this.offset = this.endOf(this.type, this.offset);
  }

  /** It is walked first, since the library makes room for a list of any length that the bytes claim. */
  struct(): Thrift {
    return deserializeTCompactProtocol({ view: viewOf(this.bytes), offset: this.skipStruct() });
  }

  /** Says where the struct started. */
  skipStruct(): number {
    const start = this.offset;
    this.offset = this.endOf(STRUCT, start);
    return start;
  }

  /** Nearly all of a footer goes through here, so the usual fields are passed without a call. */
  private endOf(type: number, start: number): number {
    const { bytes } = this;
    let at = start;
    if (type === STRUCT) {
      for (let byte = bytes[at++]; (byte & 15) !== 0; byte = bytes[at++]) {
        const inner = byte & 15;
        if (byte < 16) while (bytes[at++] > 127);
        if (inner > BYTE && inner <= I64) while (bytes[at++] > 127);
        else if (inner === BINARY && bytes[at] < 128) at += bytes[at] + 1;
        else if (inner > FALSE) at = this.endOf(inner, at);
      }
      if (at > bytes.length) throw new RangeError('past the end');
      return at;
    }
    if (type <= BYTE) return type === BYTE ? at + 1 : at;
    if (type === DOUBLE) return at + 8;
    if (type > LIST) throw new Error(`its footer has a field of type ${type}`);
    this.offset = at;
    if (type !== LIST) {
      const value = this.varint();
      return type === BINARY ? this.offset + value : this.offset;
    }
    const length = this.listLength();
    at = this.offset;
    // A boolean in a list takes a byte.
    for (let i = 0; i < length; i++) at = this.endOf(Math.max(bytes[start] & 15, BYTE), at);
    return at;
  }

  private listLength(): number {
    const short = this.bytes[this.offset++] >> 4;
    const length = short === 15 ? this.varint() : short;
    if (length > this.bytes.length - this.offset) throw new RangeError('past the end');
    return length;
  }

  private varint(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.bytes[this.offset++];
      value += (byte & 127) * weight;
      if (!(byte > 127)) return value;
    }
  }
}
