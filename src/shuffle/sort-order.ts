import { compareValues } from '../codec/order.js';
import { MillraceError } from '../errors.js';

export type Compare = (a: unknown, b: unknown) => number;

export interface SortOrder {
  readonly descending: boolean;
  /** Replaces the default order. */
  readonly compare: Compare | undefined;
}

export function comparator({ descending, compare }: SortOrder): Compare {
  const ascending = compare ? checked(compare) : compareValues;
  return descending ? (a, b) => ascending(b, a) : ascending;
}

/** `(a, b) => a > b` and async functions would otherwise give some order, silently. */
function checked(compare: Compare): Compare {
  return (a, b) => {
    const order = compare(a, b);
    if (typeof order === 'number') return order;
    throw new MillraceError('INVALID_ARGUMENT', `compare must return a number, but returned ${String(order)}.`);
  };
}
