import { Refusal } from '../../io/damage.js';
import { scaleDecimal, toNanos } from '../../schema/logical-values.js';
import { describe, isRecord } from '../../schema/stored-values.js';
import { boundsOf, type Key, textBound } from './bounds.js';
import { type Conversion, conversionOf, unscaled } from './conversion.js';
import type { LeafChunk } from './footer.js';
import type { Where } from './options.js';
import type { Leaf } from './schema.js';

export interface ColumnFilter {
  /** Turns the column's stored values into keys, which compare exactly whatever form the rows give them in. */
  readonly conversion: Conversion;
  test(key: unknown): boolean;
  /** False only if the statistics prove that no row passes. */
  mayPass(chunk: LeafChunk, rows: number): boolean;
}

interface Check {
  test(key: Key | null): boolean;
  mayPass(min: Key, max: Key): boolean;
}

interface KeyForm {
  readonly convert: Conversion['convert'];
  readonly expected: string;
  operand(value: unknown): Key | undefined;
}

function keyForm(leaf: Leaf): KeyForm | undefined {
  const { meaning, type } = leaf;
  const { convert } = conversionOf(leaf, { timestamps: 'bigint' });
  if (meaning.kind === 'decimal') {
    // Doubling leaves an odd key for an operand that lies between two stored values.
    const operand = (value: unknown) => {
      const scaled = scaleDecimal(value, meaning.scale);
      return scaled && scaled.unscaled * 2n + (scaled.exact ? 0n : 1n);
    };
    return { convert: (stored) => BigInt(unscaled(stored)) * 2n, expected: 'a number or a decimal string', operand };
  }
  if (meaning.kind === 'date' || meaning.kind === 'timestamp') {
    return { convert, expected: 'a Date, an ISO 8601 string with a zone, or nanoseconds', operand: toNanos };
  }
  if (meaning.kind === 'string' || meaning.kind === 'uuid') {
    return { convert, expected: 'a string', operand: (value) => (typeof value === 'string' ? value : undefined) };
  }
  if (type === 'BOOLEAN') {
    return { convert, expected: 'a boolean', operand: (value) => (typeof value === 'boolean' ? value : undefined) };
  }
  if (type.endsWith('BYTE_ARRAY') && meaning.kind !== 'float16') return undefined;
  // An operand takes the column's own type where it can, so that `===` and sets find it.
  const operand = (value: unknown) => {
    if (typeof value === 'number') return type === 'INT64' && Number.isInteger(value) ? BigInt(value) : value;
    if (typeof value !== 'bigint') return undefined;
    const number = Number(value);
    return type !== 'INT64' && Number.isFinite(number) && BigInt(number) === value ? number : value;
  };
  return { convert, expected: 'a number or a bigint', operand };
}

/** Tests an operand against the bounds, unless it is a string that they cannot judge. */
function byBounds(operand: Key | null, test: (bound: Key, min: Key, max: Key) => boolean): Check['mayPass'] {
  if (operand === null) return () => false;
  const bound = typeof operand === 'string' ? textBound(operand) : operand;
  return (min, max) => bound === undefined || test(bound, min, max);
}

const between = (value: Key, min: Key, max: Key) => min <= value && value <= max;

function check(operator: string, given: unknown, leaf: Leaf, form: KeyForm): Check {
  const invalid = (text: string) => new Refusal('INVALID_ARGUMENT', `\`where\` on column "${leaf.path}" ${text}.`);
  const toKey = (value: unknown): Key => {
    const key = form.operand(value);
    if (key === undefined || Number.isNaN(key)) throw invalid(`needs ${form.expected}, not ${describe(value)}`);
    return key;
  };
  const toKeyOrNull = (value: unknown) => (value === null ? null : toKey(value));
  if (operator === 'in') {
    if (!Array.isArray(given)) throw invalid('needs an array for `in`');
    const keys = new Set(given.map(toKeyOrNull));
    const bounds = [...keys].map((key) => byBounds(key, between));
    return { test: (key) => keys.has(key), mayPass: (min, max) => bounds.some((holds) => holds(min, max)) };
  }
  if (operator === 'eq' || operator === 'ne') {
    const operand = toKeyOrNull(given);
    if (operator === 'eq') return { test: (key) => key === operand, mayPass: byBounds(operand, between) };
    // Bounds leave out NaN, and those of strings may be cut short, so they cannot show that all values are equal.
    return { test: (key) => key !== operand, mayPass: () => true };
  }
  const ordered = (holds: (key: Key, operand: Key) => boolean, side: 'min' | 'max'): Check => {
    const operand = toKey(given);
    const mayPass = byBounds(operand, (bound, min, max) => holds(side === 'min' ? min : max, bound));
    return { test: (key) => key !== null && holds(key, operand), mayPass };
  };
  if (operator === 'lt') return ordered((key, operand) => key < operand, 'min');
  if (operator === 'lte') return ordered((key, operand) => key <= operand, 'min');
  if (operator === 'gt') return ordered((key, operand) => key > operand, 'max');
  if (operator === 'gte') return ordered((key, operand) => key >= operand, 'max');
  throw invalid(`has no comparison "${operator}": use eq, ne, lt, lte, gt, gte or in`);
}

export function columnFilter(leaf: Leaf, condition: Where[string]): ColumnFilter {
  const form = keyForm(leaf);
  if (!form) throw new Refusal('INVALID_ARGUMENT', `\`where\` cannot compare the bytes of column "${leaf.path}".`);
  const comparisons = isRecord(condition) ? Object.entries(condition) : [['eq', condition] as const];
  const checks = comparisons.map(([operator, given]) => check(operator, given, leaf, form));
  const test = checks.length === 1 ? checks[0].test : (key: Key | null) => checks.every((one) => one.test(key));
  return {
    conversion: { convert: form.convert },
    test,
    mayPass(chunk, rows) {
      if (leaf.defined > 0 && chunk.nulls !== 0 && test(null)) return true;
      if (chunk.nulls === rows) return false;
      const bounds = boundsOf(chunk, leaf, form.convert);
      return !bounds || checks.every((one) => one.mayPass(...bounds));
    },
  };
}
