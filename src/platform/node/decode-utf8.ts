import { isAscii, isUtf8, transcode } from 'node:buffer';

/** As a fatal `TextDecoder` that keeps a byte-order mark, which in Node 20 is five times slower for text beyond ASCII. */
export function decodeUtf8(bytes: Uint8Array): string {
  if (isAscii(bytes)) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  if (!isUtf8(bytes)) throw new TypeError('The text is not valid UTF-8.');
  return transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
}
