import { Problem } from '../text/bad-rows.js';
import type { Cursor } from './cursor.js';
import type { Dictionaries, Dictionary } from './dictionary.js';
import { FOUND_UNREAD, type Kernel } from './kernel.js';
import type { Field, Layout } from './layout.js';
import { NO_QUOTE } from './options.js';

export const MAX_FIELDS = 1000;
const CR = 13;
/** A byte that UTF-8 never has. */
const NO_BYTE = 0xff;

/** A cursor whose `text`, if that is ASCII, may be empty until `decode` is called. */
interface Source extends Cursor {
  decode(): void;
}

/** One field's tokens in the kernel's memory, one for each record. */
export interface TokenColumn {
  readonly field: Field;
  readonly address: number;
  readonly dictionary: Dictionary | undefined;
  /** While this is set, the tokens are words that index it. */
  strings: readonly string[] | undefined;
  /** Whether any token may stand for one of `Tokens.others`. */
  hasOthers: boolean;
}

/**
 * Some records of a window, taken apart by the kernel. A token takes 8 bytes. It is a double, a 64-bit integer or a span
 * of the text; or else its high word is `OTHER`, and its low word indexes `others`. A record is unusual, and has no
 * tokens, if only the cursor can read it or if it is a bad row. So the grammar and its errors stay in one place.
 */
export class Tokens {
  /** The next record, and the number of them. */
  next = 0;
  end = 0;
  /** Whether any tokens are spans. */
  cutsText = false;
  /** Null, and then the values that the kernel left to `convert`. */
  readonly others: unknown[] = [null];
  readonly columns: readonly TokenColumn[];
  readonly kernel: Kernel;
  /** The decimal mark, as the kernel takes it. */
  readonly mark: number;
  #cursor: Source | undefined;
  #at = 0;
  #shift = 0;
  #ascii = true;
  /** Whether the kernel holds the window that is shown next. */
  #loaded = false;
  readonly #settings: readonly number[];

  /** Only `fields` get tokens. They include all whose types must be checked. */
  constructor(
    readonly dictionaries: Dictionaries,
    readonly layout: Layout,
    fields: readonly Field[],
  ) {
    const { kernel } = dictionaries;
    const { columnCount, numbers, headerBytes = new Int8Array(0) } = layout;
    const { delimiter, quote, trim } = layout.dialect;
    // An odd number, or all columns could compete for the same lines of the processor's cache.
    const most = (Math.min(kernel.MAX_RECORDS, Math.floor(kernel.TOKEN_COUNT / (fields.length + 1))) - 9) | 1;
    const header = headerBytes.subarray(0, kernel.HEADER_BYTES);
    kernel.bytes.set(header, kernel.HEADER);
    this.kernel = kernel;
    this.mark = (numbers.mark ?? (numbers.pointByDefault ? '.' : undefined))?.charCodeAt(0) ?? NO_BYTE;
    this.#settings = [most, columnCount, header.length, delimiter, quote === NO_QUOTE ? NO_BYTE : quote, Number(trim)];
    this.columns = fields.map((field, index) => ({
      field,
      address: kernel.TOKENS + index * most * 8,
      dictionary: field.type === 'string' ? dictionaries.of(field.name) : undefined,
      strings: undefined,
      hasOthers: false,
    }));
  }

  /** Copies a new window into the kernel, and tells whether it is ASCII. */
  load(window: Uint8Array): boolean {
    const { bytes, isAscii, INPUT, INPUT_BYTES } = this.kernel;
    this.#loaded = window.length <= INPUT_BYTES;
    if (this.#loaded) bytes.set(window, INPUT);
    return this.#loaded && isAscii(window.length) !== 0;
  }

  /** Takes new records from the cursor's position on, unless some are left. False if the first is very long, or incomplete. */
  enter(cursor: Source): boolean {
    if (this.next === this.end) this.#fill(cursor);
    return this.next < this.end;
  }

  clear(): void {
    this.next = 0;
    this.end = 0;
  }

  /** The first unusual record from the next on, or else `end`. */
  usualEnd(): number {
    const { words, RECORDS } = this.kernel;
    return words.indexOf(0, (RECORDS >> 2) + this.next) - (RECORDS >> 2);
  }

  /** The size of the records from the next up to `end`. */
  bytesUpTo(end: number): number {
    const { words, STARTS } = this.kernel;
    return words[(STARTS >> 2) + end] - words[(STARTS >> 2) + this.next];
  }

  /** Moves the cursor to the next record. */
  seekNext(): void {
    const { words, STARTS } = this.kernel;
    this.#seek(words[(STARTS >> 2) + this.next]);
  }

  /** The text of one field of a usual record. It moves the cursor. */
  textAt(record: number, { position }: Field): string {
    const cursor = this.#seek(this.kernel.startOfField(record, position));
    cursor.decode();
    return cursor.field() as string;
  }

  #seek(address: number): Source {
    const cursor = this.#cursor as Source;
    cursor.at = this.#at + address - this.kernel.INPUT;
    cursor.shift = this.#ascii ? this.#shift : this.#shift + this.kernel.shiftAt(address);
    return cursor;
  }

  #fill(cursor: Source): void {
    const { bytes, text, length, at, shift } = cursor;
    const { kernel } = this;
    let end = Math.min(length, at + kernel.INPUT_BYTES);
    if (end < length && bytes[end - 1] === CR) end--;
    if (!this.#loaded || at > 0) kernel.bytes.set(bytes.subarray(at, end), kernel.INPUT);
    this.#loaded = false;
    this.#ascii = text === '' || text.length === length;
    this.end = kernel.findRecords(end - at, Number(this.#ascii), ...this.#settings);
    this.cutsText = false;
    this.next = 0;
    this.others.length = 1;
    this.#cursor = cursor;
    this.#at = at;
    this.#shift = shift;
    for (const column of this.columns) {
      const found = this.#read(column);
      column.hasOthers = found !== 0;
      if (found & FOUND_UNREAD) this.#convertUnread(column);
    }
  }

  #read(column: TokenColumn): number {
    const { field, address, dictionary } = column;
    const { type, position } = field;
    const { kernel, end } = this;
    const { nulls } = this.dictionaries;
    if (type === 'number') return kernel.readNumbers(position, end, address, nulls, this.mark);
    if (type === 'bigint') return kernel.readBigints(position, end, address, nulls, 0);
    if (type === 'boolean') return kernel.readBooleans(position, end, address, nulls, 0);
    if (type === 'date') {
      const order = field.order === 'dmy' ? kernel.DAY_FIRST : field.order === 'mdy' ? kernel.MONTH_FIRST : 0;
      return kernel.readDates(position, end, address, nulls, order);
    }
    column.strings = dictionary?.encode(position, 0, end, address) ? dictionary.strings() : undefined;
    if (column.strings) return 0;
    this.cutsText = true;
    return kernel.readSpans(position, end, address, this.#at - this.#shift);
  }

  #convertUnread({ field, address }: TokenColumn): void {
    const { words, RECORDS, OTHER } = this.kernel;
    for (let record = 0, token = address >> 2; record < this.end; record++, token += 2) {
      if (words[token + 1] !== OTHER || words[token] === 0 || words[(RECORDS >> 2) + record] === 0) continue;
      const value = field.convert(this.textAt(record, field));
      if (value instanceof Problem) words[(RECORDS >> 2) + record] = 0;
      else words[token] = this.others.push(value) - 1;
    }
  }
}
