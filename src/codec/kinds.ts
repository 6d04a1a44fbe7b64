import type { Class } from './classes.js';
import { BINARY_TYPES, ERROR_TYPES, Prototype } from './tags.js';

/** What the objects with some prototype are, whichever realm made them. */
export interface Kind {
  /** The nearest built-in type that holds data, or 'Opaque' for one that hides its state, such as a promise. */
  readonly base: string;
  /** The prototype is the built-in's own, not a subclass's. */
  readonly exact: boolean;
}

export const BOXED_TYPES: readonly string[] = ['Number', 'String', 'Boolean', 'BigInt'];
const OTHER_TYPES: readonly string[] = ['Object', 'Array', 'Date', 'RegExp', 'Map', 'Set'];
/** Marks a `DateView`. Each format's bundle has its own copy of that class. */
export const DATE_VIEW: unique symbol = Symbol.for('millrace.dateView');
const PLAIN: Kind = { base: 'Object', exact: true };
const kinds = new WeakMap<object, Kind>();

export function kindOf(prototype: object | null): Kind {
  if (prototype === Object.prototype || prototype === null) return PLAIN;
  let kind = kinds.get(prototype);
  if (!kind) {
    kind = classify(prototype);
    kinds.set(prototype, kind);
  }
  return kind;
}

function classify(prototype: object): Kind {
  if (DATE_VIEW in prototype) return { base: 'Date', exact: true };
  const name = builtInName(prototype);
  if (name && [OTHER_TYPES, BOXED_TYPES, BINARY_TYPES, ERROR_TYPES].some((types) => types.includes(name))) {
    return { base: name, exact: true };
  }
  const { base } = kindOf(Object.getPrototypeOf(prototype));
  return { base: name && base !== 'Error' ? 'Opaque' : base, exact: false };
}

function builtInName(prototype: object): string | undefined {
  if (prototype === globalNamed('Buffer')?.prototype) return 'Buffer';
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type !== 'function' || type.prototype !== prototype) return undefined;
  return /\{\s*\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(type)) ? type.name : undefined;
}

export function globalNamed(name: string): (new (...args: unknown[]) => object) | undefined {
  return Reflect.get(globalThis, name);
}

export function classIndex(prototype: object | null, classes: readonly Class[]): number {
  for (let i = 0; i < classes.length; i++) if (classes[i].prototype === prototype) return i;
  return -1;
}

/** The `Prototype` number of an ordinary object, or -1 if its class is not registered. */
export function prototypeNumber(prototype: object | null, classes: readonly Class[]): number {
  if (prototype === null) return Prototype.Null;
  if (kindOf(prototype).exact) return Prototype.Plain;
  const index = classIndex(prototype, classes);
  return index < 0 ? -1 : Prototype.FirstClass + index;
}

/** Looking for named properties costs more than encoding a short array, so rows look only for those of a match. */
export function isOrdinaryArray(array: unknown[]): boolean {
  return array.constructor === Array && (array as { index?: unknown }).index === undefined;
}
