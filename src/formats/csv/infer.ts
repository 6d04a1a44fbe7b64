import { Problem } from '../text/bad-rows.js';
import { parseDate } from './dates.js';
import type { Layout } from './layout.js';
import { parseNumber } from './numbers.js';
import type { ColumnType } from './options.js';

// The types that a column may still have, as bits. Partitions are combined with `&`.
const NUMBER = 1;
const BOOLEAN = 2;
const DATE = 4;
export const ANY_TYPE = NUMBER | BOOLEAN | DATE;

/** No leading zero or plus, no long id, and no bare exponent, since `2310009E13` is more often a code. */
const SAFE_NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:[.,]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?$/;
/** Nothing finer than the millisecond that a `Date` holds. */
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,3}0*)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const ISO_STYLE = { order: undefined, shortYears: false };

/** Those of `types` that hold `text` with nothing lost. */
export function narrowTypes(types: number, field: string, { numbers, nullValues }: Layout): number {
  const text = field.trim();
  if (text === '' || nullValues.has(text)) return types;
  if (types & NUMBER && SAFE_NUMBER.test(text)) {
    const otherMark = numbers.mark === ',' ? '.' : ',';
    const fits = text.length <= 17 || text.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '').length <= 17;
    return fits && !text.includes(otherMark) && !(parseNumber(text, numbers) instanceof Problem) ? NUMBER : 0;
  }
  if (types & BOOLEAN && /^(?:true|false)$/i.test(text)) return BOOLEAN;
  return types & DATE && ISO_DATE.test(text) && parseDate(text, ISO_STYLE) instanceof Date ? DATE : 0;
}

export function inferredType(types: number): ColumnType {
  return types === NUMBER ? 'number' : types === BOOLEAN ? 'boolean' : types === DATE ? 'date' : 'string';
}
