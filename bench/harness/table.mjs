/**
 * @template Row
 * @typedef {[heading: string, cell: (row: Row) => string]} Column
 */

/** @param {number} value */
const rounded = (value) => (value >= 99.95 || value === 0 ? value.toFixed(0) : value.toPrecision(3));

/**
 * A figure that was not measured is NaN, and gives an empty cell.
 * @type {(format: (value: number) => string) => typeof format}
 */
const measured = (format) => (value) => (Number.isNaN(value) ? '' : format(value));

export const duration = measured((seconds) =>
  seconds < 0.1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`,
);
export const megabytes = measured((bytes) => `${Math.round(bytes / 2 ** 20).toLocaleString('en')} MB`);
export const times = measured((ratio) => `${ratio < 10 ? ratio.toFixed(2) : rounded(ratio)}×`);
export const percent = measured((share) => `${(share * 100).toFixed(1)}%`);

/** @param {...string} parts */
export const joined = (...parts) => parts.filter(Boolean).join(', ');

/**
 * A Markdown table of workloads, without the rows and columns that would be empty.
 * @template {{ title: string }} Row
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 */
export function table(rows, columns) {
  const shown = columns.filter(([, cell]) => rows.some(cell));
  if (shown.length === 0) return '';
  return [
    ['Workload', ...shown.map(([heading]) => heading)],
    ['---', ...shown.map(() => '---:')],
    ...rows
      .filter((row) => shown.some(([, cell]) => cell(row)))
      .map((row) => [row.title, ...shown.map(([, cell]) => cell(row))]),
  ]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}
