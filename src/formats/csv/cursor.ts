import { Problem } from '../text/bad-rows.js';
import { shiftOf, WindowCursor } from '../text/window-cursor.js';
import type { Dialect } from './options.js';

const LF = 10;
const CR = 13;
const SPACE = 32;

const TEXT_AFTER_QUOTE = new Problem(
  'a quoted field has text after its closing quote. A quote is missing, or one inside the field is not doubled. ' +
    'If quotes are ordinary text in this file, pass { quote: false }.',
);

/** The CSV grammar, a field at a time. A quote opens a field only as its first character, and elsewhere is text. */
export class Cursor extends WindowCursor {
  /** What was wrong with the quotes of the last record. */
  problem: Problem | undefined = undefined;
  /** How many fields had text after their closing quote and were kept as written. */
  strays = 0;
  readonly delimiter: number;
  readonly quote: number;
  readonly trim: boolean;

  constructor({ delimiter, quote, trim }: Dialect) {
    super();
    this.delimiter = delimiter;
    this.quote = quote;
    this.trim = trim;
  }

  /**
   * The fields of the next record. Undefined, without moving, if the window ends inside its quotes. A field that is
   * marked in `unwanted` may be given as empty.
   */
  record(unwanted: readonly boolean[] = []): string[] | undefined {
    const { at, shift, bytes } = this;
    const fields: string[] = [];
    this.problem = undefined;
    do {
      const field = this.field(fields.length < unwanted.length && unwanted[fields.length]);
      if (field === undefined) {
        this.at = at;
        this.shift = shift;
        return undefined;
      }
      fields.push(field);
    } while (bytes[this.at++] === this.delimiter);
    if (bytes[this.at - 1] === CR && bytes[this.at] === LF) this.at++;
    return fields;
  }

  /** The next field, stopping on the delimiter or line end after it. Undefined if the window ends inside its quotes. */
  field(unwanted = false): string | undefined {
    const { bytes } = this;
    if (this.trim) while (bytes[this.at] === SPACE) this.at++;
    if (bytes[this.at] === this.quote) return this.#quoted();
    const start = this.at - this.shift;
    this.#toFieldEnd();
    if (unwanted) return '';
    let end = this.at - this.shift;
    if (this.trim) while (end > start && this.text.charCodeAt(end - 1) === SPACE) end--;
    return this.text.substring(start, end);
  }

  /** Passes over a line, whatever quotes it holds. */
  line(): string {
    const start = this.at - this.shift;
    do this.#toFieldEnd();
    while (this.bytes[this.at++] === this.delimiter);
    const line = this.text.substring(start, this.at - 1 - this.shift);
    if (this.bytes[this.at - 1] === CR && this.bytes[this.at] === LF) this.at++;
    return line;
  }

  /** Whether the line at `at` holds only delimiters and white space, as a spreadsheet writes an empty row. */
  isBlank(at: number): boolean {
    const { bytes, delimiter } = this;
    while (bytes[at] === delimiter || bytes[at] === SPACE || bytes[at] === 9) at++;
    return bytes[at] === LF || bytes[at] === CR;
  }

  #toFieldEnd(): void {
    const { bytes, delimiter } = this;
    let { at, shift } = this;
    for (let byte = bytes[at]; byte !== delimiter && byte !== LF && byte !== CR; byte = bytes[++at]) {
      if (byte < 0) shift += shiftOf(byte);
    }
    this.at = at;
    this.shift = shift;
  }

  #quoted(): string | undefined {
    const { bytes, quote, length, text } = this;
    let { at, shift } = this;
    const open = at - shift;
    let value = '';
    let from = open + 1;
    for (at++; ; at++) {
      if (at >= length) return undefined;
      const byte = bytes[at];
      if (byte < 0) shift += shiftOf(byte);
      else if (byte === quote) {
        if (bytes[++at] !== quote) break;
        value += text.substring(from, at - shift);
        from = at + 1 - shift;
      }
    }
    const closed = at - shift;
    value += text.substring(from, closed - 1);
    this.at = at;
    this.shift = shift;
    this.#toFieldEnd();
    if (this.at === at || text.substring(closed, this.at - this.shift).trim() === '') return value;

    // `"Weird Al" Yankovic` is plain text, but only if the quotes hid nothing that would have ended the field.
    if (/[\r\n]/.test(value) || value.includes(String.fromCharCode(this.delimiter))) this.problem = TEXT_AFTER_QUOTE;
    this.strays++;
    return text.substring(open, this.at - this.shift);
  }
}
