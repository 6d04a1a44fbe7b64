import { type Column, type ColumnType, isNumeric } from './columns.js';

export const AGGREGATES = {
  count: 'count',
  sum: 'sum',
  mean: 'mean',
  min: 'minimum',
  max: 'maximum',
  distinct: 'distinct count',
} as const;
export const PERIODS = {
  year: 'year',
  month: 'month',
  day: 'day',
  weekday: 'day of week',
  hour: 'hour of day',
} as const;
export const ORDERS = { highest: 'highest first', lowest: 'lowest first', group: 'by group' } as const;

const EMPTINESS = { empty: 'is empty', present: 'is not empty' };
const NUMBER_TESTS = { eq: '=', ne: '≠', gt: '>', gte: '≥', lt: '<', lte: '≤', ...EMPTINESS };
const TEXT_TESTS = { eq: 'is', ne: 'is not', contains: 'contains', starts: 'starts with', ...EMPTINESS };

export type Test = keyof typeof NUMBER_TESTS | keyof typeof TEXT_TESTS;

export const TESTS: Record<ColumnType, Partial<Record<Test, string>>> = {
  number: NUMBER_TESTS,
  bigint: NUMBER_TESTS,
  date: { eq: 'is on', gte: 'is from', lt: 'is before', ...EMPTINESS },
  boolean: { eq: 'is', ...EMPTINESS },
  text: TEXT_TESTS,
  mixed: TEXT_TESTS,
};

export interface Filter {
  readonly column: string;
  readonly test: Test;
  readonly value: string;
}

/** What the form holds. Columns go by name. */
export interface Query {
  readonly filters: readonly Filter[];
  /** Empty for one total over all rows. */
  readonly group: string;
  /** Applies when the group is a date. */
  readonly period: keyof typeof PERIODS;
  readonly aggregate: keyof typeof AGGREGATES;
  readonly measure: string;
  readonly order: keyof typeof ORDERS;
  /** 0 for all groups. */
  readonly limit: number;
}

export function needsValue(test: Test): boolean {
  return !(test in EMPTINESS);
}

/** The columns that an aggregate can be taken of. */
export function measuresFor(aggregate: Query['aggregate'], columns: readonly Column[]): readonly Column[] {
  if (aggregate === 'count') return [];
  return aggregate === 'distinct' ? columns : columns.filter(isNumeric);
}

/** Counts by the text column that looks most like a category. */
export function firstQuery(columns: readonly Column[]): Query {
  const categories = columns.filter(({ type, variety }) => type === 'text' && variety > 1);
  const group = categories.toSorted((a, b) => a.variety - b.variety)[0] ?? columns[0];
  return {
    filters: [],
    group: group?.name ?? '',
    period: 'month',
    aggregate: 'count',
    measure: '',
    order: 'highest',
    limit: 1000,
  };
}

/** Makes the choices agree with each other and with the columns, after either has changed. */
export function reconcile(query: Query, columns: readonly Column[]): Query {
  const named = (name: string) => columns.find((column) => column.name === name);
  const measures = measuresFor(query.aggregate, columns);
  const measure = measures.find(({ name }) => name === query.measure) ?? measures[0];
  return {
    ...query,
    filters: query.filters.flatMap((filter) => {
      const column = named(filter.column);
      if (!column) return [];
      return filter.test in TESTS[column.type] ? filter : { ...filter, test: 'eq' as const };
    }),
    group: query.group === '' || named(query.group) ? query.group : firstQuery(columns).group,
    aggregate: measure ? query.aggregate : 'count',
    measure: measure?.name ?? query.measure,
  };
}
