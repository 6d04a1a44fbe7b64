import { roomFor } from './key-list.js';

/** Numbers in the order of their groups, and where those of each group end. */
interface Pile {
  readonly ends: Int32Array;
  readonly numbers: Float64Array;
}

function grown(numbers: Float64Array, length: number): Float64Array<ArrayBuffer> {
  const longer = new Float64Array(length);
  longer.set(numbers);
  return longer;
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
   * `take` is given some of a group's numbers, in an array that lasts only for the call. Where it `keepsAll`, handing
   * them on early would save no room, so they wait until each group can have them in one piece.
   */
  constructor(
    private readonly capacity: number,
    private readonly keepsAll: boolean,
    private readonly take: (group: number, numbers: Float64Array) => void,
  ) {}

  /** With the room that sorting them takes. */
  get bytes(): number {
    return this.count * 32 + this.piledBytes * 2;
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
    this.pileUp();
    const { piles } = this;
    [this.piles, this.piledBytes] = [[], 0];
    const groups = piles.reduce((most, { ends }) => Math.max(most, ends.length), 0);
    let joined = new Float64Array(0);
    for (let group = 0; group < groups; group++) {
      let count = 0;
      for (const { ends, numbers } of piles) {
        if (group >= ends.length) continue;
        const start = group > 0 ? ends[group - 1] : 0;
        const end = ends[group];
        if (count + end - start > joined.length) joined = grown(joined, (count + end - start) * 2);
        for (let i = start; i < end; i++) joined[count++] = numbers[i];
      }
      if (count > 0) this.take(group, joined.subarray(0, count));
    }
  }

  private pileUp(): void {
    if (this.count === 0) return;
    const ends = this.starts();
    const numbers = this.sorted(ends);
    this.piles.push({ ends, numbers });
    this.piledBytes += ends.byteLength + numbers.byteLength;
    this.count = 0;
  }

  private makeRoom(): void {
    if (this.count >= this.capacity) {
      if (this.keepsAll) this.pileUp();
      else this.empty();
      return;
    }
    this.groups = roomFor(this.groups, this.count + 64);
    this.values = grown(this.values, this.groups.length);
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
