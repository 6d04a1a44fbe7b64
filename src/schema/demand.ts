import type { Need, Parts } from './need.js';

/**
 * A test from a filter: `row[field] operator value`, with JavaScript's own meaning. So `null < 5` holds, a date is
 * compared as its milliseconds by all but `===`, and a decimal that is read as text is compared as text.
 */
export interface Comparison {
  readonly field: string;
  readonly operator: '<' | '<=' | '>' | '>=' | '===';
  readonly value: number | bigint | string | boolean;
}

/** What the rest of a job wants of the rows of a file or a cache. Ignoring it costs only time. */
export interface Demand {
  readonly need: Need;
  /** A row that fails one of these may be left out. The filters still run on those that are given. */
  readonly comparisons?: readonly Comparison[];
  /** For a step that combines, if its reducer only gives back one of its two values: what it reads of them to choose. */
  readonly choosesBy?: Parts;
}

export const EVERYTHING: Demand = { need: 'all' };
