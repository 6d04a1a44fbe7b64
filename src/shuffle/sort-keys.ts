import { kernelSort } from './kernel-sort.js';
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
  const sorted = order.compare ? undefined : kernelSort(keys, order.descending);
  if (sorted) return sorted;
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
    const kind = end - start < RADIX_FROM ? 'mixed' : commonKind(column, this.indices, start, end);
    const ties: Ties | undefined = position > 0 ? (from, to) => this.byElement(keys, from, to, position) : undefined;
    if (kind === 'string') this.byString(column as string[], start, end, 0, keys, ties);
    else if (kind === 'number' || kind === 'date') this.byNumber(column as number[], start, end, ties);
    else if (kind === 'array' && position === 0) this.byElement(keys, start, end, 0);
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
    const offset = this.sharedLength(column, start, end, from);
    if (offset < 0) ties?.(start, end);
    else if (end - start < 8 || from > MAX_OFFSET) this.byComparison(keys, start, end);
    else {
      let width = 4;
      while (!this.pack(column, start, end, offset, width)) width >>= 1;
      this.byDigits(start, end, (a, b) => this.byString(column, a, b, offset + width, keys, ties));
    }
  }

  /** How many characters all these strings start with, given that it is `from` at least. -1 if they are equal. */
  private sharedLength(column: readonly string[], start: number, end: number, from: number): number {
    const { indices } = this;
    const model = column[indices[start]];
    let shared = model.length;
    let equal = true;
    for (let i = start + 1; i < end; i++) {
      const key = column[indices[i]];
      if (key.length < shared) shared = key.length;
      for (let at = from; at < shared; at++) if (key.charCodeAt(at) !== model.charCodeAt(at)) shared = at;
      if (shared < model.length || key.length !== model.length) equal = false;
    }
    return equal ? -1 : shared;
  }

  /** Makes digits of `width` characters each, if they fit. A code counts one more, so that a string's end sorts first. */
  private pack(column: readonly string[], start: number, end: number, offset: number, width: number): boolean {
    const { indices, digits, flip } = this;
    const bits = width === 1 ? 17 : (32 / width) | 0;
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
  }

  /** Sorts a stretch of `indices` by the `digits` beside them. */
  private byDigits(start: number, end: number, ties: Ties | undefined): void {
    const { indices, digits, spareIndices, spareDigits, counts } = this;
    if (end - start < RADIX_FROM) insertionSort(digits, indices, start, end);
    else {
      const differing = differingBits(digits, start, end);
      for (let shift = 0; shift < 32; shift += 8) {
        if (((differing >>> shift) & 255) === 0) continue;
        counts.fill(0);
        countBytes(digits, start, end, shift, counts);
        addUp(counts, start);
        this.scatter(start, end, shift);
        digits.set(spareDigits.subarray(start, end), start);
        indices.set(spareIndices.subarray(start, end), start);
      }
    }
    if (ties) findTies(digits, start, end, ties);
  }

  private scatter(start: number, end: number, shift: number): void {
    const { indices, digits, spareIndices, spareDigits, counts } = this;
    for (let i = start; i < end; i++) {
      const to = counts[(digits[i] >>> shift) & 255]++;
      spareDigits[to] = digits[i];
      spareIndices[to] = indices[i];
    }
  }
}

// One loop to a function: V8 compiles a long loop while it runs, and gives up again at any later code not yet reached.

function commonKind(column: readonly unknown[], indices: Uint32Array, start: number, end: number): string {
  const kind = kindOf(column[indices[start]]);
  for (let i = start + 1; i < end; i++) if (kindOf(column[indices[i]]) !== kind) return 'mixed';
  return kind;
}

function kindOf(key: unknown): string {
  if (typeof key === 'string') return 'string';
  if (typeof key === 'number') return 'number';
  return Array.isArray(key) ? 'array' : key instanceof Date ? 'date' : 'mixed';
}

function insertionSort(digits: Uint32Array, indices: Uint32Array, start: number, end: number): void {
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
}

function differingBits(digits: Uint32Array, start: number, end: number): number {
  let differing = 0;
  for (let i = start + 1; i < end; i++) differing |= digits[i] ^ digits[start];
  return differing;
}

function countBytes(digits: Uint32Array, start: number, end: number, shift: number, counts: Uint32Array): void {
  for (let i = start; i < end; i++) counts[((digits[i] >>> shift) & 255) + 1]++;
}

function addUp(counts: Uint32Array, start: number): void {
  counts[0] = start;
  for (let byte = 0; byte < 256; byte++) counts[byte + 1] += counts[byte];
}

function findTies(digits: Uint32Array, start: number, end: number, ties: Ties): void {
  for (let from = start, to = start + 1; from < end; from = to++) {
    while (to < end && digits[to] === digits[from]) to++;
    if (to - from > 1) ties(from, to);
  }
}
