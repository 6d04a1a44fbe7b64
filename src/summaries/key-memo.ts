// Keys that fit no grid are hashed as their columns have them. It may forget any key, which the table then finds.

import type { Column, StringColumn } from '../columns/column.js';
import { type Kernel, type KeyCache, putNulls, putValues } from './kernel.js';

/** The bytes of a part are a multiple of this, and the last of them is not its value's. */
const UNIT = 16;
const LEAST_SLOTS = 1024;
/** Each change of the slots empties them, so they grow in long steps. */
const GROWTH = 4;

export class KeyMemo implements KeyCache {
  /** The bytes of each part, and of a whole key. */
  private readonly sizes: number[] = [];
  private width = 0;
  private slots = LEAST_SLOTS;
  private layout = '';

  /** `bytes` is the most that it may take: half for slots, and half for keys. */
  constructor(
    private readonly kernel: Kernel,
    private readonly bytes: number,
  ) {}

  take(columns: readonly Column[], count: number, generation: number, groups: number): boolean {
    const { kernel, sizes } = this;
    if (!this.pack(columns, count)) return false;
    kernel.hashKeys(count, this.width);
    const most = Math.min(kernel.KEYS - kernel.SLOTS, this.bytes / 2) / 4;
    while (this.slots < (groups + count) * 2 && this.slots * GROWTH <= most) this.slots *= GROWTH;
    const layout = `${generation} ${this.slots} ${sizes} ${columns.map(({ type }) => type)}`;
    if (layout !== this.layout) kernel.bytes.fill(0, kernel.SLOTS, kernel.SLOTS + this.slots * 4);
    this.layout = layout;
    return true;
  }

  recall(first: number, count: number): number {
    return this.kernel.recallKeys(first, count, this.width, this.slots * 4 - 1);
  }

  learn(): void {
    const { kernel, width, slots } = this;
    const room = Math.min(kernel.NUMBERS - kernel.KEYS, this.bytes / 2);
    kernel.learnKeys(width, slots * 4 - 1, Math.min(slots * 0.75, room / width));
  }

  private pack(columns: readonly Column[], count: number): boolean {
    const { kernel, sizes } = this;
    while (sizes.length < columns.length) sizes.push(UNIT);
    const width = sizes.reduce((sum, size) => sum + size);
    if (width > kernel.MAX_WIDTH) return false;
    for (let part = 0, place = 0; part < columns.length; place += sizes[part++]) {
      const column = columns[part];
      if (column.type === 'string') {
        const longest = this.putTexts(column, count);
        if (longest >= kernel.MAX_WIDTH) return false;
        if (longest >= sizes[part]) {
          sizes[part] = (Math.floor(longest / UNIT) + 1) * UNIT;
          return this.pack(columns, count);
        }
        kernel.packTexts(count, width, place, sizes[part], column.codes ? 1 : 0);
      } else {
        // Another file may have had text here.
        if (sizes[part] > UNIT) return false;
        putValues(kernel, column, count);
        kernel.packValues(count, width, place);
      }
      if (putNulls(kernel, column.nulls, count)) kernel.packNulls(count, width, place, sizes[part]);
    }
    this.width = width;
    return true;
  }

  /** Gives the length of the longest, or Infinity if they do not fit. */
  private putTexts({ bytes, offsets, codes }: StringColumn, count: number): number {
    const { kernel } = this;
    const { OFFSETS, TEXT, PACKED } = kernel;
    const entries = codes ? offsets.length - 1 : count;
    if (entries * 4 >= TEXT - OFFSETS || offsets[entries] > PACKED - TEXT) return Number.POSITIVE_INFINITY;
    kernel.words.set(offsets.subarray(0, entries + 1), OFFSETS >> 2);
    const longest = kernel.longestText(entries);
    if (longest >= kernel.MAX_WIDTH) return longest;
    kernel.bytes.set(bytes.subarray(0, offsets[entries]), TEXT);
    if (codes) kernel.words.set(codes.subarray(0, count), kernel.CODES >> 2);
    return longest;
  }
}
