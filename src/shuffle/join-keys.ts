import type { KeyBuffer } from '../codec/key-buffer.js';
import { ARRAY, finishHash, mixWord } from '../codec/key-words.js';
import { filled, INTEGER_BYTES, IntegerIndex } from './join-integers.js';
import { KeyTable } from './key-table.js';
import type { PairBatch } from './pair-batch.js';

/** A code, with room to grow, and a link. */
const ROW_BYTES = 12;
/** The first word of a key of two parts. */
const PAIR = (2 << 6) | (ARRAY << 2);
const BITS_PER_PAIR = 32;

/**
 * The keys of a join table's rows. Rows are numbered as they are added, and `seal` links those of each key in that
 * order. A lookup gives a key's first row, or -1. Small integers have an index of their own, built once they are all known.
 */
export class JoinKeys {
  rows = 0;
  /** How many rows have a small integer for a key. */
  integerRows = 0;
  integers = new IntegerIndex();
  private readonly others = new KeyTable();
  /** By row: an integer key's word, which is odd, or twice the key's index in `others`. */
  private codes: Int32Array = new Int32Array(64);
  private links: Int32Array = new Int32Array(0);
  private repeats = false;
  /** By index in `others`: the first row, and once a key has been asked for, the entry. */
  private heads: Int32Array = new Int32Array(0);
  private entries: Int32Array | undefined = undefined;
  /** A bit for the hash of each key that is a pair of small integers. */
  private pairBits: Int32Array | undefined = undefined;
  /** 0 and -0 are one key, which is given back as it first came. */
  private zero: unknown = undefined;

  get bytes(): number {
    return this.rows * ROW_BYTES + this.integerRows * INTEGER_BYTES + this.others.bytes;
  }

  add(key: KeyBuffer): void {
    let code = key.words[0];
    if (code & 1) {
      this.integerRows++;
      if (code === 1) this.zero ??= key.get();
    } else {
      const index = this.others.find(key);
      code = (index < 0 ? this.others.insert(key) : index) << 1;
    }
    this.addCode(code);
  }

  /** As `add`, for each key of a batch. */
  addAll(batch: PairBatch): void {
    const { count, indices } = batch;
    if (hasInteger(batch)) {
      for (let i = 0; i < count; i++) this.add(batch.keyAt(i));
      return;
    }
    this.others.numberAll(batch, count);
    for (let i = 0; i < count; i++) this.addCode(indices[i] << 1);
  }

  seal(): void {
    this.links = filled(this.links, this.rows, -1);
    this.heads = filled(this.heads, this.others.size, -1);
    this.integers.build(this.codes, this.rows, this.integerRows);
    this.repeats = this.link() >= 0;
  }

  find(key: KeyBuffer): number {
    const word = key.words[0];
    if (word & 1) return this.integers.find(word >> 1);
    const index = this.others.find(key);
    return index < 0 ? -1 : this.heads[index];
  }

  /** Sets `batch.indices` to first rows. It finds no small integers. */
  findAll(batch: PairBatch): void {
    this.others.findAll(batch);
    const { indices, count } = batch;
    const { heads } = this;
    for (let i = 0; i < count; i++) if (indices[i] >= 0) indices[i] = heads[indices[i]];
  }

  /** Prepares `mayHavePair`, unless the first key is of another kind. `key` is for its own use. */
  markPairs(key: KeyBuffer): boolean {
    if (this.pairBits) return true;
    if (this.others.size === 0) return false;
    this.others.load(KeyTable.FIRST, key);
    if (!isPair(key)) return false;
    const bits = new Int32Array(2 ** Math.ceil(Math.log2((this.others.size * BITS_PER_PAIR) / 32)));
    this.pairBits = bits;
    for (let index = 0, entry = KeyTable.FIRST; index < this.others.size; index++) {
      entry = this.others.load(entry, key);
      const hash = hashOfPair(key.words[1] >> 1, key.words[2] >> 1);
      if (isPair(key)) bits[(hash >>> 5) & (bits.length - 1)] |= 1 << hash;
    }
    return true;
  }

  /** False for most pairs of small integers that are no key here, and quicker than putting them in canonical form. */
  mayHavePair(first: number, second: number): boolean {
    const bits = this.pairBits as Int32Array;
    const hash = hashOfPair(first, second);
    return ((bits[(hash >>> 5) & (bits.length - 1)] >> hash) & 1) === 1;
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
    this.integerRows = 0;
    this.entries = undefined;
    this.pairBits = undefined;
    this.zero = undefined;
  }

  close(): void {
    this.clear();
    this.others.close();
    this.integers = new IntegerIndex();
    [this.codes, this.links, this.heads] = [64, 0, 0].map((size) => new Int32Array(size));
  }

  /** Negative if no key has two rows. */
  private link(): number {
    const { codes, links, heads, integers } = this;
    let all = -1;
    for (let row = this.rows - 1; row >= 0; row--) {
      const code = codes[row];
      const firsts = code & 1 ? integers.slots : heads;
      const at = code & 1 ? integers.claim(code >> 1) : code >> 1;
      links[row] = firsts[at];
      all &= firsts[at];
      firsts[at] = row;
    }
    return all;
  }

  private listEntries(key: KeyBuffer): Int32Array {
    const entries = new Int32Array(this.others.size);
    for (let index = 0, entry = KeyTable.FIRST; index < entries.length; index++) {
      entries[index] = entry;
      entry = this.others.load(entry, key);
    }
    return entries;
  }

  private addCode(code: number): void {
    if (this.rows === this.codes.length) {
      const grown = new Int32Array(this.rows * 2);
      grown.set(this.codes);
      this.codes = grown;
    }
    this.codes[this.rows++] = code;
  }
}

function hasInteger(batch: PairBatch): boolean {
  const { words, starts } = batch.keys();
  let all = 0;
  for (let i = 0; i < batch.count; i++) all |= words[starts[i]];
  return (all & 1) === 1;
}

function isPair({ words, size }: KeyBuffer): boolean {
  return size === 3 && words[0] === PAIR && (words[1] & words[2] & 1) === 1;
}

function hashOfPair(first: number, second: number): number {
  return finishHash(mixWord(mixWord(0, first), second));
}
