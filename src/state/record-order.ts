import { shardOf } from './manifest.js';
import { compareKeys, endOfRecord, isSamePosition, Part } from './record.js';
import type { RecordBuffer } from './record-buffer.js';

/** What a sort needs for each record. */
export const SORTING_BYTES = 24;
const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
const places = new Int32Array(1 << DIGIT_BITS);

/** Where the records start, in order of shard, slot, hash and key. Those that are equal keep their order. */
export function sortedStarts({ out: { view }, count }: RecordBuffer, shards: number, room: Int32Array): Int32Array {
  const [starts, hashes, lows, highs, first, second] = [0, 1, 2, 3, 4, 5].map((i) =>
    room.subarray(i * count, (i + 1) * count),
  );
  const isSorted = gather(view, starts, hashes, lows, highs);
  let [order, spare] = [first, second];
  for (let i = 0; i < count; i++) order[i] = i;
  const sortBy = (words: Int32Array): void => {
    // Times differ in few of their bits, so most passes are spared.
    for (let left = differing(words); left !== 0; ) {
      const shift = 31 - Math.clz32(left & -left);
      pass(words, shift, order, spare);
      [order, spare] = [spare, order];
      left &= ~(DIGIT_MASK << shift);
    }
  };
  if (!isSorted) for (const words of [hashes, lows, highs]) sortBy(words);
  if (shards > 1) {
    for (let i = 0; i < count; i++) lows[i] = shardOf(hashes[i], shards);
    sortBy(lows);
  }
  permute(hashes, order, spare);
  permute(starts, order, order);
  sortCollisions(view, order, spare);
  return order;
}

function permute(words: Int32Array, order: Int32Array, ordered: Int32Array): void {
  for (let i = 0; i < order.length; i++) ordered[i] = words[order[i]];
}

/** Splits each slot into two words that sort as it does. True if the positions are in order already. */
function gather(view: DataView, starts: Int32Array, hashes: Int32Array, lows: Int32Array, highs: Int32Array): boolean {
  let isSorted = true;
  let lastSlot = Number.NEGATIVE_INFINITY;
  for (let i = 0, at = 0; i < starts.length; i++, at = endOfRecord(view, at)) {
    const slot = view.getFloat64(at, true);
    const high = view.getInt32(at + 4, true);
    const sign = high >> 31;
    starts[i] = at;
    hashes[i] = view.getInt32(at + Part.Hash, true);
    lows[i] = view.getInt32(at, true) ^ sign;
    highs[i] = high ^ (sign | (1 << 31));
    if (slot < lastSlot || (slot === lastSlot && hashes[i] >>> 0 < hashes[i - 1] >>> 0)) isSorted = false;
    lastSlot = slot;
  }
  return isSorted;
}

function differing(words: Int32Array): number {
  let bits = 0;
  for (let i = 1; i < words.length; i++) bits |= words[i] ^ words[0];
  return bits;
}

/** One stable pass of a radix sort. */
function pass(words: Int32Array, shift: number, order: Int32Array, sorted: Int32Array): void {
  places.fill(0);
  for (let i = 0; i < words.length; i++) places[(words[i] >>> shift) & DIGIT_MASK]++;
  for (let digit = 0, total = 0; digit <= DIGIT_MASK; digit++) {
    const count = places[digit];
    places[digit] = total;
    total += count;
  }
  for (let i = 0; i < order.length; i++) sorted[places[(words[order[i]] >>> shift) & DIGIT_MASK]++] = order[i];
}

/** Puts different keys with one hash in order. */
function sortCollisions(view: DataView, starts: Int32Array, hashes: Int32Array): void {
  for (let first = 0, end = 1; first < starts.length; first = end++) {
    let isMixed = false;
    for (
      ;
      end < starts.length && hashes[end] === hashes[first] && isSamePosition(view, starts[first], starts[end]);
      end++
    ) {
      isMixed ||= compareKeys(view, starts[first], view, starts[end]) !== 0;
    }
    if (isMixed) starts.subarray(first, end).sort((a, b) => compareKeys(view, a, view, b) || a - b);
  }
}
