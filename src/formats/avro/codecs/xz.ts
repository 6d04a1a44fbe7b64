// Written by hand because the packages for it need Node's modules, or else WebAssembly, which a page may forbid.

import { viewOf } from '../../../codec/bytes.js';
import { crc32 } from '../../../io/compression/crc32.js';
import { Refusal, startsWith } from '../../../io/damage.js';
import type { BoundedOutput } from './bounded-output.js';
import { Lzma } from './lzma.js';

const STREAM_HEADER = 12;
const LZMA2 = 0x21;
const [CRC32, CRC64] = [1, 4];

/** The low and the high half of each entry. */
const CRC64_TABLE = new Int32Array(512);
for (let byte = 0; byte < 256; byte++) {
  let [low, high] = [byte, 0];
  for (let bit = 0; bit < 8; bit++) {
    const mask = -(low & 1);
    [low, high] = [((low >>> 1) | (high << 31)) ^ (mask & 0xd7870f42), (high >>> 1) ^ (mask & 0xc96c5795)];
  }
  CRC64_TABLE.set([low, high], byte * 2);
}

/** The low half of a CRC-64, which is enough to tell an accident. */
function lowCrc64(bytes: Uint8Array): number {
  let low = -1;
  let high = -1;
  for (let i = 0; i < bytes.length; i++) {
    const entry = ((low ^ bytes[i]) & 255) * 2;
    low = ((low >>> 8) | (high << 24)) ^ CRC64_TABLE[entry];
    high = (high >>> 8) ^ CRC64_TABLE[entry + 1];
  }
  return ~low >>> 0;
}

/** Reads the chunks of one block, and says where they end. */
function readChunks(input: Uint8Array, start: number, output: BoundedOutput): number {
  const view = viewOf(input);
  const lzma = new Lzma(output);
  let at = start;
  for (let control = view.getUint8(at++); control !== 0; control = view.getUint8(at++)) {
    if (control > 2 && control < 0x80) throw new Error('a block is not valid xz');
    const length = (control > 2 ? (control & 31) << 16 : 0) + view.getUint16(at) + 1;
    at += 2;
    output.reserve(length);
    if (control === 1 || control >= 0xe0) lzma.start = output.length;
    if (control <= 2) {
      output.bytes.set(input.subarray(at, at + length), output.length);
      output.length += length;
      at += length;
      continue;
    }
    const packed = view.getUint16(at) + 1;
    at += 2;
    if (control >= 0xa0) lzma.reset(control >= 0xc0 ? view.getUint8(at++) : undefined);
    lzma.unpack(input.subarray(at, at + packed), length);
    at += packed;
  }
  return at;
}

export function unxz(input: Uint8Array, output: BoundedOutput): void {
  if (!startsWith(input, '\xfd7zXZ\0')) throw new Error('a block is not valid xz');
  const view = viewOf(input);
  const check = view.getUint8(7) & 15;
  // The index, which starts with 0, follows the last block.
  for (let at = STREAM_HEADER; view.getUint8(at) !== 0; ) {
    const flags = view.getUint8(at + 1);
    let filter = at + 2;
    for (let sizes = (flags >> 7) + ((flags >> 6) & 1); sizes > 0; ) if (view.getUint8(filter++) < 128) sizes--;
    if (flags & 3 || input[filter] !== LZMA2) throw new Refusal('UNSUPPORTED', 'xz with filters cannot be read.');
    const first = output.length;
    at = (readChunks(input, at + (input[at] + 1) * 4, output) + 3) & ~3;
    const sum = check === CRC32 ? crc32 : check === CRC64 ? lowCrc64 : undefined;
    if (sum && sum(output.since(first)) !== view.getUint32(at, true)) throw new Error('a block fails its checksum');
    at += check === 0 ? 0 : 4 << Math.floor((check - 1) / 3);
  }
}
