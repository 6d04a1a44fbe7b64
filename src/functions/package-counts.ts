import { factsOf } from './function-facts.js';
import { sourceOf } from './members.js';
import type { Notice } from './scope-reader.js';

/** A longer function does more than number things, and its count is most likely for its own use. */
const MAX_SOURCE = 300;
/** An id that has one of these in it differs between workers anyway. */
const MIXES = /Date|random|crypto|hrtime|performance/i;

/** Whether a package's function gives out the next number of a count, as lodash's `uniqueId` does. */
export function counts(fn: object): boolean {
  const source = sourceOf(fn);
  if (source.length > MAX_SOURCE || !source.includes('++') || MIXES.test(source)) return false;
  const used = [...source.matchAll(/(?:[=(+>]|\$\{|return)\s*(?:\+\+([\w$]+)|([\w$]+)\+\+)/g)];
  const { analysis } = factsOf(fn, undefined);
  return used.some(([, before, after]) => analysis?.free.get(before ?? after)?.assigned !== undefined);
}

export function repeatedCounts(name: string): Notice {
  const message = `A callback calls ${name}, which counts in each worker for itself, so its results repeat. Use zipWithIndex(), zipWithUniqueId() or crypto.randomUUID().`;
  return { code: 'LOST_MUTATION', message, site: undefined };
}
