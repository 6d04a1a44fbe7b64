// Rows as the table that `show` prints.

const MAX_CELL = 40;
const MAX_COLUMNS = 50;
/** What a terminal would obey or reorder text by, and not show. */
const CONTROLS = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{20000}-\u{3fffd}]/u;
const UNSPACED = /[\p{Mn}\p{Me}\p{Cf}]/u;

function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]' && !hasOwnText(value as object);
}

/** As an instance of Decimal or Dayjs has. */
function hasOwnText(value: object): boolean {
  return typeof value.toString === 'function' && value.toString !== Object.prototype.toString;
}

/** A pair whose value has fields, as `summarizeBy` and `keyBy` give, shows those beside its key. */
function cellsOf(row: unknown): [string, unknown][] {
  if (Array.isArray(row) && row.length === 2 && isRecord(row[1])) {
    return [[Object.hasOwn(row[1], 'key') ? '(key)' : 'key', row[0]], ...Object.entries(row[1])];
  }
  return Array.isArray(row) || isRecord(row) ? Object.entries(row) : [['value', row]];
}

/** It stops soon after it has enough for a cell, so a value may be large or circular. */
function textOf(value: unknown, depth: number): string {
  if (typeof value === 'string') {
    const start = value.slice(0, MAX_CELL * 4);
    return depth > 0 ? `'${start}'` : start;
  }
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return value.toJSON()?.replace('T00:00:00.000Z', '') ?? 'Invalid Date';
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  const isList = Symbol.iterator in value;
  if (!isList && !isRecord(value)) return String(value);
  let text = '';
  for (const item of isList ? (value as Iterable<unknown>) : Object.entries(value)) {
    if (text.length > MAX_CELL || depth > 3) return `${isList ? '[' : '{ '}${text}…`;
    const [name, field] = isList ? ['', item] : (item as [string, unknown]);
    text += `${text && ', '}${isList ? '' : `${name}: `}${textOf(field, depth + 1)}`;
  }
  return isList ? `[${text}]` : text ? `{ ${text} }` : '{}';
}

interface Cell {
  readonly text: string;
  /** In a terminal's columns. */
  readonly width: number;
}

function cellOf(value: unknown): Cell {
  const escaped = textOf(value, 0).replace(CONTROLS, (control) => {
    const short = JSON.stringify(control).slice(1, -1);
    return short === control ? `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}` : short;
  });
  let [text, width] = ['', 0];
  for (const character of escaped) {
    if (width >= MAX_CELL) return { text: `${text}…`, width: width + 1 };
    text += character;
    width += UNSPACED.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
  }
  return { text, width };
}

/** Shows the first `n` of the rows, and says if there are more. */
export function tableText(rows: readonly unknown[], n: number): string {
  if (rows.length === 0) return 'No rows.';
  const shown = rows.slice(0, n).map((row) => new Map(cellsOf(row)));
  const names = [...new Set(shown.flatMap((cells) => [...cells.keys()]))];
  const columns = names.slice(0, MAX_COLUMNS).map((name) => {
    const values = shown.map((cells) => cells.get(name) ?? (cells.get(name) === null ? null : ''));
    const isNumeric = values.every((value) => /^(number|bigint)$/.test(typeof value) || value === null || value === '');
    const [head, ...body] = [name, ...values].map(cellOf);
    const width = body.reduce((most, cell) => Math.max(most, cell.width), head.width);
    const padded = ({ text, width: own }: Cell) =>
      isNumeric ? ' '.repeat(width - own) + text : text + ' '.repeat(width - own);
    return [padded(head), '-'.repeat(width), ...body.map(padded)];
  });
  const lines = Array.from({ length: shown.length + 2 }, (_, line) =>
    columns
      .map((column) => column[line])
      .join('  ')
      .trimEnd(),
  );
  if (names.length > MAX_COLUMNS) lines.push(`The first ${MAX_COLUMNS} of ${names.length} fields.`);
  if (rows.length > n) lines.push(n === 1 ? 'The first row.' : `The first ${n} rows.`);
  return lines.join('\n');
}
