import type { Class } from './classes.js';
import { copyDate } from './fine-time.js';
import { hasPrivateFields } from './instances.js';
import { classIndex, isOrdinaryArray, kindOf } from './kinds.js';
import { decodeValue, encodeValue } from './rows.js';
import { defineField, type Fields } from './shapes.js';

// As in the encoder: a value that goes deep, or is large and not shallow, may not be a tree.
const SHALLOW = 4;
const TREE_DEPTH = 32;
const TREE_OBJECTS = 100_000;
/** The value needs the codec, to copy it or to say why it cannot be kept. */
const UNUSUAL = Symbol();

let objects = 0;

/** What encoding and decoding a record would give, without the bytes for the common types. */
export function copyValue<T>(value: T, classes: readonly Class[]): T {
  if (isPrimitive(value)) return value;
  objects = 0;
  const copied = copy(value, classes, 0);
  return (copied === UNUSUAL ? decodeValue(encodeValue(value, classes), classes) : copied) as T;
}

function isPrimitive(value: unknown): boolean {
  return typeof value === 'object' ? value === null : typeof value !== 'function' && typeof value !== 'symbol';
}

function copy(value: unknown, classes: readonly Class[], depth: number): unknown {
  if (isPrimitive(value)) return value;
  if (typeof value !== 'object') return classes.includes(value as Class) ? value : UNUSUAL;
  objects++;
  if (depth >= SHALLOW && (depth > TREE_DEPTH || objects > TREE_OBJECTS)) return UNUSUAL;
  if (Array.isArray(value)) return isOrdinaryArray(value) ? copyArray(value, classes, depth + 1) : UNUSUAL;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return copyFields({ ...value }, classes, depth + 1);
  if (prototype === Date.prototype) return copyDate(value as Date);
  if (prototype === Set.prototype || prototype === Map.prototype) {
    if ((value as Set<unknown>).size === 0) return prototype === Set.prototype ? new Set() : new Map();
    const items = copyArray([...(value as Iterable<unknown>)], classes, depth + 1);
    if (items === UNUSUAL) return UNUSUAL;
    return prototype === Set.prototype ? new Set(items) : new Map(items as [unknown, unknown][]);
  }
  const { base, exact } = kindOf(prototype);
  if (exact && base === 'Date') return copyDate(value as Date);
  if (exact && base.endsWith('Array') && value instanceof Object) return (value as Uint8Array).slice();
  if (base !== 'Object' || (prototype !== null && classIndex(prototype, classes) < 0)) return UNUSUAL;
  if (hasPrivateFields(prototype)) return UNUSUAL;
  const instance = Object.create(prototype);
  for (const name of Object.keys(value as Fields)) defineField(instance, name, (value as Fields)[name]);
  return copyFields(instance, classes, depth + 1);
}

function copyArray(array: unknown[], classes: readonly Class[], depth: number): unknown[] | typeof UNUSUAL {
  const copied = array.slice();
  for (let i = 0; i < copied.length; i++) {
    const item = copied[i];
    if (item === undefined && !(i in copied)) return UNUSUAL;
    if (isPrimitive(item)) continue;
    copied[i] = copy(item, classes, depth);
    if (copied[i] === UNUSUAL) return UNUSUAL;
  }
  return copied;
}

/** Deepens a shallow copy. */
function copyFields(copied: Fields, classes: readonly Class[], depth: number): unknown {
  for (const name in copied) {
    const field = copied[name];
    if (isPrimitive(field) || !Object.hasOwn(copied, name)) continue;
    copied[name] = copy(field, classes, depth);
    if (copied[name] === UNUSUAL) return UNUSUAL;
  }
  return copied;
}
