import { MillraceError } from '../errors.js';
import { loadedIds, restoreFrames, shippedFunction } from './frames.js';
import type { Position } from './scope-reader.js';

const MAX_DEPTH = 8;

interface ThrownError {
  /** The nearest class that the driver has too: the id of a shipped one, or a global's name. */
  readonly type: number | string;
  readonly name: string;
  readonly message: string;
  readonly stack: string;
  readonly fields: readonly (readonly [key: string, value: Thrown, enumerable: boolean])[];
}

/** Anything that was thrown, in a form that can be posted. */
export type Thrown = { readonly error: ThrownError } | { readonly list: Thrown[] } | { readonly value: unknown };

export function encodeThrown(thrown: unknown, depth = 0): Thrown {
  if (depth < MAX_DEPTH && thrown instanceof Error) return { error: encodeError(thrown, depth + 1) };
  if (depth < MAX_DEPTH && Array.isArray(thrown) && thrown.some((item) => item instanceof Error)) {
    return { list: thrown.map((item) => encodeThrown(item, depth + 1)) };
  }
  return { value: postable(thrown, depth) };
}

export function decodeThrown(thrown: Thrown): unknown {
  if ('value' in thrown) return thrown.value;
  if ('list' in thrown) return thrown.list.map(decodeThrown);
  const { type, name, message, stack, fields } = thrown.error;
  const error = blankError(type, name, message);
  const define = (key: string, value: unknown, enumerable: boolean) =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  define('stack', restoreFrames(stack).stack, false);
  for (const [key, value, enumerable] of fields) define(key, decodeThrown(value), enumerable);
  if (error.name !== name) define('name', name, false);
  return error;
}

/** The topmost frame that lies in a shipped function, where the platform can tell. */
export function thrownSite(thrown: Thrown): Position | undefined {
  return 'error' in thrown ? restoreFrames(thrown.error.stack).top : undefined;
}

function encodeError(error: Error, depth: number): ThrownError {
  const fields = Object.entries(Object.getOwnPropertyDescriptors(error))
    .filter(([key, field]) => key !== 'stack' && key !== 'message' && 'value' in field)
    .map(([key, field]) => [key, encodeThrown(field.value, depth), field.enumerable === true] as const);
  const { name, message, stack } = error;
  return { type: typeOf(error), name: String(name), message: String(message), stack: String(stack ?? ''), fields };
}

function typeOf(error: Error): number | string {
  if (error instanceof MillraceError) return 'MillraceError';
  for (let type = error.constructor; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
    const id = loadedIds.get(type);
    if (id !== undefined) return id;
    if (Reflect.get(globalThis, type.name) === type) return type.name;
  }
  return 'Error';
}

/** The user's constructor is not run, as nothing says what it takes. */
function blankError(type: number | string, name: string, message: string): Error {
  if (type === 'MillraceError') return new MillraceError('CALLBACK_FAILED', message);
  if (type === 'DOMException') return new DOMException(message, name);
  const found = typeof type === 'number' ? shippedFunction(type) : Reflect.get(globalThis, type);
  const error = new Error(message);
  return found?.prototype instanceof Error ? Object.setPrototypeOf(error, found.prototype) : error;
}

/** A copy of as much as can be copied, with a description in place of the rest. */
function postable(value: unknown, depth: number): unknown {
  try {
    return structuredClone(value);
  } catch {
    if (typeof value !== 'object') return typeof value === 'function' ? `[function ${value.name}]` : String(value);
    if (depth >= 3) return Object.prototype.toString.call(value);
    const fields = Object.entries(Object.getOwnPropertyDescriptors(value)).filter(([, field]) => field.enumerable);
    return Object.fromEntries(fields.map(([key, field]) => [key, postable(field.value, depth + 1)]));
  }
}
