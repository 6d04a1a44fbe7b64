import { viewOf } from '../../../codec/bytes.js';
import { valueIn } from '../../../columns/batch-rows.js';
import type { Column } from '../../../columns/column.js';
import { floorDivide } from '../../../schema/logical-values.js';
import type { LeafType } from '../../../schema/stored-type.js';
import { misfit, signedBytes } from '../../../schema/stored-values.js';
import { JULIAN_1970, NANOS_A_DAY } from '../conversion.js';
import { type ColumnType, columnType } from './column-types.js';
import type { LeafBuffer, LeafValues } from './field-buffer.js';
import { StringBuffer } from './string-buffer.js';

const INT96_BYTES = 12;

function int96Bytes(nanos: bigint): Uint8Array {
  const bytes = new Uint8Array(INT96_BYTES);
  const days = floorDivide(nanos, NANOS_A_DAY);
  viewOf(bytes).setBigInt64(0, nanos - days * NANOS_A_DAY, true);
  viewOf(bytes).setInt32(8, Number(days + JULIAN_1970), true);
  return bytes;
}

/** Values of one width are stored without the length that each has here. */
function withoutLengths(entries: Uint8Array, width: number): Uint8Array {
  const plain = new Uint8Array((entries.length / (width + 4)) * width);
  for (let from = 4, to = 0; to < plain.length; from += 4) {
    for (const end = to + width; to < end; ) plain[to++] = entries[from++];
  }
  return plain;
}

/** A field that is stored as bytes and is no text: also a UUID, a long decimal, a half float and an old timestamp. */
export class BytesBuffer implements LeafBuffer {
  private readonly entries: StringBuffer;
  private readonly stored: ColumnType;
  private readonly width: number | undefined;
  /** The bounds of a decimal, which is not ordered as its bytes are. */
  private min: bigint | undefined;
  private max: bigint | undefined;

  constructor(
    private readonly name: string,
    private readonly type: LeafType,
  ) {
    this.stored = columnType(type);
    this.entries = new StringBuffer(name, type);
    this.width = type.exact === 'int96' ? INT96_BYTES : this.stored.element.type_length;
  }

  get bytes(): number {
    return this.entries.bytes;
  }

  add(value: unknown): void {
    if (value === null || value === undefined) {
      this.entries.add(value);
      return;
    }
    const stored = this.stored.store(value);
    if (stored === undefined) throw misfit(this.name, value, this.stored.label);
    this.entries.addBytes(this.bytesOf(stored as number | bigint | Uint8Array));
  }

  addColumn(column: Column, start: number, end: number): void {
    for (let i = start; i < end; i++) this.add(valueIn(column, i));
  }

  drain(): LeafValues {
    const { width, min, max } = this;
    this.min = this.max = undefined;
    const values = this.entries.drain();
    if (width === undefined) return values;
    const { kind, exact } = this.type;
    // A bound that was cut short cannot stand for values of one width.
    const isOrdered = exact === 'uuid' || (kind === 'bytes' && !exact && (values.max as Uint8Array)?.length === width);
    const { dictionary } = values;
    return {
      ...values,
      ...(isOrdered ? {} : { min, max }),
      dictionary: dictionary && { ...dictionary, plain: withoutLengths(dictionary.plain, width) },
      plain: (start, end) => withoutLengths(values.plain(start, end), width),
    };
  }

  private bytesOf(stored: number | bigint | Uint8Array): Uint8Array {
    if (typeof stored === 'object') return stored;
    if (typeof stored === 'number') return Uint8Array.of(stored, stored >> 8);
    if (this.type.exact === 'int96') return int96Bytes(stored);
    if (!(this.min !== undefined && this.min <= stored)) this.min = stored;
    if (!(this.max !== undefined && this.max >= stored)) this.max = stored;
    return signedBytes(stored, this.width) as Uint8Array;
  }
}
