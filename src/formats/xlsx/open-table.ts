import type { FileRef } from '../../io/bytes.js';
import { randomAccess } from '../../io/random-access.js';
import { readLimit } from '../../io/read-limit.js';
import type { FormatEnv } from '../format.js';
import { quoted } from '../text/bad-rows.js';
import { type Area, parseArea, WHOLE_SHEET } from './area.js';
import { readEnding } from './batches.js';
import { CellValues } from './cell-values.js';
import { type Head, readHead } from './head.js';
import type { XlsxReadOptions } from './options.js';
import { SharedStrings } from './shared-strings.js';
import { openSheet } from './workbook.js';

/** The table in one workbook, with its header found. */
export interface OpenTable {
  readonly values: CellValues;
  /** Without the rows that the options leave out. */
  readonly area: Area;
  /** The areas to fill. */
  readonly merged: readonly Area[];
  /** Undefined if there are no cells. */
  readonly head: Head | undefined;
  /** The file and the sheet, for messages. */
  readonly where: string;
  close(): Promise<void>;
}

/** Whether finding the table takes a pass over the whole sheet. */
export function needsEnding({ skipFooter = 0, mergedCells }: XlsxReadOptions): boolean {
  return skipFooter > 0 || mergedCells === 'fill';
}

export async function openTable(file: FileRef, options: XlsxReadOptions, env: FormatEnv): Promise<OpenTable> {
  const { range, skipRows = 0, skipFooter: footer = 0 } = options;
  const limit = readLimit(env);
  const source = await env.open(file);
  let strings: SharedStrings | undefined;
  const close = async () => {
    await strings?.close();
    await source.close();
  };
  try {
    const sheet = await openSheet(await randomAccess(source, file, limit), file.name, options.sheet);
    strings = new SharedStrings(sheet.openStrings, limit);
    const values = new CellValues(sheet, strings, options.timeZone);
    const given = range === undefined ? WHOLE_SHEET : (parseArea(range) as Area);
    const below = { ...given, top: given.top + skipRows };
    const { bottom, merged } = needsEnding(options)
      ? await readEnding(sheet, strings, below, { footer, fills: options.mergedCells === 'fill' }, limit)
      : { bottom: given.bottom, merged: [] };
    const area = { ...below, bottom };
    const head = await readHead(values, area, merged, options, limit);
    return { values, area, merged, head, where: `${file.name}, sheet ${quoted(sheet.name)}`, close };
  } catch (error) {
    await close();
    throw error;
  }
}
