// Which parts of a row group a demand takes. Only the layout is looked at, so that the rest need not be fetched.

import type { Comparison } from '../schema/demand.js';
import { fieldNeed, itemNeed, type Need } from '../schema/need.js';
import type { PackedBytes, PackedNumbers, Place, Variant } from './row-group.js';

/** The segments that are read to give `need` of the values at a place. */
export function segmentsFor(place: Place, need: Need): number[] {
  if (need === 'none') return [];
  return [...segmentsOf(place.tags), ...place.variants.flatMap((variant) => variantSegments(variant, need))];
}

function variantSegments(variant: Variant, need: Need): number[] {
  switch (variant.kind) {
    case 'object':
      return variant.places.flatMap((place, index) => segmentsFor(place, fieldNeed(need, variant.names[index])));
    case 'tuple':
      return variant.places.flatMap((place, index) => segmentsFor(place, itemNeed(need, index)));
    case 'list':
      return [...segmentsOf(variant.lengths), ...segmentsFor(variant.items, listItemNeed(variant, need))];
    case 'string':
      return segmentsOf(variant.entries, variant.entries.lengths, variant.codes);
    case 'encoded':
      return segmentsOf(variant.entries, variant.entries.lengths);
    case 'bigint':
      return segmentsOf(variant.low, variant.high);
    default:
      return segmentsOf(variant.values);
  }
}

function segmentsOf(...parts: (PackedNumbers | PackedBytes | undefined)[]): number[] {
  return parts.flatMap((part) => part?.segment ?? []);
}

/** A typed array is never cut down. */
export function listItemNeed({ type }: Extract<Variant, { kind: 'list' }>, need: Need): Need {
  return type === 'Array' ? itemNeed(need) : 'all';
}

/** False if the least and greatest value of some field show that no row passes all of `comparisons`. */
export function mayPass(rows: Place, comparisons: readonly Comparison[] = []): boolean {
  const [records] = rows.variants;
  if (rows.tags || records?.kind !== 'object') return true;
  return comparisons.every(({ field, operator, value }) => {
    const place = records.places[records.names.indexOf(field)];
    const variant = place?.variants.length === 1 && !place.optional ? place.variants[0] : undefined;
    const range = variant?.kind === 'number' || variant?.kind === 'date' ? variant.values.range : undefined;
    if (!range) return true;
    // Null compares as 0, and undefined passes nothing.
    const least = place.tags ? Math.min(0, range[0]) : range[0];
    const greatest = place.tags ? Math.max(0, range[1]) : range[1];
    const bound = value as number;
    if (operator === '===') return least <= bound && bound <= greatest;
    return { '<': least < bound, '<=': least <= bound, '>': greatest > bound, '>=': greatest >= bound }[operator];
  });
}
