import { Problem } from '../text/bad-rows.js';
import { parseDate } from './dates.js';
import type { Layout } from './layout.js';
import { parseNumber } from './numbers.js';
import type { ColumnType } from './options.js';
import { Tokens } from './tokens.js';

// The types that a column may still have, as bits. Partitions are combined with `&`. The kernel has them too.
const NUMBER = 1;
const BOOLEAN = 2;
const DATE = 4;
export const ANY_TYPE = NUMBER | BOOLEAN | DATE;

/** No leading zero or plus, no long id, and no bare exponent, since `2310009E13` is more often a code. */
const SAFE_NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:[.,]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?$/;
/** Nothing finer than the millisecond that a `Date` holds. */
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,3}0*)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const ISO_STYLE = { order: undefined, shortYears: false };

/** Narrows the types of some columns by what a scanner on a `bulkPath` gives. */
export function narrowColumns(types: Map<string, number>, given: unknown, layout: Layout): void {
  if (!(given instanceof Tokens)) {
    const row = given as Record<string, string>;
    for (const [name, before] of types) if (before !== 0) types.set(name, narrowTypes(before, row[name], layout));
    return;
  }
  const { kernel, dictionaries, mark } = given;
  const end = given.usualEnd();
  for (const field of layout.fields) {
    let left = types.get(field.name);
    if (!left) continue;
    for (let record = given.next; left !== 0; record++) {
      record = kernel.findDoubt(field.position, record, end, left, dictionaries.nulls, mark);
      if (record === end) break;
      left = narrowTypes(left, given.textAt(record, field), layout);
    }
    types.set(field.name, left);
  }
  given.next = end;
}

/** Those of `types` that hold `text` with nothing lost. */
function narrowTypes(types: number, field: string, { numbers, nullValues }: Layout): number {
  const text = field.trim();
  if (text === '' || nullValues.has(text)) return types;
  if (types & NUMBER && SAFE_NUMBER.test(text)) {
    const otherMark = numbers.mark === ',' ? '.' : ',';
    const fits = text.length <= 17 || text.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '').length <= 17;
    return fits && !text.includes(otherMark) && !(parseNumber(text, numbers) instanceof Problem) ? NUMBER : 0;
  }
  if (types & BOOLEAN && /^(?:true|false)$/i.test(text)) return BOOLEAN;
  return types & DATE && ISO_DATE.test(text) && !(parseDate(text, ISO_STYLE) instanceof Problem) ? DATE : 0;
}

export function inferredType(types: number): ColumnType {
  return types === NUMBER ? 'number' : types === BOOLEAN ? 'boolean' : types === DATE ? 'date' : 'string';
}
