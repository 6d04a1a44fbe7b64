import type { Column } from './columns.js';
import { type Filter, needsValue, type Test } from './query.js';
import { literal } from './syntax.js';

const DAY_MS = 86_400_000;
const SIGNS: Partial<Record<Test, string>> = { eq: '===', ne: '!==', gt: '>', gte: '>=', lt: '<', lte: '<=' };

/** What is wrong with a filter's value, if anything. */
export function faultOf({ test, value }: Filter, { name, type }: Column): string | undefined {
  const text = value.trim();
  if (!needsValue(test) || value === '') return undefined;
  const needs = (what: string): string => `The filter on ${name} needs ${what}, not “${value}”.`;
  if (type === 'number' && !(text && Number.isFinite(Number(text)))) return needs('a number such as 12.5');
  if (type === 'bigint' && !/^[+-]?\d+$/.test(text)) return needs('a whole number');
  if (type === 'boolean' && text !== 'true' && text !== 'false') return needs('true or false');
  if (type === 'date' && !(/^\d{4}-\d\d-\d\d$/.test(text) && Number.isFinite(Date.parse(text)))) return needs('a date');
  return undefined;
}

/** The code that tests `cell`. Undefined while the filter has no usable value. */
export function conditionOf(filter: Filter, column: Column, cell: string): string | undefined {
  const { test, value } = filter;
  const { type } = column;
  if (!needsValue(test)) return `(${cell} ?? '') ${test === 'empty' ? '===' : '!=='} ''`;
  if (value === '' || faultOf(filter, column)) return undefined;
  if (type === 'boolean') return `${cell} === ${value.trim()}`;
  if (type === 'text' || type === 'mixed') {
    const text = `String(${cell} ?? '')`;
    if (test === 'contains') return `${text}.toLowerCase().includes(${literal(value.toLowerCase())})`;
    if (test === 'starts') return `${text}.toLowerCase().startsWith(${literal(value.toLowerCase())})`;
    return `${text} ${SIGNS[test]} ${literal(value)}`;
  }
  // A null compares as 0, so it is ruled out first.
  const present = `${cell} != null`;
  if (type === 'date') {
    const day = Date.parse(value.trim());
    const from = `${present} && ${cell}.getTime() ${test === 'lt' ? '<' : '>='} ${day} /* ${value.trim()} */`;
    return test === 'eq' ? `${from} && ${cell}.getTime() < ${day + DAY_MS}` : from;
  }
  const comparison = `${cell} ${SIGNS[test]} ${type === 'bigint' ? `${BigInt(value)}n` : Number(value)}`;
  return test === 'eq' ? comparison : `${present} && ${comparison}`;
}
