import type { Column, StringColumn } from '../columns/column.js';
import { type Kernel, putNulls, putValues } from './kernel.js';

/** The bytes of a part are a multiple of this, and the last of them is not its value's. */
const UNIT = 16;

/** A batch's keys side by side in the kernel, all of one width. */
export class PackedKeys {
  /** The bytes of each part, and of a whole key. */
  readonly sizes: number[] = [];
  width = 0;
  private packed: readonly Column[] | undefined = undefined;
  private fits = false;

  constructor(private readonly kernel: Kernel) {}

  /** False if they are too long. It does nothing when it is given the same array again. */
  pack(columns: readonly Column[], count: number): boolean {
    if (columns !== this.packed) this.fits = this.packParts(columns, count);
    this.packed = columns;
    return this.fits;
  }

  private packParts(columns: readonly Column[], count: number): boolean {
    const { kernel, sizes } = this;
    while (sizes.length < columns.length) sizes.push(UNIT);
    const width = sizes.reduce((sum, size) => sum + size);
    if (width > kernel.MAX_WIDTH) return false;
    for (let part = 0, place = 0; part < columns.length; place += sizes[part++]) {
      const column = columns[part];
      if (column.type === 'string') {
        const longest = this.putTexts(column, count);
        if (longest >= kernel.MAX_TEXT) return false;
        if (longest >= sizes[part]) {
          sizes[part] = (Math.floor(longest / UNIT) + 1) * UNIT;
          return this.packParts(columns, count);
        }
        kernel.packTexts(count, width, place, sizes[part], column.codes ? 1 : 0);
      } else {
        // Another file may have had text here.
        if (sizes[part] > UNIT) return false;
        putValues(kernel, column, count);
        kernel.packValues(count, width, place);
      }
      if (putNulls(kernel, column.nulls, count)) kernel.packNulls(count, width, place, sizes[part]);
      const kind = column.type === 'string' ? kernel.TEXT_PART : column.type === 'number' ? kernel.NUMBER_PART : 0;
      kernel.words.set([kind, sizes[part]], (kernel.PARTS >> 2) + part * 2);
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
    if (longest >= kernel.MAX_TEXT) return longest;
    kernel.bytes.set(bytes.subarray(0, offsets[entries]), TEXT);
    if (codes) kernel.words.set(codes.subarray(0, count), kernel.CODES >> 2);
    return longest;
  }
}
