// A package's value may be built of classes that users cannot list, as luxon's DateTime is of a Locale. Those are found
// by name, among the variables around the class that is listed.

import { MillraceError } from '../errors.js';
import type { Class } from './classes.js';

type Finder = (type: Class) => readonly Class[];

/** On the global object, since each format's bundle has its own copy of this module. */
const FINDER = Symbol.for('millrace.innerClasses');

/** Only Node can look at a class's variables. */
export function findInnerClassesWith(finder: Finder): void {
  Object.defineProperty(globalThis, FINDER, { value: finder, configurable: true });
}

/** The registered class that this prototype's is found beside. */
export function innerOf(prototype: object, classes: readonly Class[]): { index: number; name: string } | undefined {
  const type = prototype.constructor;
  if (type?.prototype !== prototype) return undefined;
  const index = classes.findIndex((registered) => beside(registered).includes(type as Class));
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
