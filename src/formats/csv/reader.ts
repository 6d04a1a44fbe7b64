import type { FileRef } from '../../io/bytes.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import { fieldNeed, parts } from '../../schema/need.js';
import type { FormatEnv, PlanEnv, Reader } from '../format.js';
import { canCutText, TextFile } from '../text/text-file.js';
import { TextWindow } from '../text/text-window.js';
import { BatchBuilder } from './batch-builder.js';
import { settleTable, type Table } from './columns.js';
import { rowPath } from './fast-loop.js';
import { readHead } from './head.js';
import { ANY_TYPE, inferredType, narrowColumns } from './infer.js';
import { hasKernel } from './kernel.js';
import type { CsvReadOptions } from './options.js';
import { type CsvSplit, isCut, limitsOf, scanSplit } from './scan-split.js';
import { bulkPath } from './scanner.js';
import { type FileStyle, styleOf } from './style.js';
import { MAX_FIELDS } from './tokens.js';

/** Asks which types each of some columns could have in one split. */
interface Survey extends CsvSplit {
  readonly names: readonly string[];
}

export const reader: Reader<CsvReadOptions, CsvSplit> = {
  async plan(files, options, env) {
    const { table, first, style } = await readFirst(files, options, env);
    const planned = await planRanges(files, env, (file) => canCutText(file, options, env));
    const withStyle = (range: FileRange) => (range.file === first && isCut(range) ? { ...range, style } : range);
    const splits = planned.map((ranges) => ({ ranges: ranges.map(withStyle), options, table }));
    return [...(await inferNeeded(splits, env))];
  },

  refine: inferNeeded,

  fields([{ table }]) {
    const untyped = new Set(table.untyped);
    if (table.columns.length === 0) return undefined;
    return new Map(table.columns.map(({ name, type }) => [name, untyped.has(name) ? 'unknown' : type]));
  },

  async survey(request, env) {
    const { names, ...split } = request as Survey;
    const types = new Map(names.map((name) => [name, ANY_TYPE]));
    const settled = () => [...types.values()].every((left) => left === 0);
    const uncounted: FormatEnv = { ...env, open: (file) => env.open(file), count() {} };
    const pass = scanSplit(split, uncounted, () => ({
      need: parts(names.map((name) => [name, 'all'])),
      fastPath: bulkPath,
      chunks: (scanner, layout) => [scanner.scan((given) => void narrowColumns(types, given, layout))],
    }));
    for await (const _ of pass) if (settled()) break;
    return [...types.values()];
  },

  read(split, env, { need } = EVERYTHING) {
    return scanSplit(split, env, () => ({
      need,
      fastPath: (dictionaries, layout) => rowPath(dictionaries, layout, split.table.firstFile),
      chunks: (scanner) => [scanner],
    }));
  },

  readColumns(split, env) {
    const { columns } = split.table;
    if (columns.length === 0 || columns.length > MAX_FIELDS || !hasKernel()) return undefined;
    return scanSplit(split, env, (dictionaries) => {
      const builder = new BatchBuilder(columns, env.memory, dictionaries);
      return {
        need: 'all',
        fastPath: bulkPath,
        *chunks(scanner) {
          while (scanner.scan(builder.add)) yield* builder.take();
        },
        finish: () => builder.take(),
      };
    });
  },
};

/** What the first file that has any records says. A bad header is refused here, before any task starts. */
async function readFirst(
  files: readonly FileRef[],
  options: CsvReadOptions,
  env: FormatEnv,
): Promise<{ table: Table; first?: FileRef; style?: FileStyle }> {
  for (const file of files) {
    const head = await TextFile.with(file, options, env, (text) =>
      readHead(new TextWindow(text, 0, undefined, limitsOf(options)), options),
    );
    if (!head) continue;
    const table = settleTable(head.names, options, file.name);
    return { table, first: file, style: styleOf(head, table, options, file.name) };
  }
  return { table: { columns: [], firstFile: '', untyped: [] } };
}

/** Finds the types of the needed columns that have none yet, in one pass. Gives `splits` itself if there are none. */
async function inferNeeded(splits: readonly CsvSplit[], env: PlanEnv): Promise<readonly CsvSplit[]> {
  const names = splits[0]?.table.untyped.filter((name) => fieldNeed(env.need, name) !== 'none') ?? [];
  if (names.length === 0) return splits;
  const surveyed = new Map(names.map((name, index) => [name, index]));
  // The survey reads these columns as the text that they are so far.
  const asText = { ...splits[0].table, untyped: splits[0].table.untyped.filter((name) => !surveyed.has(name)) };
  const answers = (await env.survey(splits.map((split): Survey => ({ ...split, table: asText, names })))) as number[][];
  const columns = asText.columns.map((column) => {
    const index = surveyed.get(column.name);
    if (index === undefined) return column;
    return { ...column, type: inferredType(answers.reduce((left, types) => left & types[index], ANY_TYPE)) };
  });
  const table = { ...asText, columns };
  return splits.map((split) => ({ ...split, table }));
}
