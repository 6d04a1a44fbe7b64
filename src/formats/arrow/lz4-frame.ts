import { viewOf } from '../../codec/bytes.js';
import { checksum } from '../../codec/checksum.js';
import { compress } from '../../codec/compress.js';
import { concat } from '../../io/concat.js';

const MAGIC = 0x184d2204;
const [DICTIONARY, CONTENT_CHECKSUM, CONTENT_SIZE, BLOCK_CHECKSUMS] = [1, 4, 8, 16];
/** Set in a block's length if it is not packed. */
const STORED = 2 ** 31;
const BLOCK_BYTES = 4 << 20;
/** Independent blocks of up to 4 MB, a checksum of the content, and a checksum of these two bytes. */
const DESCRIPTOR = [0x64, 0x70, 0xb9];
/** What `compress` puts before a block. */
const CODEC_HEADER = 5;

const word = (value: number) => new Uint8Array(Uint32Array.of(value).buffer);

export function packLz4(bytes: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [word(MAGIC), Uint8Array.from(DESCRIPTOR)];
  for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
    const plain = bytes.subarray(at, at + BLOCK_BYTES);
    const block = compress(plain).subarray(CODEC_HEADER);
    parts.push(word(block.length + (block.length === plain.length ? STORED : 0)), block);
  }
  return concat([...parts, word(0), word(checksum(bytes, 0, bytes.length))]);
}

/** Unpacks frames that hold `length` bytes in all. */
export function unpackLz4(input: Uint8Array, length: number): Uint8Array {
  const view = viewOf(input);
  const output = new Uint8Array(length);
  const verify = (at: number, bytes: Uint8Array, start: number, end: number): number => {
    if (view.getUint32(at, true) !== checksum(bytes, start, end) >>> 0) throw new Error('a buffer fails its checksum');
    return at + 4;
  };
  let [at, filled] = [0, 0];
  while (filled < length) {
    const [flags, first] = [input[at + 4], filled];
    if (view.getUint32(at, true) !== MAGIC || flags & DICTIONARY) throw new Error('a buffer is not an LZ4 frame');
    at += flags & CONTENT_SIZE ? 15 : 7;
    for (let size = view.getUint32(at, true); size !== 0; size = view.getUint32(at, true)) {
      const [start, end] = [at + 4, at + 4 + (size % STORED)];
      if (end > input.length) throw new Error('a buffer is cut short');
      at = flags & BLOCK_CHECKSUMS ? verify(end, input, start, end) : end;
      if (size >= STORED) output.set(input.subarray(start, end), filled);
      filled = size >= STORED ? filled + end - start : unpackBlock(input.subarray(start, end), output, filled);
      if (filled < 0) throw new Error('a buffer cannot be unpacked');
    }
    at = flags & CONTENT_CHECKSUM ? verify(at + 4, output, first, filled) : at + 4;
  }
  return output;
}

/** Gives the end of the output, or -1. Unlike the codec's blocks, these may copy from the blocks before them. */
function unpackBlock(block: Uint8Array, output: Uint8Array, start: number): number {
  let at = 0;
  let to = start;
  while (at < block.length) {
    const token = block[at++];
    let literals = token >> 4;
    for (let more = literals === 15; more && at < block.length; more = block[at++] === 255) literals += block[at];
    if (at + literals > block.length || to + literals > output.length) return -1;
    if (literals > 32) output.set(block.subarray(at, at + literals), to);
    else for (let i = 0; i < literals; i++) output[to + i] = block[at + i];
    at += literals;
    to += literals;
    if (at + 2 > block.length) break;
    const distance = block[at] | (block[at + 1] << 8);
    at += 2;
    let match = token & 15;
    for (let more = match === 15; more && at < block.length; more = block[at++] === 255) match += block[at];
    const end = to + match + 4;
    if (distance === 0 || distance > to || end > output.length) return -1;
    if (match > 32 && distance >= end - to) output.copyWithin(to, to - distance, end - distance);
    else for (let i = to; i < end; i++) output[i] = output[i - distance];
    to = end;
  }
  return to;
}
