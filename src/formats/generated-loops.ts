import { canGenerate } from '../codec/generate.js';

export const POWERS_OF_TEN = /* @__PURE__ */ Float64Array.of(
  1,
  1e1,
  1e2,
  1e3,
  1e4,
  1e5,
  1e6,
  1e7,
  1e8,
  1e9,
  1e10,
  1e11,
  1e12,
  1e13,
  1e14,
  1e15,
);

/** Source for how the signed, non-ASCII byte `c` moves UTF-8 offsets away from UTF-16 ones. */
export const SHIFT_FOR_C = '(c < -64 ? 1 : c >= -16 ? -1 : 0)';

const KEPT_LOOPS = 32;
let loops: Map<string, unknown> | undefined;
let compiled = 0;

/** Source for a property's name in an object literal, where a bare `__proto__` would set the prototype. */
export function propertyKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/**
 * The function that `source` spells, or undefined where code may not be generated. Tasks with the same `owner` share
 * one that is already optimised. Other owners get their own, so that each loop calls only one `emit`.
 */
export function compileLoop<Loop>(source: string, owner: string, scope: Record<string, unknown>): Loop | undefined {
  if (!canGenerate()) return undefined;
  loops ??= new Map();
  const key = owner + source;
  // The number keeps V8 from answering with the code and feedback of an equal source.
  const loop =
    loops.get(key) ??
    new Function(...Object.keys(scope), `'use strict'; return ${source} // ${compiled++}`)(...Object.values(scope));
  loops.delete(key);
  loops.set(key, loop);
  if (loops.size > KEPT_LOOPS) loops.delete(loops.keys().next().value as string);
  return loop as Loop;
}
