import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import { warnThrough } from '../../warning-codes.js';
import type { Reader } from '../format.js';
import { BadRows, Problem } from '../text/bad-rows.js';
import { MAX_LINE_BYTES, openLines } from '../text/lines.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { canCutText, TextFile } from '../text/text-file.js';
import { TextWindow } from '../text/text-window.js';
import { looksLikeColumns, rowsOfColumns } from './by-columns.js';
import { IF_ESCAPED, looksEscaped } from './copy-escapes.js';
import { LONG_ROW_HINT, NAMED_LINES, openStart, type Start } from './framing.js';
import type { JsonReadOptions } from './options.js';
import { IF_LINES, JsonScanner } from './scanner.js';

export interface JsonSplit {
  readonly ranges: readonly FileRange[];
  readonly options: JsonReadOptions;
}

const CHUNK_ROWS = 1024;
const CUT_SHORT = 'the file ends in the middle of a value or array.';
const BY_COLUMNS =
  "is read as one row, but looks like a table by columns, as pandas's to_json writes by default. To get its rows, pass { format: 'columns' }. If it is one row, pass { format: 'values' }.";

export const reader: Reader<JsonReadOptions, JsonSplit> = {
  async plan(files, options, env) {
    const isLines = async (file: TextFile) => {
      const start = await openStart(file, options);
      return start.framing === 'lines' && !isByColumns(start, options);
    };
    const splits = await planRanges(files, env, (file) => canCutText(file, options, env, isLines));
    return splits.map((ranges) => ({ ranges, options }));
  },

  async *read({ ranges, options }, env, { need } = EVERYTHING) {
    for (const range of ranges) {
      const file = await TextFile.open(range.file, options, env);
      try {
        if (options.format === 'columns') {
          yield* readColumns(file, options);
          continue;
        }
        const start = range.start === 0 && range.end === undefined ? await openStart(file, options) : undefined;
        const { window, framing } = start ?? {
          window: await openLines(file, range, options, { hint: LONG_ROW_HINT }),
          framing: 'lines' as const,
        };
        if (!start) await window.advance();
        else if (isByColumns(start, options))
          warnThrough(env, 'DOUBTFUL_INPUT', 'JSON by columns', `${file.name} ${BY_COLUMNS}`);
        if (window.length === 0 && window.last) continue;
        if (range.start === 0 && framing === 'lines' && options.escape === undefined && looksEscaped(window.text)) {
          const doubt = `${file.name}: ${IF_ESCAPED} If they are meant as they stand, pass { escape: false }.`;
          warnThrough(env, 'DOUBTFUL_INPUT', 'JSON escapes', doubt);
        }

        const bad = new BadRows(window, options.onError);
        const scanner = new JsonScanner(window, framing, options, need, bad, ranges[0].file.name);
        try {
          do {
            yield new SlidingScanner(scanner.show(window), window, bad);
            if (window.last && !bad.failed && (scanner.isUnfinished || scanner.at < window.length)) {
              const problem = new Problem(options.path ? CUT_SHORT : `${CUT_SHORT} ${IF_LINES}`, 'BAD_INPUT', false);
              bad.add(Math.min(scanner.at, window.length - 1), problem);
            }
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
  },
};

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

/** Whether a file that was to be told by its start seems to be one table by columns. */
function isByColumns({ window, framing, start }: Start, { format, path }: JsonReadOptions): boolean {
  if (format !== undefined || path !== undefined || NAMED_LINES.test(window.file.name)) return false;
  return (framing === 'values' || !/[\r\n]\s*\S/.test(start)) && looksLikeColumns(start, window.last);
}
