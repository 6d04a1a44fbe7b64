import { factsOf } from '../../functions/function-facts.js';
import { sourceOf } from '../../functions/members.js';
import type { BundleCode, Notice, ScopeReader } from '../../functions/scope-reader.js';
import type { Use } from '../../functions/use.js';

/** A longer function does more than number things, and its count is most likely for its own use. */
const MAX_SOURCE = 300;
/** An id that has one of these in it differs between workers anyway. */
const MIXES = /Date|random|crypto|hrtime|performance/i;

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
  return [...names].map((name) => ({
    code: 'LOST_MUTATION',
    message: `A callback calls ${name}, which counts in each worker for itself, so its results repeat. Use zipWithIndex(), zipWithUniqueId() or crypto.randomUUID().`,
    site: undefined,
  }));
}

function counts(fn: object): boolean {
  const source = sourceOf(fn);
  if (source.length > MAX_SOURCE || !source.includes('++') || MIXES.test(source)) return false;
  const used = [...source.matchAll(/(?:[=(+>]|\$\{|return)\s*(?:\+\+([\w$]+)|([\w$]+)\+\+)/g)];
  const { analysis } = factsOf(fn, undefined);
  return used.some(([, before, after]) => analysis?.free.get(before ?? after)?.assigned !== undefined);
}
