import type { FileRange } from '../../io/splits.js';
import { fieldNeed, type Need } from '../../schema/need.js';
import type { FormatEnv, Scanner } from '../format.js';
import { BadRows, Problem, quoted } from '../text/bad-rows.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { TextFile } from '../text/text-file.js';
import { TextWindow, tooLong, type WindowOptions } from '../text/text-window.js';
import { recordStart } from './boundary.js';
import type { Table } from './columns.js';
import { Dictionaries } from './dictionary.js';
import { readHead, UNCLOSED_QUOTE } from './head.js';
import { borrowKernel, returnKernel } from './kernel.js';
import { type Layout, layOut } from './layout.js';
import { type CsvReadOptions, MAX_RECORD_BYTES } from './options.js';
import { CsvScanner, type FastPath } from './scanner.js';
import { type FileStyle, styleOf } from './style.js';

interface CsvRange extends FileRange {
  /** Only for a file that is cut, and whose start the driver has read already. */
  readonly style?: FileStyle;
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
  chunks(scanner: Scanner<unknown>, layout: Layout): Iterable<T>;
  /** What is left at the end. The kernel is held until all of it is consumed. */
  finish?(): Iterable<T>;
}

export function isCut({ start, end }: FileRange): boolean {
  return start > 0 || end !== undefined;
}

export function limitsOf({ maxRecordBytes = MAX_RECORD_BYTES }: CsvReadOptions): WindowOptions {
  return { limit: maxRecordBytes, hint: 'Most likely a quote is opened and never closed.' };
}

/** `begin` gets the split's dictionaries, unless there is no kernel to hold them. */
export async function* scanSplit<T>(
  split: CsvSplit,
  env: FormatEnv,
  begin: (dictionaries: Dictionaries | undefined) => Pass<T>,
): AsyncGenerator<T> {
  const kernel = borrowKernel();
  try {
    const dictionaries = kernel && Dictionaries.create(kernel, split.options.nullValues);
    const pass = begin(dictionaries);
    const untyped = split.table.untyped.find((name) => fieldNeed(pass.need, name) !== 'none');
    if (untyped !== undefined) throw new Error(`The column ${quoted(untyped)} is read before its type is inferred.`);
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
    const head = range.style ? undefined : await readHead(headWindow, options);
    const style = head ? styleOf(head, table, options, file.name) : range.style;
    if (!style) return;
    if (style.title && range.start === 0) {
      env.count('titleLines', style.title.lines, `${file.name}: ${quoted(style.title.text)}`);
    }
    const whole = !isCut(range);
    const window = whole ? headWindow : await openRange(headWindow, style, range);
    if (!whole && !(await window.advance())) return;

    const layout = layOut(style, table, options, pass.need);
    const fast = dictionaries && pass.fastPath(dictionaries, layout);
    const bad = new BadRows(window, options.onError);
    const scanner = new CsvScanner(layout, bad, options.repeatedHeader === 'skip', fast);
    if (whole) scanner.show(window, style.at, style.shift);
    else scanner.show(window);
    try {
      for (;;) {
        yield* pass.chunks(new SlidingScanner(scanner, window, bad), layout);
        if (window.last && scanner.at < window.length && !bad.failed) bad.add(scanner.at, unclosed(window, range));
        await bad.throwIfFailed();
        if (!(await window.advance(scanner.at))) break;
        scanner.show(window);
      }
    } finally {
      scanner.close();
      // Also when the reader stops early, as `take` does.
      await bad.report(env);
      if (scanner.blankRows > 0) env.count('blankRows', scanner.blankRows);
      if (scanner.repeatedHeaders > 0) env.count('repeatedHeaders', scanner.repeatedHeaders);
    }
  } finally {
    await file.close();
  }
}

/** A window on the records of a file that is cut. */
async function openRange({ file, options }: TextWindow, style: FileStyle, range: FileRange): Promise<TextWindow> {
  const encoding = await file.cuttableEncoding();
  // In the other encodings that can be cut, each character is one byte.
  const dataStart = encoding?.name === 'utf-8' ? encoding.mark + style.at : style.at - style.shift;
  const start = await recordStart(file, range.start, dataStart, style.dialect, options);
  const end =
    range.end === undefined ? undefined : await recordStart(file, range.end, dataStart, style.dialect, options);
  return new TextWindow(file, start, end, options);
}

/** Never skipped, since it would take the rest of the file with it. */
function unclosed({ options }: TextWindow, range: FileRange): Problem {
  if (range.end === undefined) return new Problem(UNCLOSED_QUOTE, 'BAD_INPUT', false);
  return new Problem(tooLong(options), 'LIMIT_EXCEEDED');
}
