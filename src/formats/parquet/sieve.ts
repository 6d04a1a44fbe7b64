import { type Arena, type Kernel, Room } from './arena.js';
import type { ColumnTest } from './comparisons.js';
import { type Entries, entryAt, type Vector } from './vector.js';

/** A dictionary this small is tested whole, and the kernel then picks the rows. */
const SMALL = 1024;
const [UNTESTED, FAILS, PASSES] = [0, 2, 3];

/** Drops the rows of a batch whose value in one column fails a test, before any row is made. */
export class Sieve {
  private tested: Entries | undefined;
  /** For null, and then for each entry of `tested`. */
  private verdicts = new Uint8Array(0);
  /** Instead, for a small dictionary: 1 for each entry that passes. */
  private marks: Float64Array | undefined;
  private readonly room: Room;
  private readonly keepsNulls: boolean;

  /** Unless it is `binding`, a filter will test the rows again, so it keeps those that are dear to test. */
  constructor(
    private readonly check: Pick<ColumnTest, 'test'> & Partial<Pick<ColumnTest, 'range'>>,
    private readonly binding: boolean,
    private readonly arena: Arena,
  ) {
    this.keepsNulls = check.test(null);
    this.room = new Room(arena);
  }

  /** Copies to `kept`, which may be `rows`, those of the first `count` rows that pass. Says how many they are. */
  keep({ entries, index }: Vector, rows: Int32Array, count: number, kept: Int32Array): number {
    const { arena } = this;
    const { range } = this.check;
    const { values } = entries;
    const kernel = arena.kernelFor(index) && arena.kernelFor(kept);
    const between = (numbers: Float64Array, low: number, high: number) =>
      (kernel as Kernel).keepBetween(
        numbers.byteOffset,
        index.byteOffset,
        rows.byteOffset,
        count,
        kept.byteOffset,
        low,
        high,
        Number(this.keepsNulls),
      );
    if (range && kernel && values instanceof Float64Array && arena.kernelFor(values)) return between(values, ...range);
    if (!this.binding && !entries.isDictionary) {
      if (kept !== rows) kept.set(rows.subarray(0, count));
      return count;
    }
    if (entries !== this.tested) this.start(entries);
    return kernel && this.marks ? between(this.marks, 1, 1) : this.keepByVerdict(entries, index, rows, count, kept);
  }

  private start(entries: Entries): void {
    const { count } = entries;
    this.tested = entries;
    this.verdicts = new Uint8Array(count + 1);
    this.verdicts[0] = this.keepsNulls ? PASSES : FAILS;
    const room = entries.isDictionary && count <= SMALL ? this.room.take(count * 8) : undefined;
    this.marks = room && new Float64Array(room.buffer, room.byteOffset, count);
    this.marks?.set(Array.from({ length: count }, (_, entry) => Number(this.check.test(entryAt(entries, entry)))));
  }

  private keepByVerdict(
    entries: Entries,
    index: Int32Array,
    rows: Int32Array,
    count: number,
    kept: Int32Array,
  ): number {
    const { verdicts } = this;
    let passed = 0;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      const place = index[row] + 1;
      if (verdicts[place] === UNTESTED) verdicts[place] = this.check.test(entryAt(entries, place - 1)) ? PASSES : FAILS;
      // No branch, as which rows pass cannot be predicted.
      kept[passed] = row;
      passed += verdicts[place] & 1;
    }
    return passed;
  }
}
