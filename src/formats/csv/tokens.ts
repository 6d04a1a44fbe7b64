import { Problem } from '../text/bad-rows.js';
import { ABSENT } from './columns.js';
import type { Cursor } from './cursor.js';
import type { Dictionaries, Dictionary } from './dictionary.js';
import { FOUND_NULL, FOUND_UNREAD, type Kernel } from './kernel.js';
import type { Field, Layout } from './layout.js';
import { NO_BYTE } from './options.js';
import type { RowWatch } from './row-watch.js';

export const MAX_FIELDS = 1000;
const CR = 13;
const SPACE = 32;

const encoder = new TextEncoder();

/** A cursor whose `text`, if that is ASCII, may be empty until `decode` is called. */
interface Source extends Cursor {
  readonly watch: RowWatch;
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
  readonly #delimiter: Uint8Array;
  readonly #comment: Uint8Array;
  readonly #nullTexts: readonly Uint8Array[];

  /** Only `fields` get tokens. They include all whose types must be checked. */
  constructor(
    readonly dictionaries: Dictionaries,
    readonly layout: Layout,
    fields: readonly Field[],
  ) {
    const { kernel } = dictionaries;
    const { columnCount, numbers, headerBytes = new Int8Array(0) } = layout;
    const { delimiter, quote, trim, comment = '' } = layout.dialect;
    // An odd number, or all columns could compete for the same lines of the processor's cache.
    const most = (Math.min(kernel.MAX_RECORDS, Math.floor(kernel.TOKEN_COUNT / (fields.length + 1))) - 9) | 1;
    const header = headerBytes.subarray(0, kernel.HEADER_BYTES);
    kernel.bytes.set(header, kernel.HEADER);
    this.kernel = kernel;
    this.mark = (numbers.mark ?? (numbers.pointByDefault ? '.' : undefined))?.charCodeAt(0) ?? NO_BYTE;
    this.#delimiter = encoder.encode(delimiter);
    this.#comment = encoder.encode(comment);
    kernel.bytes.set(this.#delimiter, kernel.DELIMITER);
    kernel.bytes.set(this.#comment, kernel.COMMENT);
    this.#nullTexts = layout.nullTexts.map((text) => encoder.encode(text));
    this.#settings = [most, columnCount, header.length, this.#delimiter[0], quote, Number(trim)];
    this.columns = fields.map((field, index) => ({
      field,
      address: kernel.TOKENS + index * most * 8,
      dictionary: // A dictionary cannot tell a null from the same text in quotes.
        field.type === 'string' && field.position !== ABSENT && layout.nullTexts.length === 0
          ? dictionaries.of(field.name)
          : undefined,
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

  /** Whether a text field of a usual record is null. */
  isNullText(record: number, position: number): boolean {
    const { bytes, startOfField, endOfField } = this.kernel;
    let from = startOfField(record, position);
    let to = endOfField(record, position);
    if (this.layout.dialect.trim) {
      while (from < to && bytes[from] === SPACE) from++;
      while (from < to && bytes[to - 1] === SPACE) to--;
    }
    if (bytes[from] === this.layout.dialect.quote) return false;
    for (const text of this.#nullTexts) {
      let same = 0;
      if (text.length === to - from) while (same < text.length && text[same] === bytes[from + same]) same++;
      if (same === text.length && same === to - from) return true;
    }
    return false;
  }

  #seek(address: number): Source {
    const cursor = this.#cursor as Source;
    cursor.at = this.#at + address - this.kernel.INPUT;
    cursor.shift = this.#ascii ? this.#shift : this.#shift + this.kernel.shiftAt(address);
    return cursor;
  }

  #fill(cursor: Source): void {
    const { bytes, length, at, shift, watch } = cursor;
    const { kernel, layout } = this;
    const { escape: escaping = NO_BYTE, bare = false, crIsText = false } = layout.dialect;
    let end = Math.min(length, at + kernel.INPUT_BYTES);
    if (end < length && bytes[end - 1] === CR) end--;
    if (!this.#loaded || at > 0) kernel.bytes.set(bytes.subarray(at, end), kernel.INPUT);
    this.#loaded = false;
    this.#ascii = cursor.ascii;
    kernel.setDialect(this.#delimiter.length, this.#comment.length, escaping, Number(bare), Number(crIsText));
    kernel.setTimes(0, Number(layout.truncates));
    this.end = kernel.findRecords(end - at, Number(this.#ascii), ...this.#settings);
    if (watch.backslashes) kernel.doubtBackslashes(this.end, watch.harmless);
    if (watch.hiddenRows) kernel.doubtHiddenRows(this.end, layout.columnCount, this.#delimiter[0]);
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
    if (position === ABSENT) return this.#setNulls(address, () => true);
    if (type === 'number') return kernel.readNumbers(position, end, address, nulls, this.mark);
    if (type === 'bigint') return kernel.readBigints(position, end, address, nulls, 0);
    if (type === 'boolean') return kernel.readBooleans(position, end, address, nulls, 0);
    if (type === 'date') return this.#readDates(column);
    column.strings = dictionary?.encode(position, 0, end, address) ? dictionary.strings() : undefined;
    if (column.strings) return 0;
    this.cutsText = true;
    const found = kernel.readSpans(position, end, address, this.#at - this.#shift);
    if (this.#nullTexts.length === 0) return found;
    return found | this.#setNulls(address, (record) => this.isNullText(record, position));
  }

  #readDates({ field, address }: TokenColumn): number {
    const { kernel, end, layout } = this;
    const { fromLocal, truncates, truncated } = layout;
    const order = field.order === 'dmy' ? kernel.DAY_FIRST : field.order === 'mdy' ? kernel.MONTH_FIRST : 0;
    kernel.setTimes(Number(fromLocal !== undefined), Number(truncates));
    const found = kernel.readDates(field.position, end, address, this.dictionaries.nulls, order);
    if (field.need === 'none') return found;
    const { numbers } = kernel;
    for (let record = 0, token = address >> 3; fromLocal && record < end; record++, token++) {
      const time = numbers[token];
      if (time - Math.floor(time) === 0.5 && this.#isUsual(record)) numbers[token] = fromLocal(time - 0.5);
    }
    // Converting such a time notes it for the warning.
    const wantsExample = !truncates && kernel.droppedDigits() !== 0;
    for (let record = 0; wantsExample && record < end && !truncated.has(field.name); record++) {
      if (this.#isUsual(record)) field.convert(this.textAt(record, field));
    }
    return found;
  }

  #isUsual(record: number): boolean {
    return this.kernel.words[(this.kernel.RECORDS >> 2) + record] !== 0;
  }

  #setNulls(address: number, isNull: (record: number) => boolean): number {
    const { words, OTHER } = this.kernel;
    for (let record = 0, token = address >> 2; record < this.end; record++, token += 2) {
      if (!this.#isUsual(record) || !isNull(record)) continue;
      words[token] = 0;
      words[token + 1] = OTHER;
    }
    return FOUND_NULL;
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
