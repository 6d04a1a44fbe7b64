// A Bloom filter over a segment's positions. It takes 16 bits for each, and lets about one absent key in 200 through.

import { finishHash, mixWord } from '../codec/key-words.js';
import { Part } from './record.js';

/** Of the position of the record at `at`. */
export function fingerprint(view: DataView, at: number): number {
  const slot = mixWord(mixWord(0, view.getInt32(at, true)), view.getInt32(at + 4, true));
  return finishHash(mixWord(slot, view.getInt32(at + Part.Hash, true)));
}

export function newFilter(entries: number): Int32Array {
  return new Int32Array(Math.ceil(entries / 4) * 2);
}

/** All of a key's bits lie in two neighbouring words, so a test misses the CPU cache once at most. */
function pairOf(filter: Int32Array, print: number): number {
  return ((print >>> 1) % (filter.length >> 1)) << 1;
}

function fourBits(print: number, seed: number): number {
  const bits = finishHash(mixWord(seed, print));
  return (1 << bits) | (1 << (bits >>> 5)) | (1 << (bits >>> 10)) | (1 << (bits >>> 15));
}

export function addTo(filter: Int32Array, print: number): void {
  const pair = pairOf(filter, print);
  filter[pair] |= fourBits(print, 0x27d4eb2f);
  filter[pair + 1] |= fourBits(print, 0x165667b1);
}

export function mayHold(filter: Int32Array, print: number): boolean {
  if (filter.length === 0) return false;
  const pair = pairOf(filter, print);
  return (fourBits(print, 0x27d4eb2f) & ~filter[pair]) === 0 && (fourBits(print, 0x165667b1) & ~filter[pair + 1]) === 0;
}
