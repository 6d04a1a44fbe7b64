import { MillraceError } from '../errors.js';
import type { Class } from './classes.js';
import { avoidHoles } from './object-shape.js';
import { Prototype } from './tags.js';

/** What objects of one layout have in common, so that each need hold only its values. */
export interface Shape {
  /** A `Prototype` number. */
  readonly prototype: number;
  readonly names: readonly string[];
}

/** Plain data that travels beside encoded records. A later table of the same encoder also reads earlier records. */
export type Shapes = readonly Shape[];

export type Fields = Record<string, unknown>;

export function prototypeOf(number: number, classes: readonly Class[]): object | null {
  if (number === Prototype.Plain) return Object.prototype;
  if (number === Prototype.Null) return null;
  const index = number - Prototype.FirstClass;
  if (index < classes.length) return classes[index].prototype;
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `The data holds an instance of classes[${index}], but this context has ${classes.length} classes. ` +
      'Give createContext the same classes, in the same order, as when it was written.',
  );
}

/** Makes an own field, even where assignment would meet a setter such as `__proto__`. */
export function defineField(target: object, name: string, value: unknown, enumerable = true): void {
  avoidHoles(target, name);
  if (enumerable && !(name in target)) (target as Fields)[name] = value;
  else Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}
