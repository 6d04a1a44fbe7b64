// What a class says of its instances beyond their fields.

import { kindOf } from './kinds.js';

/** How a class orders its instances: by a method, or else by `valueOf`. Those with the same name can be compared. */
export interface InstanceOrder {
  readonly name: string;
  readonly compare?: (a: object, b: object) => number;
}

const COMPARE_METHODS = ['compareTo', 'comparedTo', 'cmp', 'compare'];
const orders = new WeakMap<object, InstanceOrder | undefined>();
const privates = new WeakMap<object, boolean>();

export function orderOf(prototype: object | null): InstanceOrder | undefined {
  if (prototype === null || kindOf(prototype).exact) return undefined;
  if (!orders.has(prototype)) orders.set(prototype, findOrder(prototype));
  return orders.get(prototype);
}

function findOrder(prototype: object): InstanceOrder | undefined {
  const method = (owner: object, key: string) => Object.getOwnPropertyDescriptor(owner, key)?.value;
  const type = method(prototype, 'constructor');
  const own = COMPARE_METHODS.map((key) => method(prototype, key)).find((fn) => fn?.length === 1);
  const name = `class ${type?.name ?? Object.keys(prototype).length}`;
  if (own) return { name, compare: (a, b) => asOrder(own.call(a, b)) };
  if (type && method(type, 'compare')?.length === 2) return { name, compare: (a, b) => asOrder(type.compare(a, b)) };
  const inherited = orderOf(Object.getPrototypeOf(prototype));
  return inherited ?? (typeof method(prototype, 'valueOf') === 'function' ? { name: 'valueOf' } : undefined);
}

/** A `compare` that gives a boolean says nothing of the order. */
function asOrder(result: unknown): number {
  return typeof result === 'number' || typeof result === 'bigint' ? Number(result) : 0;
}

/** By the text of the class, in which compilers for older targets have put their own helpers. */
export function hasPrivateFields(prototype: object | null): boolean {
  if (prototype === null || kindOf(prototype).exact) return false;
  let found = privates.get(prototype);
  if (found === undefined) {
    const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
    const fields = [...source.matchAll(/\bthis\.#([\w$]+)(?![\w$]|\s*\()/g)].map(([, name]) => name);
    const notFields = [...source.matchAll(/\b(?:static|get|set)\s*#([\w$]+)|#([\w$]+)\s*\([^)]*\)\s*\{/g)].flat();
    found =
      fields.some((name) => !notFields.includes(name)) ||
      /__(privateGet|classPrivateFieldGet)\(this, \w+(, "f")?\)/.test(source) ||
      hasPrivateFields(Object.getPrototypeOf(prototype));
    privates.set(prototype, found);
  }
  return found;
}

/**
 * What a key stands for, where its fields do not say. A value such as luxon's DateTime is built of other instances and
 * fills caches as it is read, so equal ones differ in content. Its class says so by having `equals` and `valueOf`.
 */
export function identityOf(instance: object): string | undefined {
  const { equals, toJSON } = instance as { equals?: unknown; toJSON?: () => unknown };
  if (typeof equals !== 'function' || typeof toJSON !== 'function') return undefined;
  if (!orderOf(Object.getPrototypeOf(instance))) return undefined;
  const isInstance = (field: unknown) =>
    typeof field === 'object' && field && !kindOf(Object.getPrototypeOf(field)).exact;
  return Object.values(instance).some(isInstance) ? JSON.stringify(instance) : undefined;
}
