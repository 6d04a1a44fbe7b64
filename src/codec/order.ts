import { MillraceError } from '../errors.js';
import { bytesOf } from './bytes.js';
import { hasPrivateFields, identityOf, orderOf } from './instances.js';
import { BOXED_TYPES, kindOf } from './kinds.js';
import { notSerializable } from './refusal.js';
import type { Fields } from './shapes.js';

const MAX_DEPTH = 500;

/** Values of different types sort in this order. */
enum Rank {
  Undefined,
  Null,
  Boolean,
  Number,
  String,
  Date,
  Array,
  Bytes,
  Object,
  Other,
}

/** The default order. It is total, and gives 0 exactly for keys that are equal by content. */
export function compareValues(a: unknown, b: unknown): number {
  if (typeof a === 'string' && typeof b === 'string') return a < b ? -1 : a === b ? 0 : 1;
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  return compare(a, b, 0);
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  if (a > b) return 1;
  if (a === b) return 0;
  return +Number.isNaN(a) - +Number.isNaN(b) || +(typeof a === 'bigint') - +(typeof b === 'bigint');
}

function compare(a: unknown, b: unknown, depth: number): number {
  const rank = rankOf(a);
  const difference = rank - rankOf(b);
  if (difference !== 0) return difference < 0 ? -1 : 1;
  if (a === b) return 0;
  if (depth > MAX_DEPTH) {
    throw new MillraceError('LIMIT_EXCEEDED', `A sort key is circular, or nested more than ${MAX_DEPTH} deep.`);
  }
  switch (rank) {
    case Rank.Number:
      return compareNumbers(a as number, b as number);
    case Rank.Boolean:
    case Rank.String:
      return (a as string) < (b as string) ? -1 : 1;
    case Rank.Date:
      return compareNumbers((a as Date).getTime(), (b as Date).getTime());
    case Rank.Array:
    case Rank.Bytes:
      return compareLists(a as unknown[], b as unknown[], depth + 1);
    case Rank.Object:
      return compareInstances(a as Fields, b as Fields, depth + 1);
    default:
      return compareLists(contents(a as object, depth + 1), contents(b as object, depth + 1), depth + 1);
  }
}

function rankOf(value: unknown): Rank {
  if (typeof value === 'string') return Rank.String;
  if (typeof value === 'number' || typeof value === 'bigint') return Rank.Number;
  if (Array.isArray(value)) return Rank.Array;
  if (value instanceof Date) return Rank.Date;
  if (value === undefined) return Rank.Undefined;
  if (value === null) return Rank.Null;
  if (typeof value === 'boolean') return Rank.Boolean;
  const { base } = typeof value === 'object' ? kindOf(Object.getPrototypeOf(value)) : { base: 'Opaque' };
  // Objects that hide their state, as a URL does, would all seem equal.
  const hidden = base === 'Object' && Symbol.toStringTag in (value as object) && Object.keys(value).length === 0;
  if (base === 'Opaque' || (hidden && !orderOf(Object.getPrototypeOf(value)))) throw notSerializable(value, value);
  if (base === 'Object') return Rank.Object;
  if (base === 'Date') return Rank.Date;
  return base === 'Uint8Array' || base === 'Buffer' ? Rank.Bytes : Rank.Other;
}

function compareLists(a: ArrayLike<unknown>, b: ArrayLike<unknown>, depth: number): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    const x = a[i];
    const y = b[i];
    const order = typeof x === 'object' ? compare(x, y, depth) : compareValues(x, y);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}

/** Instances that have an order of their own come after other objects. Those that it ties go by content. */
function compareInstances(a: Fields, b: Fields, depth: number): number {
  const [first, second] = [Object.getPrototypeOf(a), Object.getPrototypeOf(b)];
  if (first === Object.prototype && second === first) return compareObjects(a, b, depth);
  const [order, other] = [orderOf(first), orderOf(second)];
  if (order?.name !== other?.name) return compareValues(order?.name, other?.name);
  if (order?.compare) {
    const result = Math.sign(order.compare(a, b));
    // A value that is not a number compares with nothing, and comes last.
    const decided = Number.isNaN(result)
      ? +Number.isNaN(order.compare(a, a)) - +Number.isNaN(order.compare(b, b))
      : result;
    if (decided !== 0) return decided;
  } else if (order) {
    const [x, y] = [a.valueOf(), b.valueOf()];
    const decided = Object(x) === x || Object(y) === y ? 0 : compareValues(x, y);
    if (decided !== 0) return decided;
  } else if (hasPrivateFields(first) || hasPrivateFields(second)) {
    const culprit = hasPrivateFields(first) ? a : b;
    throw notSerializable(culprit, culprit);
  }
  const [x, y] = [identityOf(a), identityOf(b)];
  return x === undefined && y === undefined ? compareObjects(a, b, depth) : compareValues(x, y);
}

/** Field by field, in the order of their names. */
function compareObjects(a: Fields, b: Fields, depth: number): number {
  const namesA = Object.keys(a).sort();
  const namesB = Object.keys(b).sort();
  const length = Math.min(namesA.length, namesB.length);
  for (let i = 0; i < length; i++) {
    const [x, y] = [a[namesA[i]], b[namesB[i]]];
    // An instance may have its class as a field.
    const areClasses = namesA[i] === 'constructor' && typeof x === 'function' && typeof y === 'function';
    const order = compareValues(namesA[i], namesB[i]) || (areClasses ? 0 : compare(x, y, depth));
    if (order !== 0) return order;
  }
  return Math.sign(namesA.length - namesB.length) || compareValues(className(a), className(b));
}

function className(object: object): string | undefined {
  const prototype = Object.getPrototypeOf(object);
  return kindOf(prototype).exact ? undefined : String(prototype.constructor?.name);
}

/** A rarer built-in as its type's name and what it holds. */
function contents(object: object, depth: number): unknown[] {
  const { base } = kindOf(Object.getPrototypeOf(object));
  if (base === 'Map' || base === 'Set') {
    return [base, [...(object as Iterable<unknown>)].sort((a, b) => compare(a, b, depth))];
  }
  if (base === 'RegExp') return [base, String(object)];
  if (BOXED_TYPES.includes(base)) return [base, object.valueOf()];
  if (base === 'ArrayBuffer') return [base, new Uint8Array(object as ArrayBuffer)];
  if (ArrayBuffer.isView(object)) {
    return [base, base === 'DataView' ? [] : Array.from(object as Uint8Array), bytesOf(object)];
  }
  const { name, message, cause, stack, errors } = object as AggregateError;
  return [base, name, message, { ...object }, cause, errors, stack];
}
