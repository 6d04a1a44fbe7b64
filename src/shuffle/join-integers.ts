/** Integers that fill at least one in this many places of their range are found by counting bits, not by hashing. */
const DENSE = 128;
/** As are those of any range this short. */
const SHORT_SPAN = 1 << 16;
const BITS_PER_KEY = 32;

/** At most, for each integer. */
export const INTEGER_BYTES = 36;

/**
 * Gives each of a known set of 31-bit integers a place in `slots`. A bitmap answers for most that are not in the set: it
 * stays in the CPU cache where a hash table would not. If it covers their whole range, an integer's place is the number
 * of bits before its own, so keys that are looked up in order are also read in order.
 */
export class IntegerIndex {
  /** For the owner's use, and -1 at first. In a hashed index, the slot before each holds its integer. */
  slots: Int32Array = new Int32Array(0);
  private low = 0;
  private span = 0;
  private bits: Int32Array = new Int32Array(0);
  private bitMask = 0;
  private dense = true;
  /** If dense: how many bits are set before each word. */
  private ranks: Int32Array = new Int32Array(0);
  private shift = 0;

  /** `words` are those of keys, and `count` of the first `length` are odd, which makes them integers. */
  build(words: Int32Array, length: number, count: number): void {
    const scanned = count > 0 ? length : 0;
    this.low = lowest(words, scanned, 0);
    this.span = Math.max(0, ~lowest(words, scanned, -1) - this.low + 1);
    this.dense = this.span <= Math.max(SHORT_SPAN, count * DENSE);
    this.bitMask = this.dense ? 2 ** 31 - 1 : -1 >>> Math.clz32(count * BITS_PER_KEY);
    const size = (Math.min(this.span, this.bitMask) >> 5) + 1;
    this.bits = filled(this.bits, size, 0);
    mark(this.bits, this.bitMask, this.low, words, scanned);
    if (this.dense) this.ranks = countBits(this.bits, filled(this.ranks, size, 0), size);
    this.shift = Math.clz32(count + (count >> 1));
    this.slots = filled(this.slots, this.dense ? count : 2 << (32 - this.shift), -1);
  }

  /** What the integer's slot holds, or -1. */
  find(key: number): number {
    const at = key - this.low;
    if (at >>> 0 >= this.span || ((this.bits[(at & this.bitMask) >> 5] >> at) & 1) === 0) return -1;
    return this.slots[this.placeOf(key)];
  }

  /** The place of one of the integers. Its slot must then be given a value that is not negative. */
  claim(key: number): number {
    const place = this.placeOf(key);
    if (!this.dense) this.slots[place - 1] = key;
    return place;
  }

  private placeOf(key: number): number {
    const at = key - this.low;
    if (this.dense) return this.ranks[at >> 5] + bitCount(this.bits[at >> 5] & ~(-1 << at));
    const { slots, shift } = this;
    // Mixed twice, since keys at even steps can crowd together under one multiplication.
    const mixed = Math.imul(key, 0x9e3779b1);
    let slot = (Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b) >>> shift) << 1;
    while (slots[slot] !== key && slots[slot + 1] >= 0) slot = (slot + 2) & (-1 >>> (shift - 1));
    return slot + 1;
  }
}

/** `array` if it is long enough, since a join goes through hundreds of buckets. */
export function filled(array: Int32Array, length: number, value: number): Int32Array {
  return (array.length >= length ? array : new Int32Array(length + (length >> 4))).fill(value, 0, length);
}

// One loop to a function: V8 compiles a loop while it runs, and would drop that code on reaching any that follows.

/** With `flip` -1, of their complements. */
function lowest(words: Int32Array, length: number, flip: number): number {
  let low = 2 ** 30 - 1;
  for (let i = 0; i < length; i++) if (words[i] & 1) low = Math.min(low, (words[i] >> 1) ^ flip);
  return low;
}

function mark(bits: Int32Array, mask: number, low: number, words: Int32Array, length: number): void {
  for (let i = 0; i < length; i++) {
    const at = (words[i] >> 1) - low;
    if (words[i] & 1) bits[(at & mask) >> 5] |= 1 << at;
  }
}

function countBits(bits: Int32Array, ranks: Int32Array, size: number): Int32Array {
  for (let i = 1; i < size; i++) ranks[i] = ranks[i - 1] + bitCount(bits[i - 1]);
  return ranks;
}

function bitCount(word: number): number {
  const twos = (word - ((word >>> 1) & 0x55555555)) | 0;
  const fours = (twos & 0x33333333) + ((twos >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
