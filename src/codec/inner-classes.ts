// A package's value may be built of classes that users cannot list, as luxon's DateTime is of a Locale. Those are found
// by name, among the variables around the class that is listed.

import { MillraceError } from '../errors.js';
import type { Class } from './classes.js';

type Finder = (type: Class) => readonly Class[];

/** On the global object, since each format's bundle has its own copy of this module. */
const FINDER = Symbol.for('millrace.innerClasses');
const texts = new WeakMap<object, string>();

/** Only Node can look at a class's variables. */
export function findInnerClassesWith(finder: Finder): void {
  Object.defineProperty(globalThis, FINDER, { value: finder, configurable: true });
}

/** The registered class that this prototype's is found beside. A copy that came with a callback counts too. */
export function innerOf(prototype: object, classes: readonly Class[]): { index: number; name: string } | undefined {
  const type = prototype.constructor;
  if (type?.prototype !== prototype) return undefined;
  const isSame = (inner: Class): boolean =>
    inner.name === type.name && (inner === type || textOf(inner) === textOf(type));
  const index = classes.findIndex((registered) => beside(registered).some(isSame));
  return index < 0 ? undefined : { index, name: type.name };
}

export function innerClass(registered: Class, name: string): Class {
  const found = beside(registered).find((inner) => inner.name === name);
  if (found) return found;
  const message = `The data holds an instance of ${name}, which cannot be found beside ${registered.name}. Read it in Node, with the version of the package that wrote it.`;
  throw new MillraceError('INVALID_ARGUMENT', message);
}

function beside(type: Class): readonly Class[] {
  return (Reflect.get(globalThis, FINDER) as Finder | undefined)?.(type) ?? [];
}

/** A copy has blanks where its static fields were, so only its constructor and methods are compared. */
function textOf(type: { readonly prototype: object }): string {
  if (!texts.has(type)) {
    const fields = Object.entries(Object.getOwnPropertyDescriptors(type.prototype));
    texts.set(type, fields.map(([key, { value, get }]) => (key === 'constructor' ? '' : String(value ?? get))).join());
  }
  return texts.get(type) as string;
}
