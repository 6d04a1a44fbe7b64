// Which parts of a row group a need takes. Only the layout is looked at, so that the rest need not be fetched.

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
