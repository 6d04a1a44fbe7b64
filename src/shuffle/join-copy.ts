import type { Class } from '../codec/classes.js';
import { copyDate } from '../codec/fine-time.js';
import { classIndex, isOrdinaryArray, kindOf } from '../codec/kinds.js';
import { defineField, type Fields } from '../codec/shapes.js';

/** A value of more objects, fields and items than this is too costly to copy for each match. So is any with a cycle. */
const MAX_PARTS = 256;
/** Merely listing the fields of a large object takes long, so it is done once. */
const large = new WeakSet<object>();
let room = 0;

/**
 * A value for one of several joined rows, so that a callback which changes it changes no other row. Unlike `copyValue`
 * it never fails and never takes long: a large value is shared, and so is any part that is not a record, array or date.
 */
export function ownCopy(value: unknown, classes: readonly Class[]): unknown {
  if (typeof value !== 'object' || value === null || large.has(value)) return value;
  room = MAX_PARTS;
  const copied = copy(value, classes);
  if (room >= 0) return copied;
  if (!Array.isArray(value) || value.length < MAX_PARTS) large.add(value);
  return value;
}

function copy(value: object, classes: readonly Class[]): unknown {
  room -= Array.isArray(value) ? value.length + 1 : 1;
  if (room < 0) return value;
  if (Array.isArray(value)) return isOrdinaryArray(value) ? copyItems(value.slice(), classes) : value;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return copyFields({ ...value }, classes);
  if (prototype === Date.prototype) return copyDate(value as Date);
  if (prototype !== null && (classIndex(prototype, classes) < 0 || kindOf(prototype).base !== 'Object')) return value;
  const instance = Object.create(prototype);
  for (const [name, field] of Object.entries(value)) defineField(instance, name, field);
  return copyFields(instance, classes);
}

function copyItems(items: unknown[], classes: readonly Class[]): unknown[] {
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    if (typeof item === 'object' && item !== null) items[i] = copy(item, classes);
  }
  return items;
}

function copyFields(fields: Fields, classes: readonly Class[]): Fields {
  for (const name in fields) {
    const field = fields[name];
    room--;
    if (typeof field === 'object' && field !== null && Object.hasOwn(fields, name)) fields[name] = copy(field, classes);
  }
  return fields;
}
