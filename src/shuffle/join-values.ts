import type { Class } from '../codec/classes.js';
import { Sizer, sizeOf } from '../codec/size.js';
import { tighten } from '../codec/tighten.js';
import type { Need } from '../schema/need.js';
import { HeapEstimate } from './heap-estimate.js';
import { ownCopy } from './join-copy.js';
import { type Cells, type Layout, layoutOf } from './join-layout.js';

/** With the room that an array keeps to grow into. */
const CELL_BYTES = 14;
/** With more strings than this, they are taken not to repeat. */
const FEW_STRINGS = 512;
const SHORT_STRING = 64;
const IN_CELLS = Symbol('in cells');

/** For values that fit no layout. */
const NO_LAYOUT: Layout = { numbers: 0, others: 0, put: () => -1, get: () => undefined };

/**
 * The values of a join table's rows. Those that have the shape of the first are taken apart, and their needed parts kept
 * in two arrays: the collector has little to trace, and each match builds its own objects, which V8 can often do without.
 */
export class JoinValues implements Cells {
  numbers: Float64Array = new Float64Array(0);
  others = anyValues();
  layout = NO_LAYOUT;
  /** By row, as far as the last one that did not fit the layout. */
  wholes = anyValues();
  /** Equal strings are held once: that saves memory, and later operators compare them by address. */
  private readonly strings = new Map<string, string>();
  private sampled = false;
  private rows = 0;
  private heapBytes = 0;
  private sizer = new Sizer('census');
  private readonly decoded = new HeapEstimate(CELL_BYTES);

  constructor(
    readonly need: Need,
    private readonly classes: readonly Class[],
  ) {}

  get bytes(): number {
    return this.rows * (this.layout.numbers + this.layout.others) * CELL_BYTES + this.heapBytes + this.decoded.bytes;
  }

  /** `encodedBytes` is 0 for a value that was never encoded. */
  add(value: unknown, encodedBytes: number): void {
    if (!this.sampled) this.sample(value);
    const row = this.rows++;
    if (this.rows * this.layout.numbers > this.numbers.length) this.grow();
    const bytes = this.layout.put(this, row, value);
    if (bytes >= 0) this.heapBytes += bytes;
    else this.addWhole(row, value, encodedBytes);
  }

  addOther(leaf: unknown): number {
    const { strings, others } = this;
    if (typeof leaf === 'string' && leaf.length < SHORT_STRING && strings.size < FEW_STRINGS) {
      const known = strings.get(leaf);
      others.push(known ?? leaf);
      if (known !== undefined) return 0;
      strings.set(leaf, leaf);
    } else others.push(leaf);
    return sizeOf(leaf);
  }

  /** The generated loop does the same in its own text, so that it inlines the one layout that it meets. */
  get(row: number): unknown {
    if (row >= this.wholes.length || this.wholes[row] === IN_CELLS) return this.layout.get(this, row);
    return ownCopy(this.wholes[row], this.classes);
  }

  clear(): void {
    this.others = anyValues();
    this.wholes = anyValues();
    this.rows = 0;
    this.heapBytes = 0;
    this.sizer = new Sizer('census');
    this.decoded.clear();
  }

  close(): void {
    this.clear();
    this.numbers = new Float64Array(0);
  }

  private sample(value: unknown): void {
    this.sampled = true;
    this.layout = layoutOf(value, this.need) ?? NO_LAYOUT;
  }

  private addWhole(row: number, value: unknown, encodedBytes: number): void {
    const { wholes, others, layout } = this;
    for (let i = 0; i < layout.others; i++) others.push(undefined);
    this.heapBytes += (row - wholes.length) * CELL_BYTES;
    while (wholes.length < row) wholes.push(IN_CELLS);
    wholes.push(encodedBytes > 0 ? value : tighten(value));
    if (encodedBytes > 0) this.decoded.add(value, encodedBytes);
    else this.heapBytes += this.sizer.of(value) + CELL_BYTES;
  }

  private grow(): void {
    const grown = new Float64Array(Math.ceil(this.rows * 1.75 + 64) * this.layout.numbers);
    grown.set(this.numbers);
    this.numbers = grown;
  }
}

/** An empty array that V8 does not take for one of integers, which would cost it the loops that it has compiled. */
function anyValues(): unknown[] {
  return [undefined].slice(1);
}
