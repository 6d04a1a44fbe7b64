import type { DecodingOptions } from '../text/text-file.js';

export type ColumnType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';
export type DecimalMark = '.' | ',';
export type DateOrder = 'dmy' | 'mdy';

export interface CsvReadOptions extends DecodingOptions {
  /** The types of columns, by name. Other columns are strings. An empty field of any type but `'string'` is `null`. */
  readonly schema?: { readonly [column: string]: ColumnType };
  /** The columns to read. The default is all of them. */
  readonly columns?: readonly string[];
  /** `false`, or a list of names, for a file with no header row. */
  readonly header?: boolean | readonly string[];
  /** Up to 16 characters. By default each file's is detected among comma, semicolon, tab and `|`. */
  readonly delimiter?: string;
  /** The character around quoted fields, or `false` where quotes are ordinary text. The default is `'"'`. */
  readonly quote?: string | false;
  /**
   * The character that makes the next one text, as `'\\'` does in the files of Spark, PostgreSQL and MySQL. By default
   * only `\"` inside quotes is recognised, where a file's first rows have it. `false` says that backslashes are text.
   */
  readonly escape?: string | false;
  /** Lines that start with this, such as `'#'`, are passed over. */
  readonly comment?: string;
  /** The decimal mark of numbers. By default it is taken from each file's first rows. */
  readonly decimal?: DecimalMark;
  /** How to read a date such as 01/02/2024. By default it is taken from each file's first rows. */
  readonly dateOrder?: DateOrder;
  /** Texts that mean `null` in a typed column, such as `['NA']`. */
  readonly nullValues?: readonly string[];
  /** Whether `nullValues`, or without them an empty field, also mean `null` in a text column. A quoted field stays text. */
  readonly nullStrings?: boolean;
  /** What a line of only delimiters and spaces is. `'keep'` gives a row of nulls. The default is to skip it. */
  readonly blankRows?: 'skip' | 'keep';
  /** `'truncate'` drops a time's digits below the millisecond with no warning, and lets `infer` make dates of such times. */
  readonly timestamps?: 'truncate';
  /** `'null'` fills the end of a short row, and the columns that some files lack. By default these are refused. */
  readonly missing?: 'fail' | 'null';
  /** The IANA zone of times that name none, such as `'Europe/Oslo'`. The default is UTC. A day with no time stays in UTC. */
  readonly timeZone?: string;
  /** Whether to drop spaces around fields. By default, only if the header has a space after every delimiter. */
  readonly trim?: boolean;
  /** Lines to pass over at the start of each file. Giving it turns off the detection of a title. */
  readonly skipRows?: number;
  /** Lines to leave out at the end of each file. Empty lines after them need not be counted. */
  readonly skipFooter?: number;
  /** What to do with a row that repeats the header, as in files joined by `cat`. The default is to fail. */
  readonly repeatedHeader?: 'fail' | 'skip' | 'keep';
  /** Whether to give types to the columns that `schema` does not name. A job that is the first to use some reads the input once more. */
  readonly infer?: boolean;
  /** Whether a bad row fails the job, which is the default, or is left out and counted. */
  readonly onError?: 'fail' | 'skip';
}

export interface CsvWriteOptions {
  /** The fields to write, in order. By default, those of the first rows. For rows that are arrays, their headings. */
  readonly columns?: readonly string[];
  /** Whether each file starts with the column names. The default is true. */
  readonly header?: boolean;
  /** One ASCII character. The default is a comma. */
  readonly delimiter?: string;
  /** Whether text that a spreadsheet would run as a formula gets a `'` before it. By default it does, with a warning. */
  readonly escapeFormulas?: boolean;
  /** Whether each file starts with a byte-order mark, which Excel needs to recognise UTF-8. */
  readonly bom?: boolean;
}

/** Also how far a split looks back to learn that it does not start inside quotes. */
export const MAX_RECORD_BYTES = 2 << 20;

/** How a file separates fields. */
export interface Dialect {
  readonly delimiter: string;
  /** A byte, or `NO_BYTE` where quotes are text. */
  readonly quote: number;
  readonly trim: boolean;
  /** A byte that works inside quotes, and with `bare` outside them too. */
  readonly escape?: number;
  readonly bare?: boolean;
  readonly comment?: string;
  /** MySQL does not escape a CR, and ends lines with LF alone. */
  readonly crIsText?: boolean;
}

/** UTF-8 never has it. */
export const NO_BYTE = 0xff;
export const QUOTE = 34;
export const BACKSLASH = 92;
