import { MillraceError } from '../../errors.js';
import type { Field, Told } from '../../schema/stored-type.js';
import { warnThrough } from '../../warning-codes.js';
import type { FormatEnv, Writer } from '../format.js';
import { quoted } from '../text/bad-rows.js';
import { appendFragments } from '../text/text-output.js';
import type { CsvWriteOptions } from './options.js';
import { CsvOutput, isFormula, isRecord } from './output.js';

export interface CsvLayout extends CsvWriteOptions {
  /** Undefined for rows that are arrays or single values and were given no headings. */
  readonly columns: readonly string[] | undefined;
  /** Whether the user chose the columns, so that other fields are left out on purpose. */
  readonly chosen: boolean;
  /** The columns that a source stores as days, with no time. */
  readonly days?: readonly string[];
}

export const writer: Writer<CsvWriteOptions & Told, CsvLayout, void> = {
  needsSample: (options) => options.columns === undefined,

  keepsTimes: true,

  layout({ columns, header, delimiter, escapeFormulas, bom, stored = [] }, sample) {
    const found = namesIn(sample, stored);
    const names = columns ?? (found.length > 0 ? found : undefined);
    const days = stored.filter(({ type }) => type.kind === 'day').map(({ name }) => name);
    return { columns: names, chosen: columns !== undefined, days, header, delimiter, escapeFormulas, bom };
  },

  async write(batches, sink, { layout, fragment }, env) {
    const output = new CsvOutput(layout);
    if (!fragment) output.start(layout);
    await output.writeRows(batches, sink, rowWriter(output, layout));
    if (output.escaped > 0) env.count('escapedCells', output.escaped, quoted(output.firstEscaped));
    if (layout.escapeFormulas === undefined) warnOfEscapes(output, layout, env);
  },

  async assemble(fragments, sink, layout, count) {
    const output = new CsvOutput(layout);
    output.start(layout);
    if (output.escaped > 0) count?.('escapedCells', output.escaped, quoted(output.firstEscaped));
    await output.flush(sink);
    await appendFragments(fragments, sink);
  },
};

/** An object puts names such as `2024` first, so the source's order decides where it accounts for the rows' fields. */
function namesIn(sample: readonly unknown[], stored: readonly Field[]): string[] {
  const expected = stored.map(({ name }) => name);
  if (sample.length === 0) return expected;
  const found = new Set(sample.filter(isRecord).flatMap((row) => Object.keys(row)));
  const ordered = expected.filter((name) => found.has(name));
  const isMoved = ordered.some((name) => /^\d+$/.test(name));
  return isMoved ? [...new Set([...ordered, ...found])] : [...found];
}

/** The header counts too, though a fragment has none: the job has ended its warnings by the time that one is written. */
function warnOfEscapes({ firstEscaped }: CsvOutput, { header = true, columns = [] }: CsvLayout, env: FormatEnv): void {
  const example = firstEscaped || (header && columns.find(isFormula));
  if (!example) return;
  const found = `saveAsCsv put a ' before text that a spreadsheet would run as a formula, such as ${quoted(example)}, and it stays there when the file is read.`;
  const remedy =
    'Pass { escapeFormulas: false } to write such text as it is, or { escapeFormulas: true } to accept this.';
  warnThrough(env, 'CHANGED_VALUES', 'formulas', `${found} ${remedy}`);
}

function rowWriter(output: CsvOutput, { columns, chosen }: CsvLayout): (row: unknown) => void {
  const known = new Set(columns);
  let checked = false;

  const cellsOf = (row: unknown): readonly unknown[] => {
    if (!isRecord(row)) {
      const cells = Array.isArray(row) ? row : [row];
      if (columns === undefined || (chosen && cells.length === columns.length)) return cells;
      const shown = Array.isArray(row) ? `an array of ${row.length}` : row === null ? 'null' : `a ${typeof row}`;
      throw misfit(`A row is ${shown}, but the columns are ${columns.map(quoted).join(', ')}.`);
    }
    const extra = chosen ? undefined : Object.keys(row).find((key) => !known.has(key));
    if (extra !== undefined) {
      throw misfit(`A row has the field ${quoted(extra)}, which the first rows lack. List all fields in \`columns\`.`);
    }
    const names = columns ?? [];
    if (chosen && !checked && !names.some((name) => name in row)) {
      throw misfit(`A row has none of the fields in \`columns\`. It has ${Object.keys(row).map(quoted).join(', ')}.`);
    }
    checked = true;
    // A missing field named `constructor` or `__proto__` must not find Object's.
    return names.map((name) => (name in Object.prototype && !Object.hasOwn(row, name) ? undefined : row[name]));
  };

  return (row) => {
    if (!(columns && isRecord(row) && output.fields(row, columns))) output.cells(cellsOf(row));
  };
}

function misfit(message: string): MillraceError {
  return new MillraceError('NOT_SERIALIZABLE', `Cannot write CSV. ${message}`);
}
