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
const UNKNOWN = 64;

const SAMPLES = 32;
/** Values to look at in all. Once they are used up, containers are judged by their first children. */
const VISITS = 2048;
const MAX_DEPTH = 24;
/** Objects of this size are counted once, however often they occur. */
const LARGE = 1024;

let visits = 0;
const ancestors: object[] = [];
let counted: Set<object> | undefined;

/** An estimate of the heap bytes that a value keeps alive, its typed arrays' memory included. */
export function sizeOf(value: unknown): number {
  if (typeof value !== 'object') return primitiveSize(value);
  visits = VISITS;
  const size = measure(value);
  counted = undefined;
  return Math.ceil(size);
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

function measure(value: unknown): number {
  visits--;
  if (typeof value !== 'object') return primitiveSize(value);
  if (value === null || ancestors.includes(value) || counted?.has(value)) return 0;
  if (ancestors.length >= MAX_DEPTH || visits < -VISITS) return UNKNOWN;
  ancestors.push(value);
  let size = UNKNOWN;
  try {
    size = objectSize(value);
  } catch {
    // A getter or a proxy threw. Whoever encodes the value will report it.
  }
  ancestors.pop();
  if (size >= LARGE) {
    counted ??= new Set();
    counted.add(value);
  }
  return size;
}

function objectSize(object: object): number {
  if (Array.isArray(object)) {
    const length = object.length;
    // An array of numbers alone holds them unboxed.
    const numeric =
      length > 0 &&
      typeof object[0] === 'number' &&
      typeof object[length >> 1] === 'number' &&
      typeof object[length - 1] === 'number';
    return ARRAY + length * SLOT + (numeric && length > 3 ? 0 : extrapolate(object, length));
  }
  if (ArrayBuffer.isView(object) || object instanceof ArrayBuffer) return BINARY + object.byteLength;
  if (object instanceof Date) return DATE;
  if (object instanceof Set) return COLLECTION + object.size * SET_ENTRY + extrapolate(first(object), object.size);
  if (object instanceof Map) {
    const { size } = object;
    const contents = extrapolate(first(object.keys()), size) + extrapolate(first(object.values()), size);
    return COLLECTION + size * MAP_ENTRY + contents;
  }
  const names = Object.keys(object);
  const count = names.length;
  if (count > MAX_FAST_FIELDS) {
    const values = first(names).map((name) => (object as Fields)[name as string]);
    return OBJECT + count * DICTIONARY_ENTRY + extrapolate(names, count) + extrapolate(values, count);
  }
  let size = OBJECT + count * SLOT;
  for (let i = 0; i < count; i++) size += measure((object as Fields)[names[i]]);
  return size;
}

function first(items: Iterable<unknown>): unknown[] {
  const found: unknown[] = [];
  for (const item of items) if (found.push(item) === SAMPLES) break;
  return found;
}

/** The size of `count` values like `items`. */
function extrapolate(items: unknown[], count: number): number {
  const length = items.length;
  if (length === 0) return 0;
  // The first sample pays for whatever they all share, so it does not speak for the rest.
  const head = measure(items[0]);
  const wanted = Math.min(length, SAMPLES);
  let rest = 0;
  let taken = 1;
  for (; taken < wanted && (taken < 2 || visits > 0); taken++) {
    // Steps of the golden ratio cover the array evenly, and fall in with no pattern in it.
    rest += measure(items[length <= SAMPLES ? taken : Math.floor(((taken * 0.6180339887) % 1) * length)]);
  }
  return taken > 1 ? head + (rest / (taken - 1)) * (count - 1) : head;
}
