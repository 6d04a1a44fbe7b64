// Built-in globals are not enumerable, but for these. Others that are, such as a window's `name` and `stop`, are far
// more likely a variable that the user forgot to capture.
const ENUMERABLE = new Set(
  `atob btoa caches clearImmediate clearInterval clearTimeout createImageBitmap crossOriginIsolated crypto fetch gc global
  importScripts indexedDB navigator performance queueMicrotask reportError self setImmediate setInterval setTimeout
  structuredClone`.split(/\s+/),
);
const LANGUAGE =
  `Array ArrayBuffer Atomics BigInt Boolean DataView Date Error Function Intl Iterator JSON Map Math Number Object Promise
  Reflect RegExp Set String Symbol WeakMap WeakSet console`.split(/\s+/);

let paths: Map<unknown, readonly string[]> | undefined;

/** Whether a worker has a global of this name that means the same. */
export function isBuiltInGlobal(name: string): boolean {
  return ENUMERABLE.has(name) || Object.getOwnPropertyDescriptor(globalThis, name)?.enumerable === false;
}

/** Where a built-in such as `Math.sqrt` or `Symbol.iterator` is found from the global object. */
export function globalPath(value: object | symbol): readonly string[] | undefined {
  paths ??= indexLanguage();
  const known = paths.get(value);
  if (known || typeof value === 'symbol') return known;
  // By name, as reading every global would make Node load all that it has put off.
  const named = typeof value === 'function' ? Object.getOwnPropertyDescriptor(value, 'name')?.value : undefined;
  const name = named ?? Object.prototype.toString.call(value).slice(8, -1).toLowerCase();
  return isBuiltInGlobal(name) && Reflect.get(globalThis, name) === value ? [name] : undefined;
}

function indexLanguage(): Map<unknown, readonly string[]> {
  const found = new Map<unknown, readonly string[]>([[globalThis, []]]);
  const add = (value: unknown, path: readonly string[]): void => {
    if ((Object(value) !== value && typeof value !== 'symbol') || found.has(value)) return;
    found.set(value, path);
    if (path.length > 1 && path.at(-1) !== 'prototype') return;
    for (const key of Object.getOwnPropertyNames(value)) {
      if (key !== 'constructor') add(Object.getOwnPropertyDescriptor(value, key)?.value, [...path, key]);
    }
  };
  for (const name of LANGUAGE) add(Reflect.get(globalThis, name), [name]);
  return found;
}

/** How to make again a built-in object that hides its state but can describe it. */
export function constructionOf(value: object): { path: string[]; args: unknown[] } | undefined {
  const type = Object.getPrototypeOf(value)?.constructor;
  const name = type?.name as string;
  if (/^(URL|URLSearchParams|TextEncoder|TextDecoder)$/.test(name) && Reflect.get(globalThis, name) === type) {
    const { encoding, fatal, ignoreBOM } = value as TextDecoder;
    return { path: [name], args: name === 'TextDecoder' ? [encoding, { fatal, ignoreBOM }] : [String(value)] };
  }
  if (!type || Reflect.get(Intl, name) !== type || !('resolvedOptions' in value)) return undefined;
  const options = (value as Intl.Collator).resolvedOptions();
  const again = new type(options.locale, options).resolvedOptions();
  const same = JSON.stringify(again) === JSON.stringify(options);
  return same ? { path: ['Intl', name], args: [options.locale, options] } : undefined;
}
