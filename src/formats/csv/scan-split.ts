import type { FileRange } from '../../io/splits.js';
import { fieldNeed, type Need } from '../../schema/need.js';
import { warnThrough } from '../../warning-codes.js';
import type { FormatEnv, Scanner } from '../format.js';
import { BadRows, Problem, quoted } from '../text/bad-rows.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { TextFile } from '../text/text-file.js';
import { TextWindow, tooLong, type WindowOptions } from '../text/text-window.js';
import { recordStart } from './boundary.js';
import type { Table } from './columns.js';
import { unclosedQuote } from './dialect-advice.js';
import { Dictionaries } from './dictionary.js';
import { footerOffset, lastLine } from './footer.js';
import { readHead } from './head.js';
import { borrowKernel, returnKernel } from './kernel.js';
import { type Layout, layOut } from './layout.js';
import { type CsvReadOptions, MAX_RECORD_BYTES } from './options.js';
import { CsvScanner, type FastPath } from './scanner.js';
import { type FileStyle, styleOf } from './style.js';

export interface CsvRange extends FileRange {
  /** Only for a file that is cut, and whose start the driver has read already, or for a part of a stream. */
  readonly style?: FileStyle;
  /** For a part of a stream: the last line before it that is not empty. */
  readonly lineBefore?: string;
}

export interface CsvSplit {
  readonly ranges: readonly CsvRange[];
  readonly options: CsvReadOptions;
  readonly table: Table;
}

/** One way to go through a split, which gives chunks of type `T`. */
export interface Pass<T> {
  readonly need: Need;
  fastPath(dictionaries: Dictionaries, layout: Layout): FastPath | undefined;
  /** What comes of a scanner, which is used up before the next is given. */
  chunks(scanner: Scanner<unknown>, layout: Layout, file: string): Iterable<T>;
  /** What is left at the end. The kernel is held until all of it is consumed. */
  finish?(): Iterable<T>;
}

const OPEN_QUOTE =
  'Most likely a quote is opened and never closed. If quotes are ordinary text in this file, pass { quote: false }, ' +
  `and if it writes them as \\", pass { escape: '\\\\' }.`;

export function isCut({ start, end }: FileRange): boolean {
  return start > 0 || end !== undefined;
}

export function limitsOf({ maxRecordBytes = MAX_RECORD_BYTES }: CsvReadOptions): WindowOptions {
  return { limit: maxRecordBytes, hint: OPEN_QUOTE };
}

/** `begin` gets the split's dictionaries, unless there is no kernel to hold them. */
export async function* scanSplit<T>(
  split: CsvSplit,
  env: FormatEnv,
  begin: (dictionaries: Dictionaries | undefined) => Pass<T>,
): AsyncGenerator<T> {
  const kernel = borrowKernel();
  try {
    const { nullValues = [], escape: escaping } = split.options;
    const dictionaries = kernel && Dictionaries.create(kernel, escaping === '\\' ? [...nullValues, '\\N'] : nullValues);
    const pass = begin(dictionaries);
    const untyped = split.table.untyped.find((name) => fieldNeed(pass.need, name) !== 'none');
    if (untyped !== undefined) throw new Error(`The column ${quoted(untyped)} is read before its type is inferred.`);
    for (const { name, doubt } of split.table.columns) {
      if (doubt && fieldNeed(pass.need, name) !== 'none') warnThrough(env, 'UNTYPED_COLUMN', name, doubt);
    }
    for (const range of split.ranges) yield* scanRange(range, split, env, pass, dictionaries);
    yield* pass.finish?.() ?? [];
  } finally {
    returnKernel(kernel);
  }
}

async function* scanRange<T>(
  range: CsvRange,
  { table, options }: CsvSplit,
  env: FormatEnv,
  pass: Pass<T>,
  dictionaries: Dictionaries | undefined,
): AsyncGenerator<T> {
  const file = await TextFile.open(range.file, options, env);
  try {
    const headWindow = new TextWindow(file, 0, undefined, limitsOf(options));
    const { part } = file;
    const endsFile = part ? part.last : range.end === undefined;
    const head = range.style || part ? undefined : await readHead(headWindow, options);
    const style = head ? styleOf(head, table, options, file.name) : range.style;
    if (!style) return;
    if (style.title && range.start === 0) {
      const { lines, text, skipRows } = style.title;
      const same = style.doubt ? '' : `, as with { skipRows: ${skipRows} }`;
      env.count('titleLines', lines, `${file.name}: ${quoted(text)}${same}`);
    }
    if (style.doubt && range.start === 0) {
      warnThrough(env, 'DOUBTFUL_INPUT', `start of ${table.firstFile}`, `${file.name}: ${style.doubt}`);
    }
    const window = isCut(range) ? await openRange(headWindow, style, range, options.skipFooter) : headWindow;
    // The first piece of a gzipped file reads its own head, and is cut all the same.
    const showsHead = head && !isCut(range);
    if (!showsHead && !(await window.advance()) && !part) return;

    const layout = layOut(style, table, options, pass.need);
    const fast = dictionaries && pass.fastPath(dictionaries, layout);
    const bad = new BadRows(window, options.onError);
    const scanner = new CsvScanner(layout, bad, options, endsFile, fast);
    if (showsHead) scanner.show(window, style.at, style.shift);
    else scanner.show(window);
    try {
      for (;;) {
        yield* pass.chunks(new SlidingScanner(scanner, window, bad), layout, file.name);
        if (window.last && scanner.at < scanner.length && !bad.failed) {
          bad.add(scanner.at, unclosed(scanner, window, endsFile, options));
        }
        if (window.last && endsFile) scanner.watch.sawLastLine(lastLine(window) || (range.lineBefore ?? ''));
        await bad.throwIfFailed();
        if (!(await window.advance(scanner.at))) break;
        scanner.show(window);
      }
    } finally {
      scanner.close();
      // Also when the reader stops early, as `take` does.
      await bad.report(env);
      scanner.watch.report(env, file.name, table.firstFile);
      if (scanner.commentLines > 0) env.count('commentLines', scanner.commentLines);
      if (scanner.blankRows > 0) env.count('blankRows', scanner.blankRows);
      if (scanner.repeatedHeaders > 0) env.count('repeatedHeaders', scanner.repeatedHeaders);
    }
  } finally {
    await file.close();
  }
}

/** A window on the records of a file that is cut. */
async function openRange(
  { file, options }: TextWindow,
  style: FileStyle,
  range: FileRange,
  footer = 0,
): Promise<TextWindow> {
  const encoding = await file.cuttableEncoding();
  // In the other encodings that can be cut, each character is one byte.
  const dataStart =
    encoding?.name === 'utf-8'
      ? encoding.mark + (await file.storedLength(style.at, encoding.mark))
      : style.at - style.shift;
  // The last range leaves the footer out, so no cut may fall in it.
  const latest = footer > 0 ? (await footerOffset(file, range.file.size as number, footer, options)) - 1 : Infinity;
  const startAt = (cut: number) => recordStart(file, Math.min(cut, latest), dataStart, style.dialect, options);
  const start = await startAt(range.start);
  const end = range.end === undefined ? undefined : await startAt(range.end);
  return new TextWindow(file, start, end, options);
}

/** Never skipped, since it would take the rest of the file with it. */
function unclosed(scanner: CsvScanner, window: TextWindow, endsFile: boolean, options: CsvReadOptions): Problem {
  if (!endsFile) return new Problem(tooLong(window.options), 'LIMIT_EXCEEDED');
  const rest = scanner.text.substring(scanner.at - scanner.shift);
  return new Problem(unclosedQuote(rest, scanner.dialect, options), 'BAD_INPUT', false);
}
