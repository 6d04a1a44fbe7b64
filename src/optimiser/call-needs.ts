// What the language's own functions and methods need of what they are given.

import { DATE_GETTERS } from '../codec/date-view.js';
import { arrayOf, itemNeed, type Need, SHAPE, union } from '../schema/need.js';

/** What a function needs of the argument at an index. */
export type ArgumentNeeds = (index: number) => Need;

export const WHOLE_ARGUMENTS: ArgumentNeeds = () => 'all';

/** For a value that is iterated, or indexed by what varies. */
export function each(items: Need): Need {
  return items === 'all' ? 'all' : arrayOf(items);
}

/** `path` is such as `Math.round`. */
export function globalNeeds(path: string): ArgumentNeeds {
  if (/^(Number|isNaN|isFinite|Math\.\w+)$/.test(path)) return () => 'number';
  if (path === 'Boolean') return () => 'truth';
  return path === 'Array.isArray' ? () => SHAPE : WHOLE_ARGUMENTS;
}

/** Whether the method's first argument is a callback, whose own needs `receiverNeed` then goes by. */
export function takesCallback(method: string): boolean {
  return /^(forEach|some|every|map|flatMap|filter|find(Last)?(Index)?|reduce(Right)?|sort|toSorted)$/.test(method);
}

/**
 * What a method call needs of its receiver. The methods are taken to be those of arrays and dates, which is safe: these
 * needs leave any other receiver whole. A callback's result is always needed whole, as such a receiver may be given it.
 */
export function receiverNeed(method: string, result: Need, callback: ArgumentNeeds, argumentCount: number): Need {
  const visiting = (items: Need): Need => union(each(union(callback(0), items)), callback(2));
  switch (method) {
    case 'forEach':
    case 'some':
    case 'every':
    case 'map':
    case 'flatMap':
    case 'findIndex':
    case 'findLastIndex':
      return visiting('none');
    case 'filter':
      return visiting(itemNeed(result));
    case 'find':
    case 'findLast':
      return visiting(result);
    case 'reduce':
    case 'reduceRight': {
      const first = argumentCount > 1 ? 'none' : union(callback(0), result);
      return union(each(union(callback(1), first)), callback(3));
    }
    case 'sort':
    case 'toSorted':
      // Sorting looks for undefined before it compares.
      return each([callback(0), callback(1), 'nullness' as const].reduce(union, itemNeed(result)));
    case 'slice':
    case 'reverse':
    case 'toReversed':
      return each(itemNeed(result));
    case 'at':
      return each(result);
    // Of the rows of a partition or group.
    case 'batches':
      return each(itemNeed(itemNeed(result)));
    default:
      return method === 'valueOf' || DATE_GETTERS.includes(method) ? 'getters' : 'all';
  }
}
