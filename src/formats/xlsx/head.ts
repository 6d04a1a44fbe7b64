import { type NamingOptions, namedColumns, positionalName } from '../csv/columns.js';
import { looksLikeRow, namesWithoutHeader, recordNaming } from '../csv/header.js';
import { type Area, MAX_COLUMNS } from './area.js';
import { batchesOf, isBlank } from './batches.js';
import { CellType, type CellValues } from './cell-values.js';
import { Kind } from './cells.js';
import { MergeFiller, withMerged } from './merged.js';
import type { XlsxReadOptions } from './options.js';
import { SheetParser } from './sheet-parser.js';

/** What the first rows of a sheet say about the rest. */
export interface Head {
  /** One for each column from `left` on. */
  readonly names: readonly string[];
  readonly left: number;
  /** The row after the header. */
  readonly firstRow: number;
  /** The first cell of a title that was detected. */
  readonly title?: string;
  /** Whether the row that was taken for the header looks like the rows below it. */
  readonly doubtful?: boolean;
}

interface SampleRow {
  readonly row: number;
  /** By column. */
  readonly cells: ReadonlyMap<number, { readonly text: string; readonly type: CellType }>;
  readonly first: number;
  readonly last: number;
}

const SAMPLED_ROWS = 100;
const SAMPLED_BYTES = 8 << 20;
const MAX_TITLE_ROWS = 20;

/** CSV's rules for names look only at the keys of `schema`. */
export function namingOf({ schema, columns, missing }: XlsxReadOptions): NamingOptions {
  return { schema: schema as NamingOptions['schema'], columns, missing };
}

async function sampleRows(values: CellValues, area: Area, merged: readonly Area[], hasHeader: boolean, limit: number) {
  const parser = new SheetParser(values.sheet, withMerged(area, merged));
  const filler = merged.length > 0 && new MergeFiller(merged, area, hasHeader ? Infinity : 0);
  const sample: SampleRow[] = [];
  let bytes = 0;
  try {
    for await (const batch of batchesOf(parser, values.strings, limit)) {
      for (const cells of filler ? filler.fill(batch) : [batch]) {
        for (let index = 0, ready = 0; index < cells.rows.length; index++) {
          if (isBlank(cells, index)) continue;
          if (index >= ready) ready = await values.strings.prepare(cells, index);
          const found = new Map<number, { text: string; type: CellType }>();
          for (let cell = cells.starts[index]; cell < cells.starts[index + 1]; cell++) {
            if (cells.kinds[cell] === Kind.Empty) continue;
            const text = values.text(cells, cell).trim();
            found.set(cells.columns[cell], { text, type: values.typeOf(cells, cell) });
            bytes += 64 + text.length;
            if (bytes > limit) return sample;
          }
          const [first, last] = [Math.min(...found.keys()), Math.max(...found.keys())];
          sample.push({ row: cells.rows[index], cells: found, first, last });
          if (sample.length === SAMPLED_ROWS || bytes > SAMPLED_BYTES) return sample;
        }
      }
    }
    return sample;
  } finally {
    await parser.close();
  }
}

/** Whether all the rows above this one are too short to be of its table. */
function isBelowTitle(sample: readonly SampleRow[], index: number): boolean {
  const { row, cells, first, last } = sample[index];
  const isSetApart = row > sample[index - 1].row + 1;
  const isShort = (above: SampleRow) =>
    above.cells.size < cells.size &&
    (isSetApart || above.cells.size * 2 <= cells.size) &&
    // A table with an index, as pandas writes it, has a header that lacks only its first cell.
    !(above.first === first + 1 && above.last === last && above.row + 1 === row);
  const types = Array.from(cells.values(), ({ type }) => type);
  const texts = types.filter((type) => type === CellType.Text).length;
  const isHeading = texts === types.length || (index === 1 || isSetApart ? texts > 0 : isOfPeriods(sample[index]));
  const widestBelow = Math.max(0, ...sample.slice(index + 1).map((below) => below.cells.size));
  const widestAbove = Math.max(...sample.slice(0, index).map((above) => above.cells.size));
  return isHeading && sample.slice(0, index).every(isShort) && (widestBelow === 0 || widestBelow > widestAbove);
}

/** Whether the cells that are not text are two or more years or dates in order, as a header may have. */
function isOfPeriods({ cells }: SampleRow): boolean {
  const others = [...cells.values()].filter(({ type }) => type !== CellType.Text);
  const isPeriod = ({ text, type }: (typeof others)[number]) => type === CellType.Date || /^(19|20)\d\d$/.test(text);
  const sorted = others.every(({ text, type }, i) => i === 0 || (type === others[0].type && text > others[i - 1].text));
  return others.length > 1 && others.every(isPeriod) && sorted;
}

/** A row's cells from `left` up to and including `right`. */
function textsOf({ cells }: SampleRow, left: number, right: number): string[] {
  return Array.from({ length: right + 1 - left }, (_, i) => cells.get(left + i)?.text ?? '');
}

function headerIndex(sample: readonly SampleRow[], named: readonly string[]): number {
  const candidates = sample.slice(0, MAX_TITLE_ROWS + 1);
  const byShape = Math.max(
    0,
    candidates.findLastIndex((_, index) => index > 0 && isBelowTitle(sample, index)),
  );
  const records = candidates.map((row) => ({ fields: textsOf(row, row.first, row.last), afterBlank: false }));
  const byName = recordNaming(records.slice(byShape), named) === 0 ? -1 : recordNaming(records, named);
  return byName < 0 ? byShape : byName;
}

/** Undefined if the area is empty. */
export async function readHead(
  values: CellValues,
  area: Area,
  merged: readonly Area[],
  options: XlsxReadOptions,
  limit: number,
): Promise<Head | undefined> {
  const { header = true } = options;
  const sample = await sampleRows(values, area, merged, header === true, limit);
  if (sample.length === 0) return undefined;
  const detects = header === true && options.skipRows === undefined && !/\d/.test(options.range ?? '');
  const index = detects ? headerIndex(sample, namedColumns(namingOf(options))) : 0;
  const rows = sample.slice(index);
  const used = Math.min(...rows.map(({ first }) => first));
  const right = area.right < MAX_COLUMNS - 1 ? area.right : Math.max(...rows.map(({ last }) => last));
  const isPinned = /^\$?[a-z]/i.test(options.range ?? '');
  if (header === true) {
    const left = isPinned ? area.left : used;
    const [texts, ...below] = rows.slice(0, 21).map((row) => textsOf(row, left, right));
    return {
      names: texts.map((text, i) => text || positionalName(left + i - area.left)),
      left,
      firstRow: rows[0].row + 1,
      title: index > 0 ? sample[0].cells.get(sample[0].first)?.text : undefined,
      doubtful: options.header === undefined && looksLikeRow(texts, below),
    };
  }
  const names = header || namesWithoutHeader(right + 1 - area.left, namingOf(options));
  // Names that do not reach from the first column to the last are for a table with a margin.
  return { names, left: isPinned || area.left + names.length > right ? area.left : used, firstRow: rows[0].row };
}
