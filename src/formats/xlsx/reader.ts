import { MillraceError } from '../../errors.js';
import type { FileRef } from '../../io/bytes.js';
import { damaged, Refusal } from '../../io/damage.js';
import { readLimit } from '../../io/read-limit.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import type { Need } from '../../schema/need.js';
import { joinHeaders, locateColumns, settleTable, type Table } from '../csv/columns.js';
import type { FormatEnv, PlanEnv, Reader } from '../format.js';
import { quoted } from '../text/bad-rows.js';
import { parseArea } from './area.js';
import { batchesOf } from './batches.js';
import { Doubts } from './doubts.js';
import { type Head, namingOf } from './head.js';
import { MergeFiller, withMerged } from './merged.js';
import { needsEnding, type OpenTable, openTable } from './open-table.js';
import type { XlsxReadOptions } from './options.js';
import { RowBuilder } from './row-builder.js';
import { SheetParser } from './sheet-parser.js';

/** Whole workbooks, since a sheet is one compressed stream. */
interface Split {
  readonly ranges: readonly FileRange[];
  readonly options: XlsxReadOptions;
  readonly table: Table;
}

interface Survey {
  readonly file: FileRef;
  readonly options: XlsxReadOptions;
}

/** A few far-flung cells can stand for billions of nulls. Fields may outnumber the sheet's bytes only so far. */
const [FREE_FIELDS, FIELDS_A_BYTE] = [2 ** 24, 16];
/** Excel keeps such a file beside a workbook while it is open. */
const LOCK_FILE = /(^|[/\\])~\$[^/\\]*$/;

function adviceOn({ firstRow }: Head, { range }: XlsxReadOptions) {
  return { lines: firstRow - (parseArea(range ?? 'A1')?.top ?? 1) };
}

async function survey(request: unknown, env: FormatEnv): Promise<Head | undefined> {
  const { file, options } = request as Survey;
  try {
    const { head, close } = await openTable(file, options, env);
    await close();
    return head;
  } catch (error) {
    throw damaged(file.name, 'xlsx', error);
  }
}

/** The first workbook with any cells settles the columns, or with `missing`, all of them do. */
async function readTable(files: readonly FileRef[], options: XlsxReadOptions, env: PlanEnv): Promise<Table> {
  const requests = files.map((file): Survey => ({ file, options }));
  const heads: (Head | undefined)[] = [];
  if (options.missing === 'null' && files.length > 1) heads.push(...((await env.survey(requests)) as Head[]));
  while (heads.length < files.length && !heads.some(Boolean)) {
    const request = requests[heads.length];
    heads.push(needsEnding(options) ? ((await env.survey([request]))[0] as Head) : await survey(request, env));
  }
  const first = heads.findIndex(Boolean);
  if (first < 0) return { columns: [], firstFile: '', untyped: [] };
  const names = heads.reduce((known: string[], head) => joinHeaders(known, head?.names ?? []), []);
  return settleTable(names, namingOf(options), files[first].name, adviceOn(heads[first] as Head, options));
}

async function* rowsOf(
  { values, area, merged, head, where }: OpenTable,
  file: string,
  { options, table }: Split,
  env: FormatEnv,
  need: Need,
): AsyncGenerator<unknown[]> {
  const { sheet, strings } = values;
  const doubts = new Doubts(env, where);
  // An empty sheet is still read to its end, since damage may have emptied it.
  const found = head ?? { names: [], left: 0, firstRow: area.top };
  const positions = head ? locateColumns(head.names, table, namingOf(options), file, adviceOn(head, options)) : [];
  const placed = positions.map((position, index) => ({ name: table.columns[index].name, position }));
  const builder = new RowBuilder(found, placed, need, { values, options, doubts }, env, { file, where });
  if (found.title !== undefined) doubts.title(found.title, found.firstRow - 1);
  if (found.doubtful) doubts.header(found.firstRow - 1);
  if (!head && options.sheet === undefined && sheet.others.length > 0) doubts.empty(sheet.others);
  const filler = merged.length > 0 && new MergeFiller(merged, area, found.firstRow, builder.keepsBlanks);
  const wanted = builder.wanted.slice();
  for (const { left } of merged) wanted[left] = 1;
  const parser = new SheetParser(sheet, withMerged(area, merged), wanted);
  let fields = 0;
  try {
    for await (const batch of batchesOf(parser, strings, readLimit(env))) {
      for (const cells of filler ? filler.fill(batch) : [batch]) {
        fields += builder.fieldsIn(cells);
        if (fields > FREE_FIELDS + FIELDS_A_BYTE * parser.fetched) throw tooSparse(sheet.name);
        for (let start = 0, end = 0; start < cells.rows.length; start = end) {
          end = await strings.prepare(cells, start, builder.wanted);
          for (const rows of builder.build(cells, start, end)) {
            if (rows.length > 0) yield rows;
            await builder.badInput?.relieve();
          }
        }
      }
    }
    await parser.finish(options.mergedCells ? undefined : (each) => builder.noteMerged(each));
    await strings.verify();
    builder.finish();
  } finally {
    await parser.close();
  }
}

function tooSparse(sheet: string): Refusal {
  const message = `the sheet ${quoted(sheet)} is nearly all empty cells, and would give millions of nulls.`;
  return new Refusal('LIMIT_EXCEEDED', `${message} Name the cells to read with \`range\` or \`columns\`.`);
}

export const reader: Reader<XlsxReadOptions, Split> = {
  async plan(listed, options, env) {
    if (options.range !== undefined && !parseArea(options.range)) {
      const forms = "such as 'B3:F100', 'B3:F', 'B3', 'B:F' or '3:100', from the top left to the bottom right";
      throw new MillraceError(
        'INVALID_ARGUMENT',
        `The option range must be cells ${forms}, but got ${quoted(options.range)}.`,
      );
    }
    const isRead = ({ name }: FileRef) => (listed.length === 1 && !env.partsOf) || !LOCK_FILE.test(name);
    const files = listed.filter(isRead);
    const table = await readTable(files, options, env);
    // A workbook is several times as much work as text of its size.
    const partitions = env.partitions ?? Math.max(1, Math.min(files.length, 4 * env.parallelism));
    const planned = await planRanges(listed, { ...env, partitions }, () => false);
    return planned.map((ranges) => ({ ranges: ranges.filter(({ file }) => isRead(file)), options, table }));
  },

  fields([{ table, options }]) {
    const { schema = {} } = options;
    if (table.columns.length === 0) return undefined;
    const typeOf = (name: string) => (Object.hasOwn(schema, name) && schema[name] !== 'any' ? schema[name] : 'unknown');
    return new Map(table.columns.map(({ name }) => [name, typeOf(name)]));
  },

  survey,

  async *read(split, env, { need } = EVERYTHING) {
    for (const { file } of split.ranges) {
      let table: OpenTable | undefined;
      try {
        table = await openTable(file, split.options, env);
        yield* rowsOf(table, file.name, split, env, need);
      } catch (error) {
        throw damaged(file.name, 'xlsx', error);
      } finally {
        await table?.close();
      }
    }
  },
};
