// Tests of the values that a file's path gives, by which the file can be left unread.

import { MillraceError } from '../../errors.js';
import type { Comparison } from '../../schema/demand.js';
import { toNanos } from '../../schema/logical-values.js';
import { describe, isRecord } from '../../schema/stored-values.js';
import type { PartitionType, PartitionValue } from './values.js';

type Key = string | number | bigint | boolean;

const ORDERED: Readonly<Record<string, (a: Key, b: Key) => boolean>> = {
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
};
const NAMES = { '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' } as const;

/** As JavaScript compares them, null and dates included. */
export function passes(value: PartitionValue, { operator, value: operand }: Comparison): boolean {
  return operator === '===' ? value === operand : ORDERED[NAMES[operator]](value as Key, operand);
}

/** Whether a filter's comparison is false for every value of the type, so that it must be a mistake. */
export function neverHolds(type: PartitionType, { operator, value }: Comparison): boolean {
  if (type === 'null') return false;
  if (operator === '===') return typeof value !== type;
  return type !== 'string' && typeof value === 'string' && Number.isNaN(Number(value));
}

/** One column's condition in the option `where`. */
export function whereTest(name: string, type: PartitionType, condition: unknown): (value: PartitionValue) => boolean {
  const invalid = (text: string) => new MillraceError('INVALID_ARGUMENT', `\`where\` on column "${name}" ${text}.`);
  const keyOf = (value: unknown): Key => {
    const isNumeric = typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value));
    const fits = type === 'null' || (type === 'number' || type === 'bigint' ? isNumeric : typeof value === type);
    const key = type === 'date' ? toNanos(value) : fits ? (value as Key) : undefined;
    if (key !== undefined) return key;
    throw invalid(
      `needs a ${type}, as its directories have, not ${describe(value)}. The option hive sets its type, as in { hive: { ${name}: 'string' } }`,
    );
  };
  const equals = (operand: unknown) => {
    if (operand === null) return (key: Key | null) => key === null;
    const wanted = keyOf(operand);
    return (key: Key | null) => key !== null && key <= wanted && key >= wanted;
  };
  const checks = Object.entries(isRecord(condition) ? condition : { eq: condition }).map(([operator, operand]) => {
    if (operator === 'in' && !Array.isArray(operand)) throw invalid('needs an array for `in`');
    if (operator === 'in' || operator === 'eq' || operator === 'ne') {
      const tests = (operator === 'in' ? (operand as unknown[]) : [operand]).map(equals);
      return (key: Key | null) => tests.some((test) => test(key)) !== (operator === 'ne');
    }
    if (!Object.hasOwn(ORDERED, operator))
      throw invalid(`has no comparison "${operator}": use eq, ne, lt, lte, gt, gte or in`);
    const bound = keyOf(operand);
    return (key: Key | null) => key !== null && ORDERED[operator](key, bound);
  });
  return (value) => {
    const key = value instanceof Date ? (toNanos(value) as bigint) : value;
    return checks.every((check) => check(key));
  };
}

export interface Judging {
  readonly names: readonly string[];
  readonly values: readonly (readonly PartitionValue[])[];
}

/**
 * For each list of values: whether `filter` drops every row that has them. It is shown a row of just those fields, and
 * its answer counts only if it looked at nothing else.
 */
export function rejections(filter: (row: unknown) => unknown, { names, values }: Judging): boolean[] {
  return values.map((own) => {
    let lookedFurther = false;
    const stop = (): never => {
      lookedFurther = true;
      throw undefined;
    };
    const get = (_: object, name: string | symbol) =>
      names.includes(name as string) ? own[names.indexOf(name as string)] : stop();
    const row = new Proxy({}, { get, has: stop, ownKeys: stop, getOwnPropertyDescriptor: stop, getPrototypeOf: stop });
    try {
      const verdict = filter(row);
      // An async filter has its say later, on the rows themselves.
      if (verdict instanceof Promise) verdict.catch(() => {});
      return !verdict && !lookedFurther;
    } catch {
      return false;
    }
  });
}
