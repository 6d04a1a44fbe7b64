import type { Engine } from '../driver/engine.js';
import { estimate } from '../driver/estimate.js';
import { builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, transform } from '../lineage/node.js';

/** For operators that read their input twice: what comes from a source that can be read only once is kept in between. */
export function rereadable(engine: Engine, node: PlanNode): PlanNode {
  if (!estimate(node).oneShot) return node;
  const kept = transform([node], builtin('concat'), { shrinks: false });
  kept.persisted = engine.persist('MEMORY_AND_DISK_SER', undefined, false);
  return kept;
}

/** As `rereadable`, where several tasks read one partition at the same time: a first pass keeps it for all of them. */
export function shareable(engine: Engine, node: PlanNode): PlanNode {
  const kept = rereadable(engine, node);
  if (kept === node) return node;
  const counting = transform([kept], builtin('count'));
  return deferred([kept], { count: ([count]) => count }, async (planning) => {
    await planning.rows(counting, { preliminary: true });
    return kept;
  });
}
