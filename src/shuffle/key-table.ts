import type { KeyBuffer } from '../codec/key-buffer.js';
import { type Kernel, secondResult } from './kernel.js';
import type { KeyColumns, PairBatch } from './pair-batch.js';
import { markUsed, type Room, type RoomOwner, takeRoom } from './table-room.js';

/** Keys in canonical form, one after another. */
export type KeyWords = Omit<KeyColumns, 'all'>;

const INITIAL_BITS = 8;
/** A table of up to this many keys is in the CPU cache anyway. */
const CACHED_KEYS = 8192;
/** Up to this many slots, seven in eight stay free: a collision costs a mispredicted branch, and the room nothing. */
const SPARSE_SLOTS = 16_384;
/** An entry is its index, hash, size and full size, and then the key's words. */
const HEADER = 4;

/**
 * Numbers distinct keys in order of arrival. An open-addressing table in two typed arrays: unlike a `Map`, it compares
 * by content, has no cap on entries, gives the collector nothing to trace, and knows its size. A small one
 * that is given batches moves those arrays into the kernel's memory.
 */
export class KeyTable implements RoomOwner {
  /** Where `load` finds key 0. */
  static readonly FIRST = 1;

  size = 0;
  /** Pairs of a hash and an entry's offset, 0 when free. */
  private slots: Int32Array = new Int32Array(2 << INITIAL_BITS);
  private shift = 32 - INITIAL_BITS;
  /** How many keys fit before `slots` must grow. */
  private capacity = capacityOf(1 << INITIAL_BITS);
  private entries: Int32Array = new Int32Array(1024);
  private end = KeyTable.FIRST;
  private room: Room | undefined = undefined;
  /** It moves in once at most, or too many tables would take turns at it. */
  private mayMoveIn = true;

  /** Counts entries twice, as their array grows by doubling. It depends on the keys alone, not on past use. */
  get bytes(): number {
    return this.end * 8 + this.size * 32;
  }

  /** Of all its keys. */
  get wordCount(): number {
    return this.end - KeyTable.FIRST - this.size * HEADER;
  }

  /** The key's index, or -1. */
  find({ words, size, hash }: KeyBuffer): number {
    const { slots, entries } = this;
    const entry = slots[slotOf(slots, entries, this.shift, words, 0, size, hash) + 1];
    return entry === 0 ? -1 : entries[entry];
  }

  /** Adds a key that `find` did not find, and gives its index. */
  insert({ words, size, fullSize, hash }: KeyBuffer): number {
    this.reserve(1, fullSize);
    const entry = this.end;
    this.end = putEntry(this.entries, entry, this.size, words, 0, size, fullSize, hash);
    place(this.slots, this.shift, hash, entry);
    return this.size++;
  }

  /** Sets `batch.indices` from `batch.at` up to `end`, adding the keys that are new. */
  numberAll(batch: PairBatch, end: number): void {
    this.reserve(end - batch.at, batch.wordCount);
    this.lookUpAll(batch, end, true);
  }

  /** As `numberAll`, for keys that are in no batch. */
  numberKeys(keys: KeyWords, count: number, indices: Int32Array): void {
    this.reserve(count, keys.starts[count]);
    this.lookUpHere(keys, indices, 0, count, true, keys.sizes[0] - 1);
  }

  /** Sets `batch.indices`, to -1 for a key that is not here. */
  findAll(batch: PairBatch): void {
    this.lookUpAll(batch, batch.count, false);
  }

  /** Puts the key at `entry` into `key`, and gives the entry of the next index. */
  load(entry: number, key: KeyBuffer): number {
    const entries = this.entries;
    const fullSize = entries[entry + 3];
    key.load(entries, entry + HEADER, entries[entry + 2], fullSize, entries[entry + 1]);
    return entry + HEADER + fullSize;
  }

  /** Copies all keys, in order. `keys` has room for them and for `wordCount` words. */
  copyTo({ sizes, hashes, starts, words }: KeyWords): void {
    const { entries, size } = this;
    for (let i = 0, entry = KeyTable.FIRST, to = 0; i < size; i++) {
      hashes[i] = entries[entry + 1];
      sizes[i] = entries[entry + 2];
      const end = entry + HEADER + entries[entry + 3];
      for (entry += HEADER; entry < end; entry++) words[to++] = entries[entry];
      starts[i + 1] = to;
    }
  }

  /** `load` for up to a batch of `most` keys. It takes none unless the kernel can do it. */
  loadAll(entry: number, most: number, batch: PairBatch): number {
    batch.count = 0;
    return this.room ? batch.list(this.room.address, entry, most) : entry;
  }

  /** Empties it, and lets another table have its room. */
  close(): void {
    this.clear();
    this.moveOut();
    this.mayMoveIn = true;
  }

  moveOut(): void {
    if (!this.room) return;
    this.slots = this.slots.slice();
    this.entries = this.entries.slice(0, this.end + 1024);
    this.room.owner = undefined;
    this.room = undefined;
  }

  clear(): void {
    if (this.size > 0) this.slots.fill(0);
    this.size = 0;
    this.end = KeyTable.FIRST;
  }

  private lookUpAll(batch: PairBatch, end: number, adding: boolean): void {
    if (this.mayMoveIn) this.moveIn(batch.kernel);
    const { room } = this;
    if (!room) {
      this.lookUpHere(batch.keys(), batch.indices, batch.at, end, adding);
      return;
    }
    markUsed(room);
    const kernel = batch.enter();
    this.size = kernel.lookUp(batch.at, end, room.address, this.shift, this.size, this.end, Number(adding));
    this.end = secondResult(kernel);
    batch.indices.set(kernel.indices);
  }

  private moveIn(kernel: Kernel): void {
    this.mayMoveIn = false;
    if (this.slots.byteLength > kernel.SLOT_BYTES || this.entries.byteLength > kernel.ENTRY_BYTES) return;
    const room = takeRoom(kernel, this);
    room.slots.set(this.slots);
    room.entries.set(this.entries.subarray(0, this.end));
    this.slots = room.slots.subarray(0, this.slots.length);
    this.entries = room.entries;
    this.room = room;
  }

  /** `reach` is the last word of a key that is worth fetching ahead. */
  private lookUpHere(keys: KeyWords, indices: Int32Array, at: number, end: number, adding: boolean, reach = 1): void {
    const { words, starts, sizes, hashes } = keys;
    const { slots, entries, shift } = this;
    let { size, end: free } = this;
    if (size > CACHED_KEYS) this.prefetch(hashes, indices, at, end, reach);
    for (let i = at; i < end; i++) {
      const start = starts[i];
      const hash = hashes[i];
      const slot = slotOf(slots, entries, shift, words, start, sizes[i], hash);
      const entry = slots[slot + 1];
      if (entry !== 0) indices[i] = entries[entry];
      else if (!adding) indices[i] = -1;
      else {
        slots[slot] = hash;
        slots[slot + 1] = free;
        free = putEntry(entries, free, size, words, start, sizes[i], starts[i + 1] - start, hash);
        indices[i] = size++;
      }
    }
    this.size = size;
    this.end = free;
  }

  /** Loads that depend on no branch overlap, where lookups would wait for their cache misses one after another. */
  private prefetch(hashes: Int32Array, indices: Int32Array, at: number, end: number, reach: number): void {
    const { slots, entries, shift } = this;
    for (let i = at; i < end; i++) {
      const slot = home(hashes[i], shift);
      // The entry of another hash will not be read.
      indices[i] = slots[slot + 1] & (0 - +(slots[slot] === hashes[i]));
    }
    for (let i = at; i < end; i++) indices[i] = entries[indices[i]] ^ entries[indices[i] + HEADER + reach];
  }

  private reserve(keys: number, words: number): void {
    // One word to spare, which `prefetch` reads.
    const end = this.end + keys * HEADER + words + 1;
    if (end > this.entries.length || this.size + keys > this.capacity) this.grow(this.size + keys, end);
  }

  private grow(keys: number, end: number): void {
    while (keys > this.capacity) this.capacity = capacityOf(1 << (32 - --this.shift));
    const length = 2 ** (33 - this.shift);
    if (this.room && (end > this.entries.length || length > this.room.slots.length)) this.moveOut();
    if (end > this.entries.length) {
      const grown = new Int32Array(end * 2);
      grown.set(this.entries);
      this.entries = grown;
    }
    if (length === this.slots.length) return;
    const old = this.room ? this.slots.slice() : this.slots;
    this.slots = this.room ? this.room.slots.subarray(0, length).fill(0) : new Int32Array(length);
    placeAll(this.slots, this.shift, old);
  }
}

function capacityOf(slots: number): number {
  return slots >> (slots < SPARSE_SLOTS ? 3 : 1);
}

/** Mixed again, because the keys of one bucket share bits of their hashes. */
function home(hash: number, shift: number): number {
  return (Math.imul(hash, 0x9e3779b1) >>> shift) << 1;
}

/** The slot that holds a key, or else the free one where it belongs. */
function slotOf(
  slots: Int32Array,
  entries: Int32Array,
  shift: number,
  words: Int32Array,
  start: number,
  size: number,
  hash: number,
): number {
  const mask = slots.length - 1;
  for (let next = home(hash, shift); ; ) {
    const slot = next;
    const entry = slots[slot + 1];
    next = (slot + 2) & mask;
    if (entry === 0) return slot;
    if (slots[slot] !== hash) continue;
    // No key is a prefix of another, so sizes need no comparison.
    let same = 0;
    while (same < size && entries[entry + HEADER + same] === words[start + same]) same++;
    if (same === size) return slot;
  }
}

/** Gives the offset after the entry. */
function putEntry(
  entries: Int32Array,
  entry: number,
  index: number,
  words: Int32Array,
  start: number,
  size: number,
  fullSize: number,
  hash: number,
): number {
  entries[entry] = index;
  entries[entry + 1] = hash;
  entries[entry + 2] = size;
  entries[entry + 3] = fullSize;
  for (let i = 0; i < fullSize; i++) entries[entry + HEADER + i] = words[start + i];
  return entry + HEADER + fullSize;
}

function place(slots: Int32Array, shift: number, hash: number, entry: number): void {
  let slot = home(hash, shift);
  while (slots[slot + 1] !== 0) slot = (slot + 2) & (slots.length - 1);
  slots[slot] = hash;
  slots[slot + 1] = entry;
}

function placeAll(slots: Int32Array, shift: number, old: Int32Array): void {
  for (let slot = 0; slot < old.length; slot += 2)
    if (old[slot + 1] !== 0) place(slots, shift, old[slot], old[slot + 1]);
}
