import { isBuiltInGlobal } from '../../functions/globals.js';
import { isNative, sourceOf } from '../../functions/members.js';
import type { BundleCode, Copied, Notice, Reach, ScopeReader } from '../../functions/scope-reader.js';
import type { Use } from '../../functions/use.js';

/** Those that answers come from. Test runners replace timers and the console, which changes none. */
const WATCHED = /^(fetch|Date|Math|JSON|Intl|Number|String|Object|Array|parseInt|parseFloat)$/;

/** The built-in functions that callbacks use and that the driver has replaced, as a test does with `fetch`. */
export function replacedGlobals(bundle: BundleCode, setup: Reach | undefined, reader: ScopeReader): Notice[] {
  const used = bundle.copied.flatMap(globalsOf);
  const written = new Set(used.filter(([, , use]) => use.written).map(([path]) => path));
  const notices = new Map<string, Notice>();
  for (const [path, value] of used) {
    if (typeof value !== 'function' || notices.has(path) || written.has(path) || isOriginal(value, reader)) continue;
    const name = new RegExp(`\\b${path.split('.').at(-1)?.replace(/\W/g, '\\$&')}\\b`);
    if (setup?.sources.some((source) => name.test(source))) continue;
    const message =
      `A callback uses ${path}, which was replaced on this thread only. Workers still have the built-in one. ` +
      `Replace it in setup too: createContext({ setup: () => { globalThis.${path} = …; } }).`;
    notices.set(path, { message, site: siteOf(value, reader) });
  }
  return [...notices.values()];
}

function globalsOf({ analysis, inspection }: Copied): [path: string, value: unknown, use: Use][] {
  const outer = [...analysis.free].flatMap(([name, { use }]): [string, Use][] => {
    if (inspection?.scopes.some((scope) => Object.hasOwn(scope, name))) return [];
    return name === 'globalThis' || name === 'global' ? [...use.members] : [[name, use]];
  });
  return outer.flatMap(([name, use]) => {
    if (!WATCHED.test(name) || !isBuiltInGlobal(name)) return [];
    const value = Reflect.get(globalThis, name);
    const members = [...use.members].map(([key, member]): [string, unknown, Use] => [
      `${name}.${key}`,
      value?.[key],
      member,
    ]);
    return [[name, value, use], ...members];
  });
}

/** Node writes `fetch` in JavaScript. Its text spares the search for its file. */
function isOriginal(fn: object, reader: ScopeReader): boolean {
  if (isNative(fn) || /lazyUndici\(\)|internal\/deps\/undici/.test(sourceOf(fn))) return true;
  return reader.inspect(fn)?.file()?.startsWith('node:') === true;
}

const sites = new WeakMap<object, Notice['site']>();

function siteOf(fn: object, reader: ScopeReader): Notice['site'] {
  if (!sites.has(fn)) sites.set(fn, reader.isPackaged(reader.inspect(fn)) ? undefined : reader.locate(fn, 1, 1));
  return sites.get(fn);
}
