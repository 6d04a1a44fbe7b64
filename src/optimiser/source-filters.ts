import type { PlanNode } from '../lineage/node.js';
import type { Demands } from '../lineage/regions.js';
import { fieldNeed } from '../schema/need.js';
import { elementNeed } from './builtin-needs.js';
import { isHarmless } from './effects.js';
import { knowing, type LineageView } from './lineage-view.js';

/**
 * The callbacks that read one of `fields`, among the filters that a source's rows pass in a region before anything else
 * can see them. Calling one again cannot be noticed.
 */
export function filtersOn(
  source: PlanNode,
  fields: readonly string[],
  region: Demands,
  lineage: LineageView,
): unknown[] {
  const know = knowing(lineage);
  const filters: unknown[] = [];
  for (let node = source; ; ) {
    const readers = [...region.keys()].flatMap((each) =>
      lineage.inputsOf(each).flatMap((input) => (input === node ? [each] : [])),
    );
    if (readers.length !== 1) return filters;
    [node] = readers;
    const { operator } = node;
    if (
      operator.kind === 'deferred'
        ? !lineage.isUnresolved(node)
        : operator.kind === 'transform' && operator.fn.name === 'concat'
    )
      continue;
    if (operator.kind !== 'element' || operator.type !== 'filter' || node.sideEffects) return filters;
    if (typeof operator.fn !== 'function' || !isHarmless(know(operator.fn))) return filters;
    const need = elementNeed('filter', operator.fn, 'none', know);
    if (fields.some((name) => fieldNeed(need, name) !== 'none')) filters.push(operator.fn);
  }
}
