import { roomFor } from './key-list.js';

/**
 * Numbers that wait to be given to their groups in bulk. Appending each to an array of its group's would miss the CPU
 * cache, and have the collector copy those arrays again and again as they grow.
 */
export class NumberLog {
  private count = 0;
  private groups: Int32Array = new Int32Array(0);
  private values = new Float64Array(0);

  /** `take` is given some of a group's numbers, in an array that lasts only for the call. */
  constructor(
    private readonly capacity: number,
    private readonly take: (group: number, numbers: Float64Array) => void,
  ) {}

  /** With the room that sorting them takes. */
  get bytes(): number {
    return this.count * 32;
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

  /** Hands on all that wait. */
  empty(): void {
    if (this.count === 0) return;
    const ends = this.starts();
    const sorted = this.sorted(ends);
    this.count = 0;
    for (let group = 0, start = 0; start < sorted.length; start = ends[group++]) {
      if (ends[group] > start) this.take(group, sorted.subarray(start, ends[group]));
    }
  }

  private makeRoom(): void {
    if (this.count >= this.capacity) {
      this.empty();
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
    return starts;
  }

  /** Moves each of `places` to its group's end. */
  private sorted(places: Int32Array): Float64Array {
    const { groups, values, count } = this;
    const sorted = new Float64Array(count);
    for (let i = 0; i < count; i++) sorted[places[groups[i]]++] = values[i];
    return sorted;
  }
}
