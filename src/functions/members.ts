import { kindOf } from '../codec/kinds.js';
import { analyse } from './analyse.js';
import { isCaptureKey } from './capture.js';
import { ignoresThis } from './capture-list.js';
import { globalPath } from './globals.js';
import { DRIVER_ONLY } from './handle.js';
import type { ScopeReader } from './scope-reader.js';
import type { Use } from './use.js';

const AUTOMATIC = new Set<string | symbol>(['length', 'name', 'arguments', 'caller', 'prototype']);

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}

export function isNative(fn: unknown): boolean {
  return /^[^{]*\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(fn));
}

export function isModule(value: object): boolean {
  return Reflect.get(value, Symbol.toStringTag) === 'Module' || Object.hasOwn(value, '__esModule');
}

export function isWeak(value: object): value is WeakMap<object, unknown> | WeakSet<object> {
  return [WeakMap.prototype, WeakSet.prototype].includes(Object.getPrototypeOf(value));
}

/** The function whose `prototype` this is, if any. */
export function ownerOf(prototype: object): object | undefined {
  const owner = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === prototype ? owner : undefined;
}

/** The keys of a function, or of its prototype, that evaluating its source does not make. */
export function addedKeys(target: object, fn: object): (string | symbol)[] {
  const source = sourceOf(fn);
  return Reflect.ownKeys(target).filter((key) => {
    if (target === fn ? AUTOMATIC.has(key) || isCaptureKey(key) : key === 'constructor') return false;
    const { enumerable, value, get, set } = Object.getOwnPropertyDescriptor(target, key) as PropertyDescriptor;
    const method = value ?? get ?? set;
    return enumerable || typeof method !== 'function' || !source.includes(sourceOf(method));
  });
}

/** Whether code that uses an object like this would not notice if it had only those members. */
export function canNarrow(value: object, use: Use, reader: ScopeReader | undefined): boolean {
  if (use.whole) return false;
  const module = isModule(value);
  const members = [...use.members];
  const isSteady = members.every(([key, { called }]) => {
    const field = Object.getOwnPropertyDescriptor(value, key);
    if (!field) return module || !(key in value);
    // Compilers export through arrow functions as getters. Any other getter may give a new answer each time.
    const steady = 'value' in field || (field.get !== undefined && /^\(\)\s*=>/.test(sourceOf(field.get)));
    return module || (steady && (!called || ignoresThis(Reflect.get(value, key))));
  });
  // What cannot travel, such as a request, can still be read through its getters.
  const isRead = members.every(([, { called, written }]) => !called && !written);
  return isSteady || (isRead && !(DRIVER_ONLY in value) && hiddenStateOf(value, reader) !== undefined);
}

/** Why a copy of this object's properties would not be the object, if so. */
export function hiddenStateOf(value: object, reader: ScopeReader | undefined): string | undefined {
  if (reader?.isProxy(value) && !isModule(value)) return 'a Proxy';
  const prototype = Object.getPrototypeOf(value);
  const what = `an instance of ${prototype?.constructor?.name || Object.prototype.toString.call(value).slice(8, -1)}`;
  const { base } = kindOf(prototype);
  if (!/^(Object|Array|Map|Set|.*Error)$/.test(base) || reader?.isLive(value)) return what;
  for (let level = prototype; level && !kindOf(level).exact; level = Object.getPrototypeOf(level)) {
    const type = ownerOf(level);
    if (!type) {
      // Generators and iterators have no class to go by.
      if (typeof level.next === 'function' && isNative(level.next)) return 'an iterator';
    } else if (isNative(type) || globalPath(type) || reader?.exportOf(type)?.module.specifier.startsWith('node:')) {
      return what;
    } else if (sourceOf(type).includes('#') && analyse(sourceOf(type)).hasPrivateState) {
      return `${what}, which has private fields`;
    }
  }
  return undefined;
}
