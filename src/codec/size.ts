import { sparseSlots } from './object-shape.js';
import type { Fields } from './shapes.js';

// Sizes are those of 64-bit V8 without pointer compression, as in Node. Browsers need somewhat less.
const SLOT = 8;
const BOXED_NUMBER = 16;
const STRING = 16;
const OBJECT = 24;
const ARRAY = 48;
const DATE = 96;
const BINARY = 184;
const COLLECTION = 152;
/** Hash tables are between half and wholly full. */
const SET_ENTRY = 30;
const MAP_ENTRY = 42;
const DICTIONARY_ENTRY = 56;
/** With more fields than this, an object is probably a hash table that owns its names. */
const MAX_FAST_FIELDS = 128;
/** The smallest hash table, or about what the hidden class of one object takes. */
const OWN_LAYOUT = 144;
const UNKNOWN = 64;

const SAMPLES = 32;
/** Values to look at in all. Once they are used up, containers are judged by their first children. */
const VISITS = 2048;
const MAX_DEPTH = 24;
/** Objects of this size are counted once, however often they occur. */
const LARGE = 1024;
/** One sample of this size is not taken to speak for others. */
const OUTLIER = 64 * 1024;
/** After this many lists of field names, an object with yet another is taken to be used as a dictionary. */
const FEW_LAYOUTS = 8;
const MAX_LAYOUTS = 64;

/** Estimates the heap bytes that values keep alive, their typed arrays' memory included. */
export class Sizer {
  private visits = 0;
  private readonly ancestors: object[] = [];
  private counted: WeakSet<object> | undefined = undefined;
  /** Hashes of the lists of field names that it has met. */
  private readonly layouts: number[] = [];

  /**
   * - `'any'` samples values that a callback made, and takes each by itself.
   * - `'decoded'` samples a series of values that are as compact as the codec makes them.
   * - `'census'` looks at every part of such a series, so it neither misses a large one nor multiplies it. It counts a
   *   large object once, however many of the values hold it. Only this is grounds for refusing data.
   */
  constructor(private readonly kind: 'any' | 'decoded' | 'census') {}

  of(value: unknown): number {
    if (typeof value !== 'object') return primitiveSize(value);
    const { kind, layouts } = this;
    this.visits = kind === 'census' ? Number.POSITIVE_INFINITY : VISITS;
    const size = this.measure(value);
    if (kind !== 'census') this.counted = undefined;
    if (kind === 'any') while (layouts.length > 0) layouts.pop();
    return Math.ceil(size);
  }

  private measure(value: unknown): number {
    const { ancestors } = this;
    this.visits--;
    if (typeof value !== 'object') return primitiveSize(value);
    if (value === null || ancestors.includes(value) || this.counted?.has(value)) return 0;
    if (ancestors.length >= MAX_DEPTH || this.visits < -VISITS) return UNKNOWN;
    ancestors.push(value);
    let size = UNKNOWN;
    try {
      size = Array.isArray(value) ? this.arraySize(value) : this.objectSize(value);
    } catch {
      // A getter or a proxy threw. Whoever encodes the value will report it.
    }
    ancestors.pop();
    if (size >= LARGE && (ancestors.length > 0 || this.kind === 'census')) {
      this.counted ??= new WeakSet();
      this.counted.add(value);
    }
    return size;
  }

  private arraySize(array: unknown[]): number {
    const { length } = array;
    if (length > LARGE && this.kind !== 'any' && !(length >> 1 in array)) return this.recordSize(array);
    // An array of numbers alone holds them unboxed.
    const numeric =
      length > 3 &&
      (this.kind === 'census' ? array : [array[0], array[length >> 1], array[length - 1]]).every(isNumber);
    return ARRAY + length * SLOT + (numeric ? 0 : this.extrapolate(array, length));
  }

  private objectSize(object: object): number {
    if (ArrayBuffer.isView(object) || object instanceof ArrayBuffer) return BINARY + object.byteLength;
    if (object instanceof Date) return DATE;
    if (object instanceof Set) {
      return COLLECTION + object.size * SET_ENTRY + this.extrapolate(this.first(object), object.size);
    }
    if (!(object instanceof Map)) return this.recordSize(object);
    const { size } = object;
    const keys = this.extrapolate(this.first(object.keys()), size);
    return COLLECTION + size * MAP_ENTRY + keys + this.extrapolate(this.first(object.values()), size);
  }

  private recordSize(object: object): number {
    const names = Object.keys(object);
    const count = names.length;
    const holes = sparseSlots(names);
    let size = OBJECT + (this.kind === 'any' ? holes * SLOT : 0);
    if (count > MAX_FAST_FIELDS) {
      const values = this.first(names).map((name) => (object as Fields)[name as string]);
      return size + count * DICTIONARY_ENTRY + this.extrapolate(names, count) + this.extrapolate(values, count);
    }
    const table = holes > 0 || this.isNewLayout(names) || Object.getPrototypeOf(object) === null;
    size += table ? OWN_LAYOUT + count * DICTIONARY_ENTRY : count * SLOT;
    for (let i = 0; i < count; i++) size += this.measure((object as Fields)[names[i]]);
    return size;
  }

  private isNewLayout(names: readonly string[]): boolean {
    const { layouts } = this;
    let hash = names.length;
    // Three names tell most lists apart, where reading them all would double the cost of a wide row.
    for (let i = 0; i < 3 && names.length > 0; i++) {
      const name = names[(i * (names.length - 1)) >> 1];
      for (let at = Math.max(0, name.length - 4); at < name.length; at++)
        hash = (hash * 31 + name.charCodeAt(at)) & 0xffffff;
    }
    if (layouts.includes(hash)) return false;
    return layouts.length === MAX_LAYOUTS || layouts.push(hash) > FEW_LAYOUTS;
  }

  private first(items: Iterable<unknown>): unknown[] {
    const found: unknown[] = [];
    for (const item of items) if (found.push(item) === SAMPLES && this.kind !== 'census') break;
    return found;
  }

  /** The size of `count` values like `items`. */
  private extrapolate(items: unknown[], count: number): number {
    const length = items.length;
    if (length === 0) return 0;
    // The first sample pays for whatever they all share, so it does not speak for the rest.
    const head = this.measure(items[0]);
    const wanted = this.kind === 'census' ? length : Math.min(length, SAMPLES);
    let rest = 0;
    let largest = 0;
    let second = 0;
    let taken = 1;
    for (; taken < wanted && (taken < 2 || this.visits > 0); taken++) {
      // Steps of the golden ratio cover the array evenly, and fall in with no pattern in it.
      const size = this.measure(items[length === wanted ? taken : Math.floor(((taken * 0.6180339887) % 1) * length)]);
      rest += size;
      second = Math.max(second, Math.min(largest, size));
      largest = Math.max(largest, size);
    }
    if (taken === 1) return head;
    const excess = largest < OUTLIER ? 0 : Math.max(0, largest - (taken === 2 ? head : second));
    return head + excess + ((rest - excess) / (taken - 1)) * (count - 1);
  }
}

const sampler = new Sizer('any');

/** A quick estimate for one value. */
export function sizeOf(value: unknown): number {
  return sampler.of(value);
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number';
}

function primitiveSize(value: unknown): number {
  if (typeof value === 'number') return (value | 0) === value ? 0 : BOXED_NUMBER;
  if (typeof value === 'string') {
    const length = value.length;
    if (length === 0) return 0;
    const probed = value.charCodeAt(0) | value.charCodeAt(length >> 1) | value.charCodeAt(length - 1);
    return STRING + (((probed > 0xff ? length * 2 : length) + 7) & ~7);
  }
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 24 : 24 + (value.toString(16).length >> 1);
  return typeof value === 'function' || typeof value === 'symbol' ? UNKNOWN : 0;
}
