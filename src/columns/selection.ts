// Leaves out rows that a demand's comparisons rule out. The filters still run, so keeping too many costs only time.

import type { Comparison } from '../schema/demand.js';
import type { Numbers } from './packed-numbers.js';
import type { Place } from './row-group.js';
import { type NumberView, numberOf, type PlaceView } from './views.js';

/** False if the least and greatest value of some field show that no row passes. It looks only at the layout. */
export function mayPass(rows: Place, comparisons: readonly Comparison[] = []): boolean {
  const [records] = rows.variants;
  if (rows.tags || records?.kind !== 'object') return true;
  return comparisons.every((comparison) => {
    const place = records.places[records.names.indexOf(comparison.field)];
    const variant = place?.variants.length === 1 && !place.tags ? place.variants[0] : undefined;
    const range = variant?.kind === 'number' || variant?.kind === 'date' ? variant.values.range : undefined;
    return !range || !(isTooLow(range[1], comparison) || isTooHigh(range[0], comparison));
  });
}

/**
 * The indices of the rows from `from` up to `end` that may pass, in `buffer`. Undefined if no comparison could be used.
 * A filter's branch is mispredicted for many rows, where these loops have none that depends on the values.
 */
export function select(
  rows: PlaceView | undefined,
  comparisons: readonly Comparison[],
  [from, end]: readonly [number, number],
  buffer: () => Uint16Array,
): Uint16Array | undefined {
  const records = rows?.tags ? undefined : rows?.variants[0];
  if (records?.kind !== 'object') return undefined;
  let selected: Uint16Array | undefined;
  for (const comparison of comparisons) {
    const place = records.places[records.names.indexOf(comparison.field)];
    const view = place?.variants.length === 1 ? place.variants[0] : undefined;
    const given = selected ?? allRows().subarray(from, end);
    if (view?.kind === 'string' && view.codes && view.dictionary && typeof comparison.value === 'string') {
      const passes = (text: string) => Number(!isTooLow(text, comparison) && !isTooHigh(text, comparison));
      const passing = new Uint8Array([...view.dictionary.map(passes), 1]);
      selected = keepListed(given, byRow(view.codes, place, passing.length - 1), passing, buffer());
    } else if ((view?.kind === 'number' || view?.kind === 'date') && view.isWhole) {
      const least = firstStored(view, (number) => !isTooLow(number, comparison));
      const greatest = firstStored(view, (number) => isTooHigh(number, comparison)) - 1;
      if (least <= greatest) selected = keepBetween(given, byRow(view.stored, place, least), least, greatest, buffer());
    }
  }
  return selected;
}

function isTooLow(given: number | string, { operator, value }: Comparison): boolean {
  return operator === '>' ? given <= value : (operator === '>=' || operator === '===') && given < value;
}

function isTooHigh(given: number | string, { operator, value }: Comparison): boolean {
  return operator === '<' ? given >= value : (operator === '<=' || operator === '===') && given > value;
}

/** The least stored integer whose number is `reached`, as all greater ones are. */
function firstStored(view: NumberView, reached: (number: number) => boolean): number {
  let [low, high] = [0, 2 ** 31];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (reached(numberOf(view, middle))) high = middle;
    else low = middle + 1;
  }
  return low;
}

let everyRow: Uint16Array | undefined;

function allRows(): Uint16Array {
  everyRow ??= new Uint16Array(2 ** 16).map((_, row) => row);
  return everyRow;
}

/** Rows with no value are given `kept`, and so left to the filter. */
function byRow(stored: Numbers, { indices }: PlaceView, kept: number): Numbers {
  if (!indices) return stored;
  const all = new Int32Array(indices.length);
  for (let row = 0; row < all.length; row++) all[row] = indices[row] < 0 ? kept : stored[indices[row]];
  return all;
}

/** `rows` may be the start of `into`, here and below. */
function keepBetween(
  rows: Uint16Array,
  stored: Numbers,
  least: number,
  greatest: number,
  into: Uint16Array,
): Uint16Array {
  const low = least | 0;
  const high = greatest | 0;
  let count = 0;
  for (let i = 0, { length } = rows; i < length; i++) {
    const row = rows[i];
    const value = stored[row] | 0;
    into[count] = row;
    count = (count + 1 + (((value - low) | (high - value)) >> 31)) | 0;
  }
  return into.subarray(0, count);
}

function keepListed(rows: Uint16Array, codes: Numbers, passing: Uint8Array, into: Uint16Array): Uint16Array {
  let count = 0;
  for (let i = 0, { length } = rows; i < length; i++) {
    const row = rows[i];
    into[count] = row;
    count = (count + passing[codes[row]]) | 0;
  }
  return into.subarray(0, count);
}
