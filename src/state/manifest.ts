// A step's state as the driver holds it, and as a checkpoint saves it. All but `Inline` is JSON.

import type { SegmentFile } from '../storage/segment-store.js';

/** Where a record sorts, but for its key: by its slot, which is most often a time, and then by its key's hash. */
export type Position = readonly [slot: number, hash: number];

/** Bytes that travel with a task or its result. */
interface Inline {
  readonly bytes: Uint8Array;
}

/** A file of a checkpoint, a block of the context, or the bytes themselves. */
export type Place = SegmentFile | { readonly block: number } | Inline;

/** Sorted records that never change. */
export interface Segment {
  readonly place: Place;
  readonly size: number;
  /** Where its index starts, and the checksum of that, which has the checksums of its pages. */
  readonly indexAt: number;
  readonly indexChecksum: number;
  /** A merge may move this up. The records before it then no longer count. */
  readonly first: Position;
  readonly last: Position;
  /** Its records, but for timers. */
  readonly entries: number;
}

/** Segments in order, each after the one before. */
export type Sequence = readonly Segment[];

/** One sequence, or several, newest first, that are being merged over some batches. */
export interface Tier {
  readonly sequences: readonly Sequence[];
  /** Stands for all that the sequences held before `next`. */
  readonly merged?: { readonly segments: Sequence; readonly next: Position };
}

/** The state of one task's range of key groups. */
export interface Shard {
  /** Newest first. */
  readonly tiers: readonly Tier[];
  readonly keys: number;
  /** Windows and timers in slots up to this are gone, though segments may still hold them. */
  readonly floor: number;
  /** Nothing happens without new rows until the watermark reaches this. Null for never. */
  readonly due: number | null;
}

export interface SavedState {
  readonly version: number;
  readonly shards: readonly Shard[];
}

export const STATE_VERSION = 1;
export const EMPTY_SHARD: Shard = { tiers: [], keys: 0, floor: -Number.MAX_VALUE, due: null };
/** A key's group is the first byte of its hash. */
export const KEY_GROUPS = 256;

/** The first hash of a shard's keys. That of the shard after the last is 2^32. */
export function firstHash(shard: number, shards: number): number {
  return Math.ceil((shard * KEY_GROUPS) / shards) * 2 ** 24;
}

export function shardOf(hash: number, shards: number): number {
  return ((hash >>> 24) * shards) >> 8;
}

export function comparePositions(a: Position, b: Position): number {
  return a[0] === b[0] ? a[1] - b[1] : a[0] < b[0] ? -1 : 1;
}

/** Newest first. */
export function sequencesOf({ tiers }: Shard): Sequence[] {
  return tiers.flatMap(({ sequences, merged }) => (merged ? [merged.segments, ...sequences] : sequences));
}

export function segmentsOf(shard: Shard): Segment[] {
  return sequencesOf(shard).flat();
}

export function sizeOfAll(segments: readonly Segment[]): number {
  return segments.reduce((sum, { size }) => sum + size, 0);
}
