import type { PlanNode } from '../lineage/node.js';
import { isKept } from '../lineage/regions.js';
import { postOrder } from '../scheduler/step.js';
import { fieldNeed, itemNeed, type Need, neededFields, pairOf, union } from '../schema/need.js';
import { isStored, type RowSchema, recordOf, schemaAt } from '../schema/row-schema.js';
import { elementNeed, needsOf } from './builtin-needs.js';
import { bounded } from './callback-needs.js';
import { knowing, type LineageView } from './lineage-view.js';

/**
 * What callbacks, keys and a result that shows `shown` of the rows of `root` look at, in the rows of each node. That may be
 * less than the job builds, since shuffles carry more, and since a job need not be optimised.
 */
export function seenNeeds(root: PlanNode, shown: Need, lineage: LineageView): ReadonlyMap<PlanNode, Need> {
  const know = knowing(lineage);
  const needs = new Map([[root, shown]]);
  for (const node of postOrder(root, (each) => lineage.inputsOf(each)).toReversed()) {
    const { operator } = node;
    // Later jobs see what is kept, and they read no file.
    let need = isKept(node) ? 'all' : (needs.get(node) ?? 'none');
    needs.set(node, need);
    if (operator.kind === 'shuffle' && operator.shape.layout !== 'rows') need = union(need, pairOf('all', 'none'));
    for (const [index, input] of lineage.inputsOf(node).entries()) {
      let own = lineage.isUnresolved(node) ? 'all' : need;
      if (operator.kind === 'element') own = elementNeed(operator.type, operator.fn, need, know);
      else if (operator.kind === 'transform') own = needsOf(operator.fn, need, know)(index);
      needs.set(input, bounded(union(needs.get(input) ?? 'none', own)));
    }
  }
  return needs;
}

/** Whether the values of a file's column are looked at. */
export function seesColumn(needs: ReadonlyMap<PlanNode, Need>, path: string): boolean {
  const sources = [...needs].filter(([node]) => node.records && node.operator.kind === 'transform');
  return sources.length === 0 || sources.some(([, need]) => sees(need, path));
}

/** The names of the fields that are looked at, and that come from files as times finer than a `Date`. */
export function seenFineTimes(schema: RowSchema, need: Need, name = ''): string[] {
  if (need === 'none' || isTest(need)) return [];
  const record = recordOf(schema);
  if (record) return [...record.fields].flatMap(([own, each]) => seenFineTimes(each, fieldNeed(need, own), own));
  if (typeof schema === 'string') return isStored(schema) && schema.includes('"kind":"timestamp-') ? [name] : [];
  if (schema.kind === 'tuple') return schema.items.flatMap((each, at) => seenFineTimes(each, itemNeed(need, at), name));
  return seenFineTimes(schemaAt(schema), itemNeed(need), name);
}

const isTest = (need: Need): boolean => need === 'nullness' || need === 'truth';

function sees(need: Need, path: string): boolean {
  const fields = neededFields(need);
  if (!fields) return true;
  return [...fields].some(([name, each]) =>
    path === name ? !isTest(each) : path.startsWith(`${name}.`) && sees(each, path.slice(name.length + 1)),
  );
}
