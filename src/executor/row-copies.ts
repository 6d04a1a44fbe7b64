// Copies that keep one row's changes out of another. The driver says where they are needed.

import type { Class } from '../codec/classes.js';
import { copyValue } from '../codec/copy.js';
import { classIndex } from '../codec/kinds.js';

/** Which parts of a row to copy. */
export interface Copying {
  /** So many objects of this value, from the top down. The rest are shared. */
  objects: number;
  /** And these of its members. The key '*' stands for all. */
  readonly members: [key: string, copying: Copying][];
}

export const ALL_OBJECTS = Number.MAX_SAFE_INTEGER;

type Fields = Record<string, unknown>;
type Classes = readonly Class[];

/** It never fails: what cannot be copied, such as a connection, stays as it is. */
export function copyParts(value: unknown, { objects, members }: Copying, classes: Classes): unknown {
  if (typeof value !== 'object' || value === null) return value;
  let own = objects > 1 ? deep(value, objects, classes) : objects > 0 ? shallow(value, classes) : value;
  for (const [key, copying] of members) {
    eachObject(own, key, (member, name) => {
      const copied = copyParts(member, copying, classes);
      if (copied === member) return;
      if (own === value) own = shallow(value, classes);
      if (own !== value) put(own, name, copied);
    });
  }
  return own;
}

function deep(root: object, limit: number, classes: Classes): object {
  const copies = new Map([[root, shallow(root, classes)]]);
  for (const [original, own] of copies) {
    if (own === original || !isOpen(own)) continue;
    eachObject(original, '*', (member, name) => {
      if (!copies.has(member) && copies.size < limit) copies.set(member, shallow(member, classes));
      put(own, name, copies.get(member) ?? member);
    });
  }
  return copies.get(root) as object;
}

function shallow(value: object, classes: Classes): object {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return { ...value };
  // A match of a regular expression has named fields too.
  if (prototype === Array.prototype) return 'index' in value ? Object.assign([], value) : (value as unknown[]).slice();
  if (prototype === null) return Object.assign(Object.create(null), value);
  if (prototype === Map.prototype) return new Map(value as Map<unknown, unknown>);
  if (prototype === Set.prototype) return new Set(value as Set<unknown>);
  if (!ArrayBuffer.isView(value) && !(value instanceof Date) && classIndex(prototype, classes) < 0) return value;
  try {
    return copyValue(value, classes);
  } catch {
    return value;
  }
}

/** Whether `shallow` leaves its members shared. */
function isOpen(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return !prototype || prototype === Object.prototype || prototype === Array.prototype || prototype === Map.prototype;
}

/** Visits the members at `key` that are objects. */
function eachObject(owner: object, key: string, visit: (member: object, name: unknown) => void): void {
  if (!isOpen(owner)) return;
  const isMap = owner instanceof Map;
  for (const name of isMap || (key === '*' && Array.isArray(owner))
    ? owner.keys()
    : key === '*'
      ? Object.keys(owner)
      : [key]) {
    const member = isMap ? owner.get(name) : (owner as Fields)[name];
    if (typeof member === 'object' && member !== null) visit(member, name);
  }
}

function put(owner: object, name: unknown, member: unknown): void {
  if (owner instanceof Map) owner.set(name, member);
  else (owner as Fields)[name as string] = member;
}
