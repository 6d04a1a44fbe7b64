import { counts, repeatedCounts } from '../../functions/package-counts.js';
import type { BundleCode, Notice, ScopeReader } from '../../functions/scope-reader.js';
import type { Use } from '../../functions/use.js';

/** The packages' functions that callbacks call, and that give out the next number of a count, as lodash's `uniqueId` does. */
export function packageCounters({ copied, modules }: BundleCode, reader: ScopeReader): Notice[] {
  if (modules.length === 0) return [];
  const counters = (value: unknown, { members }: Use): { readonly name: string }[] => {
    if (Object(value) !== value || reader.isProxy(value as object)) return [];
    if (typeof value === 'function' && counts(value) && reader.exportOf(value)) return [value];
    return [...members].flatMap(([key, member]) => counters(Reflect.get(value as object, key), member));
  };
  const names = new Set<string>();
  for (const { analysis, inspection } of copied) {
    const found = [...analysis.free].flatMap(([name, { use }]) => {
      const scope = inspection?.scopes.find((variables) => Object.hasOwn(variables, name));
      return scope ? counters(Reflect.get(scope, name), use) : [];
    });
    if (found.length > 0 && !reader.isPackaged(inspection)) for (const { name } of found) names.add(name);
  }
  return [...names].map(repeatedCounts);
}
