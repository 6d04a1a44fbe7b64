// The form's summary as code, for the user to go on from. Names enter it only through `literal`, so they stay text.

import { columnNamed } from '../data/column.js';
import type { Table } from '../data/table.js';
import type { Group, Measure, PERIODS, Query } from './query.js';
import { headingsOf } from './summary.js';

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const PERIOD_CODE: Record<keyof typeof PERIODS, string> = {
  year: '?.getUTCFullYear()',
  month: '?.toJSON().slice(0, 7)',
  day: '?.toJSON().slice(0, 10)',
  weekday: '?.getUTCDay()',
  hour: '?.getUTCHours()',
};

export function starterCode(query: Query, table: Table): string {
  const { groups, measures } = query;
  const names = headingsOf(query, table).map(({ name }) => property(name));
  const aggregates = (indent: string): string =>
    measures
      .map((measure, at) => `${indent}  ${names[groups.length + at]}: ${aggregateCode(measure, table)},\n`)
      .join('');
  if (groups.length === 0) return `return rows.summarize({\n${aggregates('')}}, { signal });\n`;
  const key =
    groups.length === 1 ? keyCode(groups[0], table) : `[${groups.map((group) => keyCode(group, table)).join(', ')}]`;
  const keys = groups.map((_, at) => `${names[at]}: ${groups.length === 1 ? 'key' : `key[${at}]`}`);
  return `return rows
  .summarizeBy((row) => ${key}, {\n${aggregates('  ')}  })
  .sortByKey()
  .map(([key, results]) => ({ ${keys.join(', ')}, ...results }));\n`;
}

function keyCode({ column, period }: Group, { columns }: Table): string {
  const cell = IDENTIFIER.test(column) ? `row.${column}` : `row[${literal(column)}]`;
  return `${cell}${period ? PERIOD_CODE[period] : ''} ${columnNamed(columns, column)?.type === 'string' ? '||' : '??'} null`;
}

function aggregateCode({ aggregate, column = '' }: Measure, table: Table): string {
  if (aggregate === 'countDistinct') return `agg.countDistinct((row) => ${keyCode({ column }, table)})`;
  if (aggregate === 'count') return 'agg.count()';
  return `agg.${aggregate}(${literal(column)}${aggregate === 'median' ? ', { exact: true }' : ''})`;
}

function literal(text: string): string {
  const escaped = JSON.stringify(text).replace(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`);
  return /['\\]/.test(escaped) ? escaped : `'${text}'`;
}

/** Written plainly, `__proto__` would set the prototype. */
function property(name: string): string {
  if (name === '__proto__') return `[${literal(name)}]`;
  return IDENTIFIER.test(name) ? name : literal(name);
}
