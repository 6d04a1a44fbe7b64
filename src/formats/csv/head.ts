import type { TextWindow } from '../text/text-window.js';
import { type HeaderAdvice, namedColumns } from './columns.js';
import { Cursor } from './cursor.js';
import { type BackslashUse, chooseDialect, nullMarksOf, suspectBackslashes } from './dialect.js';
import { QUOTE_ADVICE, unclosedQuote } from './dialect-advice.js';
import { countLines } from './footer.js';
import { doubtOf } from './head-doubts.js';
import { findHeader, namesInHeader, namesWithoutHeader } from './header.js';
import { type CsvReadOptions, type Dialect, NO_BYTE } from './options.js';
import { detectDelimiter, type SampleRecord, sampleRecords } from './sniff.js';

/** What the start of one file says about the rest. */
export interface Head extends HeaderAdvice {
  readonly dialect: Dialect;
  /** One for each column. */
  readonly names: readonly string[];
  /** The header row as written, if there is one. */
  readonly headerBytes: Int8Array | undefined;
  /** Where the rows start in the window, and the cursor's shift there. */
  readonly at: number;
  readonly shift: number;
  /** The first line of a title that was detected, the number of its lines that are not blank, and the `skipRows` that says the same. */
  readonly title: { readonly text: string; readonly lines: number; readonly skipRows: number } | undefined;
  /** What backslashes in later rows may turn out to be. */
  readonly backslashes: BackslashUse | undefined;
  /** What the file's writer puts for null in any column. */
  readonly nullMarks: readonly string[];
  /** The fields of the first rows. */
  readonly rows: readonly (readonly string[])[];
}

const SNIFFED_RECORDS = 40;
const SAMPLED_RECORDS = 200;
const ENOUGH_RECORDS = 8;
const ENOUGH_BYTES = 256 << 10;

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
  const file = window.file.name;
  const { at, shift, separator } = skipPreamble(window, options.skipRows ?? 0);
  const open = (dialect: Dialect) => new Cursor(dialect, options.skipFooter).show(window, at, shift);
  const named = header === true ? namedColumns(options) : [];
  const dialectWith = (delimiter: string, trim: boolean, most: number) =>
    chooseDialect(window, options, { delimiter, trim: trim && !delimiter.startsWith(' ') }, open, most);

  const trial = (candidate: string) => dialectWith(candidate, options.trim ?? true, SNIFFED_RECORDS);
  const delimiter =
    options.delimiter ??
    separator ??
    detectDelimiter(
      (candidate) => sampleRecords(open(trial(candidate)), SNIFFED_RECORDS),
      named,
      file,
      `${options.comment?.[0] ?? ''}${options.escape || ''}`,
    );
  let dialect = dialectWith(delimiter, options.trim ?? false, Infinity);
  let records = sampleRecords(open(dialect), SAMPLED_RECORDS);
  if (!window.last && records.length < (window.length < ENOUGH_BYTES ? ENOUGH_RECORDS : 1)) return undefined;
  if (records.length === 0) {
    const rest = open(dialect);
    while (rest.at < rest.length && (rest.skipComment() || rest.record()));
    if (rest.at < rest.length) {
      throw await window.errorAt(rest.at, 'BAD_INPUT', unclosedQuote(window.text, dialect, options));
    }
    // Named columns can have rows of nulls and nothing else.
    if (typeof header === 'boolean' || options.blankRows !== 'keep') return undefined;
  }

  const index = header !== true ? -1 : options.skipRows === undefined ? findHeader(records, named) : 0;
  if (index >= 0 && options.trim === undefined && isSpacedOut(records[index], delimiter)) {
    dialect = { ...dialect, trim: true };
    const trimmed = sampleRecords(open(dialect), SAMPLED_RECORDS);
    if (trimmed[index]?.start === records[index].start) records = trimmed;
  }
  const rows = records.slice(index + 1).map((record) => record.fields);
  const backslashes = suspectBackslashes(records, dialect, options, file);
  const nullMarks = nullMarksOf(rows, dialect, options);
  const linesBefore = (offset: number) => countLines(window.bytes, offset);
  const doubt = doubtOf({ records, index, dialect, backslashes, linesBefore }, options);
  const common = { dialect, rows, backslashes, nullMarks, doubt };
  if (header !== true) {
    const width = options.missing === 'null' ? Math.max(...rows.map((row) => row.length)) : rows[0]?.length;
    const names = header || namesWithoutHeader(width, options);
    return { ...common, names, headerBytes: undefined, at, shift, title: undefined };
  }

  const { fields, start, end, problem } = records[index];
  if (problem) throw await window.errorAt(start, problem.code, `${problem.text} ${doubt ?? QUOTE_ADVICE}`);
  let lineEnd = end;
  while (window.bytes[lineEnd - 1] === 10 || window.bytes[lineEnd - 1] === 13) lineEnd--;
  return {
    ...common,
    names: namesInHeader(fields, rows),
    headerBytes: new Int8Array(window.bytes.slice(start, lineEnd).buffer),
    at: end,
    shift: records[index].shift,
    lines: linesBefore(end),
    title: index > 0 ? { text: records[0].fields[0], lines: index, skipRows: linesBefore(start) } : undefined,
  };
}

/** Passes over `skipRows` lines, and the `sep=;` line by which Excel is told the delimiter. */
function skipPreamble(window: TextWindow, skipRows: number): { at: number; shift: number; separator?: string } {
  const cursor = new Cursor({ delimiter: ',', quote: NO_BYTE, trim: false }).show(window);
  const separator = /^"?sep=([\t -~])"?[\t,; ]*[\r\n]/i.exec(window.text)?.[1];
  for (let line = 0; line < Math.max(skipRows, separator ? 1 : 0) && cursor.at < cursor.length; line++)
    cursor.skipLine();
  return { at: cursor.at, shift: cursor.shift, separator };
}

/** Whether a record is written as `a, b, c` or `a , b`. */
function isSpacedOut({ text, fields }: SampleRecord, delimiter: string): boolean {
  if (delimiter.startsWith(' ') || fields.length < 2) return false;
  return text.split(`${delimiter} `).length >= fields.length && fields.slice(1).every((field) => field.startsWith(' '));
}
