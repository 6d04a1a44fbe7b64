import { MillraceError } from '../errors.js';

type Thunk = () => readonly unknown[];

/** As a constraint, it makes TypeScript infer `[word, 1]` as a tuple, as `map` itself does. */
type List = [] | [][] | readonly unknown[];

// On the function itself, so that every copy of the library sees it.
const CAPTURED = Symbol.for('millrace.captured');

/**
 * Lists the outer variables that a function uses. A page without the bundler plugin needs this. Node needs it only
 * for `this`. The list is read when an action starts, and minifiers rename both sides alike.
 * @example words.filter(capture(() => [stop], (word) => !stop.has(word)))
 */
export function capture<A extends unknown[], R extends List | Promise<List>>(
  variables: Thunk,
  fn: (...args: A) => R,
): (...args: A) => R;
export function capture<F extends object>(variables: Thunk, fn: F): F;
export function capture(variables: Thunk, fn: object): object {
  if (typeof variables !== 'function' || typeof fn !== 'function') {
    throw new MillraceError('INVALID_ARGUMENT', 'capture takes two functions: capture(() => [a, b], callback).');
  }
  Object.defineProperty(fn, CAPTURED, { value: variables, configurable: true });
  return fn;
}

/** @internal */
export function capturedBy(fn: object): Thunk | undefined {
  return Object.getOwnPropertyDescriptor(fn, CAPTURED)?.value;
}

/** @internal */
export function isCaptureKey(key: PropertyKey): boolean {
  return key === CAPTURED;
}
