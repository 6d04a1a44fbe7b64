// What was learnt, in the words of `explain`.

import type { Demand } from '../schema/demand.js';
import { fieldNeed, itemNeed, type Need, neededFields } from '../schema/need.js';
import type { RowSchema } from '../schema/row-schema.js';

const MAX_FIELDS = 12;

/** For a file or a cache. Empty if its rows are read whole, or are not records. */
export function describeDemand({ need, comparisons = [] }: Demand, schema: RowSchema): string[] {
  const record = typeof schema === 'object' && schema.kind === 'record' ? schema : undefined;
  const names = record && !record.open ? [...record.fields.keys()] : [];
  const share =
    names.length > 0
      ? `, ${names.filter((name) => fieldNeed(need, name) !== 'none').length} of ${names.length} fields`
      : '';
  const built = describeNeed(need);
  const notes = built.includes('{') || (record && !isWhole(need)) ? [`builds ${built}${share}`] : [];
  const tests = comparisons.map(({ field, operator, value }) => {
    const time = record?.fields.get(field) === 'date' && typeof value === 'number' && new Date(value).toJSON();
    return `${nameOf(field)} ${operator} ${time || (typeof value === 'string' ? JSON.stringify(value) : value)}`;
  });
  return tests.length > 0 ? [...notes, `may skip rows unless ${tests.join(' and ')}`] : notes;
}

/** As a pattern would name the parts, such as `[*, { id, tags: [...{ name }] }]`. */
export function describeNeed(need: Need): string {
  if (isWhole(need)) return '*';
  const fields = neededFields(need);
  if (!fields) return `[...${describeNeed(itemNeed(need))}]`;
  if (fields.size === 0) return 'nothing';
  const names = [...fields.keys()].sort();
  if (names.every((name) => /^\d$/.test(name))) {
    const items = Array.from({ length: Number(names.at(-1)) + 1 }, (_, index) => itemNeed(need, index));
    return `[${items.map((item) => (item === 'none' ? '_' : describeNeed(item))).join(', ')}]`;
  }
  const part = (name: string, inner: Need) =>
    nameOf(name) + (typeof inner === 'string' || isWhole(inner) ? '' : `: ${describeNeed(inner)}`);
  return `{ ${shortened(names.map((name) => part(name, fields.get(name) as Need)))} }`;
}

/** As TypeScript would write it, with `?` for what is not known. */
export function describeSchema(schema: RowSchema): string {
  if (typeof schema === 'string') return schema === 'unknown' ? '?' : schema;
  if (schema.kind === 'list') return `${describeSchema(schema.item)}[]`;
  if (schema.kind === 'tuple') return `[${shortened(schema.items.map(describeSchema))}]`;
  const fields = [...schema.fields].map(([name, field]) => `${nameOf(name)}: ${describeSchema(field)}`);
  return `{ ${shortened(schema.open ? [...fields, '…'] : fields)} }`;
}

function isWhole(need: Need): boolean {
  return need === 'all' || need === 'number' || need === 'getters';
}

function nameOf(field: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(field) ? field : JSON.stringify(field);
}

function shortened(parts: readonly string[]): string {
  return (
    parts.length > MAX_FIELDS ? [...parts.slice(0, MAX_FIELDS - 1), `${parts.length - MAX_FIELDS + 1} more`] : parts
  ).join(', ');
}
