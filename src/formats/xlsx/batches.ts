import { overLimit } from '../../io/read-limit.js';
import { type Area, MAX_COLUMNS } from './area.js';
import { Cells, Kind } from './cells.js';
import type { SharedStrings } from './shared-strings.js';
import { SheetParser } from './sheet-parser.js';
import type { Sheet } from './workbook.js';

/** What only the end of a sheet tells. */
export interface Ending {
  /** The last row above the footer. */
  readonly bottom: number;
  /** Those that reach into the cells to read, in the order of their top rows. */
  readonly merged: readonly Area[];
}

const AREA_BYTES = 64;

/** The parser's rows, with their shared strings met. A batch is valid until the next is asked for. */
export async function* batchesOf(parser: SheetParser, strings: SharedStrings, limit: number): AsyncGenerator<Cells> {
  const cells = new Cells();
  while (!parser.done) {
    cells.clear();
    // Each batch may cost a pass over the strings that are not in memory.
    do await parser.readInto(cells);
    while (!parser.done && strings.overflows && cells.bytes < limit / 4);
    await strings.meet(cells);
    yield cells;
  }
}

export function isBlank({ kinds, starts }: Cells, index: number): boolean {
  for (let cell = starts[index]; cell < starts[index + 1]; cell++) if (kinds[cell] !== Kind.Empty) return false;
  return true;
}

/** A pass that reads no values, for `skipFooter` and for filling merged cells. */
export async function readEnding(
  sheet: Sheet,
  strings: SharedStrings,
  area: Area,
  { footer, fills }: { readonly footer: number; readonly fills: boolean },
  limit: number,
): Promise<Ending> {
  const parser = new SheetParser(sheet, area, new Uint8Array(MAX_COLUMNS));
  const lastRows: number[] = [];
  const merged: Area[] = [];
  let count = 0;
  try {
    for await (const cells of footer > 0 ? batchesOf(parser, strings, limit) : []) {
      for (const [index, row] of cells.rows.entries()) if (!isBlank(cells, index)) lastRows[count++ % footer] = row;
    }
    const keep = (each: Area) => {
      if (each.bottom < area.top || each.top > area.bottom || each.right < area.left || each.left > area.right) return;
      const bytes = AREA_BYTES * merged.push({ ...each, right: Math.min(each.right, area.right) });
      if (bytes > limit) throw overLimit('the list of its merged cells', limit, "pass { mergedCells: 'first' }");
    };
    await parser.finish(fills ? keep : undefined);
  } finally {
    await parser.close();
  }
  const bottom = footer === 0 ? area.bottom : count > footer ? lastRows[count % footer] - 1 : 0;
  return { bottom, merged: merged.sort((a, b) => a.top - b.top) };
}
