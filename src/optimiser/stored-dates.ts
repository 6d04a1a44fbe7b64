import { type Need, parts } from '../schema/need.js';
import type { RowSchema } from '../schema/row-schema.js';

/**
 * The need of a value that is only written to a shuffle, whole. Its dates may be views, which are written as dates are.
 * It is 'all' unless the schema has a date, and names every field around it.
 */
export function storedWhole(schema: RowSchema): Need {
  if (schema === 'date') return 'getters';
  if (typeof schema === 'string' || schema.kind === 'list' || (schema.kind === 'record' && schema.open)) return 'all';
  const inner: [string | number, RowSchema][] =
    schema.kind === 'record' ? [...schema.fields] : [...schema.items.entries()];
  const needs = inner.map(([name, each]) => [name, storedWhole(each)] as const);
  return needs.every(([, need]) => need === 'all') ? 'all' : parts(needs);
}
