import fc from 'fast-check';
import { DateView } from '../../src/codec/date-view.js';
import { dateForm, itemNeed, type Need, neededFields, parts } from '../../src/schema/need.js';

/** Any need over fields with these names. */
export function needs(names: readonly string[], depth = 3): fc.Arbitrary<Need> {
  const simple = fc.constantFrom<Need>('none', 'nullness', 'truth', 'number', 'getters', 'all');
  if (depth === 0) return simple;
  const inner = needs(names, depth - 1);
  const fields = fc.array(fc.tuple(fc.constantFrom(...names), inner), { maxLength: 5 });
  return fc.oneof(
    simple,
    { arbitrary: fields.map((chosen) => parts(chosen)), weight: 4 },
    fc.tuple(fields, inner).map(([chosen, items]) => parts(chosen, items)),
  );
}

/** What a job with this need can tell of a value. A spread tells a missing field from an undefined one. */
export function seen(value: unknown, need: Need): unknown {
  if (need === 'none') return undefined;
  if (need === 'nullness') return value === null || value === undefined;
  if (value instanceof DateView && dateForm(need) !== 'view') return 'a view that the need does not allow';
  if (need === 'truth') return Boolean(value);
  if (value instanceof Date || value instanceof DateView) {
    return need === 'number' ? +value : ['date', value.getTime()];
  }
  if (Array.isArray(value)) return value.map((item, index) => seen(item, itemNeed(need, index)));
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const fields = neededFields(need) ?? Object.keys(value).map((name): [string, Need] => [name, 'all']);
  return {
    fields: [...fields].map(([name, each]) => (Object.hasOwn(value, name) ? [name, seen(value[name], each)] : name)),
  };
}
