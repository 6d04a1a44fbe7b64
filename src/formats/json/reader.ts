import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import type { Reader } from '../format.js';
import { BadRows, Problem } from '../text/bad-rows.js';
import { MAX_LINE_BYTES, openLines } from '../text/lines.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { canCutText, TextFile } from '../text/text-file.js';
import { TextWindow } from '../text/text-window.js';
import type { JsonReadOptions } from './options.js';
import { parseJson } from './parse.js';
import { type Framing, JsonScanner } from './scanner.js';

export interface JsonSplit {
  readonly ranges: readonly FileRange[];
  readonly options: JsonReadOptions;
}

/** A first line that is an array and is longer than this is taken to be the whole file. */
const LONGEST_ARRAY_ROW = 256 << 10;
/** Such a start outranks the file's name: read by lines, its inner values would pass for rows. */
const INDENTED = /^\s*(?:\[[ \t]*[\r\n]|\{[ \t]*[\r\n]+[ \t]+")/;
const CUT_SHORT = new Problem(
  "the file ends in the middle of a value or array. If each line is a row, pass { format: 'lines' }.",
  'BAD_INPUT',
  false,
);

export const reader: Reader<JsonReadOptions, JsonSplit> = {
  async plan(files, options, env) {
    const isLines = async (file: TextFile) => (await openStart(file, options)).framing === 'lines';
    const splits = await planRanges(files, env, (file) => canCutText(file, options, env, isLines));
    return splits.map((ranges) => ({ ranges, options }));
  },

  async *read({ ranges, options }, env, { need } = EVERYTHING) {
    for (const range of ranges) {
      const file = await TextFile.open(range.file, options, env);
      try {
        const whole = range.start === 0 && range.end === undefined;
        const { window, framing } = whole
          ? await openStart(file, options)
          : { window: await openLines(file, range, options), framing: 'lines' as const };
        if (!whole) await window.advance();
        if (window.length === 0 && window.last) continue;

        const bad = new BadRows(window, options.onError);
        const exact = options.largeIntegers !== 'number';
        const scanner = new JsonScanner(window, framing, exact, need, bad, ranges[0].file.name);
        try {
          do {
            yield new SlidingScanner(scanner.show(window), window, bad);
            const unfinished = framing === 'array' && scanner.expects !== 'nothing' && scanner.expects !== 'open';
            if (window.last && !bad.failed && (unfinished || scanner.at < window.length)) {
              bad.add(Math.min(scanner.at, window.length - 1), CUT_SHORT);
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

/** A window that shows the start of a file, and how the file divides into rows. */
async function openStart(file: TextFile, options: JsonReadOptions): Promise<{ window: TextWindow; framing: Framing }> {
  const limit = options.maxRecordBytes ?? MAX_LINE_BYTES;
  const window = new TextWindow(file, 0, undefined, { limit: Math.max(limit, 4 * LONGEST_ARRAY_ROW), anywhere: true });
  const namedLines = /\.(?:jsonl|ndjson)(?:\.gz)?(?:$|\?)/i.test(file.name);
  let framing: Framing | undefined = options.format;
  do {
    await window.advance(0);
    framing ??= namedLines && !INDENTED.test(window.text) ? 'lines' : framingOf(window);
  } while (!framing);
  window.options = { limit, anywhere: framing !== 'lines' };
  await window.reframe();
  return { window, framing };
}

/** Undefined if the window shows too little. */
function framingOf({ text, last, length }: TextWindow): Framing | undefined {
  const start = text.trimStart();
  const sawEnough = last || length > LONGEST_ARRAY_ROW;
  if (start.length < 2) return sawEnough ? 'lines' : undefined;
  if (start[0] === '{') {
    const end = start.search(/[\r\n]/);
    if (end < 0) return sawEnough ? 'lines' : undefined;
    // An object that goes on in the next line, as GeoJSON does with a feature on each.
    return '{[,:'.includes(start.slice(0, end).trimEnd().slice(-1)) ? 'values' : 'lines';
  }
  if (start[0] !== '[') return 'lines';
  const firstLine = /^([^\r\n]*)[\r\n]\s*\S/.exec(start)?.[1];
  if (firstLine === undefined) return sawEnough ? 'array' : undefined;
  return parseJson(firstLine, false) instanceof Problem ? 'array' : 'lines';
}
