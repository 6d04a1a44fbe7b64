import { setField } from '../../codec/object-shape.js';
import type { ReadingOptions } from '../../schema/logical-values.js';
import { fieldNeed, itemNeed, type Need } from '../../schema/need.js';
import type { Body, StoredArray } from './body.js';
import { bytesVector, textVector } from './byte-values.js';
import { Dictionary } from './dictionary.js';
import { isText, TypeId, widthOf } from './fields.js';
import { fixedVector } from './fixed-values.js';
import type { Region } from './messages.js';
import { computed, direct, integers, spreadBits, typed, type Vector } from './vector.js';

/** Says that fewer rows must be read at once. */
export class TooLarge extends Error {}

/** Some consecutive values of an array. */
interface Span {
  readonly array: StoredArray;
  readonly start: number;
  readonly count: number;
  readonly nulls: Vector['nulls'];
  readonly need: Need;
}

/** What a value is taken to cost beside its stored bytes. It also bounds the types that store none. */
const VALUE_BYTES = 8;
const VIEW_BYTES = 16;
const MAX_INLINE = 12;
const LARGE_TYPES = [TypeId.LargeBinary, TypeId.LargeUtf8, TypeId.LargeList, TypeId.LargeListView];

const broken = ({ array }: Span, what: string) => new Error(`column "${array.path}" has ${what}`);

/** The least start and the greatest end of some ranges. */
class Extent {
  start = Infinity;
  end = 0;

  add(start: number, end: number): void {
    if (start < this.start) this.start = start;
    if (end > this.end) this.end = end;
  }

  get bounds(): [start: number, end: number] {
    return [Math.min(this.start, this.end), this.end];
  }
}

/** Loads some rows of a batch's arrays, and only the parts that are needed, within a budget. */
export class Window {
  /** About the memory that it has loaded. */
  bytes = 0;

  constructor(
    private readonly body: Body,
    private readonly dictionaries: ReadonlyMap<number, Dictionary>,
    private readonly options: ReadingOptions,
    private readonly budget: number,
  ) {}

  async load(array: StoredArray, start: number, end: number, need: Need): Promise<Vector> {
    if (!(start >= 0 && end <= array.length)) throw new Error(`column "${array.path}" has too few values`);
    const { field, bitmap, path } = array;
    const count = end - start;
    if (count === 0) return direct(undefined, []);
    this.spend(VALUE_BYTES * count);
    const nulls = bitmap && (await this.bits(bitmap, start, count, 0));
    const span = { array, start, count, nulls, need };
    if (field.dictionary) {
      const { id, bits, signed } = field.dictionary;
      const indexes = integers(await this.items(span, 0, bits / 8), bits, signed);
      // A column of nulls may come before its dictionary.
      return (this.dictionaries.get(id) ?? new Dictionary()).decode(indexes, nulls, path);
    }
    const width = widthOf(field);
    if (width === undefined) return this.varying(span);
    return fixedVector({ array, bytes: await this.items(span, 0, width), nulls }, need, this.options);
  }

  private async varying(span: Span): Promise<Vector> {
    const { array, start, count, nulls } = span;
    switch (array.field.type) {
      case TypeId.Null:
        return computed(new Uint8Array(count).fill(1), () => null);
      case TypeId.Bool:
        return direct(nulls, await this.bits(array.buffers[0], start, count, 1), Boolean);
      case TypeId.Struct:
        return this.struct(span);
      case TypeId.List:
      case TypeId.LargeList:
      case TypeId.Map:
      case TypeId.FixedSizeList:
        return this.list(span);
      case TypeId.ListView:
      case TypeId.LargeListView:
        return this.listView(span);
      case TypeId.Union:
        return this.union(span);
      case TypeId.RunEndEncoded:
        return this.runs(span);
      default: {
        const isView = array.field.type === TypeId.BinaryView || array.field.type === TypeId.Utf8View;
        const { bytes, offsets } = await (isView ? this.views(span) : this.strings(span));
        return isText(array.field) ? textVector(nulls, bytes, offsets, array.path) : bytesVector(nulls, bytes, offsets);
      }
    }
  }

  private spend(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > this.budget) throw new TooLarge();
  }

  private slice(region: Region, start: number, end: number): Promise<Uint8Array> {
    this.body.check(region, start, end);
    this.spend(end - start);
    return this.body.slice(region, start, end);
  }

  private items({ array, start, count }: Span, buffer: number, width: number, more = 0): Promise<Uint8Array> {
    return this.slice(array.buffers[buffer], start * width, (start + count + more) * width);
  }

  private async bits(region: Region, start: number, count: number, set: 0 | 1): Promise<Uint8Array> {
    return spreadBits(
      await this.slice(region, Math.floor(start / 8), Math.ceil((start + count) / 8)),
      start % 8,
      count,
      set,
    );
  }

  private async positions(span: Span, buffer: number, more = 0): Promise<ArrayLike<number>> {
    const bits = LARGE_TYPES.includes(span.array.field.type) ? 64 : 32;
    return integers(await this.items(span, buffer, bits / 8, more), bits, true);
  }

  /** Where the values start and end in what holds them, and where each starts from there. */
  private async offsets(span: Span): Promise<{ from: number; to: number; offsets: Int32Array }> {
    const { array, start, count } = span;
    const { type, size } = array.field;
    const offsets = new Int32Array(count + 1);
    if (type === TypeId.FixedSizeList) {
      return { from: start * size, to: (start + count) * size, offsets: offsets.map((_, i) => i * size) };
    }
    const stored = await this.positions(span, 0, 1);
    for (let i = 1; i <= count; i++) {
      if (stored[i] < stored[i - 1]) throw broken(span, 'offsets that are out of order');
      offsets[i] = stored[i] - stored[0];
    }
    return { from: stored[0], to: stored[count], offsets };
  }

  private async strings(span: Span): Promise<{ bytes: Uint8Array; offsets: Int32Array }> {
    const { from, to, offsets } = await this.offsets(span);
    return { bytes: await this.slice(span.array.buffers[1], from, to), offsets };
  }

  /** A view is a length, and then the bytes if they are few, or else a prefix, a buffer's index and an offset in it. */
  private async views(span: Span): Promise<{ bytes: Uint8Array; offsets: Int32Array }> {
    const { array, count, nulls } = span;
    const inline = await this.items(span, 0, VIEW_BYTES);
    const words = typed(Int32Array, inline);
    const offsets = new Int32Array(count + 1);
    const extents: Extent[] = [];
    let total = 0;
    for (let i = 0; i < count; i++) {
      const length = nulls?.[i] ? 0 : words[4 * i];
      const buffer = length > MAX_INLINE ? words[4 * i + 2] : -1;
      if (length < 0 || (length > MAX_INLINE && !(buffer >= 0 && buffer + 1 < array.buffers.length))) {
        throw broken(span, 'a view of nothing');
      }
      if (buffer >= 0) {
        extents[buffer] ??= new Extent();
        extents[buffer].add(words[4 * i + 3], words[4 * i + 3] + length);
      }
      total += length;
      offsets[i + 1] = total;
    }
    const data = await Promise.all(extents.map(async ({ bounds }, i) => this.slice(array.buffers[i + 1], ...bounds)));
    this.spend(total);
    const bytes = new Uint8Array(total);
    for (let i = 0; i < count; i++) {
      const to = offsets[i];
      const length = offsets[i + 1] - to;
      const source = length > MAX_INLINE ? data[words[4 * i + 2]] : inline;
      const from = length > MAX_INLINE ? words[4 * i + 3] - extents[words[4 * i + 2]].start : VIEW_BYTES * i + 4;
      if (length > 64) bytes.set(source.subarray(from, from + length), to);
      else for (let k = 0; k < length; k++) bytes[to + k] = source[from + k];
    }
    return { bytes, offsets };
  }

  private async struct({ array, start, count, nulls, need }: Span): Promise<Vector> {
    const fields: [string, Vector][] = [];
    for (const child of array.children) {
      const own = fieldNeed(need, child.field.name);
      if (own !== 'none') fields.push([child.field.name, await this.load(child, start, start + count, own)]);
    }
    return computed(nulls, (index) => {
      const struct = {};
      for (let k = 0; k < fields.length; k++) setField(struct, fields[k][0], fields[k][1].at(index));
      return struct;
    });
  }

  private async list(span: Span): Promise<Vector> {
    const { array, nulls, need } = span;
    const { from, to, offsets } = await this.offsets(span);
    if (array.field.type !== TypeId.Map) {
      const items = await this.load(array.children[0], from, to, itemNeed(need));
      return computed(nulls, (index) => itemsOf(items, offsets[index], offsets[index + 1]));
    }
    const [keys, values] = await Promise.all(
      array.children[0].children.map((child) => this.load(child, from, to, 'all')),
    );
    return computed(nulls, (index) => {
      const map = new Map();
      for (let i = offsets[index]; i < offsets[index + 1]; i++) map.set(keys.at(i), values.at(i));
      return map;
    });
  }

  private async listView(span: Span): Promise<Vector> {
    const { array, count, nulls, need } = span;
    const [starts, sizes] = [await this.positions(span, 0), await this.positions(span, 1)];
    const extent = new Extent();
    for (let i = 0; i < count; i++) {
      if (nulls?.[i] || sizes[i] === 0) continue;
      if (sizes[i] < 0) throw broken(span, 'a list of negative length');
      extent.add(starts[i], starts[i] + sizes[i]);
    }
    const [from, to] = extent.bounds;
    const items = await this.load(array.children[0], from, to, itemNeed(need));
    return computed(nulls, (index) => itemsOf(items, starts[index] - from, starts[index] - from + sizes[index]));
  }

  private async union(span: Span): Promise<Vector> {
    const { array, start, count, nulls } = span;
    const { codes, unit: isDense } = array.field;
    const branches = Array.from(await this.items(span, 0, 1), (code) => (codes?.length ? codes.indexOf(code) : code));
    const places = isDense ? await this.positions(span, 1) : branches.map((_, i) => start + i);
    const extents = array.children.map(() => new Extent());
    for (let i = 0; i < count; i++) {
      if (nulls?.[i]) continue;
      if (!extents[branches[i]]) throw broken(span, 'a value of none of its types');
      extents[branches[i]].add(places[i], places[i] + 1);
    }
    const vectors = await Promise.all(array.children.map((child, k) => this.load(child, ...extents[k].bounds, 'all')));
    return computed(nulls, (index) => vectors[branches[index]].at(places[index] - extents[branches[index]].start));
  }

  private async runs(span: Span): Promise<Vector> {
    const { array, start, count, need } = span;
    const [stored, values] = array.children;
    const { bits } = stored.field;
    const whole = { ...span, array: stored, start: 0, count: stored.length };
    const ends = integers(await this.items(whole, 0, bits / 8), bits, true);
    const runs = new Int32Array(count);
    for (let i = 0, run = 0; i < count; i++) {
      while (run < ends.length && ends[run] <= start + i) run++;
      runs[i] = run;
    }
    const vector = await this.load(values, runs[0], runs[count - 1] + 1, need);
    return computed(undefined, (index) => vector.at(runs[index] - runs[0]));
  }
}

function itemsOf(items: Vector, start: number, end: number): unknown[] {
  const list = [];
  for (let i = start; i < end; i++) list.push(items.at(i));
  return list;
}
