import { CompressionCodecs, Encodings, PageTypes } from 'hyparquet/src/constants.js';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { viewOf } from '../../codec/bytes.js';
import type { ByteWindow } from '../../io/byte-window.js';
import { crc32 } from '../../io/compression/crc32.js';
import { gunzip } from '../../io/compression/deflate.js';
import { snappyLength, snappyStart, unsnappy } from '../../io/compression/snappy.js';
import { Refusal } from '../../io/damage.js';
import type { Arena, Room } from './arena.js';
import type { Thrift } from './footer.js';
import type { Leaf } from './schema.js';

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

/** Where a column's pages go. Each takes the place of the last of its kind. */
export type PageRooms = Readonly<Record<'dictionary' | 'levels' | 'values', Room>>;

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
  const reader = { view: viewOf(bytes), offset: 0 };
  return { value: deserializeTCompactProtocol(reader), length: reader.offset };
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

/** Reads the next page of a column. `reserve` hears of its size before any of it is held. */
export async function readPage(
  window: ByteWindow,
  leaf: Leaf,
  codec: number,
  rooms: PageRooms,
  reserve: (bytes: number, isDictionary: boolean) => void,
): Promise<Page> {
  for (;;) {
    const header = await window.parse(MAX_HEADER, parseHeader);
    const { field_2: size, field_3: packedSize, field_4: crc } = header;
    if (!(size >= 0 && packedSize >= 0)) throw new Error(`a page of column "${leaf.path}" has no size`);
    const type = PageTypes[header.field_1];
    reserve(Math.max(size, packedSize), type === 'DICTIONARY_PAGE');
    const packed = await window.take(packedSize);
    if (crc !== undefined && crc >>> 0 !== crc32(packed)) {
      throw new Error(`a page of column "${leaf.path}" fails its checksum`);
    }
    if (type === 'DICTIONARY_PAGE') {
      return page(true, header.field_7.field_1, 0, [NONE, NONE, await unpack(packed, size, codec, rooms.dictionary)]);
    }
    if (type === 'DATA_PAGE') {
      const data: Thrift = header.field_5;
      return page(
        false,
        data.field_1,
        data.field_2,
        splitVersion1(await unpack(packed, size, codec, rooms.values), data, leaf),
      );
    }
    if (type === 'DATA_PAGE_V2') {
      const data: Thrift = header.field_8;
      const levelsEnd = data.field_6 + data.field_5;
      const valueCodec = data.field_7 === false ? 0 : codec;
      const values = await unpack(packed.subarray(levelsEnd), size - levelsEnd, valueCodec, rooms.values);
      const levels = rooms.levels.hold(packed.subarray(0, levelsEnd));
      return page(false, data.field_1, data.field_4, [
        levels.subarray(0, data.field_6),
        levels.subarray(data.field_6),
        values,
      ]);
    }
  }
}
