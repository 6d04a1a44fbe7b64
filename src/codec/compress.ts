import { bytesOf, damaged, viewOf } from './bytes.js';

// A frame is a method byte, the original length as four bytes, and then the bytes as they were or as an LZ4 block.
enum Frame {
  Stored = 0,
  Lz4 = 1,
  Header = 5,
}

enum Lz4 {
  MinMatch = 4,
  MaxOffset = 0xffff,
  /** A block ends with this many literals, and its last match starts at least MatchMargin before its end. */
  LastLiterals = 5,
  MatchMargin = 12,
  MaxRatio = 255,
}

const TABLE_BITS = 13;
let positions: Int32Array | undefined;

/** Gives a frame in a buffer of its own, at most five bytes longer than the input. */
export function compress(bytes: Uint8Array): Uint8Array {
  const length = bytes.length;
  const out = new Uint8Array(Frame.Header + length + Math.ceil(length / 255) + 32);
  const view = viewOf(out);
  view.setUint32(1, length, true);
  const end = writeBlock(bytes, viewOf(bytes), out, view);
  if (end < Frame.Header + length) {
    out[0] = Frame.Lz4;
    return out.slice(0, end);
  }
  out.set(bytes, Frame.Header);
  return out.slice(0, Frame.Header + length);
}

export function decompress(bytes: Uint8Array): Uint8Array {
  if (bytes.length < Frame.Header) throw damaged('a compressed block ends early');
  const view = viewOf(bytes);
  const length = view.getUint32(1, true);
  if (bytes[0] === Frame.Stored && length === bytes.length - Frame.Header) return bytesOf(bytes).slice(Frame.Header);
  if (bytes[0] === Frame.Lz4 && length <= bytes.length * Lz4.MaxRatio) {
    const out = new Uint8Array(length);
    if (readBlock(bytes, view, out, viewOf(out))) return out;
  }
  throw damaged('a compressed block cannot be read');
}

function writeBlock(source: Uint8Array, from: DataView, out: Uint8Array, to: DataView): number {
  const length = source.length;
  // A small input clears and uses only part of the table.
  const bits = Math.max(6, Math.min(TABLE_BITS, 32 - Math.clz32(length)));
  positions ??= new Int32Array(1 << TABLE_BITS);
  const table = positions.fill(0, 0, 1 << bits);
  const matchLimit = length - Lz4.LastLiterals;
  let at: number = Frame.Header;
  let anchor = 0;
  let misses = 0;
  for (let pos = 1; pos <= length - Lz4.MatchMargin; ) {
    const word = from.getInt32(pos, true);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - bits);
    const offset = pos - table[slot];
    table[slot] = pos;
    if (offset > Lz4.MaxOffset || from.getInt32(pos - offset, true) !== word) {
      // Ever longer steps get through data that does not compress.
      pos += 1 + (misses++ >> 5);
      continue;
    }
    let end = pos + Lz4.MinMatch;
    while (end + 4 <= matchLimit && from.getInt32(end, true) === from.getInt32(end - offset, true)) end += 4;
    while (end < matchLimit && source[end] === source[end - offset]) end++;
    const literals = pos - anchor;
    const extra = end - pos - Lz4.MinMatch;
    out[at++] = (Math.min(literals, 15) << 4) | Math.min(extra, 15);
    if (literals >= 15) at = writeLength(out, at, literals - 15);
    for (let i = 0; i < literals; i += 4) to.setInt32(at + i, from.getInt32(anchor + i, true), true);
    to.setUint16(at + literals, offset, true);
    at += literals + 2;
    if (extra >= 15) at = writeLength(out, at, extra - 15);
    anchor = pos = end;
    misses = 0;
  }
  const literals = length - anchor;
  out[at++] = Math.min(literals, 15) << 4;
  if (literals >= 15) at = writeLength(out, at, literals - 15);
  out.set(source.subarray(anchor), at);
  return at + literals;
}

function writeLength(out: Uint8Array, start: number, length: number): number {
  let at = start;
  let rest = length;
  for (; rest >= 255; rest -= 255) out[at++] = 255;
  out[at] = rest;
  return at + 1;
}

/** False unless the block fills `out` exactly. Copies go by words, and may run over into what is written next. */
function readBlock(source: Uint8Array, from: DataView, out: Uint8Array, to: DataView): boolean {
  const end = source.length;
  const length = out.length;
  let pos: number = Frame.Header;
  let at = 0;
  while (pos < end) {
    const token = source[pos++];
    let literals = token >> 4;
    for (let more = literals === 15; more && pos < end; more = source[pos++] === 255) literals += source[pos];
    if (pos + literals > end || at + literals > length) return false;
    if (literals > 64 || pos + literals + 4 > end || at + literals + 4 > length) {
      out.set(source.subarray(pos, pos + literals), at);
    } else {
      for (let i = 0; i < literals; i += 4) to.setInt32(at + i, from.getInt32(pos + i, true), true);
    }
    pos += literals;
    at += literals;
    if (pos + 2 > end) return pos === end && at === length;
    const offset = from.getUint16(pos, true);
    pos += 2;
    let match = token & 15;
    for (let more = match === 15; more && pos < end; more = source[pos++] === 255) match += source[pos];
    const stop = at + match + Lz4.MinMatch;
    if (offset === 0 || offset > at || stop + Lz4.LastLiterals > length) return false;
    if (offset >= 4) for (; at < stop; at += 4) to.setInt32(at, to.getInt32(at - offset, true), true);
    else for (; at < stop; at++) out[at] = out[at - offset];
    at = stop;
  }
  return false;
}
