// V8 takes a hundred times as long to compare a date as a number. So a constant date that a callback only compares, or
// does arithmetic with, travels as its milliseconds, which is what those operators would turn it into.

import type { Located } from './syntax.js';
import type { Use } from './use.js';

/** Any other text is read in the time zone of whoever reads it. */
const UTC_DATE = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[-+]\d\d:\d\d))?$/;
const SETTER = /set(UTC)?(Time|FullYear|Year|Month|Date|Hours|Minutes|Seconds|Milliseconds)\b/;

export function isUsedAsNumber({ parent }: Located): boolean {
  if (parent?.type === 'UnaryExpression') return parent.operator === '+' || parent.operator === '-';
  return parent?.type === 'BinaryExpression' && /^([-*/%]|[<>]=?)$/.test(parent.operator);
}

export function isPlainDate(value: unknown): value is Date {
  return (
    value instanceof Date && Object.getPrototypeOf(value) === Date.prototype && Reflect.ownKeys(value).length === 0
  );
}

/** Whether a value is a date that is used only as a number, or a read-only way to one. */
export function hasNumericDate(value: unknown, { numeric, members }: Use): boolean {
  if (members.size === 0) return numeric === true && isPlainDate(value);
  if (typeof value !== 'object' || value === null || [...members.values()].some(({ written }) => written)) return false;
  return [...members].some(([key, use]) => hasNumericDate(Object.getOwnPropertyDescriptor(value, key)?.value, use));
}

export function maySetDates(code: string): boolean {
  return SETTER.test(code);
}

/** For `new Date('2024-01-31')` that is used as a number: that number, as text of the same length. */
export function foldedDate(node: Located, text: string): string | undefined {
  if (node.type !== 'NewExpression' || node.arguments.length !== 1 || !isUsedAsNumber(node)) return undefined;
  const [argument] = node.arguments;
  const given =
    argument.type === 'Literal'
      ? argument.value
      : argument.type === 'TemplateLiteral' && argument.quasis.length === 1 && argument.quasis[0].value.cooked;
  if (typeof given !== 'string' || !UTC_DATE.test(given) || text.slice(node.start, node.end).includes('\n'))
    return undefined;
  const time = Date.parse(given);
  // A minus sign could merge with the operator before it.
  return time >= 0 ? String(time).padEnd(node.end - node.start) : undefined;
}
