import type { Class } from './classes.js';
import * as word from './key-words.js';
import { decodeValue } from './rows.js';
import { defineField } from './shapes.js';
import { readLatin1 } from './strings.js';

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);
const PIECE = 4096;

let words: Int32Array;
/** A view of the words that a short string was last read from. */
let bytes: Uint8Array;
let bytesOf: Int32Array | undefined;
let pos = 0;
let fieldOrderPos = 0;

/** The key that a `KeyBuffer` was set to. */
export function decodeKey(source: Int32Array, size: number, fullSize: number, classes: readonly Class[]): unknown {
  if (fullSize === 1 && source[0] & 1) return source[0] >> 1;
  if (fullSize > size && source[size] === word.RESTORE_ORIGINAL) {
    return decodeValue(new Uint8Array(source.buffer, (size + 2) * 4, source[size + 1]), classes);
  }
  words = source;
  pos = 0;
  fieldOrderPos = size + 1;
  return read();
}

function read(): unknown {
  const first = words[pos];
  if ((first & 3) === 2) return readShortString((first & 0xff) >> 2);
  pos++;
  if (first & 1) return first >> 1;
  const length = first >>> 6;
  switch ((first >> 2) & 15) {
    case word.CONSTANT:
      return word.CONSTANTS[length];
    case word.DOUBLE:
      doubleWords[0] = words[pos++];
      doubleWords[1] = words[pos++];
      return double[0];
    case word.LATIN1:
      return readUnits(new Uint8Array(words.buffer, pos * 4, length));
    case word.UTF16:
      return readUnits(new Uint16Array(words.buffer, pos * 4, length));
    case word.ARRAY: {
      // A literal has no spare capacity, where a first push reserves 17 slots.
      if (length === 2) return [read(), read()];
      if (length === 3) return [read(), read(), read()];
      const items: unknown[] = [];
      for (let i = 0; i < length; i++) items.push(read());
      return items;
    }
    case word.DATE:
      return new Date(read() as number);
    case word.BIGINT:
      return BigInt(read() as string);
    default:
      return readFields(length);
  }
}

function readShortString(length: number): string {
  if (bytesOf !== words) {
    bytesOf = words;
    bytes = new Uint8Array(words.buffer);
  }
  const start = pos * 4 + 1;
  pos += (length >> 2) + 1;
  return readLatin1(bytes, start, length);
}

function readUnits(units: Uint8Array | Uint16Array): string {
  pos += Math.ceil(units.byteLength / 4);
  let text = '';
  for (let i = 0; i < units.length; i += PIECE) {
    text += String.fromCharCode.apply(null, units.subarray(i, i + PIECE) as unknown as number[]);
  }
  return text;
}

function readFields(count: number): object {
  const order = fieldOrderPos;
  fieldOrderPos += count;
  const sorted: [string, unknown][] = [];
  for (let i = 0; i < count; i++) sorted.push([read() as string, read()]);
  const object = {};
  for (let i = 0; i < count; i++) {
    const [name, value] = sorted[words[order + i]];
    defineField(object, name, value);
  }
  return object;
}
