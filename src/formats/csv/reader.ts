import type { FileRef } from '../../io/bytes.js';
import { type Cuttable, type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import { fieldNeed, parts } from '../../schema/need.js';
import type { FormatEnv, PlanEnv } from '../format.js';
import { StreamBlocks, splitOfBlock } from '../text/stream-blocks.js';
import type { StreamReader } from '../text/streams.js';
import { canCutText, type TextFile } from '../text/text-file.js';
import { BatchBuilder } from './batch-builder.js';
import { CsvCutter } from './cutter.js';
import { checkMarks } from './dialect.js';
import { rowPath } from './fast-loop.js';
import { readFirst } from './first-file.js';
import { ColumnSurvey, type Findings, surveyColumns } from './infer.js';
import { inferredColumn } from './inferred-column.js';
import { hasKernel } from './kernel.js';
import type { CsvReadOptions } from './options.js';
import { type CsvSplit, isCut, scanSplit } from './scan-split.js';
import { bulkPath } from './scanner.js';
import { MAX_FIELDS } from './tokens.js';

/** Asks which types each of some columns could have in one split. */
interface Survey extends CsvSplit {
  readonly names: readonly string[];
}

export const reader: StreamReader<CsvReadOptions, CsvSplit> = {
  async plan(files, given, env) {
    checkMarks(given);
    const { table, options, first, style } = await readFirst(files, given, env);
    const planned = await planRanges(files, env, (file) => canCut(file, options, env));
    const withStyle = (range: FileRange) => (range.file === first && isCut(range) ? { ...range, style } : range);
    const splits = planned.map((ranges) => ({ ranges: ranges.map(withStyle), options, table }));
    return [...(await inferNeeded(splits, env))];
  },

  openStream: (stream, options, env) => new StreamBlocks(stream, options, env, (own) => new CsvCutter(options, own)),

  splitOfBlock,

  refine: inferNeeded,

  fields([{ table }]) {
    const untyped = new Set(table.untyped);
    if (table.columns.length === 0) return undefined;
    return new Map(table.columns.map(({ name, type }) => [name, untyped.has(name) ? 'unknown' : type]));
  },

  async survey(request, env) {
    const { names, ...split } = request as Survey;
    const surveys = new Map(names.map((name) => [name, new ColumnSurvey()]));
    const settled = () => [...surveys.values()].every(({ done }) => done);
    const uncounted: FormatEnv = { ...env, open: (file) => env.open(file), count() {} };
    const pass = scanSplit(split, uncounted, () => ({
      need: parts(names.map((name) => [name, 'all'])),
      fastPath: bulkPath,
      chunks: (scanner, layout, file) => [scanner.scan((given) => void surveyColumns(surveys, given, layout, file))],
    }));
    for await (const _ of pass) if (settled()) break;
    return [...surveys.values()].map(({ types, sightings }): Findings => ({ types, sightings }));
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

async function canCut(file: FileRef, options: CsvReadOptions, env: FormatEnv): Promise<Cuttable> {
  // Cuts are settled on the file's own bytes, which spell other characters than ASCII in their own way.
  const isAscii = !/[^\0-\x7f]/.test(`${options.delimiter}${options.comment}`);
  const suits = async (text: TextFile) => isAscii || (await text.cuttableEncoding())?.name === 'utf-8';
  const cuttable = await canCutText(file, options, env, suits);
  // A piece of a gzipped file cannot know how near the end it is.
  return options.skipFooter ? cuttable === true && file.size !== undefined : cuttable;
}

/** Finds the types of the needed columns that have none yet, in one pass. Gives `splits` itself if there are none. */
async function inferNeeded(splits: readonly CsvSplit[], env: PlanEnv): Promise<readonly CsvSplit[]> {
  const names = splits[0]?.table.untyped.filter((name) => fieldNeed(env.need, name) !== 'none') ?? [];
  if (names.length === 0) return splits;
  const surveyed = new Map(names.map((name, index) => [name, index]));
  // The survey reads these columns as the text that they are so far.
  const asText = { ...splits[0].table, untyped: splits[0].table.untyped.filter((name) => !surveyed.has(name)) };
  const answers = (await env.survey(
    splits.map((split): Survey => ({ ...split, table: asText, names })),
  )) as Findings[][];
  const columns = asText.columns.map((column) => {
    const index = surveyed.get(column.name);
    if (index === undefined) return column;
    return inferredColumn(
      column.name,
      answers.map((findings) => findings[index]),
      splits[0].options,
    );
  });
  const table = { ...asText, columns };
  return splits.map((split) => ({ ...split, table }));
}
