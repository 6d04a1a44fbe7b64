// How the types of a summary's results follow from its rows and its aggregates.

import type { Spec } from '../summaries/spec.js';

/** A field's name, or a function of the row, which may be async. */
export type Source<T> = string | ((row: T) => unknown);

/** The names that rows of this type may have. */
export type FieldOf<T> = unknown extends T ? string : T extends unknown ? keyof T & string : never;

/** What a source gives for a row. With no source, that is the row itself. */
export type ValueOf<T, S> = S extends (row: never) => infer Value
  ? Awaited<Value>
  : S extends string
    ? T extends unknown
      ? S extends keyof T
        ? T[S]
        : unknown extends T
          ? unknown
          : undefined
      : never
    : T;

type KeyField<T, S> = Exclude<ValueOf<T, S>, undefined> | (undefined extends ValueOf<T, S> ? null : never);

/** A key is a field, several fields, or a function of the row. */
export type KeySource<T> = FieldOf<T> | readonly FieldOf<T>[] | ((row: T) => unknown);

/** The key that fields give. One that is missing is null. */
export type KeyFrom<T, K> = K extends readonly string[]
  ? { -readonly [Index in keyof K]: KeyField<T, K[Index]> }
  : K extends string
    ? KeyField<T, K>
    : ValueOf<T, K>;

/** `Gives` says how the result's type follows from that of the values. */
type Gives = 'count' | 'sum' | 'number' | 'spread' | 'value' | 'values' | 'quantile' | 'quantiles' | 'custom';

declare const types: unique symbol;

/** What `agg` makes, for `summarize` and `summarizeBy`. It holds no state, so it can be used many times. */
export interface Aggregate<T = never, G extends Gives = Gives, Value = unknown, Rank = unknown, Fields = string> {
  readonly [types]: { accepts: (row: T) => void; gives: G; value: Value; rank: Rank; fields: Fields };
  /** @internal All of a `Spec` but its name. */
  readonly parts: Spec extends readonly [string, ...infer Parts] ? Parts : never;
}

/** An aggregate of the sources `Value` and `Rank`. */
export type Over<T, G extends Gives, Value, Rank = Value> = Aggregate<
  T,
  G,
  NoInfer<Value>,
  NoInfer<Rank>,
  NoInfer<Extract<Value | Rank, string>>
>;

/** The aggregates of a summary, by the names of their results. */
export type Aggregates<T> = Readonly<Record<string, Aggregate<T, Gives, unknown, unknown, FieldOf<T>>>>;

type IsAny<V> = 0 extends 1 & V ? true : false;
/** Null if all of a group's values may be passed over. */
type Lacking<V, Passed = null | undefined> = unknown extends V
  ? null
  : [Extract<V, Passed>] extends [never]
    ? never
    : null;
/** Blank text is passed over where numbers are needed. */
type LackingNumbers<V> = Lacking<V, null | undefined | string>;
type Total<V> = unknown extends V
  ? number | bigint
  : V extends bigint
    ? bigint
    : V extends null | undefined
      ? never
      : number;
type Point<V> = unknown extends V ? number | Date : V extends Date ? Date : V extends null | undefined ? never : number;

interface Results<V, R, Empty> {
  count: number;
  sum: IsAny<V> extends true ? V : Total<V> | LackingNumbers<V> | Empty;
  number: number | LackingNumbers<V> | Empty;
  spread: number | null;
  value: NonNullable<V> | Lacking<V> | Lacking<R> | Empty;
  values: NonNullable<V>[];
  quantile: IsAny<V> extends true ? V : Point<V> | LackingNumbers<V> | Empty;
  quantiles: (IsAny<V> extends true ? V : Point<V>)[] | LackingNumbers<V> | Empty;
}

/** The results of these aggregates over rows of type `T`. `Empty` is null where there may be no rows. */
export type Summarized<T, A, Empty = never> = {
  -readonly [Name in keyof A]: A[Name] extends Aggregate<never, infer G, infer Value, infer Rank, unknown>
    ? G extends 'custom'
      ? Value
      : Results<ValueOf<T, Value>, ValueOf<T, Rank>, Empty>[Exclude<G, 'custom'>]
    : never;
};

export interface CustomAggregate<T, State, Result> {
  /** The state of no rows, or a function that makes it. It is used once or more for each group, so it must be neutral. */
  readonly zero: State | (() => State);
  /** Gives the state with one more row in it. It may change the state in place. */
  add(state: State, row: T): State;
  /** Joins the state of some rows with that of later ones. It may change the first in place. */
  merge(state: State, later: State): State;
  /** By default the state is the result. */
  finish?(state: State): Result;
}

export interface SpreadOptions {
  /** Divides by the count, and not by one less. */
  readonly population?: boolean;
}

export interface QuantileOptions {
  /** Keeps all of a group's values, and interpolates between the two nearest. */
  readonly exact?: boolean;
}

/** With no value, an aggregate takes the row itself. */
interface OfValue<G extends Gives, Options = never> {
  <T>(value?: undefined, options?: Options): Over<T, G, undefined>;
  <T, S extends Source<T>>(value: S, options?: Options): Over<T, G, S>;
}

/** `value` says what to give of the row that is picked. */
interface ByKey {
  <T, K extends Source<T>>(key: K): Over<T, 'value', undefined, K>;
  <T, K extends Source<T>, S extends Source<T>>(key: K, options: { readonly value: S }): Over<T, 'value', S, K>;
}

/**
 * The aggregates of `summarize` and `summarizeBy`. A value is named by a field or a function. Null and undefined are
 * passed over, as in SQL, and with no values the result is null, a count of 0 or an empty list.
 */
export interface Agg {
  /** How many rows there are, or how many have this value. */
  readonly count: OfValue<'count'>;
  /** Bigints give an exact bigint. Numeric text is read as its number, and `true` as 1. */
  readonly sum: OfValue<'sum'>;
  readonly mean: OfValue<'number'>;
  /** As in SQL, that of a sample, unless `population` is set. So it is null for a single value. */
  readonly variance: OfValue<'spread', SpreadOptions>;
  /** The square root of `variance`. */
  readonly stdev: OfValue<'spread', SpreadOptions>;
  /** In the order of `sortBy`, but text that is all numeric goes by value. */
  readonly min: OfValue<'value'>;
  readonly max: OfValue<'value'>;
  /** The first of the rows with the lowest key. */
  readonly minBy: ByKey;
  /** The first of the rows with the highest key. */
  readonly maxBy: ByKey;
  /** The `n` highest rows, by themselves or by a key, highest first. Of equal ones the earlier comes first. */
  top<T>(n: number): Over<T, 'values', undefined>;
  top<T, K extends Source<T>>(n: number, key: K): Over<T, 'values', undefined, K>;
  top<T, K extends Source<T>, S extends Source<T>>(
    n: number,
    key: K,
    options: { readonly value: S },
  ): Over<T, 'values', S, K>;
  /** In input order. */
  readonly first: OfValue<'value'>;
  readonly last: OfValue<'value'>;
  /** All the values, in input order. Those of one group must fit in memory. */
  readonly collect: OfValue<'values'>;
  /** Values are equal by content, as keys are. The different ones of one group must fit in memory. */
  readonly countDistinct: OfValue<'count'>;
  /** From a HyperLogLog sketch, whose standard error is `relativeSD`: by default 0.05. It is exact up to 64. */
  readonly countApproxDistinct: OfValue<'count', { readonly relativeSD?: number }>;
  /** Of numbers or dates, at one fraction or at several. It is exact below 4,096 values, and beyond within 1% by rank. */
  quantile<T, S extends Source<T>>(value: S, fraction: number, options?: QuantileOptions): Over<T, 'quantile', S>;
  quantile<T, S extends Source<T>>(
    value: S,
    fractions: readonly number[],
    options?: QuantileOptions,
  ): Over<T, 'quantiles', S>;
  /** The quantile at 0.5. */
  readonly median: OfValue<'quantile', QuantileOptions>;
  /** One of your own. It is given every row. */
  custom<T, State, Result = State>(
    definition: CustomAggregate<T, State, Result>,
  ): Aggregate<T, 'custom', NoInfer<Result>, unknown, never>;
}
