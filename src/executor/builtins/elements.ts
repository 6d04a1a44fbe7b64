import { asPair, isThenable } from '../fused-step.js';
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

export function keyBy(key: Callback): Callback {
  return (row) => {
    const made = key(row);
    return isThenable(made) ? made.then((awaited) => [awaited, row]) : [made, row];
  };
}
