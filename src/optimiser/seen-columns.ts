import type { PlanNode } from '../lineage/node.js';
import { isKept } from '../lineage/regions.js';
import { postOrder } from '../scheduler/step.js';
import { type Need, neededFields, pairOf, union } from '../schema/need.js';
import { elementNeed, needsOf } from './builtin-needs.js';
import { bounded } from './callback-needs.js';
import { knowing, type LineageView } from './lineage-view.js';

/**
 * Tells whether callbacks, keys or a result that shows `shown` of the rows of `root` look at the values of a file's column.
 * That may be less than the job builds, since shuffles carry more, and since a job need not be optimised.
 */
export function seenColumns(root: PlanNode, shown: Need, lineage: LineageView): (path: string) => boolean {
  const know = knowing(lineage);
  const needs = new Map([[root, shown]]);
  const sources: Need[] = [];
  for (const node of postOrder(root, (each) => lineage.inputsOf(each)).toReversed()) {
    const { operator } = node;
    // Later jobs see what is kept, and they read no file.
    let need = isKept(node) ? 'all' : (needs.get(node) ?? 'none');
    if (operator.kind === 'shuffle' && operator.shape.layout !== 'rows') need = union(need, pairOf('all', 'none'));
    if (node.records && operator.kind === 'transform') sources.push(need);
    for (const [index, input] of lineage.inputsOf(node).entries()) {
      let own = lineage.isUnresolved(node) ? 'all' : need;
      if (operator.kind === 'element') own = elementNeed(operator.type, operator.fn, need, know);
      else if (operator.kind === 'transform') own = needsOf(operator.fn, need, know)(index);
      needs.set(input, bounded(union(needs.get(input) ?? 'none', own)));
    }
  }
  return (path) => sources.length === 0 || sources.some((need) => sees(need, path));
}

function sees(need: Need, path: string): boolean {
  const fields = neededFields(need);
  if (!fields) return true;
  return [...fields].some(([name, each]) =>
    path === name
      ? !/^(nullness|truth)$/.test(`${each}`)
      : path.startsWith(`${name}.`) && sees(each, path.slice(name.length + 1)),
  );
}
