import { warnThrough } from '../../warning-codes.js';
import type { FormatEnv } from '../format.js';
import { quoted } from '../text/bad-rows.js';
import { Cursor } from './cursor.js';
import { type BackslashUse, hasPlainBackslash, NULL_MARK, sparkDialect } from './dialect.js';
import { DATABASE_ADVICE, QUOTE_ADVICE, sparkAdvice } from './dialect-advice.js';
import type { Layout } from './layout.js';
import { type CsvReadOptions, type Dialect, NO_BYTE } from './options.js';

const TOTALS = /^"?(?:(?:grand )?totals?|sum):?"?(?![\p{L}\p{N} ])/iu;

/** Looks out for rows that can be read, but perhaps not as they were meant. It says each thing once, and then stops looking. */
export class RowWatch {
  /** While this is set, every record with a backslash must be shown to `look`, unless `harmless` follows each. */
  backslashes: BackslashUse | undefined;
  readonly harmless: number;
  /** While this is set, so must a record whose first two lines would each be a row. */
  hiddenRows: boolean;
  readonly #layout: Layout;
  readonly #options: CsvReadOptions;
  /** By subject. */
  readonly #doubts = new Map<string, string>();

  constructor(layout: Layout, options: CsvReadOptions) {
    const { delimiter, quote } = layout.dialect;
    const knowsNulls = options.nullStrings !== undefined || layout.nullValues.has(NULL_MARK);
    this.#layout = layout;
    this.#options = options;
    this.backslashes = layout.doubt?.includes(DATABASE_ADVICE) ? undefined : layout.backslashes;
    this.harmless = knowsNulls || layout.backslashes === 'spark' ? NULL_MARK.charCodeAt(1) : NO_BYTE;
    this.hiddenRows =
      options.quote === undefined && quote !== NO_BYTE && layout.columnCount > 1 && /^[\0-\x7f]$/.test(delimiter);
  }

  /** What would explain a bad row. */
  get cause(): string | undefined {
    return this.#layout.doubt ?? this.#doubts.get('escapes');
  }

  /** Takes a record as it is written. It gives other fields only where stray quotes are plainly escaped ones. */
  look(text: string, hasStray: boolean, multiline: boolean): string[] | undefined {
    if (multiline && this.hiddenRows && this.countHiddenRows(text) > 0) this.sawHiddenRows(text);
    if (!text.includes('\\')) return undefined;
    const { dialect } = this.#layout;
    if (this.backslashes === 'database' && (this.harmless === NO_BYTE || /\\(?!N)/.test(text))) {
      this.backslashes = undefined;
      const doubt = `${quoted(text)} has a backslash, which may be an escape. ${DATABASE_ADVICE}`;
      if (!hasPlainBackslash(text)) this.#doubts.set('escapes', doubt);
    }
    if (this.#options.escape !== undefined || dialect.escape !== undefined) return undefined;
    if (!hasStray && (this.backslashes !== 'spark' || !text.includes(String.fromCharCode(dialect.quote))))
      return undefined;
    const [plain, escaped] = [dialect, sparkDialect(dialect)].map((each) => readAlone(text, each));
    if (!escaped || (plain && plain.join() === escaped.join()) || escaped.length < this.#layout.columnCount)
      return undefined;
    this.backslashes = undefined;
    const otherwise = 'If backslashes are text, pass { escape: false }.';
    this.#doubts.set(
      'escapes',
      `${quoted(text)} seems to have escapes, though the first rows have none. ${sparkAdvice(dialect)} ${otherwise}`,
    );
    return hasStray ? escaped : undefined;
  }

  /** How many rows a record would be if quotes were text, or 0 if its lines do not look like rows. */
  countHiddenRows(text: string): number {
    const { dialect, columnCount } = this.#layout;
    const lines = text.split(/[\r\n]+/);
    // Prose has a space after its commas.
    const isProse = (line: string) =>
      dialect.delimiter !== '\t' && !dialect.trim && line.includes(`${dialect.delimiter} `);
    const fits = (line: string) => line.split(dialect.delimiter).length === columnCount;
    if (columnCount < 2 || lines.length < 2 || !fits(lines[0]) || !fits(lines[1])) return 0;
    const rows = lines.filter((line) => fits(line) && !isProse(line));
    return rows.length >= 0.8 * lines.length ? lines.length : 0;
  }

  sawHiddenRows(text: string): void {
    if (!this.hiddenRows) return;
    this.hiddenRows = false;
    const found = `Quotes make one row of ${this.countHiddenRows(text)} lines that each look like a row, starting with ${quoted(text)}.`;
    this.#doubts.set('quotes', `${found} ${QUOTE_ADVICE} If they do enclose fields, pass { quote: '"' }.`);
  }

  sawEmptyRow(): void {
    if (this.#options.blankRows !== undefined) return;
    const found = 'Lines with only empty fields were left out, but that is also how a row of nulls is written.';
    this.#doubts.set(
      'blanks',
      `${found} Pass { blankRows: 'keep' } to read them as nulls, or { blankRows: 'skip' } to leave them out.`,
    );
  }

  sawLastLine(text: string): void {
    const { dialect, columnCount } = this.#layout;
    if (this.#options.skipFooter !== undefined || !TOTALS.test(text)) return;
    if (columnCount < 2 || readAlone(text, dialect)?.length !== columnCount || !/\d/.test(text)) return;
    const remedy = 'To leave it out, pass { skipFooter: 1 }. If it is a row like the others, pass { skipFooter: 0 }.';
    this.#doubts.set('footer', `The last line, ${quoted(text)}, looks like a report's totals. ${remedy}`);
  }

  /** A job tells each doubt once for all the files of a dataset, which `firstFile` stands for. */
  report(env: Pick<FormatEnv, 'count'>, file: string, firstFile: string): void {
    for (const [subject, doubt] of this.#doubts) {
      warnThrough(env, 'DOUBTFUL_INPUT', `${subject} of ${firstFile}`, `${file}: ${doubt}`);
    }
    for (const [column, text] of this.#layout.truncated) {
      const found = `${file}: column ${quoted(column)} holds ${quoted(text)}, and a Date keeps only milliseconds.`;
      const remedy =
        "Pass { timestamps: 'truncate' } to accept that, or give the column the type 'string' to keep every digit.";
      warnThrough(env, 'CHANGED_VALUES', column, `${found} ${remedy}`);
    }
  }
}

/** The fields of a text that is exactly one record with no stray quotes. */
function readAlone(text: string, dialect: Dialect): string[] | undefined {
  const line = `${text}\n`;
  const bytes = new TextEncoder().encode(line);
  const cursor = new Cursor(dialect).showBytes(bytes, 0);
  cursor.text = line;
  const fields = cursor.record();
  return cursor.at === bytes.length && cursor.strays === 0 ? fields : undefined;
}
