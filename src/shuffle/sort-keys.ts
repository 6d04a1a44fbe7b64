import { comparator, type SortOrder } from './sort-order.js';

/** Below this, comparisons cost less than counting passes. */
const RADIX_FROM = 48;
/** Past this many characters of shared prefix, comparisons do the rest. */
const MAX_OFFSET = 256;

/**
 * The indices of `keys` in stable sorted order. Keys that are all numbers, all dates or all strings take a radix sort,
 * several times faster than `Array.prototype.sort` with a comparison.
 */
export function sortedIndices(keys: readonly unknown[], order: SortOrder): Uint32Array {
  const indices = new Uint32Array(keys.length);
  for (let i = 0; i < indices.length; i++) indices[i] = i;
  const sorter = new Sorter(indices, order);
  if (order.compare) sorter.byComparison(keys, 0, keys.length);
  else sorter.byDefault(keys, keys, 0, keys.length, 0);
  return indices;
}

/** Called for each stretch of indices whose keys a pass could not tell apart. */
type Ties = (start: number, end: number) => void;

class Sorter {
  private readonly digits: Uint32Array;
  private readonly spareDigits: Uint32Array;
  private readonly spareIndices: Uint32Array;
  private readonly counts = new Uint32Array(257);
  private readonly compare: ReturnType<typeof comparator>;
  private readonly flip: number;
  /** For array keys: each position's elements, filled where needed. */
  private readonly columns: unknown[][] = [];

  constructor(
    private readonly indices: Uint32Array,
    order: SortOrder,
  ) {
    this.digits = new Uint32Array(indices.length);
    this.spareDigits = new Uint32Array(indices.length);
    this.spareIndices = new Uint32Array(indices.length);
    this.compare = comparator(order);
    this.flip = order.descending ? -1 : 0;
  }

  /** Sorts by `column`, which is `keys` itself, or else element `position - 1` of each. */
  byDefault(keys: readonly unknown[], column: readonly unknown[], start: number, end: number, position: number): void {
    const all = (test: (key: unknown) => boolean, of = column) => {
      for (let i = start; i < end; i++) if (!test(of[this.indices[i]])) return false;
      return true;
    };
    const ties: Ties | undefined = position > 0 ? (from, to) => this.byElement(keys, from, to, position) : undefined;
    if (end - start < RADIX_FROM) this.byComparison(keys, start, end);
    else if (all((key) => typeof key === 'string')) this.byString(column as string[], start, end, 0, keys, ties);
    else if (all((key) => typeof key === 'number') || all((key) => key instanceof Date)) {
      this.byNumber(column as number[], start, end, ties);
    } else if (position === 0 && all(Array.isArray)) this.byElement(keys, start, end, 0);
    else this.byComparison(keys, start, end);
  }

  byComparison(keys: readonly unknown[], start: number, end: number): void {
    const { indices, compare } = this;
    if (end - start > 16) {
      const sorted = Array.from(indices.subarray(start, end)).sort((a, b) => compare(keys[a], keys[b]));
      indices.set(sorted, start);
      return;
    }
    for (let i = start + 1; i < end; i++) {
      const index = indices[i];
      let at = i;
      for (; at > start && compare(keys[indices[at - 1]], keys[index]) > 0; at--) indices[at] = indices[at - 1];
      indices[at] = index;
    }
  }

  private byElement(keys: readonly unknown[], start: number, end: number, position: number): void {
    this.columns[position] ??= keys.map((key) => (key as unknown[])[position]);
    this.byDefault(keys, this.columns[position], start, end, position + 1);
  }

  private byNumber(column: readonly number[], start: number, end: number, ties: Ties | undefined): void {
    const { indices, digits, flip } = this;
    const view = new DataView(new ArrayBuffer(8));
    const pass = (from: number, to: number, offset: 0 | 4): void => {
      for (let i = from; i < to; i++) {
        // Adding zero turns -0 into 0. Flipped as below, the bits of doubles rise with their values.
        const value = +column[indices[i]] + 0;
        view.setFloat64(0, value);
        const mask = value < 0 ? -1 : offset === 0 ? 1 << 31 : 0;
        digits[i] = (Number.isNaN(value) ? -1 : view.getInt32(offset) ^ mask) ^ flip;
      }
      this.byDigits(from, to, offset === 0 ? (a, b) => pass(a, b, 4) : ties);
    };
    pass(start, end, 0);
  }

  private byString(
    column: readonly string[],
    start: number,
    end: number,
    from: number,
    keys: readonly unknown[],
    ties: Ties | undefined,
  ): void {
    const { indices, digits, flip } = this;
    // Skips what all share, and learns on the way whether they are all equal.
    const model = column[indices[start]];
    let offset = model.length;
    let equal = true;
    for (let i = start + 1; i < end; i++) {
      const key = column[indices[i]];
      if (key.length < offset) offset = key.length;
      for (let at = from; at < offset; at++) if (key.charCodeAt(at) !== model.charCodeAt(at)) offset = at;
      if (offset < model.length || key.length !== model.length) equal = false;
    }
    if (equal) {
      ties?.(start, end);
      return;
    }
    if (end - start < 8 || from > MAX_OFFSET) {
      this.byComparison(keys, start, end);
      return;
    }
    // A character counts one more than its code, so that a string's end sorts before all of them.
    const pack = (width: number, bits: number): boolean => {
      for (let i = start; i < end; i++) {
        const key = column[indices[i]];
        let digit = 0;
        for (let at = offset; at < offset + width; at++) {
          const code = at < key.length ? key.charCodeAt(at) + 1 : 0;
          if (code >> bits !== 0) return false;
          digit = (digit << bits) | code;
        }
        digits[i] = digit ^ flip;
      }
      return true;
    };
    const width = pack(4, 8) ? 4 : pack(2, 16) ? 2 : Number(pack(1, 17));
    this.byDigits(start, end, (a, b) => this.byString(column, a, b, offset + width, keys, ties));
  }

  /** Sorts a stretch of `indices` by the `digits` beside them. */
  private byDigits(start: number, end: number, ties: Ties | undefined): void {
    const { indices, digits } = this;
    if (end - start < RADIX_FROM) {
      for (let i = start + 1; i < end; i++) {
        const digit = digits[i];
        const index = indices[i];
        let at = i;
        for (; at > start && digits[at - 1] > digit; at--) {
          digits[at] = digits[at - 1];
          indices[at] = indices[at - 1];
        }
        digits[at] = digit;
        indices[at] = index;
      }
    } else {
      let differing = 0;
      for (let i = start + 1; i < end; i++) differing |= digits[i] ^ digits[start];
      for (let shift = 0; shift < 32; shift += 8) if ((differing >>> shift) & 255) this.byByte(start, end, shift);
    }
    if (!ties) return;
    for (let from = start, to = start + 1; from < end; from = to++) {
      while (to < end && digits[to] === digits[from]) to++;
      if (to - from > 1) ties(from, to);
    }
  }

  private byByte(start: number, end: number, shift: number): void {
    const { indices, digits, spareIndices, spareDigits, counts } = this;
    counts.fill(0);
    counts[0] = start;
    for (let i = start; i < end; i++) counts[((digits[i] >>> shift) & 255) + 1]++;
    for (let byte = 0; byte < 256; byte++) counts[byte + 1] += counts[byte];
    for (let i = start; i < end; i++) {
      const to = counts[(digits[i] >>> shift) & 255]++;
      spareDigits[to] = digits[i];
      spareIndices[to] = indices[i];
    }
    digits.set(spareDigits.subarray(start, end), start);
    indices.set(spareIndices.subarray(start, end), start);
  }
}
