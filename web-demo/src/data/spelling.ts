// What rows do not show: how the file writes its numbers, and the order of its columns.

import type { Context, Dataset } from 'millrace';
import { read, type Source } from '../files/source.js';
import { isRecord } from '../text/cells.js';
import { type Mark, parseNumber } from '../text/numbers.js';
import type { Row } from './column.js';
import { flatten } from './shaping.js';

const COMPARED_CELLS = 20_000;

export interface Spelling {
  readonly mark: Mark;
  /** The columns of exact decimals that are read as numbers, each with its digits after the mark. */
  readonly scales: ReadonlyMap<string, number>;
}

/** Reads the first rows again with their numbers left as text, and compares. */
export async function spellingOf(
  ctx: Context,
  source: Source,
  first: unknown[],
  signal: AbortSignal,
): Promise<Spelling> {
  const { format, options } = source;
  const storesDecimals = format === 'parquet' || format === 'avro' || format === 'arrow';
  if (format !== 'csv' && !storesDecimals) return { mark: '.', scales: new Map() };
  const { schema, ...others } = options;
  const asText = storesDecimals
    ? { ...others, decimals: 'string' }
    : { ...others, infer: false, schema: textual(schema) };
  const compared = first.slice(0, Math.ceil(COMPARED_CELLS / Math.max(1, cellsOf([first[0]]).length)));
  const written = await read(ctx, { ...source, options: asText }).take(compared.length, { signal });
  const numbers = new Set(
    cellsOf(compared).flatMap(([name, value]) => (typeof value === 'number' ? `${name} ${value}` : [])),
  );
  const wasRead = (name: string, text: string, mark: Mark) => numbers.has(`${name} ${parseNumber(text, mark)}`);
  const texts = cellsOf(written).filter((cell): cell is [string, string] => typeof cell[1] === 'string');
  if (storesDecimals) {
    const decimals = texts.filter(([name, text]) => numbers.has(`${name} ${Number(text)}`));
    return { mark: '.', scales: new Map(decimals.map(([name, text]) => [name, text.split('.')[1]?.length ?? 0])) };
  }
  const hasCommas = texts.some(
    ([name, text]) => /[.,]/.test(text) && wasRead(name, text, ',') && !wasRead(name, text, '.'),
  );
  return { mark: options.decimal === ',' || hasCommas ? ',' : '.', scales: new Map() };
}

function cellsOf(rows: readonly unknown[]): [string, unknown][] {
  return rows.flatMap((row) => Object.entries(flatten(row)));
}

/** The names stay, as they may be all that a file with no header has. */
function textual(schema: unknown): object | undefined {
  return isRecord(schema) ? Object.fromEntries(Object.keys(schema).map((name) => [name, 'string'])) : undefined;
}

/** An object puts fields such as `2024` first. A save keeps the file's order, even with no rows. */
export async function inFileOrder(
  ctx: Context,
  rows: Dataset<Row>,
  names: string[],
  signal: AbortSignal,
): Promise<string[]> {
  if (!names.some((name) => /^\d+$/.test(name))) return names;
  const { readable, writable } = new TransformStream();
  const saving = rows.filter(() => false).saveAsCsv(writable, { escapeFormulas: false, signal });
  const [saved] = await Promise.all([new Response(readable).blob(), saving]);
  const [header = {}] = await ctx.csv(saved, { header: false, delimiter: ',' }).take(1, { signal });
  const order = Object.values(header);
  return names.every((name) => order.includes(name))
    ? names.toSorted((a, b) => order.indexOf(a) - order.indexOf(b))
    : names;
}
