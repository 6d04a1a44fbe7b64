import { dateForm, itemNeed, type Need, neededFields } from '../../schema/need.js';
import type { Column, SchemaNode } from './schema.js';

function narrowed(node: SchemaNode, need: Need): SchemaNode {
  if (node.kind === 'leaf') return { ...node, dates: dateForm(need) };
  if (node.kind !== 'struct')
    return node.kind === 'map' ? node : { ...node, item: narrowed(node.item, itemNeed(need)) };
  const fields = neededColumns(node.fields, need);
  if (fields.length > 0) return { ...node, fields };
  // Only the levels of a leaf say whether a struct is null, and how many a list has.
  const { name, node: first } = node.fields.find((field) => field.node.kind === 'leaf') ?? node.fields[0];
  return { ...node, fields: [{ name, node: narrowed(first, 'none') }] };
}

/** The fields of a row or a struct, cut down to the leaves that `need` can see. */
export function neededColumns(columns: readonly Column[], need: Need): readonly Column[] {
  const fields = neededFields(need);
  if (!fields) return columns;
  return columns.flatMap(({ name, node }) => {
    const own = fields.get(name);
    return own ? [{ name, node: narrowed(node, own) }] : [];
  });
}
