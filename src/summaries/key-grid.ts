// Where each part of a key has few possible values, their codes index an array of groups, and no key is hashed twice.

import type { Column, StringColumn } from '../columns/column.js';
import { entryText } from './column-keys.js';

const MAX_CELLS = 2 ** 19;
/** A larger dictionary takes longer to translate for each batch than the batch's keys take to hash. */
const MAX_ENTRIES = 4096;
const MAX_TEXT_BYTES = 256 * 1024;

// The loops stand apart, so that V8 compiles each once and quickly.

/** Sets `range` to the lowest and highest value. False unless all are integers of 31 bits. */
function wholeRange(values: Float64Array, nulls: Uint8Array | undefined, count: number, range: Int32Array): boolean {
  range[0] = 2 ** 30 - 1;
  range[1] = -(2 ** 30);
  for (let i = 0; i < count; i++) {
    if (nulls !== undefined && nulls[i] !== 0) continue;
    const whole = (values[i] << 1) >> 1;
    if (whole !== values[i]) return false;
    if (whole < range[0]) range[0] = whole;
    if (whole > range[1]) range[1] = whole;
  }
  return true;
}

function addEntries(cells: Int32Array, span: number, codes: Int32Array, entries: Int32Array, count: number): void {
  for (let i = 0; i < count; i++) cells[i] = Math.imul(cells[i], span) + codes[entries[i]];
}

function addOffsets(cells: Int32Array, span: number, values: Float64Array, low: number, count: number): void {
  for (let i = 0; i < count; i++) cells[i] = Math.imul(cells[i], span) + (values[i] | 0) - low + 1;
}

/** Gives each value of one part a code below `span`. Null is 0. */
class Axis {
  span = 1;
  /** For numbers: the one whose code is 1. */
  private low = 0;
  private type: Column['type'] | undefined = undefined;
  private readonly texts = new Map<string, number>();
  private textBytes = 0;
  /** For the batch: the code of each entry of its dictionary, or its values as numbers. */
  private entryCodes = new Int32Array(0);
  private values: Float64Array = new Float64Array(0);
  private readonly range = new Int32Array(2);
  private converted = new Float64Array(0);

  /** Makes room for a batch's values. False if they are not of a kind that has codes. */
  cover(column: Column, count: number): boolean {
    this.type ??= column.type;
    if (column.type !== this.type) return false;
    if (column.type === 'string') return this.coverTexts(column, count);
    if (column.values instanceof Float64Array) this.values = column.values;
    else {
      if (this.converted.length < count) this.converted = new Float64Array(count);
      for (let i = 0; i < count; i++) this.converted[i] = Number(column.values[i]);
      this.values = this.converted;
    }
    return this.coverNumbers(column.nulls, count);
  }

  /** Appends each row's code to its cell, as a digit. */
  addCodes(column: Column, count: number, cells: Int32Array): void {
    const { span } = this;
    const { nulls } = column;
    const before = nulls && cells.slice(0, count);
    if (column.type === 'string') addEntries(cells, span, this.entryCodes, column.codes as Int32Array, count);
    else addOffsets(cells, span, this.values, this.low, count);
    if (before) for (let i = 0; i < count; i++) if (nulls[i] !== 0) cells[i] = before[i] * span;
  }

  private coverTexts(column: StringColumn, count: number): boolean {
    const { texts } = this;
    const entries = column.offsets.length - 1;
    if (!column.codes || entries > Math.min(MAX_ENTRIES, Math.max(256, count / 8))) return false;
    if (this.entryCodes.length < entries) this.entryCodes = new Int32Array(entries);
    for (let entry = 0; entry < entries; entry++) {
      const text = entryText(column, entry);
      if (!texts.has(text)) {
        texts.set(text, texts.size + 1);
        this.textBytes += text.length + 16;
      }
      this.entryCodes[entry] = texts.get(text) as number;
    }
    if (texts.size >= this.span) this.span = Math.ceil((texts.size + 1) * 1.125);
    return this.textBytes <= MAX_TEXT_BYTES;
  }

  private coverNumbers(nulls: Uint8Array | undefined, count: number): boolean {
    const { range } = this;
    if (!wholeRange(this.values, nulls, count, range)) return false;
    let [low, high] = range;
    const end = this.low + this.span - 2;
    if (low > high || (low >= this.low && high <= end)) return true;
    if (this.span > 1) [low, high] = [Math.min(low, this.low), Math.max(high, end)];
    // With some to spare, as each change of the span empties the grid.
    const spare = (high - low) >> 4;
    this.low = low - spare;
    this.span = high - low + 2 * spare + 2;
    return true;
  }
}

export class KeyGrid {
  /** By cell: the group plus one, or 0 if it is not known. */
  groups = new Int32Array(0);
  private readonly axes: Axis[] = [];
  private layout = '';

  /** `bytes` is the most that it may take. */
  constructor(private readonly bytes: number) {}

  /** Sets each row's cell, for a table of this generation. False if the keys do not fit a grid. */
  locate(columns: readonly Column[], count: number, generation: number, cells: Int32Array): boolean {
    const { axes } = this;
    while (axes.length < columns.length) axes.push(new Axis());
    if (!columns.every((column, part) => axes[part].cover(column, count))) return false;
    const size = axes.reduce((product, { span }) => product * span, 1);
    if (size > Math.min(MAX_CELLS, this.bytes / 4)) return false;
    const layout = `${generation} ${axes.map(({ span }) => span)}`;
    if (layout !== this.layout) this.groups = new Int32Array(size);
    this.layout = layout;
    cells.fill(0, 0, count);
    for (const [part, column] of columns.entries()) axes[part].addCodes(column, count, cells);
    return true;
  }
}
