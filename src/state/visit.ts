import type { KeyBuffer } from '../codec/key-buffer.js';
import { Lookup } from './lookup.js';
import type { Sequence } from './manifest.js';
import { Merge } from './merge.js';
import { compareKeys, endOfRecord, isSamePosition, Mark, RecordReader } from './record.js';
import type { RecordBuffer } from './record-buffer.js';
import type { Shelf } from './shelf.js';

/** Is shown one slot and key after another. A record holds only until the call that is given it returns. */
export interface Visitor {
  /** Is set to each key before `open`. */
  readonly key: KeyBuffer;
  open(slot: number, stored: RecordReader | undefined): Promise<void> | undefined;
  /** For each of the key's new records, in order of arrival. */
  add(record: RecordReader): Promise<void> | undefined;
  close(): Promise<void> | undefined;
}

/** Visits each key that `inputs` have a record or a timer for, with what `state` holds of it. */
export async function visit(
  shelf: Shelf,
  inputs: readonly Sequence[],
  state: readonly Sequence[],
  visitor: Visitor,
): Promise<void> {
  const merge = await Merge.open(shelf, inputs, { isState: false });
  const chunk = shelf.newBuffer();
  const record = new RecordReader(shelf.classes);
  const lookup = new Lookup(shelf, state, record);
  const { key } = visitor;
  /** That of the key in hand, whose records may go on in the next chunk. */
  let slot = Number.NaN;
  while (merge.record) {
    const starts = await fill(chunk, merge, shelf.bufferBytes / 2);
    chunk.show(record);
    const held = chunk.size * 6;
    shelf.hold(held);
    for (let index = 0, known = 0; index < starts.length; index++) {
      if (index === known) known = await lookup.find(starts, index);
      record.moveTo(starts[index]);
      if (index > 0 || record.slot !== slot || !record.hasKey(key)) {
        const closing = Number.isNaN(slot) ? undefined : visitor.close();
        if (closing) await closing;
        const stored = lookup.has(index) ? lookup.stored : undefined;
        // Equal keys may differ in the order of their fields, and the first that came is the one to show.
        (stored ?? record).loadKey(key);
        slot = record.slot;
        const opening = visitor.open(slot, stored);
        if (opening) await opening;
      }
      const end = index + 1 < starts.length ? starts[index + 1] : chunk.size;
      for (let at = starts[index]; at < end; at = endOfRecord(record.view, at)) {
        record.moveTo(at);
        const adding = record.table === Mark.Timer ? undefined : visitor.add(record);
        if (adding) await adding;
      }
      const pause = (index & 63) === 63 ? shelf.workspace.checkIn() : undefined;
      if (pause) await pause;
    }
    shelf.hold(-held);
  }
  if (!Number.isNaN(slot)) await visitor.close();
  chunk.close();
  lookup.close();
}

/** Gives where each key's records start. */
async function fill(chunk: RecordBuffer, merge: Merge, bytes: number): Promise<number[]> {
  const starts: number[] = [];
  chunk.clear();
  for (let record = merge.record, first = 0; record && chunk.size < bytes; record = merge.record) {
    const at = chunk.size;
    chunk.copy(record);
    const { view } = chunk.out;
    if (at === 0 || !isSamePosition(view, first, at) || compareKeys(view, first, view, at) !== 0) {
      first = at;
      starts.push(at);
    }
    const fetching = merge.next();
    if (fetching) await fetching;
  }
  return starts;
}
