const KEPT = 64;
const kept = new Map<string, unknown>();
let compiled = 0;
let allowed: boolean | undefined;

/** Whether `new Function` works here. The first call finds out by trying. */
export function canGenerate(): boolean {
  if (allowed === undefined) {
    try {
      allowed = new Function('return true')() === true;
    } catch {
      allowed = false;
    }
  }
  return allowed;
}

/** Makes `canGenerate` false on this thread. Under a strict CSP, even a failed try is reported as a violation. */
export function forbidGeneration(): void {
  allowed = false;
}

/**
 * What the function body `source` returns, with the names in `scope` in reach. It is undefined where code may not be
 * generated, so every caller has a plain twin. Users' text may enter `source` only through `JSON.stringify`.
 *
 * Calls with the same `owner` and source share one result, which V8 has optimised already. All others get code of their
 * own, with type feedback of its own, so that each loop inlines the one callback that it calls.
 */
export function compile<T>(
  source: string,
  scope: Readonly<Record<string, unknown>> = {},
  owner?: string,
): T | undefined {
  if (!canGenerate()) return undefined;
  // The number keeps V8 from answering with the code and feedback of an equal source.
  const make = () =>
    new Function(...Object.keys(scope), `'use strict';${source}\n//${compiled++}`)(...Object.values(scope));
  if (owner === undefined) return make();
  const key = owner + source;
  const result = kept.get(key) ?? make();
  kept.delete(key);
  kept.set(key, result);
  if (kept.size > KEPT) kept.delete(kept.keys().next().value as string);
  return result;
}
