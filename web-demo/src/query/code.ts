// Runs the code in the editor. No bundler sees that, so it alone needs `capture` for its outer variables.

import { parse } from 'acorn';
import { agg, type Context, capture, type Dataset } from 'millrace';
import type { Row } from '../data/column.js';
import { flatten } from '../data/shaping.js';
import { isNumber, isRecord, plainText } from '../text/cells.js';
import type { Mark } from '../text/numbers.js';
import { type Result, SHOWN_ROWS } from './result.js';

const FILE_NAME = 'code.js';

export interface Scope {
  /** The rows that pass the filters. */
  readonly rows: Dataset<Row>;
  /** All the rows. */
  readonly data: Dataset<Row>;
  readonly ctx: Context;
  readonly signal: AbortSignal;
}

/** Takes whatever the code returns as rows. An error's message gains its line. */
export async function runCode(code: string, scope: Scope, mark: Mark): Promise<Result> {
  try {
    // All on the code's first line, so that errors and advice name the lines that the editor shows.
    // biome-ignore lint/security/noGlobalEval: running the user's own code is the point of the editor.
    const run = globalThis.eval(
      `'use strict'; (({ rows, data, ctx, signal, agg, capture }) => (async () => { ${code}\n})())\n//# sourceURL=${FILE_NAME}`,
    );
    return await resultOf(await run({ ...scope, agg, capture }), scope, mark);
  } catch (error) {
    const line = lineOf(error, code);
    throw line ? new Error(`Line ${line}: ${Object(error).message}`, { cause: error }) : error;
  }
}

async function resultOf(value: unknown, { ctx, data, signal }: Scope, mark: Mark): Promise<Result> {
  if (value === undefined) throw new Error('The code returned nothing. End it with return and a dataset or an array.');
  const dataset = value instanceof data.constructor ? (value as Dataset<unknown>) : undefined;
  const isList = typeof value === 'object' && value !== null && Symbol.iterator in value;
  const first = (await dataset?.take(SHOWN_ROWS + 1, { signal })) ?? (isList ? [...(value as unknown[])] : [value]);
  const rows = first.slice(0, SHOWN_ROWS).map(toRow);
  const names = new Set(rows.flatMap((row) => Object.keys(row)));
  // A value that cannot be shown, such as a circular one, fails here, where that can be reported.
  for (const row of rows) Object.values(row).forEach(plainText);
  const holdsNumbers = (name: string) => rows.every((row) => isNumber(row[name] ?? 0));
  const keys = Math.max(1, [...names].findLastIndex((name) => !holdsNumbers(name)) + 1);
  return {
    headings: [...names].map((name, at) => ({ name, style: { mark }, isKey: at < keys })),
    rows,
    cut: first.length > SHOWN_ROWS,
    sequential: rows.length > 0 && Object.values(rows[0])[0] instanceof Date,
    all: () => (dataset ?? ctx.parallelize(first)).map(toRow),
  };
}

function toRow(row: unknown): Row {
  if (!Array.isArray(row) || row.length !== 2) return flatten(row);
  const [key, value] = row;
  return flatten(isRecord(value) && !Object.hasOwn(value, 'key') ? { key, ...value } : { key, value });
}

function lineOf(error: unknown, code: string): number | undefined {
  const { site, stack } = Object(error);
  const line = site?.file === FILE_NAME ? site.line : Number.parseInt(stack?.split(`${FILE_NAME}:`)[1], 10);
  if (line) return line;
  // Browsers do not say where evaluated code is malformed.
  try {
    parse(code, { ecmaVersion: 'latest', sourceType: 'module', allowReturnOutsideFunction: true });
    return undefined;
  } catch (malformed) {
    return (malformed as { loc?: { line: number } }).loc?.line;
  }
}
