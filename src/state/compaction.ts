// Each batch adds a sequence. Merging them keeps lookups short, and drops what was overwritten, removed or closed.

import { KB } from '../storage/byte-size.js';
import {
  comparePositions,
  type Position,
  type Segment,
  type Sequence,
  type Shard,
  sizeOfAll,
  type Tier,
} from './manifest.js';
import { Merge } from './merge.js';
import { Mark, type RecordReader, TIMELESS } from './record.js';
import { SequenceWriter } from './sequence-writer.js';
import type { Shelf } from './shelf.js';

const LEAST_MERGED = 4;
/** Smaller sequences count as this large, since opening them costs more than reading them. */
const LEAST_WEIGHT = 16 * KB;
/** A merge reads this many bytes for each that a batch wrote, so it ends before the next of its size is due. */
const PACE = 4;
/** Everything is merged once there are this many entries for each key. */
const MAX_WASTE = 3;
const LEAST_WASTE = 64 * KB;

export function isGone(slot: number, floor: number): boolean {
  return slot <= floor && slot !== TIMELESS;
}

/** Does a batch's share of the merging. `written` is how many bytes the batch added. */
export async function compact(
  shelf: Shelf,
  { tiers, keys, floor }: Omit<Shard, 'due'>,
  written: number,
): Promise<Tier[]> {
  const planned = withNewMerge(withoutGone(tiers, floor), keys);
  const budget = Math.max(shelf.bufferBytes, written * PACE);
  const after: Tier[] = [];
  for (const [index, tier] of planned.entries()) {
    if (!tier.merged) {
      after.push(tier);
      continue;
    }
    // A removal must stay for as long as an older record may lie beneath it.
    const isOldest = index === planned.length - 1;
    const keeps = ({ slot, table }: RecordReader) => !isGone(slot, floor) && !(isOldest && table === Mark.Removed);
    const made = await rewrite(shelf, tier.sequences, keeps, tier.merged.next, budget);
    const segments = [...tier.merged.segments, ...made.segments];
    const { next } = made;
    for (const segment of tier.sequences.flat())
      if (!next || comparePositions(segment.last, next) < 0) shelf.forget(segment);
    if (next) after.push({ sequences: remainder(tier.sequences, next), merged: { segments, next } });
    else if (segments.length > 0) after.push({ sequences: [segments] });
  }
  return after;
}

/** Writes the newest records as one sequence. If it stops at its budget, `next` says where to go on. */
export async function rewrite(
  shelf: Shelf,
  sequences: readonly Sequence[],
  keeps: (record: RecordReader) => boolean,
  from?: Position,
  budget = Number.POSITIVE_INFINITY,
): Promise<{ segments: Segment[]; next: Position | undefined }> {
  const merge = await Merge.open(shelf, sequences, { isState: true, from });
  const writer = new SequenceWriter(shelf, 'state');
  const held = Math.min(shelf.bufferBytes, sizeOfAll(sequences.flat())) * 4;
  shelf.hold(held);
  let [read, slot, hash] = [0, Number.NaN, -1];
  for (let record = merge.record; record; record = merge.record) {
    if (record.hash !== hash || record.slot !== slot) {
      if (read >= budget) break;
      if (writer.isFull) await writer.cut();
      slot = record.slot;
      hash = record.hash;
    }
    read += (record.length + 3) & ~3;
    if (keeps(record)) writer.buffer.copy(record);
    const fetching = merge.next();
    if (fetching) await fetching;
  }
  const segments = await writer.finish();
  writer.buffer.close();
  shelf.hold(-held);
  return { segments, next: merge.record?.position };
}

/** What has been merged goes at once, or a large merge would need room for all the state twice. */
function remainder(sequences: readonly Sequence[], next: Position): Sequence[] {
  return sequences
    .map((sequence) =>
      sequence
        .filter(({ last }) => comparePositions(last, next) >= 0)
        .map((segment) => (comparePositions(segment.first, next) < 0 ? { ...segment, first: next } : segment)),
    )
    .filter(({ length }) => length > 0);
}

function withoutGone(tiers: readonly Tier[], floor: number): Tier[] {
  const live = (sequence: Sequence) => sequence.filter(({ first, last }) => first[0] === TIMELESS || last[0] > floor);
  return tiers
    .map(({ sequences, merged }) => ({
      sequences: sequences.map(live).filter(({ length }) => length > 0),
      ...(merged && { merged: { ...merged, segments: live(merged.segments) } }),
    }))
    .filter(({ sequences, merged }) => sequences.length > 0 || merged);
}

/** Starts to merge the newest sequences, as many as can be without one outweighing all the others. */
function withNewMerge(tiers: readonly Tier[], keys: number): readonly Tier[] {
  const busy = tiers.findIndex(({ merged }) => merged);
  const settled = tiers.slice(0, busy < 0 ? tiers.length : busy).flatMap(({ sequences }) => sequences);
  let [count, total, largest] = [0, 0, 0];
  for (const [index, sequence] of settled.entries()) {
    const weight = Math.max(LEAST_WEIGHT, sizeOfAll(sequence));
    total += weight;
    largest = Math.max(largest, weight);
    if (index + 1 >= LEAST_MERGED && largest <= total / 2) count = index + 1;
  }
  const entries = settled.flat().reduce((sum, segment) => sum + segment.entries, 0);
  if (busy < 0 && total > LEAST_WASTE && entries > keys * MAX_WASTE) count = settled.length;
  if (count === 0) return tiers;
  return [{ sequences: settled.slice(0, count), merged: { segments: [], next: [TIMELESS, 0] } }, ...tiers.slice(count)];
}
