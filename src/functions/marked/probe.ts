import { PROBE } from './marks.js';
import type { Exported } from './records.js';

export interface Probed {
  readonly values: readonly unknown[];
  readonly exports: readonly Exported[];
  /** Its second frame is the probe. */
  readonly stack: string | undefined;
}

const PLENTY = 64;

/** Parameters are bound before the probe is reached. This fits any pattern, and keeps defaults from running. */
const anything: object = new Proxy(
  {},
  { get: (_, key) => (key === Symbol.iterator ? () => Array(PLENTY).fill(anything).values() : anything) },
);

/** Calls a marked function, which only hands over its variables. Undefined if one of them cannot be read yet. */
export function probe(fn: object, isClass: boolean, withStack = false): Probed | undefined {
  let found: Probed | undefined;
  const take = (_label: string, values: unknown[] = [], _unread?: unknown, ...exports: Exported[]): void => {
    found ??= { values, exports, stack: withStack ? new Error().stack : undefined };
  };
  Object.defineProperty(globalThis, PROBE, { value: take, writable: true, configurable: true });
  try {
    const result = Reflect.apply(isClass ? Reflect.get(fn, PROBE) : fn, anything, Array(PLENTY).fill(anything));
    // A generator's body starts at its first step.
    Promise.resolve((result as Iterator<unknown> | undefined)?.next?.() ?? result).catch(() => {});
  } catch {
    // The caller says which variables it may have been.
  } finally {
    Reflect.set(globalThis, PROBE, undefined);
  }
  return found;
}
