// The needed parts of a row group, opened so that any value can be read by its index.

import type { Class } from '../codec/classes.js';
import { DateView } from '../codec/date-view.js';
import { Decoder } from '../codec/decoder.js';
import { setField } from '../codec/object-shape.js';
import { dateForm, fieldNeed, itemNeed, type Need } from '../schema/need.js';
import { type Numbers, offsetsOf, storedNumbers, wholeNumbers } from './packed-numbers.js';
import { listItemNeed } from './projection.js';
import { Held, LIST_TYPES, type ListType, type PackedBytes, type Place, type Variant } from './row-group.js';
import { Texts } from './texts.js';

/** Undefined stands for a place that is not needed. */
export interface PlaceView {
  /** Both are undefined where every value is of the only variant. */
  readonly tags: Numbers | undefined;
  /** The index of each value in its variant. One that is in none has the complement of its tag. */
  readonly indices: Int32Array | undefined;
  readonly optional: boolean;
  readonly variants: readonly VariantView[];
}

export interface NumberView {
  readonly kind: 'number' | 'boolean' | 'date';
  readonly stored: Numbers;
  /** Whether `stored` holds integers, which are then from 0 up to 2³¹. */
  readonly isWhole: boolean;
  readonly base: number;
  readonly scale: number;
  /** How a date is given. */
  readonly form: ReturnType<typeof dateForm>;
}

export interface ListView {
  readonly kind: 'list';
  readonly type: ListType;
  readonly offsets: Int32Array;
  readonly items: PlaceView | undefined;
  /** Where all have the same. */
  readonly length: number | undefined;
}

export type VariantView =
  | NumberView
  | { readonly kind: 'bigint'; readonly values: BigInt64Array }
  | { readonly kind: 'string'; readonly texts: Texts; readonly codes?: Numbers; readonly dictionary?: string[] }
  | { readonly kind: 'object'; readonly names: readonly string[]; readonly places: readonly PlaceView[] }
  | { readonly kind: 'tuple'; readonly places: readonly (PlaceView | undefined)[] }
  | ListView
  | { readonly kind: 'encoded'; readonly decoder: Decoder; readonly offsets: Int32Array };

/** What views are made from. */
interface Source {
  readonly segments: readonly Uint8Array[];
  readonly classes: readonly Class[];
}

export function viewOf(place: Place, need: Need, source: Source): PlaceView | undefined {
  if (need === 'none') return undefined;
  const { count, optional } = place;
  const tags = place.tags && wholeNumbers(place.tags, count, source.segments);
  const counts = new Int32Array(place.variants.length).fill(tags ? 0 : count);
  const indices = tags && indicesOf(tags, counts);
  const variants = place.variants.map((variant, index) => variantView(variant, counts[index], need, source));
  return { tags, indices, optional, variants };
}

function indicesOf(tags: Numbers, counts: Int32Array): Int32Array {
  const indices = new Int32Array(tags);
  for (let i = 0; i < indices.length; i++) {
    const tag = indices[i];
    indices[i] = tag < Held.FirstVariant ? ~tag : counts[tag - Held.FirstVariant]++;
  }
  return indices;
}

function variantView(variant: Variant, count: number, need: Need, source: Source): VariantView {
  const { segments } = source;
  const offsetsIn = (entries: PackedBytes) => offsetsOf(entries.lengths, entries.count, segments);
  switch (variant.kind) {
    case 'object': {
      const views = variant.places.map((place, index) => viewOf(place, fieldNeed(need, variant.names[index]), source));
      const names = variant.names.filter((_, index) => views[index]);
      return { kind: 'object', names, places: views.filter((view) => view !== undefined) };
    }
    case 'tuple':
      return { kind: 'tuple', places: variant.places.map((place, at) => viewOf(place, itemNeed(need, at), source)) };
    case 'list': {
      const items = viewOf(variant.items, listItemNeed(variant, need), source);
      const { type, lengths } = variant;
      const length = lengths.segment === undefined ? lengths.base : undefined;
      return { kind: 'list', type, offsets: offsetsOf(lengths, count, segments), items, length };
    }
    case 'string': {
      const texts = new Texts(segments[variant.entries.segment], offsetsIn(variant.entries));
      const codes = variant.codes && wholeNumbers(variant.codes, count, segments);
      return { kind: 'string', texts, codes, dictionary: codes && texts.all() };
    }
    case 'encoded': {
      const decoder = new Decoder(variant.shapes, source.classes);
      decoder.reset(segments[variant.entries.segment]);
      return { kind: 'encoded', decoder, offsets: offsetsIn(variant.entries) };
    }
    case 'bigint': {
      const halves = new Int32Array(2 * count);
      for (const [side, half] of [variant.low, variant.high].entries()) {
        const numbers = wholeNumbers(half, count, segments);
        for (let i = 0; i < count; i++) halves[2 * i + side] = numbers[i];
      }
      return { kind: 'bigint', values: new BigInt64Array(halves.buffer) };
    }
    default: {
      const { kind, values } = variant;
      const { type, base, scale } = values;
      const stored = storedNumbers(values, count, segments);
      return { kind, stored, isWhole: type !== 'f32' && type !== 'f64', base, scale, form: dateForm(need) };
    }
  }
}

/** What a stored number stands for. Adding a base of 0 would turn -0 into 0. */
export function numberOf({ kind, base, scale }: NumberView, stored: number): number {
  const value = base === 0 ? stored : stored + base;
  return kind === 'date' ? value * scale : value / scale;
}

/** A new value, as the generated scanner makes it. One that is not needed is 0. */
export function valueAt(place: PlaceView | undefined, at: number): unknown {
  if (!place) return 0;
  const index = place.indices ? place.indices[at] : at;
  if (index < 0) return index === ~Held.Null ? null : undefined;
  const view = place.variants[place.tags ? place.tags[at] - Held.FirstVariant : 0];
  switch (view.kind) {
    case 'object': {
      const object = {};
      for (const [field, inner] of view.places.entries()) {
        if (inner.indices?.[index] !== ~Held.Missing) setField(object, view.names[field], valueAt(inner, index));
      }
      return object;
    }
    case 'tuple':
      return view.places.map((inner) => valueAt(inner, index));
    case 'list': {
      const start = view.offsets[index];
      const list: Record<number, unknown> & ArrayLike<unknown> = new LIST_TYPES[view.type](
        view.offsets[index + 1] - start,
      );
      for (let i = 0; i < list.length; i++) list[i] = valueAt(view.items, start + i);
      return list;
    }
    case 'string':
      return view.codes ? view.dictionary?.[view.codes[index]] : view.texts.at(index);
    case 'encoded':
      view.decoder.pos = view.offsets[index];
      return view.decoder.read();
    case 'bigint':
      return view.values[index];
    case 'boolean':
      return numberOf(view, view.stored[index]) !== 0;
    default: {
      const number = numberOf(view, view.stored[index]);
      if (view.kind === 'number' || view.form === 'number') return number;
      return view.form === 'view' ? new DateView(number) : new Date(number);
    }
  }
}
