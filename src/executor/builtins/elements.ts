import { type Compare, comparator } from '../../shuffle/sort-order.js';
import { asPair, type KeyMaker } from '../fused-code.js';
import type { Callback } from '../transform.js';

export function identity(): Callback {
  return (row) => row;
}

export function keyOfPair(): Callback {
  return (pair) => asPair(pair)[0];
}

export function valueOfPair(): Callback {
  return (pair) => asPair(pair)[1];
}

export function elementAt(index: number): Callback {
  return (row) => row[index];
}

export function keyBy(keyOf: Callback): KeyMaker {
  return { keyOf };
}

export function constant(value: unknown): Callback {
  return () => value;
}

export function pairWith(value: unknown): Callback {
  return (row) => [row, value];
}

export function plus(): Callback {
  return (a, b) => a + b;
}

export function bitwiseOr(): Callback {
  return (a, b) => a | b;
}

/** For the rows of a left outer join whose right values are never undefined. */
export function unmatched(): Callback {
  return (pair) => pair[1][1] === undefined;
}

/** Both ends are included. */
export function keyBetween(lower: unknown, upper: unknown, compare: Callback | undefined): Callback {
  const order = comparator({ descending: false, compare: compare as Compare | undefined });
  return (pair) => order(asPair(pair)[0], lower) >= 0 && order(pair[0], upper) <= 0;
}
