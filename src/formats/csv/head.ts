import type { TextWindow } from '../text/text-window.js';
import { namedColumns } from './columns.js';
import { Cursor } from './cursor.js';
import { findHeader, namesInHeader, namesWithoutHeader } from './header.js';
import { type CsvReadOptions, type Dialect, NO_QUOTE } from './options.js';
import { detectDelimiter, type SampleRecord, sampleRecords } from './sniff.js';

/** What the start of one file says about the rest. */
export interface Head {
  readonly dialect: Dialect;
  /** One for each column. */
  readonly names: readonly string[];
  /** The header row as written, if there is one. */
  readonly headerBytes: Int8Array | undefined;
  /** Where the rows start in the window, and the cursor's shift there. */
  readonly at: number;
  readonly shift: number;
  /** The first line of a title that was detected, and the number of its lines. */
  readonly title: { readonly text: string; readonly lines: number } | undefined;
  /** The fields of the first rows. */
  readonly rows: readonly (readonly string[])[];
}

const SNIFFED_RECORDS = 40;
const SAMPLED_RECORDS = 200;
const ENOUGH_RECORDS = 8;
const ENOUGH_BYTES = 256 << 10;

export const UNCLOSED_QUOTE =
  'a quote is opened and never closed. If quotes are ordinary text in this file, pass { quote: false }.';

/** Reads the start of a file, which stays in `window`. Undefined if it holds no records. */
export async function readHead(window: TextWindow, options: CsvReadOptions): Promise<Head | undefined> {
  const limits = window.options;
  window.options = { ...limits, limit: Math.max(limits.limit, 2 * ENOUGH_BYTES) };
  try {
    while (await window.advance(0)) {
      const head = await parseHead(window, options);
      if (head) return head;
    }
    return undefined;
  } finally {
    window.options = limits;
  }
}

/** Undefined if the window shows too little. */
async function parseHead(window: TextWindow, options: CsvReadOptions): Promise<Head | undefined> {
  const { header = true } = options;
  const quote = options.quote === false ? NO_QUOTE : (options.quote ?? '"').charCodeAt(0);
  const { at, shift, separator } = skipPreamble(window, options.skipRows ?? 0);
  const sample = (dialect: Dialect, most: number) => sampleRecords(new Cursor(dialect).show(window, at, shift), most);
  const named = header === true ? namedColumns(options) : [];

  const delimiter =
    (options.delimiter ?? separator)?.charCodeAt(0) ??
    detectDelimiter(
      (candidate) => sample({ delimiter: candidate, quote, trim: options.trim ?? true }, SNIFFED_RECORDS),
      named,
      window.file.name,
    );
  let dialect: Dialect = { delimiter, quote, trim: delimiter !== 32 && (options.trim ?? false) };
  let records = sample(dialect, SAMPLED_RECORDS);
  if (!window.last && records.length < (window.length < ENOUGH_BYTES ? ENOUGH_RECORDS : 1)) return undefined;
  if (records.length === 0) {
    const rest = new Cursor(dialect).show(window, at, shift);
    while (rest.at < rest.length && rest.record());
    if (rest.at < rest.length) throw await window.errorAt(rest.at, 'BAD_INPUT', UNCLOSED_QUOTE);
    return undefined;
  }

  if (header !== true) {
    const rows = records.map(({ fields }) => fields);
    const names = header || namesWithoutHeader(rows[0].length, options);
    return { dialect, names, headerBytes: undefined, at, shift, title: undefined, rows };
  }

  const index = options.skipRows === undefined ? findHeader(records, named) : 0;
  if (options.trim === undefined && isSpacedOut(window, records[index], delimiter)) {
    dialect = { ...dialect, trim: true };
    const trimmed = sample(dialect, SAMPLED_RECORDS);
    if (trimmed[index]?.start === records[index].start) records = trimmed;
  }
  const { fields, start, end, problem } = records[index];
  if (problem) throw await window.errorAt(start, problem.code, problem.text);
  const rows = records.slice(index + 1).map((record) => record.fields);
  let lineEnd = end;
  while (window.bytes[lineEnd - 1] === 10 || window.bytes[lineEnd - 1] === 13) lineEnd--;
  return {
    dialect,
    names: namesInHeader(fields, rows),
    headerBytes: new Int8Array(window.bytes.slice(start, lineEnd).buffer),
    at: end,
    shift: records[index].shift,
    title: index > 0 ? { text: records[0].fields[0], lines: index } : undefined,
    rows,
  };
}

/** Passes over `skipRows` lines, and the `sep=;` line by which Excel is told the delimiter. */
function skipPreamble(window: TextWindow, skipRows: number): { at: number; shift: number; separator?: string } {
  const cursor = new Cursor({ delimiter: 44, quote: NO_QUOTE, trim: false }).show(window);
  const separator = /^"?sep=([\t -~])"?[\t,; ]*[\r\n]/i.exec(window.text)?.[1];
  for (let line = 0; line < Math.max(skipRows, separator ? 1 : 0) && cursor.at < cursor.length; line++) cursor.line();
  return { at: cursor.at, shift: cursor.shift, separator };
}

/** Whether a record is written as `a, b, c` or `a , b`. */
function isSpacedOut({ bytes }: TextWindow, { start, end, fields }: SampleRecord, delimiter: number): boolean {
  if (delimiter === 32 || fields.length < 2) return false;
  let spaced = 0;
  for (let at = start; at < end; at++) if (bytes[at] === delimiter && bytes[at + 1] === 32) spaced++;
  return spaced >= fields.length - 1 && fields.slice(1).every((field) => field.startsWith(' '));
}
