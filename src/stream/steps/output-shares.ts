// Cuts what a batch's tasks wrote into the partitions of its output.

import { comparePositions, type Position, type Sequence, sizeOfAll } from '../../state/manifest.js';
import type { ReadOrder, Routed, Updated } from '../../state/protocol.js';
import { KB } from '../../storage/byte-size.js';

/** Less than this is not worth a task, nor a file of the sink. */
const LEAST_SHARE = 256 * KB;

export type Share = Pick<ReadOrder, 'inputs' | 'from' | 'to' | 'dropped'>;

/** Ranges of time, so that the rows have one order however many shards made them. */
export function sharesByTime(updates: readonly Updated[], workers: number): Share[] {
  const inputs = updates.flatMap(({ outputs }) => outputs);
  if (inputs.length === 0) return [];
  const milestones = updates.flatMap((update) => update.milestones).sort(comparePositions);
  const count = Math.max(1, Math.min(workers, milestones.length, Math.floor(sizeOfAll(inputs.flat()) / LEAST_SHARE)));
  const bound = (share: number) =>
    share % count === 0 ? undefined : milestones[Math.floor((milestones.length * share) / count)];
  return Array.from({ length: count }, (_, share) => {
    const [from, to] = [bound(share), bound(share + 1)];
    return { inputs: within(inputs, from, to), from, to };
  });
}

/** The rows that each partition held back, less those that the shards have marked. */
export function sharesOfHeld(routed: readonly Routed[], updates: readonly Updated[]): Share[] {
  const marks = updates.flatMap(({ outputs }) => outputs);
  return routed.flatMap(({ held }) => {
    if (held.length === 0) return [];
    const [from, to] = [held[0].first, [held[held.length - 1].last[0] + 1, 0] as const];
    return { inputs: [held], from, to, dropped: within(marks, from, to) };
  });
}

/** Segments may hold their bytes, so a task is sent only those that it needs. */
function within(sequences: readonly Sequence[], from: Position | undefined, to: Position | undefined): Sequence[] {
  return sequences
    .map((sequence) =>
      sequence.filter(
        ({ first, last }) => !(from && comparePositions(last, from) < 0) && !(to && comparePositions(first, to) >= 0),
      ),
    )
    .filter(({ length }) => length > 0);
}
