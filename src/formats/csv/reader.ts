import type { FileRef } from '../../io/bytes.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import type { FormatEnv, PlanEnv, Reader, Scanner } from '../format.js';
import { BadRows, Problem, quoted } from '../text/bad-rows.js';
import { SlidingScanner } from '../text/sliding-scanner.js';
import { canCutText, TextFile } from '../text/text-file.js';
import { TextWindow, tooLong, type WindowOptions } from '../text/text-window.js';
import { recordStart } from './boundary.js';
import { settleTable, type Table } from './columns.js';
import { fastLoop } from './fast-loop.js';
import { type Head, readHead, UNCLOSED_QUOTE } from './head.js';
import { ANY_TYPE, inferredType, narrowTypes } from './infer.js';
import { type Layout, layOut } from './layout.js';
import { type CsvReadOptions, MAX_RECORD_BYTES } from './options.js';
import { CsvScanner } from './scanner.js';

export interface CsvSplit {
  readonly ranges: readonly FileRange[];
  readonly options: CsvReadOptions;
  readonly table: Table;
}

export const reader: Reader<CsvReadOptions, CsvSplit> = {
  async plan(files, options, env) {
    const table = await firstTable(files, options, env);
    const planned = await planRanges(files, env, (file) => canCutText(file, options, env));
    const splits = planned.map((ranges) => ({ ranges, options, table }));
    if (!options.infer) return splits;
    const inferred = await inferTable(splits, env);
    return splits.map((split) => ({ ...split, table: inferred }));
  },

  /** The types that each column of one split could have. */
  async survey(request, env) {
    const split = request as CsvSplit;
    const { columns } = split.table;
    const types: number[] = columns.map(({ name }) => (Object.hasOwn(split.options.schema ?? {}, name) ? 0 : ANY_TYPE));
    for await (const { scanner, layout } of scanSplit(split, { ...env, open: (file) => env.open(file), count() {} })) {
      scanner.scan((row) => {
        for (let index = 0; index < types.length; index++) {
          if (types[index] === 0) continue;
          types[index] = narrowTypes(types[index], (row as Record<string, string>)[columns[index].name], layout);
        }
      });
      if (types.every((bits) => bits === 0)) break;
    }
    return types;
  },

  async *read(split, env) {
    for await (const { scanner } of scanSplit(split, env)) yield scanner;
  },
};

function limitsOf({ maxRecordBytes = MAX_RECORD_BYTES }: CsvReadOptions): WindowOptions {
  return { limit: maxRecordBytes, hint: 'Most likely a quote is opened and never closed.' };
}

async function firstTable(files: readonly FileRef[], options: CsvReadOptions, env: FormatEnv): Promise<Table> {
  for (const file of files) {
    const head = await TextFile.with(file, options, env, (text) =>
      readHead(new TextWindow(text, 0, undefined, limitsOf(options)), options),
    );
    if (!head) continue;
    const table = settleTable(head.names, options, file.name);
    // Only to refuse a bad header before any task starts.
    layOut({ ...head, rows: [] }, table, options, file.name);
    return table;
  }
  return { columns: [], firstFile: '' };
}

async function inferTable(splits: readonly CsvSplit[], env: PlanEnv): Promise<Table> {
  const surveys = (await env.survey(splits)) as number[][];
  const { table } = splits[0];
  const columns = table.columns.map(({ name, type }, index) => ({
    name,
    type: type === 'string' ? inferredType(surveys.reduce((bits, types) => bits & types[index], ANY_TYPE)) : type,
  }));
  return { ...table, columns };
}

async function* scanSplit(
  { ranges, options, table }: CsvSplit,
  env: FormatEnv,
): AsyncGenerator<{ scanner: Scanner<unknown>; layout: Layout }> {
  for (const range of ranges) {
    const file = await TextFile.open(range.file, options, env);
    try {
      const headWindow = new TextWindow(file, 0, undefined, limitsOf(options));
      const head = await readHead(headWindow, options);
      if (!head) continue;
      if (head.title && range.start === 0) {
        env.count('titleLines', head.title.lines, `${file.name}: ${quoted(head.title.text)}`);
      }
      const whole = range.start === 0 && range.end === undefined;
      const window = whole ? headWindow : await openRange(headWindow, head, range);
      if (!whole && !(await window.advance())) continue;

      const layout = layOut(head, table, options, file.name);
      const bad = new BadRows(window, options.onError);
      const scanner = new CsvScanner(layout, bad, options.repeatedHeader === 'skip', fastLoop(layout, table.firstFile));
      if (whole) scanner.show(window, head.at, head.shift);
      else scanner.show(window);
      try {
        for (;;) {
          yield { scanner: new SlidingScanner(scanner, window, bad), layout };
          if (window.last && scanner.at < window.length && !bad.failed) bad.add(scanner.at, unclosed(window, range));
          await bad.throwIfFailed();
          if (!(await window.advance(scanner.at))) break;
          scanner.show(window);
        }
      } finally {
        // Also when the reader stops early, as `take` does.
        await bad.report(env);
        if (scanner.blankRows > 0) env.count('blankRows', scanner.blankRows);
        if (scanner.repeatedHeaders > 0) env.count('repeatedHeaders', scanner.repeatedHeaders);
      }
    } finally {
      await file.close();
    }
  }
}

/** A window on the records of a file that is cut. */
async function openRange({ file, options }: TextWindow, head: Head, range: FileRange): Promise<TextWindow> {
  const encoding = await file.cuttableEncoding();
  // In the other encodings that can be cut, each character is one byte.
  const dataStart = encoding?.name === 'utf-8' ? encoding.mark + head.at : head.at - head.shift;
  const start = await recordStart(file, range.start, dataStart, head.dialect, options);
  const end =
    range.end === undefined ? undefined : await recordStart(file, range.end, dataStart, head.dialect, options);
  return new TextWindow(file, start, end, options);
}

/** Never skipped, since it would take the rest of the file with it. */
function unclosed({ options }: TextWindow, range: FileRange): Problem {
  if (range.end === undefined) return new Problem(UNCLOSED_QUOTE, 'BAD_INPUT', false);
  return new Problem(tooLong(options), 'LIMIT_EXCEEDED');
}
