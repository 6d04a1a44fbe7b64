import base64 from 'kernel:csv-tokens';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';
import type { WindowCursor } from '../text/window-cursor.js';
import type { Field, Layout } from './layout.js';
import { NO_QUOTE } from './options.js';

const PAGES = 8;
const CR = 13;
/** A byte that UTF-8 never has. */
const NO_BYTE = 0xff;

/** The second word of a token whose field only the cursor can read. The first is then the field's place. */
export const ASK = -1;
/** The second word of an empty number field. */
export const EMPTY = -2;

/** The kernel's limits, and the addresses in its memory. */
type Constants = Record<
  'INPUT_BYTES' | 'HEADER_BYTES' | 'MAX_FIELDS' | 'HEADER' | 'PLAN' | 'INPUT' | 'OUTPUT' | 'OUTPUT_BYTES',
  number
>;

interface Kernel extends KernelMemory, Readonly<Constants> {
  tokenise(length: number, origin: number, ascii: number, ...settings: number[]): number;
}

/** All of a thread's scanners share it. Null where it cannot run. */
let kernel: Kernel | null | undefined;
/** Whose tokens are in its memory. */
let resident: Tokens | undefined;

export function canTokenise({ fields }: Layout): boolean {
  if (kernel === undefined) kernel = loadKernel<Kernel>(base64, PAGES);
  return kernel !== null && fields.length <= kernel.MAX_FIELDS;
}

/** The tokens of whoever has last called `enter`. V8 reads an array that is a constant several times as fast. */
export function tokenArrays(): { words: Int32Array; numbers: Float64Array } {
  const { bytes, OUTPUT, OUTPUT_BYTES } = kernel as Kernel;
  return {
    words: new Int32Array(bytes.buffer, OUTPUT, OUTPUT_BYTES / 4),
    numbers: new Float64Array(bytes.buffer, OUTPUT, OUTPUT_BYTES / 8),
  };
}

/** Whether the kernel reads this field as a number, and not as text for `convert`. */
export function isPlainNumber({ type }: Field, { nullValues }: Layout): boolean {
  return type === 'number' && ![...nullValues].some((text) => /^[-\d.,]+$/.test(text));
}

/**
 * Some records of a window, taken apart by kernels/csv-tokens.ts. Each is a run of 8-byte tokens: its place and
 * whether only the cursor can read it, and then for each field either a double or its start and end in the text.
 * A place is a byte offset in its low half and a shift in its high half, both counted from the first record.
 */
export class Tokens {
  /** The token that starts the next record, and the one after the last record. */
  next = 0;
  end = 0;
  private at = 0;
  private shift = 0;
  /** While another scanner is using the kernel. */
  private setAside: Int32Array | undefined = undefined;
  private readonly plan: Int8Array;
  private readonly header: Int8Array;
  private readonly perRecord: number;
  private readonly settings: readonly number[];

  constructor(layout: Layout) {
    const { fields, columnCount, numbers, headerBytes = new Int8Array(0) } = layout;
    const { delimiter, quote, trim } = layout.dialect;
    const mark = (numbers.mark ?? (numbers.pointByDefault ? '.' : undefined))?.charCodeAt(0) ?? NO_BYTE;
    const plan = fields.flatMap((field) => [field.position, isPlainNumber(field, layout) ? mark : 0]);
    this.plan = new Int8Array(Int32Array.from(plan).buffer);
    this.header = headerBytes.subarray(0, (kernel as Kernel).HEADER_BYTES);
    this.perRecord = fields.length + 1;
    const quoteByte = quote === NO_QUOTE ? NO_BYTE : quote;
    this.settings = [fields.length, columnCount, this.header.length, delimiter, quoteByte, Number(trim)];
  }

  /**
   * Puts its records in the kernel's memory: those that are left, or else new ones from the cursor's position on.
   * False if the first is very long, or incomplete.
   */
  enter(cursor: WindowCursor): boolean {
    const { words, OUTPUT } = kernel as Kernel;
    if (resident !== this) {
      if (resident && resident.next < resident.end) {
        resident.setAside = words.slice(OUTPUT >> 2, (OUTPUT >> 2) + resident.end * 2 + 1);
      }
      if (this.setAside) words.set(this.setAside, OUTPUT >> 2);
      this.setAside = undefined;
      resident = this;
    }
    if (this.next === this.end) this.fill(cursor);
    return this.next < this.end;
  }

  skipRecord(): void {
    this.next += this.perRecord;
  }

  clear(): void {
    this.next = 0;
    this.end = 0;
  }

  /** Moves the cursor to the record or field of a token. */
  seek(cursor: WindowCursor, token: number): void {
    const { words, OUTPUT } = kernel as Kernel;
    const place = words[(OUTPUT >> 2) + token * 2];
    cursor.at = this.at + (place & 0xffff);
    cursor.shift = this.shift + (place >>> 16);
  }

  private fill({ bytes, text, length, at, shift }: WindowCursor): void {
    const { bytes: memory, tokenise, INPUT_BYTES, PLAN, HEADER, INPUT } = kernel as Kernel;
    let end = Math.min(length, at + INPUT_BYTES);
    if (end < length && bytes[end - 1] === CR) end--;
    memory.set(this.plan, PLAN);
    memory.set(this.header, HEADER);
    memory.set(bytes.subarray(at, end), INPUT);
    this.end = this.perRecord * tokenise(end - at, at - shift, Number(text.length === length), ...this.settings);
    this.next = 0;
    this.at = at;
    this.shift = shift;
  }
}
