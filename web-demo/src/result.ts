import { type Context, capture, type Dataset } from 'millrace';
import { type Table, tableOf, textOf } from './table.js';

/** A page stays quick with this many rows in a table. The download has them all. */
export const SHOWN_ROWS = 1000;
export const CODE_NAME = 'pipeline.js';

export interface Result {
  readonly table: Table;
  /** Whether there are more rows than the table has. */
  readonly cut: boolean;
  readonly all: Dataset<unknown> | readonly unknown[];
}

export interface Csv {
  readonly file: Blob;
  readonly rows: number;
  readonly escapedCells: number;
}

/** What the code can use, besides `capture`. */
export interface Scope {
  readonly data: Dataset<unknown>;
  readonly ctx: Context;
  readonly signal: AbortSignal;
}

type Pipeline = (scope: Scope & { readonly capture: typeof capture }) => Promise<unknown>;

/** Runs the code in the editor, and takes whatever it returns as rows. */
export async function runPipeline(code: string, scope: Scope): Promise<Result> {
  // All on the code's first line, so that errors and advice name the lines that the editor shows.
  // biome-ignore lint/security/noGlobalEval: running the user's own code is the point of the editor.
  const pipeline: Pipeline = globalThis.eval(
    `'use strict'; (({ data, ctx, signal, capture }) => (async () => { ${code}\n})())\n//# sourceURL=${CODE_NAME}`,
  );
  const value = await pipeline({ ...scope, capture });
  if (value === undefined) throw new Error('The code returned nothing. End it with return and a dataset or an array.');
  const all = value instanceof scope.data.constructor ? (value as Dataset<unknown>) : rowsOf(value);
  const first = 'take' in all ? await all.take(SHOWN_ROWS + 1, { signal: scope.signal }) : all;
  const cut = first.length > SHOWN_ROWS;
  const table = tableOf(first.slice(0, SHOWN_ROWS));
  // A value that cannot be shown, such as a circular one, fails here, where that can be reported.
  for (const row of table.rows) row.forEach(textOf);
  return { table, cut, all: cut ? all : first };
}

function rowsOf(value: unknown): readonly unknown[] {
  return typeof value === 'object' && value !== null && Symbol.iterator in value ? [...(value as unknown[])] : [value];
}

/** The library's writer keeps text that a spreadsheet would run as a formula as text. */
export async function csvOf({ all, table }: Result, ctx: Context, signal: AbortSignal): Promise<Csv> {
  const parts: Blob[] = [];
  const target = new WritableStream<Uint8Array>({ write: (bytes) => void parts.push(new Blob([bytes as BlobPart])) });
  const whole = 'take' in all ? undefined : tableOf(all);
  const dataset = whole ? ctx.parallelize(whole.rows, 1) : (all as Dataset<unknown>);
  // Objects name their own columns, and the writer then refuses to lose a field that only later rows have.
  const columns = whole?.headings ?? (table.ofObjects ? undefined : table.headings);
  const { rows, escapedCells } = await dataset.saveAsCsv(target, { columns, bom: true, signal });
  return { file: new Blob(parts, { type: 'text/csv' }), rows, escapedCells };
}
