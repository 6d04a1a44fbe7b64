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
      const passing = Uint8Array.from(view.dictionary, (text) =>
        isTooLow(text, comparison) || isTooHigh(text, comparison) ? 0 : 1,
      );
      selected = keepListed(given, place.indices, view.codes, passing, buffer());
    } else if ((view?.kind === 'number' || view?.kind === 'date') && view.isWhole) {
      const least = firstStored(view, (number) => !isTooLow(number, comparison));
      const greatest = firstStored(view, (number) => isTooHigh(number, comparison)) - 1;
      selected = keepBetween(given, place.indices, view.stored, least, greatest, buffer());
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

/** `rows` may be the start of `into`. Those with no value are kept, here and below. */
function keepBetween(
  rows: Uint16Array,
  indices: Int32Array | undefined,
  stored: Numbers,
  least: number,
  greatest: number,
  into: Uint16Array,
): Uint16Array {
  // Where nothing passes, the bounds may be beyond 31 bits.
  const low = least > greatest ? 1 : least | 0;
  const high = least > greatest ? 0 : greatest | 0;
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const index = indices === undefined ? row : indices[row];
    into[count] = row;
    count += index < 0 ? 1 : ~((stored[index] - low) | (high - stored[index])) >>> 31;
  }
  return into.subarray(0, count);
}

function keepListed(
  rows: Uint16Array,
  indices: Int32Array | undefined,
  codes: Numbers,
  passing: Uint8Array,
  into: Uint16Array,
): Uint16Array {
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const index = indices === undefined ? row : indices[row];
    into[count] = row;
    count += index < 0 ? 1 : passing[codes[index]];
  }
  return into.subarray(0, count);
}
