import { boundIndex } from './routing.js';
import { comparator, type SortOrder } from './sort-order.js';

/** Characters of a string that one double holds exactly, at 8 bits each. */
const RANKED_CHARACTERS = 6;

/** Gives each key the index of its range among sorted `bounds`. */
export function rangeRouter(bounds: readonly unknown[], order: SortOrder): (key: unknown) => number {
  const compare = comparator(order);
  const general = (key: unknown): number => boundIndex(bounds, key, compare);
  if (order.compare || bounds.length < 2) return general;
  const sign = order.descending ? -1 : 1;

  // A search among doubles is several times faster than one that calls a comparison.
  if (bounds.every((bound) => typeof bound === 'number' && !Number.isNaN(bound))) {
    const ranks = Float64Array.from(bounds as number[], (bound) => sign * bound);
    return (key) => (typeof key === 'number' && !Number.isNaN(key) ? search(ranks, sign * key) : general(key));
  }
  if (!bounds.every((bound) => typeof bound === 'string')) return general;
  const prefix = commonPrefix(bounds[0], bounds[bounds.length - 1]);
  const ranks = Float64Array.from(bounds, (bound) => sign * rank(bound, prefix));
  return (key) => {
    const keyRank = typeof key === 'string' ? sign * rank(key, prefix) : Number.NaN;
    if (Number.isNaN(keyRank)) return general(key);
    let index = search(ranks, keyRank);
    if (index + 4 < ranks.length && ranks[index + 4] === keyRank) return general(key);
    while (index < ranks.length && ranks[index] === keyRank && compare(key, bounds[index]) > 0) index++;
    return index;
  };
}

/** Halves without a branch on the data, which no processor could predict. */
function search(ranks: Float64Array, rank: number): number {
  let low = 0;
  for (let length = ranks.length; length > 1; ) {
    const half = length >> 1;
    low += half & -Number(ranks[low + half - 1] < rank);
    length -= half;
  }
  return low + Number(ranks[low] < rank);
}

function commonPrefix(a: string, b: string): string {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.slice(0, length);
}

/** A number that never falls as strings rise, though strings that differ may share it. NaN without the prefix. */
function rank(text: string, prefix: string): number {
  const start = prefix.length;
  if (text.length < start) return Number.NaN;
  for (let i = 0; i < start; i++) if (text.charCodeAt(i) !== prefix.charCodeAt(i)) return Number.NaN;
  let value = 0;
  let saturated = false;
  for (let i = start; i < start + RANKED_CHARACTERS; i++) {
    const code = i < text.length ? text.charCodeAt(i) : 0;
    saturated ||= code >= 0xff;
    value = value * 256 + (saturated ? 0xff : code);
  }
  return value;
}
