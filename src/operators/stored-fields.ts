import type { Planner } from '../driver/planner.js';
import type { Writer } from '../formats/format.js';
import type { PlanNode } from '../lineage/node.js';
import type { Field } from '../schema/stored-type.js';

/** What a save tells its writer of the rows of `node`. Undefined unless they come from files of records. */
export async function storedFields(
  planner: Planner,
  node: PlanNode,
  writer: Writer,
): Promise<readonly Field[] | undefined> {
  await planner.prepare(node);
  return planner.plan.types?.saving(node, writer.keepsTimes === true);
}
