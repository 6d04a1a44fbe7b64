import { MillraceError } from '../errors.js';
import { currentOrigin } from '../lineage/origin.js';
import { HashPartitioner, MAX_PARTITIONS, Partitioner } from '../lineage/partitioners.js';
import { parseBytes } from '../storage/byte-size.js';

/** What an argument or option must be. */
export interface Rule {
  readonly expected: string;
  test(value: unknown): boolean;
}

export const rule = (expected: string, test: Rule['test']): Rule => ({ expected, test });

export const integer = (min: number, max = Number.MAX_SAFE_INTEGER): Rule =>
  rule(
    max === Number.MAX_SAFE_INTEGER ? `an integer of at least ${min}` : `an integer from ${min} to ${max}`,
    (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  );

export const oneOf = (...choices: readonly unknown[]): Rule =>
  rule(`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value));

export const FUNCTION = rule('a function', (value) => typeof value === 'function');
export const BOOLEAN = rule('true or false', (value) => typeof value === 'boolean');
export const STRING = rule('a string', (value) => typeof value === 'string');
export const FINITE = rule('a finite number', Number.isFinite);
export const FRACTION = rule('a number from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1);
export const MILLISECONDS = rule('a number of milliseconds', (value) => typeof value === 'number' && value >= 0);
export const BYTES = rule("bytes, or a size such as '256MB'", (value) => parseBytes(value) !== undefined);
export const SIGNAL = rule('an AbortSignal', (value) => typeof (value as AbortSignal)?.throwIfAborted === 'function');
export const PARTITION_COUNT = integer(1, MAX_PARTITIONS);
export const PARTITIONS = rule(
  `${PARTITION_COUNT.expected}, or a partitioner`,
  (value) => PARTITION_COUNT.test(value) || value instanceof Partitioner,
);

/** Gives `value` back if it follows the rule. `what` names it, as in "The callback". */
export function check<T>(what: string, value: T, { expected, test }: Rule, method = currentOrigin().name): T {
  if (test(value)) return value;
  throw new MillraceError('INVALID_ARGUMENT', `${what} of ${method} must be ${expected}, not ${show(value)}.`);
}

export function callback<T>(fn: T): T {
  return check('The callback', fn, FUNCTION);
}

/** Checks a last argument. Where there is a `partitions` rule, a bare number or partitioner stands for that option. */
export function checkOptions<T extends object>(
  given: T | number | Partitioner | undefined,
  rules: { readonly [Name in keyof T]-?: Rule },
  method = currentOrigin().name,
): T {
  if (given === undefined) return {} as T;
  const bare = 'partitions' in rules && (typeof given === 'number' || given instanceof Partitioner);
  const options = check('The options', bare ? { partitions: given } : given, OPTIONS, method);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules).join(', ');
      throw new MillraceError('INVALID_ARGUMENT', `${method} has no option ${show(name)}. Its options are ${known}.`);
    }
    if (value !== undefined) check(`The option ${name}`, value, rules[name as keyof T], method);
  }
  return options as T;
}

// A bare AbortSignal or array has no options in it, and would be ignored.
export const OPTIONS = rule('an object', (value) => Object.prototype.toString.call(value) === '[object Object]');

export function toPartitioner(partitions: number | Partitioner | undefined): Partitioner | undefined {
  return typeof partitions === 'number' ? new HashPartitioner(partitions) : partitions;
}

function show(value: unknown): string {
  if (typeof value === 'string') return `'${value.length > 60 ? `${value.slice(0, 60)}…` : value}'`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Promise) return 'a promise. Await it first';
  return Array.isArray(value) ? 'an array' : 'an object';
}
