import { Texts } from '../../columns/texts.js';
import { computed, type Vector } from './vector.js';

let decoder: TextDecoder | undefined;

function isUtf8(bytes: Uint8Array): boolean {
  decoder ??= new TextDecoder('utf-8', { fatal: true });
  try {
    // Browsers refuse to decode shared memory.
    decoder.decode(bytes.buffer instanceof ArrayBuffer ? bytes : new Uint8Array(bytes));
    return true;
  } catch {
    return false;
  }
}

function isAscii(bytes: Uint8Array): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let seen = 0;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) seen |= view.getInt32(at);
  for (; at < bytes.length; at++) seen |= bytes[at];
  return (seen & 0x80808080) === 0;
}

function areUtf8(bytes: Uint8Array, offsets: Int32Array): boolean {
  const splitsCharacter = (offset: number) => offset < bytes.length && (bytes[offset] & 0xc0) === 0x80;
  return isAscii(bytes) || (!offsets.some(splitsCharacter) && isUtf8(bytes));
}

/** Value `i` is the bytes from `offsets[i]`, which start at 0, up to `offsets[i + 1]`. */
export function bytesVector(nulls: Vector['nulls'], bytes: Uint8Array, offsets: Int32Array): Vector {
  return computed(nulls, (index) => new Uint8Array(bytes.subarray(offsets[index], offsets[index + 1])));
}

export function textVector(nulls: Vector['nulls'], stored: Uint8Array, offsets: Int32Array, path: string): Vector {
  let bytes = stored;
  if (!areUtf8(bytes, offsets)) {
    // What lies under a null may be anything.
    bytes = new Uint8Array(stored);
    nulls?.forEach((isNull, i) => void (isNull && bytes.fill(0, offsets[i], offsets[i + 1])));
    if (!areUtf8(bytes, offsets)) throw new Error(`a string in column "${path}" is not valid UTF-8`);
  }
  const texts = new Texts(bytes, offsets);
  return { ...computed(nulls, (index) => texts.at(index)), texts };
}
