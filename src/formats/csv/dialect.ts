// Settles what quotes and backslashes mean in one file. Writers disagree: Spark escapes only inside quotes and leaves
// `C:\new` as it is, while PostgreSQL and MySQL have no quotes and mean a line break by `\n`.

import { MillraceError } from '../../errors.js';
import type { TextWindow } from '../text/text-window.js';
import type { Cursor } from './cursor.js';
import { usualWidth } from './header.js';
import { BACKSLASH, type CsvReadOptions, type Dialect, NO_BYTE } from './options.js';
import { type SampleRecord, sampleRecords } from './sniff.js';

/** Whose escapes the backslashes of a file may be, when nothing has said that they are any. */
export type BackslashUse = 'spark' | 'database';

export const NULL_MARK = '\\N';

const SPARK_PART = /(?:^|[/\\])part-\d{5}-[\da-f-]{36}[.-]c\d{3}[^/\\]*$/;
/** A quote that stays open over more lines than this counts against a dialect, though a later window might close it. */
const OPEN_LINES = 8;

/** Refuses options that give one character two meanings. */
export function checkMarks({ delimiter = '', quote = '"', escape: escaping, comment }: CsvReadOptions): void {
  const refuse = (message: string) => new MillraceError('INVALID_ARGUMENT', message);
  if ([quote, escaping].some((mark) => mark && delimiter.includes(mark))) {
    throw refuse('The option delimiter must not hold the quote or the escape.');
  }
  if (comment !== undefined && (comment[0] === quote || comment.codePointAt(0) === delimiter.codePointAt(0))) {
    throw refuse('The option comment must not start as the delimiter or the quote does.');
  }
}

export function sparkDialect(dialect: Dialect): Dialect {
  return { ...dialect, escape: BACKSLASH };
}

export function databaseDialect(dialect: Dialect, crIsText: boolean): Dialect {
  return { ...dialect, quote: NO_BYTE, escape: dialect.escape ?? BACKSLASH, bare: true, crIsText };
}

/** Of the dialects that the options allow, the one that reads the window's first `most` records with the fewest flaws. */
export function chooseDialect(
  window: TextWindow,
  options: CsvReadOptions,
  { delimiter, trim }: Pick<Dialect, 'delimiter' | 'trim'>,
  open: (dialect: Dialect) => Cursor,
  most: number,
): Dialect {
  const { text, last } = window;
  const { quote = '"', escape: escaping, comment } = options;
  const plain: Dialect = { delimiter, quote: quote === false ? NO_BYTE : quote.charCodeAt(0), trim, comment };
  const flawsOf = (dialect: Dialect) => countFlaws(open(dialect), most, last);
  if (escaping === false || escaping === quote) return plain;
  if (escaping === undefined) {
    if (!quote || quote === '\\' || delimiter.includes('\\') || !text.includes(`\\${quote}`)) return plain;
    // A file that is sound without escapes is never read with them.
    const [without, escaped] = [flawsOf(plain), flawsOf(sparkDialect(plain))];
    return escaped.quotes === 0 && escaped.all < without.all ? sparkDialect(plain) : plain;
  }

  const inQuotes = { ...plain, escape: escaping.charCodeAt(0) };
  const database = databaseDialect(inQuotes, /[^\r\\]\n./s.test(text));
  if (!quote) return database;
  if (SPARK_PART.test(window.file.name)) return inQuotes;
  const escapesQuotes = text.replaceAll(escaping + escaping, '').includes(escaping + quote);
  const isDatabase = delimiter === '\t' && options.quote === undefined && !escapesQuotes;
  const [likely, other] = isDatabase ? [database, inQuotes] : [inQuotes, { ...inQuotes, bare: true }];
  return flawsOf(other).all < flawsOf(likely).all ? other : likely;
}

function countFlaws(cursor: Cursor, most: number, last: boolean): { quotes: number; all: number } {
  const records = sampleRecords(cursor, most);
  const rest = records.length < most && cursor.at < cursor.length ? cursor.text.slice(cursor.at - cursor.shift) : '';
  const unclosed = last ? rest !== '' : rest.split(/\r\n?|\n/, OPEN_LINES + 1).length > OPEN_LINES;
  const quotes = records.filter(({ hasStray }) => hasStray).length + Number(unclosed);
  return { quotes, all: quotes + records.length - usualWidth(records).count };
}

/** Whether a record has a backslash that PostgreSQL and MySQL would not have written. */
export function hasPlainBackslash(text: string): boolean {
  return /\\./s.test(text.replace(/\\[\\0bfnrtvN\t\n]/g, ''));
}

export function suspectBackslashes(
  records: readonly SampleRecord[],
  dialect: Dialect,
  options: CsvReadOptions,
  file: string,
): BackslashUse | undefined {
  if (options.escape !== undefined || dialect.escape !== undefined) return undefined;
  if (SPARK_PART.test(file)) return dialect.quote === NO_BYTE ? undefined : 'spark';
  return dialect.delimiter === '\t' && !records.some(({ text }) => hasPlainBackslash(text)) ? 'database' : undefined;
}

/** The files with backslash escapes have `\N` for null, except that `mysql -B` writes a header and `NULL`. */
export function nullMarksOf(rows: readonly (readonly string[])[], dialect: Dialect, options: CsvReadOptions): string[] {
  if (options.escape !== '\\' || dialect.escape === undefined) return [];
  const isBatch = dialect.bare && dialect.delimiter === '\t' && (options.header ?? true) === true;
  const saysNull = isBatch && !options.nullValues && !rows.some((row) => row.includes(NULL_MARK));
  return saysNull ? [NULL_MARK, 'NULL'] : [NULL_MARK];
}
