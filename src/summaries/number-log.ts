import { roomFor } from './key-list.js';

/** Numbers in the order of their groups, and where those of each group end. */
interface Pile {
  readonly ends: Int32Array;
  readonly numbers: Float64Array;
}

/** Gives their sum. */
function addCounts(ends: Int32Array, groups: Int32Array, counts: Int32Array): number {
  let total = 0;
  for (let i = 0; i < groups.length; i++) {
    const group = groups[i];
    const count = group < ends.length ? ends[group] - (group > 0 ? ends[group - 1] : 0) : 0;
    counts[i] += count;
    total += count;
  }
  return total;
}

/** Copies each group's numbers to its place, and moves that on. */
function copyRuns({ ends, numbers }: Pile, groups: Int32Array, places: Int32Array, packed: Float64Array): void {
  for (let i = 0; i < groups.length; i++) {
    const group = groups[i];
    if (group >= ends.length) continue;
    let place = places[i];
    for (let at = group > 0 ? ends[group - 1] : 0, end = ends[group]; at < end; at++) packed[place++] = numbers[at];
    places[i] = place;
  }
}

/**
 * Numbers that wait to be given to their groups in bulk. Appending each to an array of its group's would miss the CPU
 * cache, and have the collector copy those arrays again and again as they grow.
 */
export class NumberLog {
  private count = 0;
  private groups: Int32Array = new Int32Array(0);
  private values = new Float64Array(0);
  private piles: Pile[] = [];
  private piledBytes = 0;

  /**
   * `take` is given some of a group's numbers, in an array that lasts only for the call. With none, all are to be kept,
   * and so they stay here until they are packed.
   */
  constructor(
    private readonly capacity: number,
    private readonly take: ((group: number, numbers: Float64Array) => void) | undefined,
  ) {}

  /** With the room that sorting them takes. */
  get bytes(): number {
    return this.count * 32 + this.piledBytes;
  }

  add(group: number, value: number): void {
    if (this.count === this.values.length) this.makeRoom();
    this.groups[this.count] = group;
    this.values[this.count++] = value;
  }

  /** Adds the first `count` rows of a column. */
  addAll(groups: Int32Array, values: Float64Array, nulls: Uint8Array | undefined, count: number): void {
    if (nulls) {
      for (let i = 0; i < count; i++) if (nulls[i] === 0) this.add(groups[i], values[i]);
      return;
    }
    for (let first = 0; first < count; ) {
      if (this.count === this.values.length) this.makeRoom();
      const end = Math.min(count, first + this.values.length - this.count);
      this.groups.set(groups.subarray(first, end), this.count);
      this.values.set(values.subarray(first, end), this.count);
      this.count += end - first;
      first = end;
    }
  }

  /** Sorts those that wait, and hands them on or piles them up. */
  settle(): void {
    if (this.count === 0) return;
    const { take } = this;
    const ends = this.starts();
    const numbers = this.sorted(ends);
    this.count = 0;
    if (!take) {
      this.piles.push({ ends, numbers });
      this.piledBytes += ends.byteLength + numbers.byteLength;
      return;
    }
    for (let group = 0, start = 0; start < numbers.length; start = ends[group++]) {
      if (ends[group] > start) take(group, numbers.subarray(start, ends[group]));
    }
  }

  /** How many numbers each of these groups has in the piles, and then all of those. Null if nothing is piled up. */
  pack(groups: Int32Array): Float64Array | null {
    const { piles } = this;
    if (piles.length === 0) return null;
    const counts = new Int32Array(groups.length);
    let total = groups.length;
    for (const { ends } of piles) total += addCounts(ends, groups, counts);
    const packed = new Float64Array(total);
    packed.set(counts);
    const places = counts;
    for (let i = 0, place = groups.length; i < groups.length; place += packed[i++]) places[i] = place;
    for (const pile of piles) copyRuns(pile, groups, places, packed);
    return packed;
  }

  dropPiles(): void {
    this.piles = [];
    this.piledBytes = 0;
  }

  private makeRoom(): void {
    if (this.count >= this.capacity) {
      this.settle();
      return;
    }
    this.groups = roomFor(this.groups, this.count + 64);
    const grown = new Float64Array(this.groups.length);
    grown.set(this.values);
    this.values = grown;
  }

  /** Where each group's numbers will start. */
  private starts(): Int32Array {
    const { groups, count } = this;
    let last = 0;
    for (let i = 0; i < count; i++) last = Math.max(last, groups[i]);
    const starts = new Int32Array(last + 2);
    for (let i = 0; i < count; i++) starts[groups[i] + 1]++;
    for (let group = 1; group <= last; group++) starts[group] += starts[group - 1];
    return starts.subarray(0, last + 1);
  }

  /** Moves each of `places` to its group's end. */
  private sorted(places: Int32Array): Float64Array {
    const { groups, values, count } = this;
    const sorted = new Float64Array(count);
    for (let i = 0; i < count; i++) sorted[places[groups[i]]++] = values[i];
    return sorted;
  }
}
