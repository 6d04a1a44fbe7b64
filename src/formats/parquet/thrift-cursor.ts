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

  skip(type = this.type): void {
    if (type <= FALSE) return;
    if (type === BYTE) this.offset++;
    else if (type <= I64) while (this.bytes[this.offset++] > 127);
    else if (type === DOUBLE) this.offset += 8;
    else if (type === BINARY) this.offset = this.varint() + this.offset;
    else if (type === STRUCT) while (this.field(1) !== 0) this.skip(this.type);
    else if (type === LIST) {
      const item = this.bytes[this.offset] & 15;
      for (let left = this.listLength(); left > 0; left--) this.skip(Math.max(item, BYTE));
    } else throw new Error(`its footer has a field of type ${type}`);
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
