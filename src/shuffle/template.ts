import type { DateView } from '../codec/date-view.js';
import { DATE_VIEW, isOrdinaryArray, kindOf } from '../codec/kinds.js';
import { setField } from '../codec/object-shape.js';
import type { Fields } from '../codec/shapes.js';
import { dateForm, fieldNeed, itemNeed, type Need, neededFields } from '../schema/need.js';

/** Where a template ends. */
export type Leaf =
  /** Not needed, so not kept. */
  | 'none'
  /** A primitive or a date. The name is the form that a date is given back in. */
  | ReturnType<typeof dateForm>
  /** Anything, kept whole by the codec. */
  | 'any';

/**
 * The tuples and plain objects that a value is made of. Values with the same template differ only in their leaves, so
 * one generated function can write, read or copy them all, and a record need hold nothing but the leaves.
 */
export type Template = Leaf | Template[] | ObjectTemplate;

export interface ObjectTemplate {
  /** All of the object's names in order, needed or not. */
  readonly names: readonly string[];
  readonly fields: readonly Template[];
}

const MAX_DEPTH = 6;
const MAX_TUPLE = 16;
const MAX_PARTS = 160;

/** Undefined for a value that is too large for one, or that holds a long list which must be cut down. */
export function templateOf(root: object, rootNeed: Need): Template | undefined {
  let room = MAX_PARTS;
  const visit = (value: unknown, need: Need, depth: number): Template => {
    if (--room < 0 || need === 'none') return 'none';
    if (typeof value !== 'object' || value === null || isDate(value)) return dateForm(need);
    if (isList(value)) {
      if (depth < MAX_DEPTH && value.length <= MAX_TUPLE) {
        return Array.from(value, (item, index) => visit(item, itemNeed(need, index), depth + 1));
      }
    } else if (!isPlain(value)) return 'any';
    else if (depth < MAX_DEPTH) {
      const names = Object.keys(value);
      return { names, fields: names.map((name) => visit(value[name], fieldNeed(need, name), depth + 1)) };
    }
    if (need !== 'all') room = -1;
    return 'any';
  };
  const template = visit(root, rootNeed, 0);
  return room < 0 || template === 'any' ? undefined : template;
}

const CYCLE = Symbol();

/** What is needed of a value, for one that has no template. A cycle could be seen, so a value with one stays whole. */
export function cutDown(value: unknown, need: Need): unknown {
  try {
    return cut(value, need, []);
  } catch (error) {
    if (error === CYCLE) return value;
    throw error;
  }
}

function cut(value: unknown, need: Need, ancestors: object[]): unknown {
  if (need === 'none') return 0;
  if (need === 'all' || typeof value !== 'object' || value === null) return value;
  if (isDate(value)) return dateForm(need) === 'number' ? value.getTime() : value;
  if (ancestors.includes(value)) throw CYCLE;
  ancestors.push(value);
  let kept = value;
  if (isList(value)) {
    const each = typeof need === 'object' && need.items === undefined ? undefined : itemNeed(need);
    // The codec keeps the named properties of an array with holes.
    if (each !== 'all' && !hasHoles(value)) {
      kept = value.map((item, index) => cut(item, each ?? itemNeed(need, index), ancestors));
    }
  } else if (isPlain(value) && neededFields(need)) {
    kept = {};
    for (const name of Object.keys(value)) {
      const wanted = fieldNeed(need, name);
      if (wanted !== 'none') setField(kept as Fields, name, cut(value[name], wanted, ancestors));
    }
  }
  ancestors.pop();
  return kept;
}

/** A `Date` or a `DateView`, but no subclass. */
export function isDate(value: object): value is Date {
  // These spare a call into the runtime for the prototype.
  if (value instanceof Date ? value.constructor === Date : (value as Partial<DateView>)[DATE_VIEW]) return true;
  const { base, exact } = kindOf(Object.getPrototypeOf(value));
  return exact && base === 'Date';
}

function isList(value: object): value is unknown[] {
  return Array.isArray(value) && isOrdinaryArray(value);
}

function isPlain(value: object): value is Fields {
  return Object.getPrototypeOf(value) === Object.prototype;
}

function hasHoles(list: unknown[]): boolean {
  for (let i = 0; i < list.length; i++) if (list[i] === undefined && !(i in list)) return true;
  return false;
}
