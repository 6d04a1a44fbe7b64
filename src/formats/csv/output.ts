import { MillraceError } from '../../errors.js';
import { JsonOutput, jsonText } from '../json-output.js';
import { refusing, TextOutput } from '../text-output.js';
import type { CsvWriteOptions } from './options.js';

const LF = 10;
const QUOTE = 34;
/** A spreadsheet takes this as a number, not as a formula. It is how an untyped column holds one. */
const SIGNED_NUMBER = /^[+-](?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?$/;
const FORMULA = /^(?:[\t\r]|\s*[=+\-@])/;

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
  #scratch: JsonOutput | undefined;

  constructor({ delimiter = ',', escapeFormulas = true }: CsvWriteOptions) {
    super();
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
      this.#cell(cells[index]);
    }
    this.#endRow(start, cells.length);
  }

  /** Writes a row whose keys are `columns`, in order, which V8 walks without look-ups. Otherwise it returns false. */
  fields(row: Record<string, unknown>, columns: readonly string[]): boolean {
    const { at: start, escaped } = this;
    let index = 0;
    for (const key in row) {
      if (key !== columns[index]) {
        index = -1;
        break;
      }
      if (index++ > 0) this.byte(this.#delimiter);
      this.#cell(row[key]);
    }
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

  #cell(value: unknown): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number' && !this.#oddDelimiter) this.number(value);
    else if (value !== null && value !== undefined) this.#other(value);
  }

  #string(text: string): void {
    const first = text === '' ? 0 : text.charCodeAt(0);
    // Digits and letters start most cells, and start no formula.
    if ((first > 64 ? first < 127 : first >= 46 && first < 61) && this.plainText(text, this.#needsQuotes)) return;
    if (this.#escapesFormulas && FORMULA.test(text) && !SIGNED_NUMBER.test(text)) {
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

  #other(value: NonNullable<unknown>): void {
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') {
      this.#literal(String(value));
    } else if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) throw new MillraceError('NOT_SERIALIZABLE', 'Cannot write an invalid date.');
      this.#literal(value.toISOString());
    } else {
      this.#scratch ??= new JsonOutput();
      const json = jsonText(value, this.#scratch);
      // An object whose `toJSON` gives a string, such as a URL or a decimal, is that string.
      this.#string(json.startsWith('"') ? JSON.parse(json) : json);
    }
  }
}
