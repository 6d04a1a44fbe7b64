import type { Engine } from './engine.js';
import { estimate } from './estimate.js';
import { transform } from './narrow.js';
import { builtin, type PlanNode } from './node.js';

/** For operators that read their input twice: what comes from a source that can be read only once is kept in between. */
export function rereadable(engine: Engine, node: PlanNode): PlanNode {
  if (!estimate(node).oneShot) return node;
  const kept = transform([node], builtin('concat'), { shrinks: false });
  kept.persisted = engine.persist('MEMORY_AND_DISK_SER', undefined, false);
  return kept;
}
