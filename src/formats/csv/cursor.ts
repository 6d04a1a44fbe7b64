import { Problem } from '../text/bad-rows.js';
import type { TextWindow } from '../text/text-window.js';
import { shiftOf, WindowCursor } from '../text/window-cursor.js';
import { footerStart } from './footer.js';
import { BACKSLASH, type Dialect, NO_BYTE } from './options.js';

const LF = 10;
const CR = 13;
const SPACE = 32;

const TEXT_AFTER_QUOTE = new Problem(
  'a quoted field has text after its closing quote. A quote is missing, or one inside the field is not doubled.',
);

/** What PostgreSQL and MySQL write after a backslash, outside quotes. */
const CONTROLS: Readonly<Record<string, string>> = { 0: '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

const encoder = new TextEncoder();
const signedBytes = (text: string) => new Int8Array(encoder.encode(text));

/** The CSV grammar, a field at a time. A quote opens a field only as its first character, and elsewhere is text. */
export class Cursor extends WindowCursor {
  /** What was wrong with the quotes of the last record. */
  problem: Problem | undefined = undefined;
  /** How many fields had text after their closing quote and were kept as written. */
  strays = 0;
  /** Whether the last record had a line end inside quotes. */
  multiline = false;
  /** Whether all of the window is ASCII. */
  ascii = true;
  /** Fields that are written as one of these, without quotes, are null in `record`. */
  protected nullTexts: ReadonlySet<string> | undefined = undefined;
  readonly dialect: Dialect;
  readonly #delimiter: Int8Array;
  readonly #lead: number;
  readonly #comment: Int8Array | undefined;
  readonly #quote: number;
  readonly #trim: boolean;
  readonly #escape: number;
  readonly #bareEscape: number;
  /** LF, where a CR is text. */
  readonly #otherEnd: number;
  readonly #footer: number;
  /** The last field as it is written, if it had no quotes and was wanted. */
  #written: string | undefined = undefined;
  #escapes = false;

  /** It keeps out of each window's last `footer` lines, which the next window shows again. */
  constructor(dialect: Dialect, footer = 0) {
    super();
    this.dialect = dialect;
    this.#delimiter = signedBytes(dialect.delimiter);
    this.#lead = this.#delimiter[0];
    this.#comment = dialect.comment === undefined ? undefined : signedBytes(dialect.comment);
    this.#quote = dialect.quote;
    this.#trim = dialect.trim;
    this.#escape = dialect.escape ?? NO_BYTE;
    this.#bareEscape = dialect.bare ? this.#escape : NO_BYTE;
    this.#otherEnd = dialect.crIsText ? LF : CR;
    this.#footer = footer;
  }

  override show(window: TextWindow, at = 0, shift = 0): this {
    super.show(window, at, shift);
    this.ascii = this.text === '' || this.text.length === this.length;
    if (this.#footer > 0) this.length = footerStart(window.bytes, this.length, this.#footer);
    if (this.#otherEnd === LF) while (this.length > 0 && this.bytes[this.length - 1] !== LF) this.length--;
    return this;
  }

  /** For only finding where records end. The last byte must be LF. */
  showBytes(bytes: Uint8Array, at: number): this {
    this.bytes = new Int8Array(bytes.buffer);
    this.length = bytes.length;
    this.at = at;
    return this;
  }

  /**
   * The fields of the next record. Undefined, without moving, if the window ends inside it. A field that is marked in
   * `unwanted` may be given as empty. `nulls` gets the positions of those that are among `nullTexts`.
   */
  record(unwanted: readonly boolean[] = [], nulls?: number[]): string[] | undefined {
    const { at, shift } = this;
    const fields: string[] = [];
    this.problem = undefined;
    this.multiline = false;
    do {
      const field = this.field(fields.length < unwanted.length && unwanted[fields.length]);
      if (field === undefined) {
        this.at = at;
        this.shift = shift;
        return undefined;
      }
      if (nulls && this.#written !== undefined && this.nullTexts?.has(this.#written)) nulls.push(fields.length);
      fields.push(field);
    } while (this.#passSeparator());
    return fields;
  }

  /** False if the window ends inside it. */
  skipRecord(): boolean {
    do if (this.field(true) === undefined) return false;
    while (this.#passSeparator());
    return true;
  }

  /** The next field, stopping on the delimiter or line end after it. Undefined if the window ends inside it. */
  field(unwanted = false): string | undefined {
    const { bytes } = this;
    this.#written = undefined;
    if (this.#trim) while (bytes[this.at] === SPACE) this.at++;
    if (bytes[this.at] === this.#quote) return this.#quoted();
    const start = this.at - this.shift;
    if (!this.#toFieldEnd()) return undefined;
    if (unwanted) return '';
    let end = this.at - this.shift;
    if (this.#trim) while (end > start && this.text.charCodeAt(end - 1) === SPACE) end--;
    this.#written = this.text.substring(start, end);
    return this.#escapes ? this.#unescape(this.#written) : this.#written;
  }

  /** Passes over a line, whatever quotes it holds. */
  skipLine(): void {
    const { bytes } = this;
    for (let byte = bytes[this.at]; byte !== LF && byte !== this.#otherEnd; byte = bytes[++this.at]) {
      if (byte < 0) this.shift += shiftOf(byte);
    }
    this.#passSeparator();
  }

  /** Passes over the next line if it is a comment. */
  skipComment(): boolean {
    if (!this.#comment || !this.#matches(this.at, this.#comment)) return false;
    this.skipLine();
    return true;
  }

  /** Whether the line at `at` holds only delimiters and white space, as a spreadsheet writes an empty row. */
  isBlank(at: number): boolean {
    const { bytes } = this;
    for (;;) {
      if (bytes[at] === this.#lead && this.#matches(at, this.#delimiter)) at += this.#delimiter.length;
      else if (bytes[at] === SPACE || bytes[at] === 9) at++;
      else return bytes[at] === LF || (bytes[at] === CR && (this.#otherEnd === CR || bytes[at + 1] === LF));
    }
  }

  /** The record that has just been read from a position, as it is written and without its line end. */
  textSince(start: number, shift: number): string {
    const { bytes, at } = this;
    const lineEnd = at - start > 1 && bytes[at - 2] === CR && bytes[at - 1] === LF ? 2 : 1;
    return this.text.substring(start - shift, at - lineEnd - this.shift);
  }

  #matches(at: number, text: Int8Array): boolean {
    for (let index = 0; index < text.length; index++) if (this.bytes[at + index] !== text[index]) return false;
    return true;
  }

  /** True after a delimiter, and false after a line end. */
  #passSeparator(): boolean {
    const byte = this.bytes[this.at++];
    if (byte === this.#lead) {
      const { length } = this.#delimiter;
      if (length === 1) return true;
      this.at += length - 1;
      this.shift += length - this.dialect.delimiter.length;
      return true;
    }
    if (byte === CR && this.bytes[this.at] === LF) this.at++;
    return false;
  }

  /** False if the window's last line end is escaped. */
  #toFieldEnd(): boolean {
    const { bytes } = this;
    const lead = this.#lead;
    const otherEnd = this.#otherEnd;
    const escaping = this.#bareEscape;
    let { at, shift } = this;
    this.#escapes = false;
    for (let byte = bytes[at]; byte !== LF && byte !== otherEnd; byte = bytes[++at]) {
      if (byte === lead && (this.#delimiter.length === 1 || this.#matches(at, this.#delimiter))) break;
      if (byte === escaping) {
        this.#escapes = true;
        byte = bytes[++at];
        if (byte === CR && bytes[at + 1] === LF) at++;
        if (at + 1 >= this.length) return false;
      }
      if (byte < 0) shift += shiftOf(byte);
    }
    this.at = at;
    this.shift = shift;
    return true;
  }

  /** An escape before a letter or digit that stands for nothing stays, as it does in `C:\data` and `\N`. */
  #unescape(text: string): string {
    const mark = String.fromCharCode(this.#escape);
    let value = '';
    let from = 0;
    for (let at = text.indexOf(mark); at >= 0 && at + 1 < text.length; at = text.indexOf(mark, at + 2)) {
      const next = text[at + 1];
      const control = this.#escape === BACKSLASH ? CONTROLS[next] : undefined;
      if (control === undefined && next !== mark && /[\dA-Za-z]/.test(next) && next !== this.dialect.delimiter[0])
        continue;
      value += text.substring(from, at) + (control ?? next);
      from = at + 2;
    }
    return value + text.substring(from);
  }

  #quoted(): string | undefined {
    const { bytes, length, text } = this;
    const quote = this.#quote;
    const escaping = this.#escape;
    let { at, shift } = this;
    const open = at - shift;
    let value = '';
    let from = open + 1;
    for (at++; ; at++) {
      if (at >= length) return undefined;
      const byte = bytes[at];
      if (byte === quote) {
        if (bytes[++at] !== quote) break;
        value += text.substring(from, at - shift);
        from = at + 1 - shift;
      } else if (byte === escaping) {
        const next = bytes[at + 1];
        if (next !== quote && next !== escaping && next !== this.#lead && next !== LF && next !== CR) continue;
        value += text.substring(from, at - shift);
        from = at + 1 - shift;
        if (next === quote || next === escaping) at++;
      } else if (byte < 0) shift += shiftOf(byte);
      else if (byte === LF || byte === CR) this.multiline = true;
    }
    const closed = at - shift;
    value += text.substring(from, closed - 1);
    this.at = at;
    this.shift = shift;
    if (!this.#toFieldEnd()) return undefined;
    if (this.at === at || text.substring(closed, this.at - this.shift).trim() === '') return value;

    // `"Weird Al" Yankovic` is plain text, but only if the quotes hid nothing that would have ended the field.
    if (/[\r\n]/.test(value) || value.includes(this.dialect.delimiter)) this.problem = TEXT_AFTER_QUOTE;
    this.strays++;
    return text.substring(open, this.at - this.shift);
  }
}
