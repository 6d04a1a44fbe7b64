import { MillraceError } from '../../errors.js';
import type { FileRange } from '../../io/splits.js';
import type { Need } from '../../schema/need.js';
import type { Chunk, FormatEnv } from '../format.js';
import { BadRows, Problem } from '../text/bad-rows.js';
import { MAX_LINE_BYTES, openLines } from '../text/lines.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { TextFile } from '../text/text-file.js';
import { TextWindow } from '../text/text-window.js';
import { rowsOfColumns } from './by-columns.js';
import { type Framing, LONG_ROW_HINT, limitsOf, openStart, warnOfEscapes, warnOfStart } from './framing.js';
import type { JsonReadOptions } from './options.js';
import { JsonScanner, type Resumption } from './scanner.js';
import { IF_LINES } from './value-cursor.js';

export interface JsonRange extends FileRange {
  readonly from?: Resumption;
}

export interface JsonSplit {
  readonly ranges: readonly JsonRange[];
  readonly options: JsonReadOptions;
}

const CHUNK_ROWS = 1024;
const CUT_SHORT = 'the file ends in the middle of a value or array.';

export async function* scanSplit({ ranges, options }: JsonSplit, env: FormatEnv, need: Need): AsyncGenerator<Chunk> {
  const cutShort = new Problem(options.path ? CUT_SHORT : `${CUT_SHORT} ${IF_LINES}`, 'BAD_INPUT', false);
  for (const range of ranges) {
    const file = await TextFile.open(range.file, options, env);
    try {
      if (options.format === 'columns') {
        yield* readColumns(file, options);
        continue;
      }
      const { window, framing } = await openRange(file, range, options, env);
      const { name, part } = file;
      const bad = new BadRows(window, options.onError);
      const scanner = new JsonScanner(window, framing, options, need, bad, ranges[0].file.name, range.from);
      if (window.length === 0 && window.last) {
        if (!part?.last || !scanner.isUnfinished) continue;
        const line = part.line - Number(range.from?.afterLine);
        throw new MillraceError('BAD_INPUT', `${name}, line ${line}: ${cutShort.text}`, { file: name, line });
      }
      try {
        do {
          yield new SlidingScanner(scanner.show(window), window, bad);
          const isOpen = (scanner.isUnfinished && (part?.last ?? true)) || scanner.at < window.length;
          if (window.last && !bad.failed && isOpen) bad.add(Math.min(scanner.at, window.length - 1), cutShort);
          await bad.throwIfFailed();
        } while (await window.advance(scanner.at));
      } finally {
        // Also when the reader stops early, as `take` does.
        await bad.report(env);
      }
    } finally {
      await file.close();
    }
  }
}

/** A window that shows the first rows of a range. */
async function openRange(
  file: TextFile,
  range: JsonRange,
  options: JsonReadOptions,
  env: FormatEnv,
): Promise<{ window: TextWindow; framing: Framing }> {
  if (range.from) {
    const { framing } = range.from;
    const window = new TextWindow(file, 0, undefined, limitsOf(framing, options));
    await window.advance();
    return { window, framing };
  }
  if (range.start === 0 && range.end === undefined) {
    const start = await openStart(file, options);
    warnOfStart(start, options, env);
    return start;
  }
  const window = await openLines(file, range, options, { hint: LONG_ROW_HINT });
  await window.advance();
  if (range.start === 0) warnOfEscapes(window, options, env);
  return { window, framing: 'lines' };
}

/** The file is one value, so it is read whole. */
async function* readColumns(file: TextFile, options: JsonReadOptions): AsyncGenerator<unknown[]> {
  const hint = "It is the whole table, as pandas wrote it. With orient='records', lines=True it could be of any size.";
  const window = new TextWindow(file, 0, undefined, {
    limit: options.maxRecordBytes ?? MAX_LINE_BYTES,
    anywhere: true,
    hint,
  });
  while (await window.advance(0));
  if (window.text.trim() === '') return;
  const rows = rowsOfColumns(window.text, options.largeIntegers !== 'number');
  if (rows instanceof Problem) throw await window.errorAt(0, rows.code, rows.text);
  for (let at = 0; at < rows.length; at += CHUNK_ROWS) yield rows.slice(at, at + CHUNK_ROWS);
}
