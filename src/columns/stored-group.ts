// A row group as bytes: the length of its head, the head as JSON, and then the segments, which can be read apart.

import { viewOf } from '../codec/bytes.js';
import { checksum } from '../codec/checksum.js';
import { compress, decompress } from '../codec/compress.js';
import { readUtf8 } from '../codec/strings.js';
import { headLength } from '../storage/row-blocks.js';
import type { Place, RowGroup } from './row-group.js';

export interface Head {
  readonly rows: Place;
  readonly compressed: boolean;
  /** Offsets count from the end of the head. */
  readonly segments: readonly (readonly [start: number, length: number, checksum: number])[];
}

/** Every part starts at a multiple of eight bytes, so that its numbers can be read where they lie. */
export function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

/** Gives the bytes in a buffer of their own. */
export function groupBytes({ rows, segments }: RowGroup, compressed: boolean): Uint8Array {
  const parts = compressed ? segments.map(compress) : segments;
  let size = 0;
  const places = parts.map((part) => {
    const start = size;
    size += padded(part.length);
    return [start, part.length, checksum(part, 0, part.length)] as const;
  });
  const text = new TextEncoder().encode(JSON.stringify({ rows, compressed, segments: places } satisfies Head));
  const head = padded(4 + text.length);
  const bytes = new Uint8Array(head + size).fill(0x20, 4, head);
  viewOf(bytes).setUint32(0, head, true);
  bytes.set(text, 4);
  for (const [index, part] of parts.entries()) bytes.set(part, head + places[index][0]);
  return bytes;
}

export function readHead(bytes: Uint8Array): Head {
  return JSON.parse(readUtf8(bytes, 4, headLength(bytes)));
}

/** From the bytes that start with it. */
export function readSegment(head: Head, segment: number, bytes: Uint8Array): Uint8Array {
  const stored = bytes.subarray(0, head.segments[segment][1]);
  return head.compressed ? decompress(stored) : stored;
}

/** For bytes that came straight from another thread. */
export function readGroup(bytes: Uint8Array): RowGroup {
  const head = readHead(bytes);
  const body = bytes.subarray(headLength(bytes));
  return {
    rows: head.rows,
    segments: head.segments.map(([start], index) => readSegment(head, index, body.subarray(start))),
  };
}
