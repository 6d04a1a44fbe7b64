import { type ByteWriter, viewOf } from '../codec/bytes.js';
import { type Kernel, shuffleKernel } from './kernel.js';

/** Ahead of each record that waits in a writer: its bucket, and where it ends. */
export const HEADER = 8;
/** From this many bytes on, a call into the runtime copies faster than a loop. */
const BULK_COPY = 192;
/** The kernel sorts about this many bytes for each bucket at once, which keeps both its buffers in the CPU cache. */
const PIECE_PER_BUCKET = 768;
const LEAST_PIECE = 64 << 10;

/** Copies each of `count` waiting records to the place of its bucket in `target`, and moves that place on. */
export function deal(out: ByteWriter, count: number, places: Uint32Array, target: Uint8Array): void {
  const total = out.pos;
  const kernel = total >= LEAST_PIECE && total < count * BULK_COPY ? shuffleKernel() : null;
  if (!kernel || places.length > kernel.MAX_BUCKETS) {
    dealEach(out, 0, total, places, target);
    return;
  }
  const piece = Math.min(kernel.PIECE_BYTES, Math.max(LEAST_PIECE, places.length * PIECE_PER_BUCKET));
  for (let next = 0; next < total; ) {
    const length = Math.min(piece, total - next);
    kernel.bytes.set(out.bytes.subarray(next, next + length), kernel.INPUT);
    const used = kernel.deal(length, next, places.length);
    if (used > 0) copyBuckets(kernel, places, target);
    next = used > 0 ? next + used : dealEach(out, next, next + 1, places, target);
  }
}

function copyBuckets({ bytes, words, TALLIES }: Kernel, places: Uint32Array, target: Uint8Array): void {
  for (let bucket = 0, tally = TALLIES >> 2; bucket < places.length; bucket++, tally += 2) {
    if (words[tally] === words[tally + 1]) continue;
    target.set(bytes.subarray(words[tally], words[tally + 1]), places[bucket]);
    places[bucket] += words[tally + 1] - words[tally];
  }
}

/** Deals the records that start from `start` up to `end`, and gives where the next one starts. */
function dealEach(
  { bytes, view }: ByteWriter,
  start: number,
  end: number,
  places: Uint32Array,
  target: Uint8Array,
): number {
  const targetView = viewOf(target);
  let next = start;
  while (next < end) {
    const bucket = view.getInt32(next, true);
    const from = next + HEADER;
    next = view.getInt32(next + 4, true);
    const length = next - from;
    const to = places[bucket] | 0;
    places[bucket] = to + length;
    if (length < 4) for (let i = 0; i < length; i++) target[to + i] = bytes[from + i];
    else if (length >= BULK_COPY) target.set(bytes.subarray(from, next), to);
    else {
      // The last word overlaps the one before it, so that no bytes are left over.
      const last = length - 4;
      for (let i = 0; i < last; i += 4) targetView.setInt32(to + i, view.getInt32(from + i, true), true);
      targetView.setInt32(to + last, view.getInt32(from + last, true), true);
    }
  }
  return next;
}
