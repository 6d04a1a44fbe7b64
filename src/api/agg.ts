// `agg`, and the checks of the methods that take its aggregates. What they compute is in src/summaries.

import type { Kind, Spec, Summary } from '../summaries/spec.js';
import type { Agg, Aggregate } from './aggregate-types.js';
import {
  BOOLEAN,
  check,
  checkOptions,
  FRACTION,
  FUNCTION,
  integer,
  OPTIONS,
  type Rule,
  rule,
  STRING,
} from './arguments.js';
import { ACCURACY } from './dataset-arguments.js';

export const SOURCE = rule("a field's name or a function", (value) => STRING.test(value) || FUNCTION.test(value));
const oneOrMore = (value: unknown, { test }: Rule): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(test);
const KEY = rule(
  "a field's name, an array of them or a function",
  (value) => SOURCE.test(value) || oneOrMore(value, STRING),
);
const FRACTIONS = rule(
  `${FRACTION.expected}, or an array of them`,
  (value) => FRACTION.test(value) || oneOrMore(value, FRACTION),
);
const AGGREGATE = rule("an aggregate, such as agg.sum('price')", (value) => Array.isArray((value as Aggregate)?.parts));
const ZERO = rule('a value or a function', (value) => value !== undefined);

type Options = Record<string, unknown>;

const aggregate = (...parts: [Kind, ...unknown[]]) => ({ parts });
const optional = (method: string, value: unknown): unknown =>
  value === undefined ? value : check('The value', value, SOURCE, method);

/** For an aggregate of one value and at most one option. */
function simple(kind: Kind, rules: Record<string, Rule> = {}, otherwise?: unknown) {
  return (value: unknown, options?: Options) => {
    const [setting = otherwise] = Object.values(checkOptions(options, rules, `agg.${kind}`));
    return aggregate(kind, optional(`agg.${kind}`, value), undefined, setting);
  };
}

function ranked(method: string, kind: Kind, key: unknown, options: Options | undefined, n?: number) {
  const { value } = checkOptions(options, { value: SOURCE }, method);
  if (key !== undefined || kind !== 'top') check('The key', key, SOURCE, method);
  return aggregate(kind, value, key === value ? undefined : key, n);
}

function quantile(value: unknown, fraction: unknown, options?: Options, method = 'agg.quantile') {
  const asked = structuredClone(check('The fraction', fraction, FRACTIONS, method));
  return aggregate(
    'quantile',
    optional(method, value),
    undefined,
    asked,
    checkOptions(options, { exact: BOOLEAN }, method).exact,
  );
}

/**
 * The aggregates that `summarize` and `summarizeBy` take.
 * @example orders.summarizeBy('city', { n: agg.count(), revenue: agg.sum((order) => order.qty * order.price) })
 */
export const agg = {
  count: (value: unknown, options?: Options) => simple(value === undefined ? 'rows' : 'count')(value, options),
  sum: simple('sum'),
  mean: simple('mean'),
  variance: simple('variance', { population: BOOLEAN }),
  stdev: simple('stdev', { population: BOOLEAN }),
  min: simple('min'),
  max: simple('max'),
  minBy: (key: unknown, options?: Options) => ranked('agg.minBy', 'min', key, options),
  maxBy: (key: unknown, options?: Options) => ranked('agg.maxBy', 'max', key, options),
  top: (n: number, key: unknown, options?: Options) =>
    ranked('agg.top', 'top', key, options, check('The count', n, integer(1), 'agg.top')),
  first: simple('first'),
  last: simple('last'),
  collect: simple('collect'),
  countDistinct: simple('countDistinct'),
  countApproxDistinct: simple('countApproxDistinct', { relativeSD: ACCURACY }, 0.05),
  quantile,
  median: (value: unknown, options?: Options) => quantile(value, 0.5, options, 'agg.median'),
  custom(definition: Options) {
    const rules = { zero: ZERO, add: FUNCTION, merge: FUNCTION, finish: FUNCTION };
    const { zero, add, merge, finish } = checkOptions<Options>(definition, rules, 'agg.custom');
    for (const name of ['zero', 'add', 'merge'] as const)
      check(`The ${name}`, definition?.[name], rules[name], 'agg.custom');
    return aggregate('custom', undefined, undefined, zero, add, merge, finish);
  },
} as unknown as Agg;

export function specsOf(aggregates: object): Spec[] {
  const named = rule(
    'an object of aggregates, such as { n: agg.count() }',
    (value) => OPTIONS.test(value) && !AGGREGATE.test(value),
  );
  return Object.entries(check('The summary', aggregates, named)).map(([name, each]) => [
    name,
    ...check(`'${name}'`, each as Aggregate, AGGREGATE).parts,
  ]);
}

export function keyOf(key: unknown): Summary['key'] {
  return Array.isArray(check('The key', key, KEY)) ? [...(key as string[])] : (key as Summary['key']);
}
