import { nanosOf } from '../../codec/fine-time.js';
import { MillraceError } from '../../errors.js';
import { JsonOutput, jsonText } from '../json/output.js';
import { putNumber } from '../text/digits.js';
import { isoText, putIsoDate } from '../text/iso-date.js';
import { refusing, TextOutput } from '../text/text-output.js';
import type { CsvWriteOptions } from './options.js';

const LF = 10;
const SPACE = 32;
const QUOTE = 34;
const COLON = 58;
const DAY = 86_400_000;
const DAY_LENGTH = 'yyyy-mm-dd'.length;
/** Also more than any number or date takes. */
const SHORT_TEXT = 48;
/** A spreadsheet takes this as a number, not as a formula. It is how an untyped column holds one. */
const SIGNED_NUMBER = /^[+-](?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?$/;
const FORMULA = /^(?:[\t\r]|\s*[=+\-@])/;

export function isFormula(text: string): boolean {
  return FORMULA.test(text) && !SIGNED_NUMBER.test(text);
}

/** Whether a row's fields are its cells. */
export function isRecord(row: unknown): row is Record<string, unknown> {
  if (typeof row !== 'object' || row === null || Array.isArray(row)) return false;
  return row.constructor === Object || Object.prototype.toString.call(row) === '[object Object]';
}

/** Writes rows as RFC 4180 has them, but with LF between lines. */
export class CsvOutput extends TextOutput {
  /** How many cells would have run as formulas. */
  escaped = 0;
  firstEscaped = '';
  readonly #delimiter: number;
  readonly #escapesFormulas: boolean;
  readonly #needsQuotes: Uint8Array;
  readonly #quoteOnly = refusing('"');
  /** Whether numbers and dates may hold the delimiter. */
  readonly #oddDelimiter: boolean;
  /** For each column, whether a date at midnight is written as its day. */
  readonly #isDay: readonly boolean[];
  #scratch: JsonOutput | undefined;

  constructor({
    delimiter = ',',
    escapeFormulas = true,
    columns = [],
    days = [],
  }: CsvWriteOptions & { days?: readonly string[] }) {
    super();
    this.#isDay = columns.map((name) => days.includes(name));
    this.#delimiter = delimiter.charCodeAt(0);
    this.#escapesFormulas = escapeFormulas;
    // Other delimiters too: a reader that guesses one, as spreadsheets do, must not find a new cell inside this one.
    this.#needsQuotes = refusing(`"\r\n,;\t|${delimiter}`);
    this.#oddDelimiter = /[\w.+-]/.test(delimiter);
  }

  /** Writes what comes before the rows of a file. */
  start({ bom, header = true, columns }: CsvWriteOptions): void {
    if (bom) this.text('\ufeff');
    if (header && columns) this.cells(columns);
  }

  cells(cells: readonly unknown[]): void {
    const start = this.at;
    for (let index = 0; index < cells.length; index++) {
      if (index > 0) this.byte(this.#delimiter);
      this.#cell(cells[index], index);
    }
    this.#endRow(start, cells.length);
  }

  /** Writes a row whose keys are `columns`, in order, which V8 walks without look-ups. Otherwise it returns false. */
  fields(row: Record<string, unknown>, columns: readonly string[]): boolean {
    const { at: start, escaped } = this;
    const delimiter = this.#delimiter;
    const needsQuotes = this.#needsQuotes;
    const plainNumbers = !this.#oddDelimiter;
    const plainDates = plainNumbers && delimiter !== COLON;
    // The usual cells are written right here, as calls and field updates would cost more than they do.
    const room = columns.length * (SHORT_TEXT + 3);
    let bytes = this.reserve(room);
    let at = start;
    let index = 0;
    for (const key in row) {
      if (index === columns.length || key !== columns[index++]) {
        index = -1;
        break;
      }
      const value = row[key];
      let end = -1;
      if (typeof value === 'string') end = putShortText(bytes, at, value, needsQuotes);
      else if (typeof value === 'number' && plainNumbers) end = putNumber(this.view, at, value);
      else if (isPlainDate(value) && plainDates) end = putDate(this.view, at, value, this.#isDay[index - 1]);
      if (end < 0) {
        this.at = at;
        this.#cell(value, index - 1);
        bytes = this.reserve(room);
        end = this.at;
      }
      bytes[end] = delimiter;
      at = end + 1;
    }
    this.at = Math.max(start, at - 1);
    if (index === columns.length) {
      this.#endRow(start, index);
      return true;
    }
    this.at = start;
    this.escaped = escaped;
    return false;
  }

  #endRow(start: number, cells: number): void {
    if (this.at - start < Math.max(1, cells)) {
      // Delimiters alone would be read as a blank line.
      this.at = start;
      this.text(`""${String.fromCharCode(this.#delimiter).repeat(Math.max(0, cells - 1))}`);
    }
    this.byte(LF);
  }

  #cell(value: unknown, column: number): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number' && !this.#oddDelimiter) this.number(value);
    else if (value !== null && value !== undefined) this.#other(value, column);
  }

  #string(text: string): void {
    if (text !== '' && startsPlainly(text.charCodeAt(0)) && this.plainText(text, this.#needsQuotes)) return;
    if (this.#escapesFormulas && isFormula(text)) {
      if (this.escaped++ === 0) this.firstEscaped = text;
      this.#literal(`'${text}`);
    } else {
      this.#literal(text);
    }
  }

  #literal(text: string): void {
    // Quotes tell an empty string from null, and keep a leading space or byte-order mark from being dropped.
    if (text !== '' && text[0] !== ' ' && text[0] !== '\ufeff' && this.plainText(text, this.#needsQuotes)) return;
    this.byte(QUOTE);
    if (!this.plainText(text, this.#quoteOnly)) this.text(text.replaceAll('"', '""'));
    this.byte(QUOTE);
  }

  #other(value: NonNullable<unknown>, column: number): void {
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') {
      this.#literal(String(value));
    } else if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) throw new MillraceError('NOT_SERIALIZABLE', 'Cannot write an invalid date.');
      this.#literal(dateText(value, this.#isDay[column]));
    } else {
      this.#scratch ??= new JsonOutput();
      const json = jsonText(value, this.#scratch);
      // An object whose `toJSON` gives a string, such as a URL or a decimal, is that string.
      this.#string(json.startsWith('"') ? JSON.parse(json) : json);
    }
  }
}

/** Digits and letters start most cells, and start no formula. */
function startsPlainly(code: number): boolean {
  return code > 64 ? code < 127 : code >= 46 && code < 61;
}

/** A subclass may have its own `toISOString`. */
function isPlainDate(value: unknown): value is Date {
  return value instanceof Date && value.constructor === Date;
}

/** As `dateText`, or -1 for a date that takes more work. */
function putDate(view: DataView, at: number, date: Date, isDay: boolean): number {
  const time = date.getTime();
  const end = nanosOf(date) === 0 ? putIsoDate(view, at, time) : -1;
  return isDay && end >= 0 && time % DAY === 0 ? at + DAY_LENGTH : end;
}

function dateText(date: Date, isDay: boolean): string {
  return isDay ? isoText(date).replace('T00:00:00.000Z', '') : isoText(date);
}

/** Writes short ASCII text that holds no quote and is no formula, and gives its end. Otherwise it gives -1. */
function putShortText(bytes: Uint8Array, at: number, text: string, needsQuotes: Uint8Array): number {
  const { length } = text;
  if (length === 0 || length > SHORT_TEXT) return -1;
  let quoted = 0;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code >= 0x80) return -1;
    quoted |= needsQuotes[code];
    bytes[at + index] = code;
  }
  return quoted === 0 && startsPlainly(bytes[at]) ? at + length : enclose(bytes, at, at + length);
}

/** Puts quotes around text that `putShortText` has written. */
function enclose(bytes: Uint8Array, start: number, end: number): number {
  if (!startsPlainly(bytes[bytes[start] === SPACE && end > start + 1 ? start + 1 : start])) return -1;
  for (let at = end; at > start; at--) {
    if (bytes[at - 1] === QUOTE) return -1;
    bytes[at] = bytes[at - 1];
  }
  bytes[start] = QUOTE;
  bytes[end + 1] = QUOTE;
  return end + 2;
}
