import { alpDecode } from 'hyparquet/src/alp.js';
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from 'hyparquet/src/delta.js';
import { byteStreamSplit } from 'hyparquet/src/encoding.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { viewOf } from '../../codec/bytes.js';
import { Refusal } from '../../io/damage.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { HybridDecoder } from './hybrid-decoder.js';
import type { Leaf } from './schema.js';

/** Values as the file stores them, except that text is already decoded. */
export type Stored = ArrayLike<unknown> & { slice(start: number, end: number): Stored };

interface Cursor {
  readonly view: DataView;
  offset: number;
}

function plainStrings(bytes: Uint8Array, cursor: Cursor, count: number): string[] {
  const strings = new Array<string>(count);
  for (let i = 0; i < count; i++) {
    const start = cursor.offset + 4;
    cursor.offset = start + cursor.view.getUint32(cursor.offset, true);
    if (cursor.offset > bytes.length) throw new Error('a page ends too soon');
    strings[i] = decodeUtf8(bytes, start, cursor.offset);
  }
  return strings;
}

function decodeWhole(bytes: Uint8Array, cursor: Cursor, encoding: string, leaf: Leaf, count: number): Stored {
  if (encoding === 'PLAIN') return readPlain(cursor, leaf.type, count, leaf.width);
  if (encoding === 'BYTE_STREAM_SPLIT') return byteStreamSplit(cursor, count, leaf.type, leaf.width);
  if (encoding === 'ALP') return alpDecode(cursor, count, leaf.type);
  if (encoding === 'RLE' && leaf.type === 'BOOLEAN') {
    const bits = new Int32Array(count);
    new HybridDecoder(bytes.subarray(4), 1).read(bits, count);
    return Array.from(bits, Boolean);
  }
  if (encoding === 'DELTA_BINARY_PACKED') {
    const integers = leaf.type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
    deltaBinaryUnpack(cursor, count, integers);
    return integers;
  }
  if (encoding === 'DELTA_BYTE_ARRAY' || encoding === 'DELTA_LENGTH_BYTE_ARRAY') {
    const arrays = new Array<Uint8Array>(count);
    (encoding === 'DELTA_BYTE_ARRAY' ? deltaByteArray : deltaLengthByteArray)(cursor, count, arrays);
    return leaf.meaning.kind === 'string' ? arrays.map((array) => decodeUtf8(array)) : arrays;
  }
  throw new Refusal('UNSUPPORTED', `column "${leaf.path}" has an encoding that cannot be read (${encoding}).`);
}

/**
 * Gives the values of a page a batch at a time. Plain values are decoded as they are asked for. The rarer encodings are
 * decoded whole, for which `total` counts the page's values.
 */
export function valueDecoder(
  bytes: Uint8Array,
  encoding: string,
  leaf: Leaf,
  total: () => number,
): (count: number) => Stored {
  const cursor = { view: viewOf(bytes), offset: 0 };
  const checked = (values: Stored) => {
    // hyparquet makes views of the underlying buffer, which may go on past the page.
    if (cursor.offset > bytes.length && !encoding.startsWith('DELTA_BINARY')) throw new Error('a page ends too soon');
    return values;
  };
  if (encoding === 'PLAIN' && leaf.type !== 'BOOLEAN') {
    if (leaf.meaning.kind === 'string') return (count) => plainStrings(bytes, cursor, count);
    return (count) => checked(readPlain(cursor, leaf.type, count, leaf.width));
  }
  const length = total();
  const all = length === 0 ? [] : checked(decodeWhole(bytes, cursor, encoding, leaf, length));
  let next = 0;
  return (count) => {
    next += count;
    return all.slice(next - count, next);
  };
}
