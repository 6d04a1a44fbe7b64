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
  const names = new Set<string>();
  const visit = (name: string, value: unknown, { called, members }: Use): void => {
    if (Object(value) !== value || reader.isProxy(value as object)) return;
    if (called && typeof value === 'function' && counts(value) && reader.exportOf(value)) names.add(name);
    for (const [key, member] of members) visit(key, Reflect.get(value as object, key), member);
  };
  for (const { analysis, inspection } of copied) {
    const calls = [...analysis.free].flatMap(([name, { use }]) => {
      const scope = inspection?.scopes.find((variables) => Object.hasOwn(variables, name));
      return scope && mayCall(use) ? [[name, Reflect.get(scope, name), use] as const] : [];
    });
    if (calls.length > 0 && !reader.isPackaged(inspection)) for (const call of calls) visit(...call);
  }
  return [...names].map((name) => ({
    code: 'LOST_MUTATION',
    message: `A callback calls ${name}, which counts in each worker for itself, so its results repeat. Use zipWithIndex(), zipWithUniqueId() or crypto.randomUUID().`,
    site: undefined,
  }));
}

function mayCall({ called, members }: Use): boolean {
  return called === true || [...members.values()].some(mayCall);
}

function counts(fn: object): boolean {
  const source = sourceOf(fn);
  if (source.length > MAX_SOURCE || !source.includes('++') || MIXES.test(source)) return false;
  const used = [...source.matchAll(/(?:[=(+>]|\$\{|return)\s*(?:\+\+([\w$]+)|([\w$]+)\+\+)/g)];
  const { analysis } = factsOf(fn, undefined);
  return used.some(([, before, after]) => analysis?.free.get(before ?? after)?.assigned !== undefined);
}
