import { CompressionCodecs, Encodings, PageTypes } from 'hyparquet/src/constants.js';
import { viewOf } from '../../codec/bytes.js';
import type { ByteWindow } from '../../io/byte-window.js';
import { crc32 } from '../../io/compression/crc32.js';
import { gunzip } from '../../io/compression/deflate.js';
import { snappyLength, snappyStart, unsnappy } from '../../io/compression/snappy.js';
import { Refusal } from '../../io/damage.js';
import { type Arena, Room } from './arena.js';
import type { Leaf } from './schema.js';
import { type Thrift, ThriftCursor } from './thrift-cursor.js';

/** An unpacked page. A dictionary has no levels. */
export interface Page {
  readonly isDictionary: boolean;
  /** Values, nulls and empty lists. */
  readonly entries: number;
  readonly encoding: string;
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  readonly values: Uint8Array;
}

const MAX_HEADER = 16 * 2 ** 20;
const NONE = new Uint8Array(0);

async function decompress(input: Uint8Array, length: number, codec: number) {
  switch (CompressionCodecs[codec]) {
    case 'UNCOMPRESSED':
      return input;
    case 'SNAPPY':
      return snappyLength(input) === length ? unsnappy(input) : undefined;
    case 'GZIP':
      return gunzip(input, length);
    case 'ZSTD':
      return (await import('../../io/compression/zstd.js')).unzstd(input, length, length);
    case 'BROTLI':
      return (await import('./rare-codecs.js')).decompressBrotli(input, length);
    case 'LZ4':
      return (await import('./rare-codecs.js')).decompressLz4(input, length);
    case 'LZ4_RAW':
      return (await import('./rare-codecs.js')).decompressLz4Raw(input, length);
    default:
      throw new Refusal('UNSUPPORTED', `${CompressionCodecs[codec] ?? 'unknown'} compression cannot be read.`);
  }
}

/** Snappy goes straight to its place. Undefined if the kernel cannot take it. */
function unsnappyInto(output: Uint8Array, input: Uint8Array, arena: Arena): boolean | undefined {
  const staged = arena.staging.hold(input);
  const kernel = arena.kernelFor(staged);
  if (!kernel) return undefined;
  if (snappyLength(input) !== output.length) return false;
  const elements = staged.byteOffset + snappyStart(input);
  const { byteOffset } = output;
  return Boolean(kernel.unsnappy(elements, staged.byteOffset + staged.length, byteOffset, byteOffset + output.length));
}

async function unpack(input: Uint8Array, length: number, codec: number, room: Room): Promise<Uint8Array> {
  if (length === 0) return NONE;
  const place = CompressionCodecs[codec] === 'SNAPPY' && length > 0 ? room.take(length) : undefined;
  const unpacked = place && unsnappyInto(place, input, room.arena);
  if (place && unpacked) return place;
  const output = unpacked === undefined ? await decompress(input, length, codec) : undefined;
  if (output?.length !== length) throw new Error('a page does not unpack to its stated size');
  return room.hold(output);
}

function parseHeader(bytes: Uint8Array): { value: Thrift; length: number } {
  const cursor = new ThriftCursor(bytes);
  return { value: cursor.struct(), length: cursor.offset };
}

function page(isDictionary: boolean, entries: number, encoding: number, sections: Uint8Array[]): Page {
  if (!(entries >= 0)) throw new Error('a page has no count');
  const [repetitions, definitions, values] = sections;
  return { isDictionary, entries, encoding: Encodings[encoding], repetitions, definitions, values };
}

/** In the first version of a data page, levels are compressed with the values, each kind after its length. */
function splitVersion1(bytes: Uint8Array, header: Thrift, leaf: Leaf): Uint8Array[] {
  let rest = bytes;
  const levels = (maximum: number, encoding: number) => {
    if (maximum === 0) return NONE;
    if (Encodings[encoding] !== 'RLE') throw new Refusal('UNSUPPORTED', 'BIT_PACKED levels cannot be read.');
    const end = 4 + viewOf(rest).getUint32(0, true);
    const section = rest.subarray(4, end);
    rest = rest.subarray(end);
    return section;
  };
  return [levels(leaf.repeated, header.field_4), levels(leaf.defined, header.field_3), rest];
}

/** Reads the pages of a column. Each takes the place of the last of its kind. */
export class PageReader {
  private readonly dictionary: Room;
  private readonly levels: Room;
  private readonly values: Room;

  /** `reserve` hears of a page's size before any of it is held. */
  constructor(
    private readonly window: ByteWindow,
    private readonly leaf: Leaf,
    private readonly codec: number,
    arena: Arena,
    private readonly reserve: (bytes: number, isDictionary: boolean) => void,
  ) {
    this.dictionary = new Room(arena);
    this.levels = new Room(arena);
    this.values = new Room(arena);
  }

  /** Undefined for a page of a kind that holds no values. */
  async next(): Promise<Page | undefined> {
    // Short steps keep this cold: V8 counts each await as running all the code before it.
    const header = await this.window.parse(MAX_HEADER, parseHeader);
    const packed = await this.window.take(this.packedSize(header));
    return this.pageOf(header, packed, await this.unpack(header, packed));
  }

  private packedSize({ field_1: type, field_2: size, field_3: packedSize }: Thrift): number {
    if (!(size >= 0 && packedSize >= 0)) throw new Error(`a page of column "${this.leaf.path}" has no size`);
    this.reserve(Math.max(size, packedSize), PageTypes[type] === 'DICTIONARY_PAGE');
    return packedSize;
  }

  private unpack(header: Thrift, packed: Uint8Array): Promise<Uint8Array> | Uint8Array {
    const { field_2: size, field_4: crc, field_8: data } = header;
    if (crc !== undefined && crc >>> 0 !== crc32(packed)) {
      throw new Error(`a page of column "${this.leaf.path}" fails its checksum`);
    }
    const type = PageTypes[header.field_1];
    if (type === 'DICTIONARY_PAGE') return unpack(packed, size, this.codec, this.dictionary);
    if (type === 'DATA_PAGE') return unpack(packed, size, this.codec, this.values);
    if (type !== 'DATA_PAGE_V2') return NONE;
    const levelsEnd = data.field_6 + data.field_5;
    return unpack(packed.subarray(levelsEnd), size - levelsEnd, data.field_7 === false ? 0 : this.codec, this.values);
  }

  private pageOf(header: Thrift, packed: Uint8Array, unpacked: Uint8Array): Page | undefined {
    const type = PageTypes[header.field_1];
    if (type === 'DICTIONARY_PAGE') return page(true, header.field_7.field_1, 0, [NONE, NONE, unpacked]);
    const data: Thrift = type === 'DATA_PAGE' ? header.field_5 : header.field_8;
    if (type === 'DATA_PAGE') return page(false, data.field_1, data.field_2, splitVersion1(unpacked, data, this.leaf));
    if (type !== 'DATA_PAGE_V2') return undefined;
    const levels = this.levels.hold(packed.subarray(0, data.field_6 + data.field_5));
    const sections = [levels.subarray(0, data.field_6), levels.subarray(data.field_6), unpacked];
    return page(false, data.field_1, data.field_4, sections);
  }
}
