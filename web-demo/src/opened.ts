import { type Context, createContext, type Dataset, type StorageLevel } from 'millrace';
import { typesOfStart } from './csv-types.js';
import { type Column, columnsOf, isRecord, WORD_COLUMNS } from './query/columns.js';
import { contextOptions, type Settings } from './settings.js';
import { nameOf, read, type Source } from './source.js';

const PEEKED_ROWS = 1000;

/** A source, ready to query. */
export interface Opened {
  readonly data: Dataset<unknown>;
  readonly columns: readonly Column[];
  readonly firstRows: readonly unknown[];
}

export function contextFor(settings: Settings): Context {
  return createContext(contextOptions(settings));
}

export async function open(ctx: Context, source: Source, { level }: Settings, signal: AbortSignal): Promise<Opened> {
  let data = read(ctx, source, await typesOfStart(ctx, source, signal));
  // Before persisting, so that only the start is read.
  let firstRows = await data.take(PEEKED_ROWS, { signal });
  if (firstRows.length === 0) throw new Error(`${nameOf(source)} has no rows.`);
  if (source.format === 'json' && firstRows.length === 1 && isRecord(firstRows[0])) {
    // An API's answer or a GeoJSON file: one object around one list of rows.
    const lists = Object.entries(firstRows[0]).filter(([, value]) => Array.isArray(value) && isRecord(value[0]));
    if (lists.length === 1) {
      const rows = lists[0][1] as unknown[];
      data = ctx.parallelize(rows);
      firstRows = rows.slice(0, PEEKED_ROWS);
    }
  }
  data.setName(nameOf(source)).persist(level as StorageLevel);
  return { data, firstRows, columns: source.format === 'text' ? WORD_COLUMNS : columnsOf(firstRows) };
}
