// Takes values apart. The builders of places and of the variants that hold places call each other, as values nest.

import { FINE } from '../codec/fine-time.js';
import { isOrdinaryArray, kindOf } from '../codec/kinds.js';
import { ShapeTable } from '../codec/shape-table.js';
import type { Fields } from '../codec/shapes.js';
import { Prototype } from '../codec/tags.js';
import type { Column } from './column.js';
import { FieldOrder } from './field-order.js';
import { packNumbers } from './packed-numbers.js';
import { Held, LIST_TYPES, type ListType, type Place, type Variant } from './row-group.js';
import { StringBuilder } from './string-builder.js';
import {
  BigintBuilder,
  EncodedBuilder,
  NumberBuilder,
  Offsets,
  type Tally,
  type VariantBuilder,
} from './value-builders.js';

/** What lies deeper goes to the codec, which finds cycles. */
const MAX_DEPTH = 8;
/** A row that is large and not shallow may hold the same objects over and over, which only the codec keeps once. */
const SHALLOW = 4;
const LARGE_ROW_BYTES = 256 * 1024;
/** The codec copies longer strings and typed arrays as quickly. */
const MAX_STRING = 64 * 1024;
const MAX_TYPED_ITEMS = 256;
const MAX_OBJECT_VARIANTS = 4;
const VALUE_BYTES = 9;
/** The row must go to the codec whole. */
const NOT_A_TREE = Symbol();

const TYPED_LISTS = new Map<unknown, ListType>(
  Object.entries(LIST_TYPES).flatMap(([name, type]) => (name === 'Array' ? [] : [[type.prototype, name as ListType]])),
);

/** Variants are tagged by their kind while they are gathered, which also gives them one order in every row group. */
enum Kind {
  /** `Held.FirstVariant`. */
  Number = 3,
  String,
  Boolean,
  Date,
  Bigint,
  Tuple,
  List,
  TypedList,
  Encoded,
  FirstObject,
}

/** Where the objects with some names go: the tag of their variant, and its place for each name. */
interface Route {
  readonly tag: number;
  readonly variant: ObjectBuilder;
  readonly names: readonly string[];
  readonly places: readonly PlaceBuilder[];
}

export class PlaceBuilder {
  count = 0;
  private tags = new Uint8Array(8);
  private numbers: NumberBuilder | undefined = undefined;
  private strings: StringBuilder | undefined = undefined;
  private booleans: NumberBuilder | undefined = undefined;
  private dates: NumberBuilder | undefined = undefined;
  private bigints: BigintBuilder | undefined = undefined;
  private tuples: TupleBuilder | undefined = undefined;
  private lists: ListBuilder | undefined = undefined;
  private typedLists: ListBuilder | undefined = undefined;
  private encoded: EncodedBuilder | undefined = undefined;
  private readonly objects: ObjectBuilder[] = [];
  private shapes: ShapeTable | undefined = undefined;
  /** By the index of a shape. */
  private readonly routes: (Route | undefined)[] = [];

  constructor(
    private readonly tally: Tally,
    private readonly depth: number,
  ) {
    tally.places--;
  }

  /** If this throws, the value may have been added in part. */
  add(value: unknown): void {
    if (typeof value !== 'number') {
      this.tag(this.addOther(value));
      return;
    }
    this.numbers ??= new NumberBuilder('number');
    this.numbers.push(value);
    this.tag(Kind.Number);
  }

  addNumbers(values: Float64Array): void {
    this.numbers ??= new NumberBuilder('number');
    this.numbers.append(values);
    this.tagAll(Kind.Number, values.length);
  }

  /** Adds a whole row as the codec writes it, or throws the codec's reason for refusing it. */
  addEncoded(row: unknown): void {
    this.encoded ??= new EncodedBuilder(this.tally);
    this.encoded.push(row);
    this.tag(Kind.Encoded);
  }

  /** Adds the objects that are the rows of some columns, from `from` up to `to`. False if they have no room here. */
  addRecords(model: Fields, columnOf: (name: string) => Column, from: number, to: number): boolean {
    const route = this.routeOf(model);
    if (!route) return false;
    for (const [index, place] of route.places.entries()) {
      place.skipTo(route.variant.count);
      place.addColumn(columnOf(route.names[index]), from, to);
    }
    route.variant.count += to - from;
    this.tagAll(route.tag, to - from);
    return true;
  }

  /** Marks a field as missing from the objects before the one with this index. */
  skipTo(count: number): void {
    if (this.count < count) this.tagAll(Held.Missing, count - this.count);
  }

  truncate(count: number): void {
    const variants = this.variants();
    const left = variants.map((variant) => (count === 0 ? 0 : (variant?.count ?? 0)));
    for (let i = count; i < this.count && count > 0; i++) {
      if (this.tags[i] >= Held.FirstVariant) left[this.tags[i] - Held.FirstVariant]--;
    }
    for (const [index, variant] of variants.entries()) variant?.truncate(left[index]);
    this.count = Math.min(this.count, count);
  }

  seal(segments: Uint8Array[]): Place {
    const { count } = this;
    const variants: Variant[] = [];
    const sealedTags = [Held.Null, Held.Undefined, Held.Missing];
    let only = false;
    for (const variant of this.variants()) {
      sealedTags.push(Held.FirstVariant + variants.length);
      if (variant?.count) variants.push(variant.seal(segments));
      only ||= variant?.count === count;
    }
    if (only && count > 0) return { count, optional: false, variants };
    const tags = new Float64Array(count);
    for (let i = 0; i < count; i++) tags[i] = sealedTags[this.tags[i]];
    return { count, tags: packNumbers(tags, 'whole', segments), optional: tags.includes(Held.Missing), variants };
  }

  /** In the order of their tags. */
  private variants(): (VariantBuilder | undefined)[] {
    const { numbers, strings, booleans, dates, bigints, tuples, lists, typedLists, encoded } = this;
    return [numbers, strings, booleans, dates, bigints, tuples, lists, typedLists, encoded, ...this.objects];
  }

  private tag(tag: number): void {
    if (this.count === this.tags.length) this.makeRoom(1);
    this.tags[this.count++] = tag;
    this.tally.bytes += VALUE_BYTES;
  }

  private tagAll(tag: number, count: number): void {
    this.makeRoom(count);
    this.tags.fill(tag, this.count, this.count + count);
    this.count += count;
    this.tally.bytes += count * (tag === Held.Missing ? 1 : VALUE_BYTES);
  }

  private makeRoom(extra: number): void {
    if (this.count + extra <= this.tags.length) return;
    const grown = new Uint8Array(Math.max(this.count + extra, this.tags.length * 2));
    grown.set(this.tags);
    this.tags = grown;
  }

  /** Gives the value's tag. */
  private addOther(value: unknown): number {
    if (typeof value === 'string') {
      this.strings ??= new StringBuilder(this.tally);
      if (value.length <= MAX_STRING && this.strings.push(value)) return Kind.String;
    } else if (typeof value === 'object') {
      if (value === null) return Held.Null;
      if (this.depth >= SHALLOW && this.rowIsLarge) throw NOT_A_TREE;
      const tag = Array.isArray(value) ? this.addArray(value) : this.addObject(value);
      if (tag !== undefined) return tag;
    } else if (typeof value === 'boolean') {
      this.booleans ??= new NumberBuilder('boolean');
      this.booleans.push(value ? 1 : 0);
      return Kind.Boolean;
    } else if (value === undefined) {
      return Held.Undefined;
    } else if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) {
      this.bigints ??= new BigintBuilder();
      this.bigints.push(value);
      return Kind.Bigint;
    }
    this.encoded ??= new EncodedBuilder(this.tally);
    const isTree = this.encoded.push(value);
    if (this.depth === 0 || typeof value !== 'object' || (isTree && !this.rowIsLarge)) return Kind.Encoded;
    this.encoded.truncate(this.encoded.count - 1);
    throw NOT_A_TREE;
  }

  private get rowIsLarge(): boolean {
    return this.tally.bytes - this.tally.rowStart > LARGE_ROW_BYTES;
  }

  private hasRoomFor(places: number): boolean {
    return this.depth < MAX_DEPTH && places <= this.tally.places;
  }

  private addArray(array: unknown[]): number | undefined {
    if (!isOrdinaryArray(array)) return undefined;
    if (!this.lists) {
      if (!this.tuples && isTuple(array) && this.hasRoomFor(array.length)) {
        this.tuples = new TupleBuilder(Array.from(array, () => this.inner()));
      }
      if (this.tuples?.places.length === array.length) {
        this.tuples.push(array);
        return Kind.Tuple;
      }
      if (!this.hasRoomFor(1)) return undefined;
      this.lists = new ListBuilder('Array', this.inner());
    }
    this.lists.push(array);
    return Kind.List;
  }

  private addObject(object: object): number | undefined {
    const prototype = Object.getPrototypeOf(object);
    if (prototype === Object.prototype) {
      const route = this.routeOf(object);
      route?.variant.push(object as Fields, route);
      return route?.tag;
    }
    if (prototype === Date.prototype || (kindOf(prototype).exact && kindOf(prototype).base === 'Date')) {
      if (FINE in object) return undefined;
      this.dates ??= new NumberBuilder('date');
      this.dates.push((object as Date).getTime());
      return Kind.Date;
    }
    const type = TYPED_LISTS.get(prototype);
    if (!type || (object as Float64Array).length > MAX_TYPED_ITEMS) return undefined;
    if (!this.typedLists && this.hasRoomFor(1)) this.typedLists = new ListBuilder(type, this.inner());
    if (this.typedLists?.type !== type) return undefined;
    this.typedLists.pushTyped(object as Float64Array);
    return Kind.TypedList;
  }

  private routeOf(object: object): Route | undefined {
    this.shapes ??= new ShapeTable();
    const known = this.shapes.candidates(object)?.[0];
    if (known) return this.routes[known.index];
    const names = Object.keys(object);
    const shape = this.shapes.add({ prototype: Prototype.Plain, names }, Object.prototype);
    if (!shape) return undefined;
    this.routes[shape.index] = this.newRoute(names);
    return this.routes[shape.index];
  }

  private newRoute(names: readonly string[]): Route | undefined {
    for (let index = 0; index < MAX_OBJECT_VARIANTS; index++) {
      const variant = this.objects[index] ?? new ObjectBuilder();
      const added = names.filter((name) => !variant.places.has(name));
      // Every object pays for each field that it lacks, so those that are used as dictionaries are left to the codec.
      const alike = variant.places.size + added.length <= 4 * names.length + 24;
      if (!alike || !this.hasRoomFor(added.length) || !variant.order.merge(names)) continue;
      for (const name of added) variant.places.set(name, this.inner());
      this.objects[index] = variant;
      const places = names.map((name) => variant.places.get(name) as PlaceBuilder);
      return { tag: Kind.FirstObject + index, variant, names, places };
    }
    return undefined;
  }

  private inner(): PlaceBuilder {
    return new PlaceBuilder(this.tally, this.depth + 1);
  }

  private addColumn(column: Column, from: number, to: number): void {
    const { nulls } = column;
    let tag: Kind;
    if (column.type === 'string') {
      this.strings ??= new StringBuilder(this.tally);
      this.strings.append(column, from, to);
      tag = Kind.String;
    } else if (column.type === 'bigint') {
      this.bigints ??= new BigintBuilder();
      for (let row = from; row < to; row++) if (!nulls?.[row]) this.bigints.push(column.values[row]);
      tag = Kind.Bigint;
    } else {
      const field = `${column.type}s` as const;
      this[field] ??= new NumberBuilder(column.type);
      const builder = this[field];
      if (!nulls) builder.append(column.values.subarray(from, to));
      else for (let row = from; row < to; row++) if (!nulls[row]) builder.push(column.values[row]);
      tag = { number: Kind.Number, date: Kind.Date, boolean: Kind.Boolean }[column.type];
    }
    const first = this.count;
    this.tagAll(tag, to - from);
    if (nulls) for (let row = from; row < to; row++) if (nulls[row]) this.tags[first + row - from] = Held.Null;
  }
}

/** A guess from the first array at a place. Once one of another length comes, that and all later ones are lists. */
function isTuple(array: unknown[]): boolean {
  const { length } = array;
  return length >= 2 && (length <= 4 || (length <= 32 && array.some((item) => typeof item !== typeof array[0])));
}

class ObjectBuilder implements VariantBuilder {
  count = 0;
  readonly order = new FieldOrder();
  readonly places = new Map<string, PlaceBuilder>();

  /** `for in` reads the fields by their position, where a name in a variable would be looked up. */
  push(object: Fields, { names, places }: Route): void {
    let index = 0;
    for (const name in object) {
      if (name !== names[index]) break;
      const place = places[index++];
      place.skipTo(this.count);
      place.add(object[name]);
    }
    // A getter has deleted a field.
    if (index < names.length) throw NOT_A_TREE;
    this.count++;
  }

  truncate(count: number): void {
    this.count = count;
    for (const place of this.places.values()) place.truncate(count);
  }

  seal(segments: Uint8Array[]): Variant {
    const placeOf = (name: string) => this.places.get(name) as PlaceBuilder;
    const names = this.order.names.filter((name) => placeOf(name).count > 0);
    for (const name of names) placeOf(name).skipTo(this.count);
    return { kind: 'object', names, places: names.map((name) => placeOf(name).seal(segments)) };
  }
}

class TupleBuilder implements VariantBuilder {
  count = 0;

  constructor(readonly places: readonly PlaceBuilder[]) {}

  push(array: unknown[]): void {
    const { places } = this;
    for (let i = 0; i < places.length; i++) places[i].add(itemOf(array, i));
    this.count++;
  }

  truncate(count: number): void {
    this.count = count;
    for (const place of this.places) place.truncate(count);
  }

  seal(segments: Uint8Array[]): Variant {
    return { kind: 'tuple', places: this.places.map((place) => place.seal(segments)) };
  }
}

class ListBuilder implements VariantBuilder {
  private readonly offsets = new Offsets();

  constructor(
    readonly type: ListType,
    private readonly items: PlaceBuilder,
  ) {}

  get count(): number {
    return this.offsets.count - 1;
  }

  push(array: unknown[]): void {
    const { items } = this;
    for (let i = 0, { length } = array; i < length; i++) items.add(itemOf(array, i));
    this.offsets.push(items.count);
  }

  pushTyped(array: Float64Array): void {
    this.items.addNumbers(array);
    this.offsets.push(this.items.count);
  }

  truncate(count: number): void {
    this.offsets.truncate(count + 1);
    this.items.truncate(this.offsets.values[count]);
  }

  seal(segments: Uint8Array[]): Variant {
    const { type, offsets, items } = this;
    return { kind: 'list', type, lengths: offsets.packLengths(segments), items: items.seal(segments) };
  }
}

function itemOf(array: unknown[], index: number): unknown {
  const item = array[index];
  if (item === undefined && !(index in array)) throw NOT_A_TREE;
  return item;
}
