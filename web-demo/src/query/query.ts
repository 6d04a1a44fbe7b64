// What the user asks of a table. It is plain data, so that it can be kept in the URL. Columns go by name.

import { MAX_VALUES } from '../data/bins.js';
import { type Column, isNumeric, isOrdered } from '../data/column.js';

export const TESTS = {
  eq: 'is',
  ne: 'is not',
  gt: '>',
  gte: '≥',
  lt: '<',
  lte: '≤',
  between: 'from',
  oneOf: 'is one of',
  contains: 'contains',
  starts: 'starts with',
  length: 'length from',
  empty: 'is empty',
  present: 'is not empty',
} as const;
export const PERIODS = {
  year: 'year',
  month: 'month',
  day: 'day',
  weekday: 'day of week',
  hour: 'hour of day',
} as const;
export const AGGREGATES = {
  count: 'count',
  sum: 'sum',
  mean: 'mean',
  median: 'median',
  min: 'minimum',
  max: 'maximum',
  stdev: 'std. deviation',
  countDistinct: 'distinct',
} as const;

export type Test = keyof typeof TESTS;

export interface Filter {
  readonly column: string;
  readonly test: Test;
  /** As they were typed. `between` and `length` have a least value and one to stay below, and either may be empty. */
  readonly values: readonly string[];
}

export interface Group {
  readonly column: string;
  readonly period?: keyof typeof PERIODS;
}

export interface Measure {
  readonly aggregate: keyof typeof AGGREGATES;
  /** A count needs none. */
  readonly column?: string;
}

export interface Sort {
  readonly by: string;
  readonly descending: boolean;
}

export interface Query {
  readonly filters: readonly Filter[];
  readonly groups: readonly Group[];
  readonly measures: readonly Measure[];
  /** Of the summary, by a heading. */
  readonly order?: Sort;
  /** Of the rows, by a column. */
  readonly sort?: Sort;
  /** If there is any, it runs in place of the summary. */
  readonly code?: string;
}

export const EMPTY_QUERY: Query = { filters: [], groups: [], measures: [{ aggregate: 'count' }] };

/** The first is the one that a new filter has. */
export function testsFor(column: Column): readonly Test[] {
  if (isOrdered(column)) return ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'between', 'empty', 'present'];
  return ['contains', 'eq', 'ne', 'starts', 'oneOf', 'length', 'empty', 'present'];
}

export function columnsFor(aggregate: Measure['aggregate'], columns: readonly Column[]): readonly Column[] {
  if (aggregate === 'count') return [];
  if (aggregate === 'countDistinct') return columns;
  return columns.filter(aggregate === 'min' || aggregate === 'max' ? isOrdered : isNumeric);
}

export function groupOn({ name, type, range }: Column): Group {
  if (type !== 'date' || !range) return { column: name };
  const years = (Number(range[1]) - Number(range[0])) / (365 * 86_400_000);
  return { column: name, period: years > 20 ? 'year' : years > 1.1 ? 'month' : 'day' };
}

/** Counts by the column that looks most like a category. */
export function firstQuery(columns: readonly Column[]): Query {
  const variety = ({ type, bins }: Column) => (type === 'string' && bins.kind === 'values' ? bins.values.length : 0);
  const categories = columns.filter((column) => variety(column) > 1);
  const column =
    categories.find((each) => variety(each) < MAX_VALUES) ??
    columns.find(({ type }) => type === 'date') ??
    categories[0];
  return { ...EMPTY_QUERY, groups: column ? [groupOn(column)] : [] };
}

/** Drops the groups, measures and sort that these columns do not allow. Filters stay, and say what is wrong with them. */
export function reconcile(query: Query, columns: readonly Column[]): Query {
  const has = (among: readonly Column[], name?: string) => among.some((column) => column.name === name);
  const dates = columns.filter(({ type }) => type === 'date');
  const measures = query.measures.filter(
    ({ aggregate, column }) => aggregate === 'count' || has(columnsFor(aggregate, columns), column),
  );
  return {
    ...query,
    groups: query.groups
      .filter(({ column }) => has(columns, column))
      .map((group) => (has(dates, group.column) ? group : { column: group.column })),
    measures: measures.length > 0 ? measures : EMPTY_QUERY.measures,
    sort: has(columns, query.sort?.by) ? query.sort : undefined,
  };
}
