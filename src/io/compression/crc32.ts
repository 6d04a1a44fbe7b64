import { viewOf } from '../../codec/bytes.js';

let table: Int32Array | undefined;

function makeTable(): Int32Array {
  const entries = new Int32Array(1024);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xedb88320 : crc >>> 1;
    entries[byte] = crc;
  }
  for (let i = 256; i < 1024; i++) entries[i] = (entries[i - 256] >>> 8) ^ entries[entries[i - 256] & 255];
  return entries;
}

/** The CRC-32 of gzip, which Parquet pages and Avro blocks use. It takes four bytes a step. */
export function crc32(bytes: Uint8Array, before = 0): number {
  table ??= makeTable();
  return update(table, viewOf(bytes), bytes.length, before) >>> 0;
}

function update(t: Int32Array, view: DataView, length: number, before: number): number {
  let crc = ~before;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    crc ^= view.getInt32(i, true);
    crc = t[768 + (crc & 255)] ^ t[512 + ((crc >>> 8) & 255)] ^ t[256 + ((crc >>> 16) & 255)] ^ t[crc >>> 24];
  }
  for (; i < length; i++) crc = (crc >>> 8) ^ t[(crc ^ view.getUint8(i)) & 255];
  return ~crc;
}
