import { isRecord } from './query/columns.js';

export interface Table {
  readonly headings: readonly string[];
  readonly ofObjects?: boolean;
  readonly rows: readonly (readonly unknown[])[];
}

/** Objects give a column for each field, arrays one for each place, and anything else one column. */
export function tableOf(rows: readonly unknown[]): Table {
  if (rows.length > 0 && rows.every(isRecord)) {
    const headings = new Set<string>();
    for (const row of rows) for (const field of Object.keys(row)) headings.add(field);
    const cells = (row: Record<string, unknown>) =>
      [...headings].map((field) => (Object.hasOwn(row, field) ? row[field] : undefined));
    return { headings: [...headings], rows: rows.map(cells), ofObjects: true };
  }
  if (rows.length > 0 && rows.every(Array.isArray)) {
    const width = rows.reduce((widest, row) => Math.max(widest, row.length), 1);
    const headings = width === 2 ? ['key', 'value'] : Array.from({ length: width }, (_, at) => `column ${at + 1}`);
    return { headings, rows: rows.map((row) => headings.map((_, at) => row[at])) };
  }
  return { headings: ['value'], rows: rows.map((row) => [row]) };
}

export function isNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** Whether a column has numbers and nothing else but gaps. */
export function holdsNumbers({ rows }: Table, column: number): boolean {
  return rows.some((row) => isNumber(row[column])) && rows.every((row) => isNumber(row[column] ?? 0));
}

const MAX_CELL_TEXT = 300;

/** Writes a column's numbers with the same decimals, so that they line up. A year or an id goes through `textOf`. */
export function amountsOf({ rows }: Table, column: number): (value: number | bigint) => string {
  const whole = rows.every((row) => typeof row[column] !== 'number' || Number.isInteger(row[column]));
  const fixed = new Intl.NumberFormat(undefined, { minimumFractionDigits: whole ? 0 : 2, maximumFractionDigits: 2 });
  const small = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
  return (value) => (value && Math.abs(Number(value)) < 0.1 ? small : fixed).format(value);
}

export function textOf(value: unknown): string {
  if (value === null || value === undefined || value === '') return '(empty)';
  if (value instanceof Date) return value.toJSON()?.replace(/(T00:00:00)?\.000Z$/, '') ?? 'Invalid Date';
  const text = typeof value === 'object' ? JSON.stringify(value, plainly) : String(value);
  return text.length > MAX_CELL_TEXT ? `${text.slice(0, MAX_CELL_TEXT)}…` : text;
}

function plainly(_: string, value: unknown): unknown {
  if (value instanceof Set || value instanceof Map) return [...value];
  return typeof value === 'bigint' ? String(value) : value;
}
