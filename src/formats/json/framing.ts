import { warnThrough } from '../../warning-codes.js';
import type { FormatEnv } from '../format.js';
import { Problem } from '../text/bad-rows.js';
import { MAX_LINE_BYTES } from '../text/lines.js';
import type { TextFile } from '../text/text-file.js';
import { TextWindow, type WindowOptions } from '../text/text-window.js';
import { looksLikeColumns } from './by-columns.js';
import { IF_ESCAPED, looksEscaped } from './copy-escapes.js';
import type { JsonReadOptions } from './options.js';
import { joinedValues, parseJson } from './parse.js';

/** One value a line, one array of values, or values one after another: indented, as jq prints them, or run together. */
export type Framing = 'lines' | 'array' | 'values';

/** A first line that is an array and is longer than this is taken to be the whole file. */
export const LONGEST_ARRAY_ROW = 256 << 10;
/** Such a start outranks the file's name: read by lines, its inner values would pass for rows. */
const INDENTED = /^\s*(?:\[[ \t]*[\r\n]|\{[ \t]*[\r\n]+[ \t]+")/;
const PREAMBLE = /^(?:\s*(?:\/[/*]|#|```).*){1,20}/;
export const NAMED_LINES = /\.(?:jsonl|ndjson)(?:\.gz|\.zstd?)?(?:$|\?)/i;
/** Our writer puts a tab before a first row that would pass for the whole file. */
const MARKED_ROW = /^\t\[\S/;

export const LONG_ROW_HINT =
  "If the rows are an array under a field, name it with `path`. If they are run together, pass { format: 'values' }; if pandas wrote them by columns, { format: 'columns' }.";

const BY_COLUMNS =
  "is read as one row, but looks like a table by columns, as pandas's to_json writes by default. To get its rows, pass { format: 'columns' }. If it is one row, pass { format: 'values' }.";

export interface Start {
  readonly window: TextWindow;
  readonly framing: Framing;
  /** All the text that has been seen, which may be more than the window's whole lines. */
  readonly start: string;
}

/** A window that shows the start of a file, and how the file divides into rows. */
export async function openStart(file: TextFile, options: JsonReadOptions): Promise<Start> {
  const limit = options.maxRecordBytes ?? MAX_LINE_BYTES;
  const window = new TextWindow(file, 0, undefined, { limit: Math.max(limit, 4 * LONGEST_ARRAY_ROW), anywhere: true });
  const given = options.format === 'columns' ? 'values' : options.format;
  let framing: Framing | undefined = options.path !== undefined ? 'array' : options.escape ? 'lines' : given;
  do {
    await window.advance(0);
    framing ??= framingOf(window, NAMED_LINES.test(file.name));
  } while (!framing);
  const start = window.text;
  // Read by lines with the bad ones skipped, it would lose its rows.
  if (
    given === undefined &&
    framing === 'lines' &&
    INDENTED.test(start.slice(PREAMBLE.exec(start)?.[0].length ?? start.length))
  ) {
    throw await window.errorAt(
      0,
      'BAD_INPUT',
      'a comment or a code fence comes before the JSON, which allows neither. Remove it.',
    );
  }
  window.options = limitsOf(framing, options);
  await window.reframe();
  return { window, framing, start };
}

export function limitsOf(framing: Framing, { maxRecordBytes: limit = MAX_LINE_BYTES }: JsonReadOptions): WindowOptions {
  return { limit, anywhere: framing !== 'lines', hint: framing === 'array' ? undefined : LONG_ROW_HINT };
}

/** Undefined if the window shows too little. */
function framingOf({ text, last, length }: TextWindow, namedLines: boolean): Framing | undefined {
  const start = text.trimStart();
  const sawEnough = last || length > LONGEST_ARRAY_ROW;
  const end = start.search(/[\r\n]/);
  if (start[0] === '{' && (end < 0 || end === start.length - 1)) {
    if (!sawEnough) return undefined;
    if (/\}\s*\{/.test(start) && joinedValues(start, 2).length === 2) return 'values';
    if (end < 0) return 'lines';
  }
  if (namedLines && !INDENTED.test(text)) return 'lines';
  if (start.length < 2) return sawEnough ? 'lines' : undefined;
  // An object that goes on in the next line, as GeoJSON does with a feature on each.
  if (start[0] === '{') return '{[,:'.includes(start.slice(0, end).trimEnd().slice(-1)) ? 'values' : 'lines';
  if (start[0] !== '[') return 'lines';
  if (MARKED_ROW.test(text) && (end < 0 || start[end - 1] === ']')) return 'lines';
  const firstLine = /^([^\r\n]*)[\r\n]\s*\S/.exec(start)?.[1];
  if (firstLine === undefined) return sawEnough ? 'array' : undefined;
  return parseJson(firstLine, false) instanceof Problem ? 'array' : 'lines';
}

/** Whether a file that was to be told by its start seems to be one table by columns. */
export function isByColumns({ window, framing, start }: Start, { format, path }: JsonReadOptions): boolean {
  if (format !== undefined || path !== undefined || NAMED_LINES.test(window.file.name)) return false;
  return (framing === 'values' || !/[\r\n]\s*\S/.test(start)) && looksLikeColumns(start, window.last);
}

/** Warns of what the start of a file suggests that the options do not say. */
export function warnOfStart(start: Start, options: JsonReadOptions, env: Pick<FormatEnv, 'count'>): void {
  const { name } = start.window.file;
  if (isByColumns(start, options)) warnThrough(env, 'DOUBTFUL_INPUT', 'JSON by columns', `${name} ${BY_COLUMNS}`);
  if (start.framing === 'lines') warnOfEscapes(start.window, options, env);
}

export function warnOfEscapes(
  { text, file }: TextWindow,
  options: JsonReadOptions,
  env: Pick<FormatEnv, 'count'>,
): void {
  if (options.escape !== undefined || !looksEscaped(text)) return;
  const doubt = `${file.name}: ${IF_ESCAPED} If they are meant as they stand, pass { escape: false }.`;
  warnThrough(env, 'DOUBTFUL_INPUT', 'JSON escapes', doubt);
}

/** For the little that a slow stream has given, read as if it were all: whether more could hardly change its framing. */
export function isPlainStart(found: Start, endsLine: boolean, options: JsonReadOptions): boolean {
  const { framing, window } = found;
  if (options.format !== undefined || options.path !== undefined || options.escape) return true;
  // Without an end of its own, the last line has the one that the window gave it.
  const start = (endsLine ? found.start : found.start.slice(0, -1)).trimStart();
  const end = start.search(/[\r\n]/);
  if (isByColumns(found, options)) return false;
  if (framing === 'values') return end >= 0 || joinedValues(start, 2).length === 2;
  if (framing === 'lines') return end >= 0 && (/^[{["\w-]/.test(start) || NAMED_LINES.test(window.file.name));
  // One whole array may be the first of many lines.
  return start.length > 1 && parseJson(end < 0 ? start : start.slice(0, end), false) instanceof Problem;
}
