import { viewOf } from '../../codec/bytes.js';
import { unzstd } from '../../io/compression/zstd.js';
import { type RandomAccess, readExactly } from '../../io/random-access.js';
import { overLimit } from '../../io/read-limit.js';
import { type ArrowField, TypeId, widthOf } from './fields.js';
import { unpackLz4 } from './lz4-frame.js';
import type { BatchHead, Codec, Region } from './messages.js';

/** One field's array in a batch. */
export interface StoredArray {
  readonly field: ArrowField;
  /** The names from its column down to it, for messages. */
  readonly path: string;
  readonly length: number;
  /** Undefined if no value is null. */
  readonly bitmap: Region | undefined;
  /** Those after the bitmap. */
  readonly buffers: readonly Region[];
  readonly children: readonly StoredArray[];
}

/** Up to this, one read of a body costs less than a read for each buffer. */
const SMALL_BODY_BYTES = 256 << 10;

function bufferCount(field: ArrowField, dataBuffers: () => number): number {
  if (field.dictionary || widthOf(field) !== undefined) return 1;
  switch (field.type) {
    case TypeId.Null:
    case TypeId.Struct:
    case TypeId.FixedSizeList:
    case TypeId.RunEndEncoded:
      return 0;
    case TypeId.Bool:
    case TypeId.List:
    case TypeId.LargeList:
    case TypeId.Map:
      return 1;
    case TypeId.Union:
      return field.unit === 1 ? 2 : 1;
    case TypeId.BinaryView:
    case TypeId.Utf8View:
      return 1 + dataBuffers();
    default:
      return 2;
  }
}

/** Deals a batch's buffers out to its fields, and refuses a batch that does not fit them. */
export function arraysOf(fields: readonly ArrowField[], head: BatchHead, bodyLength: number): StoredArray[] {
  const { nodes, regions } = head;
  let [node, region, view] = [0, 0, 0];
  const next = (field: ArrowField, path: string): StoredArray => {
    const { type, dictionary } = field;
    const { length, nulls } = nodes[node++] ?? { length: 0, nulls: 0 };
    const lacksBitmap = type === TypeId.Null || type === TypeId.RunEndEncoded || (type === TypeId.Union && !head.isOld);
    const bitmap = dictionary || !lacksBitmap ? regions[region++] : undefined;
    const start = region;
    region += bufferCount(field, () => head.dataBuffers[view++]);
    const buffers = regions.slice(start, region);
    const isNamed = type === TypeId.Struct || type === TypeId.Union;
    const children = dictionary
      ? []
      : field.children.map((child) => next(child, isNamed ? `${path}.${child.name}` : path));
    // A writer that did not count gives -1.
    return {
      field,
      path,
      length,
      bitmap: nulls > 0 || (nulls < 0 && bitmap?.length) ? bitmap : undefined,
      buffers,
      children,
    };
  };
  const arrays = fields.map((field) => next(field, field.name));
  const fits = node === nodes.length && region === regions.length && arrays.every(({ length }) => length === head.rows);
  if (!fits) throw new Error('a batch does not fit the schema');
  if (regions.some(({ offset, length }) => offset + length > bodyLength))
    throw new Error('a buffer lies outside its batch');
  return arrays;
}

/** The buffers of one batch. Plain ones are read a part at a time, and compressed ones are unpacked whole and kept. */
export class Body {
  private whole: Promise<Uint8Array> | undefined;
  private readonly unpacked = new Map<Region, Promise<Uint8Array>>();
  private held = 0;

  constructor(
    private readonly file: RandomAccess,
    private readonly offset: number,
    private readonly length: number,
    private readonly codec: Codec | undefined,
    private readonly limit: number,
  ) {}

  /** Refuses a part that a plain buffer cannot have, so that damage is not taken for size. */
  check(region: Region, start: number, end: number): void {
    if (!(start >= 0 && start <= end && (this.codec || end <= region.length))) throw new Error('a buffer is too short');
  }

  /** Some bytes of a buffer, which the caller must not change. */
  async slice(region: Region, start: number, end: number): Promise<Uint8Array> {
    this.check(region, start, end);
    if (!this.codec || start === end) return this.read(region.offset + start, end - start);
    if (!this.unpacked.has(region)) this.unpacked.set(region, this.unpack(region));
    const bytes = (await this.unpacked.get(region)) as Uint8Array;
    if (end > bytes.length) throw new Error('a buffer is too short');
    return bytes.subarray(start, end);
  }

  private async read(start: number, length: number): Promise<Uint8Array> {
    if (length === 0) return new Uint8Array(0);
    if (this.length > SMALL_BODY_BYTES) return readExactly(this.file, this.offset + start, length);
    this.whole ??= readExactly(this.file, this.offset, this.length);
    return (await this.whole).subarray(start, start + length);
  }

  private async unpack(region: Region): Promise<Uint8Array> {
    if (region.length < 8) return new Uint8Array(0);
    this.hold(region.length);
    const bytes = await this.read(region.offset, region.length);
    const length = Number(viewOf(bytes).getBigInt64(0, true));
    const packed = bytes.subarray(8);
    // Marks a buffer that packing would not have made smaller.
    if (length === -1) return packed;
    const mostRatio = this.codec === 'lz4' ? 256 : 2 ** 15;
    if (length < 0 || length > packed.length * mostRatio) throw new Error('a buffer has a length that cannot be');
    this.hold(length - region.length);
    const output = this.codec === 'lz4' ? unpackLz4(packed, length) : await unzstd(packed, length, length);
    if (output?.length !== length) throw new Error('a buffer does not unpack to its length');
    return output;
  }

  private hold(bytes: number): void {
    this.held += bytes;
    if (this.held <= this.limit) return;
    throw overLimit('a compressed batch', this.limit, 'write the file in smaller batches or without compression');
  }
}
