import type { KeyBuffer } from '../codec/key-buffer.js';
import { KeyTable } from './key-table.js';
import type { PairBatch } from './pair-batch.js';

/** Integers that fill at least one in this many places of their range are looked up by position. */
const DENSE = 8;
/** Sparser ones are first looked for in a bitmap, which stays in the CPU cache where their table would not. */
const BITS_PER_KEY = 32;
/** A code and a link, and for an integer its slots and bits. */
const ROW_BYTES = 12;
const INTEGER_BYTES = 32;

/**
 * The keys of a join table's rows. Rows are numbered as they are added, and `seal` links those of each key in that
 * order. A lookup gives a key's first row, or -1. Small integers have an index of their own, built once they are all known.
 */
export class JoinKeys {
  rows = 0;
  /** How many rows have a small integer for a key. */
  integers = 0;
  private readonly others = new KeyTable();
  /** By row: an integer key's word, which is odd, or twice the key's index in `others`. */
  private codes: Int32Array = new Int32Array(64);
  private links: Int32Array = new Int32Array(0);
  private repeats = false;
  /** By index in `others`: the first row, and once a key has been asked for, the entry. */
  private heads: Int32Array = new Int32Array(0);
  private entries: Int32Array | undefined = undefined;
  private low = 0;
  private span = 0;
  private dense = true;
  /** If dense, the first row of each integer in the range. Otherwise pairs of an integer and its first row. */
  private slots: Int32Array = new Int32Array(0);
  private shift = 0;
  private bits: Int32Array = new Int32Array(0);
  private bitMask = 0;
  /** 0 and -0 are one key, which is given back as it first came. */
  private zero: unknown = undefined;

  get bytes(): number {
    return this.rows * ROW_BYTES + this.integers * INTEGER_BYTES + this.others.bytes;
  }

  add(key: KeyBuffer): void {
    let code = key.words[0];
    if (code & 1) {
      this.integers++;
      if (code === 1) this.zero ??= key.get();
    } else {
      const index = this.others.find(key);
      code = (index < 0 ? this.others.insert(key) : index) << 1;
    }
    if (this.rows === this.codes.length) this.growCodes();
    this.codes[this.rows++] = code;
  }

  seal(): void {
    this.repeats = false;
    this.links = filled(this.links, this.rows, -1);
    this.heads = filled(this.heads, this.others.size, -1);
    this.layOutIntegers();
    const { codes, links, heads, slots } = this;
    for (let row = this.rows - 1; row >= 0; row--) {
      const code = codes[row];
      const firsts = code & 1 ? slots : heads;
      const at = code & 1 ? this.place(code >> 1) : code >> 1;
      if (firsts[at] >= 0) this.repeats = true;
      links[row] = firsts[at];
      firsts[at] = row;
    }
  }

  find(key: KeyBuffer): number {
    const word = key.words[0];
    if (word & 1) return this.findInteger(word >> 1);
    const index = this.others.find(key);
    return index < 0 ? -1 : this.heads[index];
  }

  /** For an integer of 31 bits. */
  findInteger(key: number): number {
    const at = key - this.low;
    if (at >>> 0 >= this.span) return -1;
    if (this.dense) return this.slots[at];
    return (this.bits[(at & this.bitMask) >> 5] >> at) & 1 ? this.slots[this.search(key)] : -1;
  }

  /** Sets `batch.indices` to first rows. It finds no small integers. */
  findAll(batch: PairBatch): void {
    this.others.findAll(batch);
    const { indices, count } = batch;
    const { heads } = this;
    for (let i = 0; i < count; i++) if (indices[i] >= 0) indices[i] = heads[indices[i]];
  }

  /** The row after this one that has the same key, or -1. */
  next(row: number): number {
    return this.repeats ? this.links[row] : -1;
  }

  /** Puts a row's key into `key`. */
  load(row: number, key: KeyBuffer): KeyBuffer {
    const code = this.codes[row];
    if (code & 1) key.set(code === 1 ? this.zero : code >> 1);
    else {
      this.entries ??= this.listEntries(key);
      this.others.load(this.entries[code >> 1], key);
    }
    return key;
  }

  /** A row of the key that has the most. */
  hottest(): number {
    const following = new Int32Array(this.rows);
    let best = this.rows - 1;
    for (let row = best; row >= 0; row--) {
      if (this.links[row] >= 0) following[row] = following[this.links[row]] + 1;
      if (following[row] >= following[best]) best = row;
    }
    return best;
  }

  clear(): void {
    this.others.clear();
    this.rows = 0;
    this.integers = 0;
    this.entries = undefined;
    this.zero = undefined;
  }

  close(): void {
    this.clear();
    this.others.close();
    [this.codes, this.links, this.heads, this.slots, this.bits] = [64, 0, 0, 0, 0].map((size) => new Int32Array(size));
  }

  private layOutIntegers(): void {
    const { codes, integers } = this;
    let low = 2 ** 30 - 1;
    let high = -(2 ** 30);
    for (let row = integers > 0 ? this.rows - 1 : -1; row >= 0; row--) {
      if ((codes[row] & 1) === 0) continue;
      low = Math.min(low, codes[row] >> 1);
      high = Math.max(high, codes[row] >> 1);
    }
    this.low = low;
    this.span = Math.max(0, high - low + 1);
    this.dense = this.span <= integers * DENSE;
    if (this.dense) {
      this.slots = filled(this.slots, this.span, -1);
      return;
    }
    this.shift = Math.clz32(integers + (integers >> 1));
    this.slots = filled(this.slots, 2 << (32 - this.shift), -1);
    this.bitMask = -1 >>> Math.clz32(Math.min(this.span - 1, integers * BITS_PER_KEY));
    this.bits = filled(this.bits, (this.bitMask >> 5) + 1, 0);
  }

  /** Enters an integer, and gives where in `slots` its first row goes. */
  private place(key: number): number {
    const at = key - this.low;
    if (this.dense) return at;
    this.bits[(at & this.bitMask) >> 5] |= 1 << at;
    const slot = this.search(key);
    this.slots[slot - 1] = key;
    return slot;
  }

  /** Where in `slots` a sparse integer's first row is, or would be. */
  private search(key: number): number {
    const { slots, shift } = this;
    const mask = -1 >>> (shift - 1);
    // Mixed twice, since keys at even steps can crowd together under one multiplication.
    const mixed = Math.imul(key, 0x9e3779b1);
    let slot = (Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b) >>> shift) << 1;
    while (slots[slot] !== key && slots[slot + 1] >= 0) slot = (slot + 2) & mask;
    return slot + 1;
  }

  private listEntries(key: KeyBuffer): Int32Array {
    const entries = new Int32Array(this.others.size);
    for (let index = 0, entry = KeyTable.FIRST; index < entries.length; index++) {
      entries[index] = entry;
      entry = this.others.load(entry, key);
    }
    return entries;
  }

  private growCodes(): void {
    const grown = new Int32Array(this.codes.length * 2);
    grown.set(this.codes);
    this.codes = grown;
  }
}

/** `array` if it is long enough, since a join goes through hundreds of buckets. */
function filled(array: Int32Array, length: number, value: number): Int32Array {
  return (array.length >= length ? array : new Int32Array(length + (length >> 4))).fill(value, 0, length);
}
