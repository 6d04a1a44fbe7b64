// A segment is pages of sorted records, and then an index of them.

import { checksum } from '../codec/checksum.js';
import type { Class } from '../codec/classes.js';
import { decodeValue, encodeValue } from '../codec/rows.js';
import { addTo, fingerprint, newFilter } from './key-filter.js';
import { type Position, type Segment, STATE_VERSION } from './manifest.js';
import { endOfRecord, isSamePosition, Mark, Part } from './record.js';
import type { RecordBuffer } from './record-buffer.js';

/** State is read a key at a time. The rest is only scanned. */
const STATE_PAGE = 4096;
const SCANNED_PAGE = 16_384;

export interface SegmentIndex {
  /** The position of each page's first record. */
  readonly slots: Float64Array;
  readonly hashes: Uint32Array;
  /** Where each page starts, and then where the last one ends. */
  readonly starts: Uint32Array;
  readonly checksums: Uint32Array;
  readonly filter: Int32Array;
  readonly tables: readonly string[];
}

/** A segment that has no place yet. Its bytes are those of its buffer. */
export interface Sealed {
  readonly bytes: Uint8Array;
  readonly index: SegmentIndex;
  readonly summary: Omit<Segment, 'place'>;
}

/** Adds an index to at least one record. In state, the records of one position share a page. */
export function seal(buffer: RecordBuffer, isState: boolean): Sealed {
  const { out } = buffer;
  const { view, pos: end } = out;
  const positionAt = (at: number): Position => [view.getFloat64(at, true), view.getUint32(at + Part.Hash, true)];
  const pageBytes = isState ? STATE_PAGE : SCANNED_PAGE;
  const starts: number[] = [];
  const prints = new Int32Array(isState ? buffer.count : 0);
  let entries = 0;
  let last = 0;
  for (let at = 0, full = 0; at < end; last = at, at = endOfRecord(view, at)) {
    if (at >= full && (at === 0 || !isState || !isSamePosition(view, last, at))) {
      starts.push(at);
      full = at + pageBytes;
    }
    if (view.getUint8(at + Part.Form) === Mark.Timer) continue;
    if (isState) prints[entries] = fingerprint(view, at);
    entries++;
  }
  const filter = newFilter(isState ? entries : 0);
  if (isState) for (let i = 0; i < entries; i++) addTo(filter, prints[i]);
  const firsts = starts.map(positionAt);
  const index: SegmentIndex = {
    slots: new Float64Array(firsts.map(([slot]) => slot)),
    hashes: new Uint32Array(firsts.map(([, hash]) => hash)),
    starts: new Uint32Array([...starts, end]),
    checksums: new Uint32Array(starts.map((start, page) => checksum(out.bytes, start, starts[page + 1] ?? end))),
    filter,
    tables: buffer.tables(),
  };
  const bounds = { first: firsts[0], last: positionAt(last) };
  const { slots, hashes, checksums, tables } = index;
  out.append(encodeValue([STATE_VERSION, slots, hashes, index.starts, checksums, filter, tables], buffer.classes));
  const summary = { size: out.pos, indexAt: end, indexChecksum: checksum(out.bytes, end, out.pos), ...bounds, entries };
  return { bytes: out.bytes.subarray(0, out.pos), index, summary };
}

/** Undefined if the bytes are not those that were written. */
export function readIndex(segment: Segment, bytes: Uint8Array, classes: readonly Class[]): SegmentIndex | undefined {
  if (checksum(bytes, 0, bytes.length) !== segment.indexChecksum) return undefined;
  const [version, slots, hashes, starts, checksums, filter, tables] = decodeValue(bytes, classes) as never[];
  return version === STATE_VERSION ? { slots, hashes, starts, checksums, filter, tables } : undefined;
}

/** `bytes` are those of the pages from `first` up to `end`. */
export function arePagesSound(
  { starts, checksums }: SegmentIndex,
  first: number,
  end: number,
  bytes: Uint8Array,
): boolean {
  for (let page = first, base = starts[first]; page < end; page++) {
    if (checksum(bytes, starts[page] - base, starts[page + 1] - base) !== checksums[page]) return false;
  }
  return true;
}

/** The last page that starts before a position, or else the first. */
export function pageBefore({ slots, hashes }: SegmentIndex, slot: number, hash: number): number {
  let low = 0;
  for (let high = slots.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (slots[middle] < slot || (slots[middle] === slot && hashes[middle] < hash)) low = middle;
    else high = middle - 1;
  }
  return low;
}
