// The form's groups and measures, as one `summarizeBy`.

import { type Aggregates, agg, type Dataset } from 'millrace';
import { type Column, columnNamed, isOrdered, type Row } from '../data/column.js';
import { unusedName } from '../data/shaping.js';
import type { Table } from '../data/table.js';
import type { CellStyle } from '../text/cells.js';
import { DAY_MS } from '../text/dates.js';
import { AGGREGATES, type Group, type Measure, PERIODS, type Query, type Sort } from './query.js';
import { type Heading, type Result, SHOWN_ROWS } from './result.js';

type Key<T = Row> = (row: T) => unknown;
type Dated = Record<string, Date>;

const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

/** Rows are keyed by a number, for which no Date has to be made. Only the groups get labels. */
const PERIOD_KEYS: Record<keyof typeof PERIODS, (name: string) => (row: Dated) => number | null> = {
  year: (name) => (row) => row[name]?.getUTCFullYear() ?? null,
  month: (name) => (row) => (row[name] ? row[name].getUTCFullYear() * 12 + row[name].getUTCMonth() : null),
  day: (name) => (row) => (row[name] ? Math.floor(row[name].getTime() / DAY_MS) : null),
  weekday: (name) => (row) => (row[name] ? (row[name].getUTCDay() + 6) % 7 : null),
  hour: (name) => (row) => row[name]?.getUTCHours() ?? null,
};

/** Gives each group's keys, and then its measures. */
export function summarize(rows: Dataset<Row>, { groups, measures }: Query): Dataset<unknown[]> {
  return cellsBy(rows, groups.map(keyOf), measures.map(aggregateOf));
}

export function cellsBy<T>(
  rows: Dataset<T>,
  keys: readonly Key<T>[],
  aggregates: readonly object[],
  partitions?: number,
): Dataset<unknown[]> {
  const single = keys.length === 1;
  return rows
    .summarizeBy(joined(keys), { ...aggregates } as unknown as Aggregates<T>, partitions)
    .map(([key, results]) => [...(single ? [key] : (key as unknown[])), ...Object.values(results)]);
}

/** Brings the first groups to the page, in the query's order. */
export async function resultOf(
  cells: Dataset<unknown[]>,
  query: Query,
  table: Table,
  signal: AbortSignal,
): Promise<Result> {
  const { groups } = query;
  const headings = headingsOf(query, table);
  const names = headings.map(({ name }) => name);
  const order = orderOf(query, headings, table.columns);
  const { descending } = order;
  const by = names.indexOf(order.by);
  // Gaps come last in either direction, and ties go by the groups.
  const rank = (row: unknown[]) => [(row[by] === null) !== descending, row[by], row];
  const toRow = (row: unknown[]): Row =>
    Object.fromEntries(row.map((cell, at) => [names[at], labelOf(cell, groups[at])]));
  const first = await cells[descending ? 'top' : 'takeOrdered'](SHOWN_ROWS + 1, rank, { signal });
  return {
    headings,
    rows: first.slice(0, SHOWN_ROWS).map(toRow),
    cut: first.length > SHOWN_ROWS,
    sequential: by === 0 && groups.length > 0 && isOrdered(columnNamed(table.columns, groups[0].column) as Column),
    order,
    columns: names,
    all: () => cells.sortBy(rank, { descending }).map(toRow),
  };
}

export function keyOf({ column, period }: Group): Key {
  return period ? (PERIOD_KEYS[period](column) as Key) : cellOf(column);
}

/** Empty text is a gap too. */
function cellOf(column: string): Key {
  return (row) => (row[column] === '' ? null : (row[column] ?? null));
}

/** Millrace follows a closure that has a name to the fields that it reads. Those in a list need whole rows. */
function joined<T>(keys: readonly Key<T>[]): Key<T> {
  const [a, b, c, d] = keys;
  if (keys.length === 0) return () => [];
  if (keys.length === 1) return a;
  if (keys.length === 2) return (row) => [a(row), b(row)];
  if (keys.length === 3) return (row) => [a(row), b(row), c(row)];
  if (keys.length === 4) return (row) => [a(row), b(row), c(row), d(row)];
  return (row) => keys.map((key) => key(row));
}

export function aggregateOf({ aggregate, column = '' }: Measure) {
  if (aggregate === 'count') return agg.count();
  if (aggregate === 'countDistinct') return agg.countDistinct<Row, Key>(cellOf(column));
  return aggregate === 'median' ? agg.median(column, { exact: true }) : (agg[aggregate] as typeof agg.sum)(column);
}

function labelOf(key: unknown, group: Group | undefined): unknown {
  if (typeof key !== 'number') return key;
  if (group?.period === 'month') return `${Math.floor(key / 12)}-${String((key % 12) + 1).padStart(2, '0')}`;
  if (group?.period === 'day') return new Date(key * DAY_MS);
  return group?.period === 'weekday' ? WEEKDAYS[key] : key;
}

export function headingsOf({ groups, measures }: Query, { columns, mark }: Table): Heading[] {
  const used = new Set<string>();
  const heading = (text: string, style: CellStyle, isKey: boolean): Heading => {
    const name = unusedName(text, used);
    used.add(name);
    return { name, style, isKey };
  };
  const styleOf = (name?: string): CellStyle => columnNamed(columns, name)?.style ?? { mark };
  const measured = ({ aggregate, column }: Measure): CellStyle => {
    const style = styleOf(column);
    if (aggregate === 'count' || aggregate === 'countDistinct') return { mark, grouped: true };
    if (aggregate === 'min' || aggregate === 'max') return style;
    if (aggregate === 'sum' || aggregate === 'median')
      return { ...style, rounding: 'sum', grouped: aggregate === 'sum' };
    return { mark, rounding: 'mean', decimals: Math.max(2, (style.decimals ?? 0) + 1) };
  };
  return [
    ...groups.map(({ column, period }) =>
      period ? heading(`${column} (${PERIODS[period]})`, { mark }, true) : heading(column, styleOf(column), true),
    ),
    ...measures.map((measure) => {
      const text = measure.aggregate === 'count' ? 'count' : `${AGGREGATES[measure.aggregate]} ${measure.column}`;
      return heading(text, measured(measure), false);
    }),
  ];
}

/** Unless the user chose, dates and numbers go in their own order, and categories by the first measure. */
function orderOf({ groups, order }: Query, headings: readonly Heading[], columns: readonly Column[]): Sort {
  if (order && headings.some(({ name }) => name === order.by)) return order;
  const first = columnNamed(columns, groups[0]?.column);
  const ranked = first !== undefined && !isOrdered(first);
  return { by: headings[ranked ? groups.length : 0].name, descending: ranked };
}
