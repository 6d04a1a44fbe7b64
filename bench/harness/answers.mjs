/** Sums of floats differ in their last digits with the order of addition. */
const TOLERANCE = 1e-9;

/**
 * Whether two answers are the same. Lists of keyed pairs may come in any order; lists of objects may not.
 * @param {any} a
 * @param {any} b
 * @returns {boolean}
 */
export function agree(a, b) {
  if (typeof a === 'number' && typeof b === 'number') {
    return Number.isInteger(a) && Number.isInteger(b) ? a === b : Math.abs(a - b) <= TOLERANCE * Math.abs(a);
  }
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (a instanceof Date || b instanceof Date)
    return a instanceof Date && b instanceof Date && a.getTime() === b.getTime();
  if (!Array.isArray(a) || !Array.isArray(b)) {
    const names = Object.keys(a);
    return names.join() === Object.keys(b).join() && names.every((name) => agree(a[name], b[name]));
  }
  const others = inKeyOrder(b);
  return a.length === b.length && inKeyOrder(a).every((item, i) => agree(item, others[i]));
}

/** @param {any[]} items */
function inKeyOrder(items) {
  const keyed = items.every((item) => Array.isArray(item) && typeof item[0] === 'string');
  return keyed ? items.toSorted((a, b) => (a[0] < b[0] ? -1 : 1)) : items;
}
