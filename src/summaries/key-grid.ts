// Where each part of a key has few possible values, their digits index an array of groups, and no key is hashed twice.

import type { Column, StringColumn } from '../columns/column.js';
import { entryText } from './column-keys.js';
import { type Kernel, type KeyCache, putNulls, putValues } from './kernel.js';

const MAX_CELLS = 2 ** 19;
const MAX_TEXT_BYTES = 256 * 1024;

/** Gives each value of one part a digit below `span`. Null is 0. */
class Axis {
  span = 1;
  /** For numbers: the one whose digit is 1. */
  private low = 0;
  private type: Column['type'] | undefined = undefined;
  private readonly texts = new Map<string, number>();
  private textBytes = 0;
  /** The last dictionary, and the digit of each of its entries. */
  private offsets: Int32Array | undefined = undefined;
  private digits = new Int32Array(0);

  constructor(private readonly kernel: Kernel) {}

  /** Sets CODES to a batch's digits. False if its values are not of a kind that has any. */
  cover(column: Column, count: number): boolean {
    const { kernel } = this;
    this.type ??= column.type;
    if (column.type !== this.type) return false;
    if (column.type === 'string') return this.coverTexts(column, count);
    if (column.type === 'bigint') {
      const doubles = new Float64Array(kernel.bytes.buffer, kernel.VALUES, count);
      for (let i = 0; i < count; i++) doubles[i] = Number(column.values[i]);
    } else putValues(kernel, column, count);
    if (column.nulls && !kernel.fillNulls(count)) return true;
    if (!kernel.wholeRange(count)) return false;
    const [low, high] = new Float64Array(kernel.bytes.buffer, kernel.RANGE, 2);
    if (low < -(2 ** 30) || high >= 2 ** 30) return false;
    this.reach(low, high);
    kernel.numberDigits(count, this.low);
    return true;
  }

  private coverTexts(column: StringColumn, count: number): boolean {
    const { kernel } = this;
    if (!column.codes || (column.offsets !== this.offsets && !this.translate(column, count))) return false;
    kernel.words.set(this.digits, kernel.DIGITS >> 2);
    kernel.words.set(column.codes.subarray(0, count), kernel.CODES >> 2);
    kernel.entryDigits(count);
    return true;
  }

  private translate(column: StringColumn, count: number): boolean {
    const { texts } = this;
    const entries = column.offsets.length - 1;
    // A larger dictionary takes longer to translate than the batch's keys take to hash.
    if (entries > Math.min(this.kernel.MAX_ENTRIES, Math.max(256, count / 8))) return false;
    this.offsets = column.offsets;
    this.digits = new Int32Array(entries);
    for (let entry = 0; entry < entries; entry++) {
      const text = entryText(column, entry);
      if (!texts.has(text)) {
        texts.set(text, texts.size + 1);
        this.textBytes += text.length + 16;
      }
      this.digits[entry] = texts.get(text) as number;
    }
    if (texts.size >= this.span) this.span = Math.ceil((texts.size + 1) * 1.125);
    return this.textBytes <= MAX_TEXT_BYTES;
  }

  private reach(low: number, high: number): void {
    const end = this.low + this.span - 2;
    if (low >= this.low && high <= end) return;
    if (this.span > 1) [low, high] = [Math.min(low, this.low), Math.max(high, end)];
    // With some to spare, as each change of the span empties the grid.
    const spare = Math.floor((high - low) / 16);
    this.low = low - spare;
    this.span = high - low + 2 * spare + 2;
  }
}

export class KeyGrid implements KeyCache {
  private readonly axes: Axis[] = [];
  private layout = '';

  /** `bytes` is the most that it may take. */
  constructor(
    private readonly kernel: Kernel,
    private readonly bytes: number,
  ) {}

  take(columns: readonly Column[], count: number, generation: number): boolean {
    const { axes, kernel } = this;
    let size = 1;
    let layout = `${generation}`;
    for (let part = 0; part < columns.length; part++) {
      axes[part] ??= new Axis(kernel);
      const hasNulls = putNulls(kernel, columns[part].nulls, count);
      if (!axes[part].cover(columns[part], count)) return false;
      const { span } = axes[part];
      size *= span;
      layout += ` ${span}`;
      if (size > Math.min(MAX_CELLS, this.bytes / 4)) return false;
      kernel.appendDigits(count, part === 0 ? 0 : span, hasNulls);
    }
    if (layout !== this.layout) kernel.bytes.fill(0, kernel.SLOTS, kernel.SLOTS + size * 4);
    this.layout = layout;
    return true;
  }

  recall(first: number, count: number): number {
    return this.kernel.recallCells(first, count);
  }

  learn(): void {
    this.kernel.learnCells();
  }
}
