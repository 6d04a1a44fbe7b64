import { nativeText } from '../../codec/strings.js';

const LF = 10;
const CR = 13;
/** A byte of the sum can count this many words. */
const RUN_WORDS = 255;
const LONG_LINE_BYTES = 100;

/** How many lines end in `bytes`, which come after the byte `previous`. A CRLF counts where its CR is. */
export function countLineEnds(bytes: Uint8Array, previous = 0): number {
  // A Buffer searches many bytes at a time, which is the quickest way through long lines.
  const native = nativeText(bytes);
  const searched = native ?? bytes;
  let count = 0;
  let from = 0;
  while (native && count <= 8 + from / LONG_LINE_BYTES && from < bytes.length) {
    const at = native.indexOf(LF, from);
    from = at < 0 ? bytes.length : at + 1;
    if (at >= 0) count++;
  }
  count += countFeeds(bytes.subarray(from)) - Number(previous === CR && bytes[0] === LF);
  for (let at = searched.indexOf(CR); at >= 0; at = searched.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) count++;
  return count;
}

/** Four bytes at a time and with no branch, since the driver counts all of a stream while the workers wait for it. */
function countFeeds(bytes: Uint8Array): number {
  const start = Math.min(bytes.length, -bytes.byteOffset & 3);
  const length = (bytes.length - start) >> 2;
  const words = length > 0 ? new Int32Array(bytes.buffer, bytes.byteOffset + start, length) : new Int32Array(0);
  let count = 0;
  for (let at = 0; at < length; ) {
    let sum = 0;
    for (const end = Math.min(length, at + RUN_WORDS); at < end; at++) {
      const word = words[at] ^ 0x0a0a0a0a;
      // Adding sets the top bit of each byte that is not zero.
      sum = (sum + ((~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word) >>> 7) & 0x01010101)) | 0;
    }
    count += (sum & 255) + ((sum >> 8) & 255) + ((sum >> 16) & 255) + (sum >>> 24);
  }
  for (const byte of [...bytes.subarray(0, start), ...bytes.subarray(start + 4 * length)]) if (byte === LF) count++;
  return count;
}

/** The length of the whole lines at the start of `bytes`. A final CR may be the first half of a CRLF. */
export function wholeLines(bytes: Uint8Array, length = bytes.length): number {
  let end = bytes[length - 1] === CR ? length - 1 : length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

/** The length of the whole characters at the start of some UTF-8. */
export function wholeCharacters(bytes: Uint8Array): number {
  const { length } = bytes;
  for (let back = 1; back <= Math.min(3, length) && bytes[length - back] >= 0x80; back++) {
    const byte = bytes[length - back];
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? length - back : length;
  }
  return length;
}
