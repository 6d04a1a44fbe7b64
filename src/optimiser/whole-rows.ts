import type { PlanNode } from '../lineage/node.js';
import type { Demands } from '../lineage/regions.js';
import { fieldNeed, itemNeed, type Need, neededFields } from '../schema/need.js';
import type { RecordRows, RowSchema } from '../schema/row-schema.js';
import { elementNeed, needsOf } from './builtin-needs.js';
import { knowing, type LineageView } from './lineage-view.js';
import { schemaOf } from './schemas.js';

/** The nodes of a region whose callbacks alone make files give every field, each with the rows of those files. */
export function forcingWholeRows(demands: Demands, lineage: LineageView): [PlanNode, RecordRows][] {
  const know = knowing(lineage);
  return [...demands].flatMap(([node, { need }]): [PlanNode, RecordRows][] => {
    const { operator } = node;
    const [parent] = node.parents;
    if (!demands.has(parent) || node.sideEffects || wholeRecord(schemaOf(node), need)) return [];
    // What it needs even if nothing is needed of its result.
    let own: Need = 'none';
    if (operator.kind === 'element' && !(operator.type === 'filter' && wholeRecord(schemaOf(parent), need))) {
      own = elementNeed(operator.type, operator.fn, 'none', know);
    } else if (operator.kind === 'transform' && /^map(Partitions|Batches)$/.test(operator.fn.name)) {
      own = needsOf(operator.fn, 'none', know)(0);
    }
    const record = wholeRecord(schemaOf(parent), own);
    return record ? [[node, record]] : [];
  });
}

/** Rows of files, somewhere in a value, that are needed whole. */
function wholeRecord(schema: RowSchema, need: Need): RecordRows | undefined {
  if (typeof schema === 'string') return undefined;
  if (schema.kind === 'list') return wholeRecord(schema.item, itemNeed(need));
  if (schema.kind === 'record' && schema.fileBytes !== undefined && !neededFields(need)) return schema;
  const inner =
    schema.kind === 'tuple'
      ? schema.items.map((item, index) => wholeRecord(item, itemNeed(need, index)))
      : [...schema.fields].map(([name, field]) => wholeRecord(field, fieldNeed(need, name)));
  return inner.find(Boolean);
}
