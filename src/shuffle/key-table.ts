import type { KeyBuffer } from '../codec/key-buffer.js';
import type { PairBatch } from './pair-batch.js';

const INITIAL_BITS = 8;
/** A table of up to this many keys is in the CPU cache anyway. */
const CACHED_KEYS = 4096;
/** An entry is its index, hash, size and full size, and then the key's words. */
const HEADER = 4;

/**
 * Numbers distinct keys in order of arrival. An open-addressing table in two typed arrays: unlike a `Map`, it compares
 * by content, has no cap on entries, gives the collector nothing to trace, and knows its size.
 */
export class KeyTable {
  /** Where `load` finds key 0. */
  static readonly FIRST = 1;

  size = 0;
  /** Pairs of a hash and an entry's offset, 0 when free. */
  private slots = new Int32Array(2 << INITIAL_BITS);
  private shift = 32 - INITIAL_BITS;
  private entries = new Int32Array(1024);
  private end = KeyTable.FIRST;

  /** Counts entries twice, as their array grows by doubling. It depends on the keys alone, not on past use. */
  get bytes(): number {
    return this.end * 8 + this.size * 32;
  }

  /** The key's index, or -1. */
  find(key: KeyBuffer): number {
    return this.findWords(key.words, 0, key.size, key.hash);
  }

  /** Adds a key that `find` did not find, and gives its index. */
  insert(key: KeyBuffer): number {
    return this.insertWords(key.words, 0, key.size, key.fullSize, key.hash);
  }

  /** Sets `batch.indices` from `batch.at` up to `end`, adding the keys that are new. */
  numberAll(batch: PairBatch, end: number): void {
    const { words, starts, sizes, hashes, indices } = batch;
    if (this.size > CACHED_KEYS) this.prefetch(batch, end);
    for (let i = batch.at; i < end; i++) {
      const start = starts[i];
      const index = this.findWords(words, start, sizes[i], hashes[i]);
      indices[i] = index >= 0 ? index : this.insertWords(words, start, sizes[i], starts[i + 1] - start, hashes[i]);
    }
  }

  /** Puts the key at `entry` into `key`, and gives the entry of the next index. */
  load(entry: number, key: KeyBuffer): number {
    const entries = this.entries;
    const fullSize = entries[entry + 3];
    key.load(entries, entry + HEADER, entries[entry + 2], fullSize, entries[entry + 1]);
    return entry + HEADER + fullSize;
  }

  clear(): void {
    if (this.size > 0) this.slots.fill(0);
    this.size = 0;
    this.end = KeyTable.FIRST;
  }

  /** Loads that depend on no branch overlap, where lookups would wait for their cache misses one after another. */
  private prefetch({ hashes, indices, at }: PairBatch, end: number): void {
    const { slots, entries } = this;
    for (let i = at; i < end; i++) indices[i] = slots[this.home(hashes[i]) + 1];
    for (let i = at; i < end; i++) indices[i] = entries[indices[i]] + entries[indices[i] + HEADER + 1];
  }

  private findWords(words: Int32Array, start: number, size: number, hash: number): number {
    const { slots, entries } = this;
    const mask = slots.length - 1;
    probing: for (let slot = this.home(hash); ; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1];
      if (entry === 0) return -1;
      if (slots[slot] !== hash) continue;
      // No key is a prefix of another, so sizes need no comparison.
      for (let i = 0; i < size; i++) if (entries[entry + HEADER + i] !== words[start + i]) continue probing;
      return entries[entry];
    }
  }

  private insertWords(words: Int32Array, start: number, size: number, fullSize: number, hash: number): number {
    const entry = this.end;
    this.end += HEADER + fullSize;
    // One word to spare, which `prefetch` reads.
    if (this.end >= this.entries.length || this.size * 4 >= this.slots.length) this.grow();
    const entries = this.entries;
    entries[entry] = this.size;
    entries[entry + 1] = hash;
    entries[entry + 2] = size;
    entries[entry + 3] = fullSize;
    for (let i = 0; i < fullSize; i++) entries[entry + HEADER + i] = words[start + i];
    this.place(hash, entry);
    return this.size++;
  }

  /** Mixed again, because the keys of one bucket share bits of their hashes. */
  private home(hash: number): number {
    return (Math.imul(hash, 0x9e3779b1) >>> this.shift) << 1;
  }

  private place(hash: number, entry: number): void {
    const slots = this.slots;
    let slot = this.home(hash);
    while (slots[slot + 1] !== 0) slot = (slot + 2) & (slots.length - 1);
    slots[slot] = hash;
    slots[slot + 1] = entry;
  }

  private grow(): void {
    if (this.end >= this.entries.length) {
      const grown = new Int32Array(this.end * 2);
      grown.set(this.entries);
      this.entries = grown;
    }
    if (this.size * 4 < this.slots.length) return;
    const old = this.slots;
    this.slots = new Int32Array(old.length * 2);
    this.shift--;
    for (let slot = 0; slot < old.length; slot += 2) if (old[slot + 1] !== 0) this.place(old[slot], old[slot + 1]);
  }
}
