import { alpDecode } from 'hyparquet/src/alp.js';
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from 'hyparquet/src/delta.js';
import { byteStreamSplit } from 'hyparquet/src/encoding.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { viewOf } from '../../codec/bytes.js';
import { Refusal } from '../../io/damage.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { type Arena, Room } from './arena.js';
import type { Conversion } from './conversion.js';
import { HybridDecoder } from './hybrid-decoder.js';
import { KernelValues } from './kernel-values.js';
import type { Leaf } from './schema.js';
import { type Entries, entriesOf } from './vector.js';

/** Values as the file stores them, except that text is already decoded. */
type Stored = ArrayLike<unknown> & { slice(start: number, end: number): Stored };

interface Cursor {
  readonly view: DataView;
  offset: number;
}

/** hyparquet makes views of the underlying buffer, which may go on past the page. */
function checkWithin({ view, offset }: Cursor): void {
  if (offset > view.byteLength) throw new Error('a page ends too soon');
}

function plainStrings(bytes: Uint8Array, cursor: Cursor, count: number): string[] {
  const strings = new Array<string>(count);
  for (let i = 0; i < count; i++) {
    const start = cursor.offset + 4;
    cursor.offset = start + cursor.view.getUint32(cursor.offset, true);
    checkWithin(cursor);
    strings[i] = decodeUtf8(bytes, start, cursor.offset);
  }
  return strings;
}

function behindLengths(arrays: readonly Uint8Array[]): Uint8Array {
  const plain = new Uint8Array(arrays.reduce((sum, { length }) => sum + 4 + length, 0));
  const view = viewOf(plain);
  let at = 0;
  for (const array of arrays) {
    view.setUint32(at, array.length, true);
    plain.set(array, at + 4);
    at += 4 + array.length;
  }
  return plain;
}

/** With other sizes of block than these, hyparquet may go round for ever. */
function checkDeltaHeader(start: Cursor): void {
  const cursor = { ...start };
  const [block, parts] = [readVarInt(cursor), readVarInt(cursor)];
  if (!(block > 0 && parts > 0 && parts <= start.view.byteLength + 256 && block % (parts * 8) === 0))
    throw new Error('a page of deltas has no valid block size');
}

/** Each value may repeat all of the last, so a few bytes can stand for very many. `hold` hears of them first. */
function checkPrefixes(view: DataView, count: number, hold: (bytes: number) => void): void {
  const cursor = { view, offset: 0 };
  const [prefixes, suffixes] = [new Int32Array(count), new Int32Array(count)];
  for (const lengths of [prefixes, suffixes]) {
    checkDeltaHeader(cursor);
    deltaBinaryUnpack(cursor, count, lengths);
  }
  let total = 0;
  for (let i = 0, last = 0; i < count; i++) {
    if (prefixes[i] >>> 0 > last || suffixes[i] >>> 0 > view.byteLength) throw new Error('a page ends too soon');
    last = prefixes[i] + suffixes[i];
    total += last;
  }
  hold(total);
}

/** A typed array holds the values' plain encoding. */
function decodeWhole(bytes: Uint8Array, cursor: Cursor, encoding: string, leaf: Leaf, count: number): Stored {
  if (encoding === 'PLAIN') return readPlain(cursor, leaf.type, count, leaf.width);
  if (encoding === 'BYTE_STREAM_SPLIT') return byteStreamSplit(cursor, count, leaf.type, leaf.width);
  if (encoding === 'ALP') return alpDecode(cursor, count, leaf.type);
  if (encoding === 'RLE' && leaf.type === 'BOOLEAN') {
    const bits = new Int32Array(count);
    new HybridDecoder(bytes.subarray(4), 1).read(bits, count);
    return Array.from(bits, Boolean);
  }
  if (encoding?.startsWith('DELTA')) checkDeltaHeader(cursor);
  if (encoding === 'DELTA_BINARY_PACKED') {
    const integers = leaf.type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
    deltaBinaryUnpack(cursor, count, integers);
    return integers;
  }
  if (encoding === 'DELTA_BYTE_ARRAY' || encoding === 'DELTA_LENGTH_BYTE_ARRAY') {
    const arrays = new Array<Uint8Array>(count);
    (encoding === 'DELTA_BYTE_ARRAY' ? deltaByteArray : deltaLengthByteArray)(cursor, count, arrays);
    return leaf.type === 'BYTE_ARRAY' ? behindLengths(arrays) : arrays;
  }
  throw new Refusal('UNSUPPORTED', `column "${leaf.path}" has an encoding that cannot be read (${encoding}).`);
}

function converted(stored: Stored, convert: Conversion['convert']): ArrayLike<unknown> {
  if (!convert) return stored;
  const values: unknown[] = [];
  for (let i = 0; i < stored.length; i++) values.push(convert(stored[i] as never));
  return values;
}

/** Gives the converted values of a leaf's dictionary, or of each of its other pages a batch at a time. */
export class ValueDecoder {
  private readonly fast: KernelValues | undefined;
  private readonly decodedRoom: Room;
  /** The plain values that are left. */
  private bytes: Uint8Array = new Uint8Array(0);
  /** Instead, all the values of a page that cannot be decoded in part. */
  private all: Stored | undefined;
  private next = 0;

  constructor(
    private readonly leaf: Leaf,
    private readonly conversion: Conversion,
    arena: Arena,
    private readonly isDictionary: boolean,
  ) {
    this.fast = conversion.recipe && new KernelValues(conversion.recipe, arena, isDictionary);
    this.decodedRoom = new Room(arena);
  }

  /** The rarer encodings are decoded whole, for which `total` counts the page's values. */
  start(bytes: Uint8Array, encoding: string, total: () => number, hold?: (bytes: number) => void): void {
    const { leaf } = this;
    this.bytes = bytes;
    this.all = undefined;
    if (encoding === 'PLAIN' && leaf.type !== 'BOOLEAN') return;
    const count = total();
    if (encoding === 'DELTA_BINARY_PACKED' && this.undelta(count)) return;
    const cursor = { view: viewOf(bytes), offset: 0 };
    if (encoding === 'DELTA_BYTE_ARRAY' && count > 0 && hold) checkPrefixes(cursor.view, count, hold);
    const all = count === 0 ? [] : decodeWhole(bytes, cursor, encoding, leaf, count);
    if (!encoding.startsWith('DELTA_BINARY')) checkWithin(cursor);
    if (ArrayBuffer.isView(all))
      this.bytes = this.decodedRoom.hold(new Uint8Array(all.buffer, all.byteOffset, all.byteLength));
    else this.all = all;
    this.next = 0;
  }

  /** Has the kernel turn the page into plain values, if it can. */
  private undelta(count: number): boolean {
    const { bytes, decodedRoom } = this;
    const width = this.leaf.type === 'INT32' ? 4 : 8;
    const kernel = decodedRoom.arena.kernelFor(bytes);
    const plain = kernel && decodedRoom.take(count * width);
    if (!plain || !kernel.undelta(bytes.byteOffset, bytes.byteOffset + bytes.length, count, width, plain.byteOffset))
      return false;
    this.bytes = plain;
    return true;
  }

  read(count: number): Entries {
    const { fast, bytes, leaf, isDictionary } = this;
    const { convert } = this.conversion;
    if (this.all) {
      this.next += count;
      return entriesOf(converted(this.all.slice(this.next - count, this.next), convert), isDictionary);
    }
    const entries = fast?.convert(bytes, count);
    if (fast && entries) {
      this.bytes = bytes.subarray(fast.consumed);
      return entries;
    }
    const cursor = { view: viewOf(bytes), offset: 0 };
    const width = leaf.type === 'FIXED_LEN_BYTE_ARRAY' ? (leaf.width ?? 0) : 4;
    if (count * width > bytes.length) throw new Error('a page ends too soon');
    const stored =
      leaf.meaning.kind === 'string'
        ? plainStrings(bytes, cursor, count)
        : readPlain(cursor, leaf.type, count, leaf.width);
    checkWithin(cursor);
    this.bytes = bytes.subarray(cursor.offset);
    return entriesOf(converted(stored, convert), isDictionary);
  }
}
