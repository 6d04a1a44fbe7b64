// Stages one batch of a stream, as the first half of a save does.

import type { Planner } from '../driver/planner.js';
import type { WrittenPart } from '../executor/write-part.js';
import type { Writer } from '../formats/format.js';
import { loadFormat } from '../formats/registry.js';
import type { PendingSave } from '../io/commit.js';
import { builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import type { Field } from '../schema/stored-type.js';
import type { Written } from './save-columns.js';
import { agreeingFields, toldAfter } from './save-earlier-fields.js';
import type { Existing } from './save-existing.js';
import { writeAgreeing } from './save-layout.js';
import { writePartitioned } from './save-partitioned.js';
import { partNames, type SavePlan } from './save-plan.js';
import { storedFields } from './stored-fields.js';

export interface BatchTarget {
  readonly save: Pick<PendingSave, 'staging' | 'saveId'>;
  readonly existing: Existing;
  /** Those of the files so far, if they have any. */
  readonly fields: readonly Field[] | undefined;
}

/** A partition with no rows writes nothing. */
export async function stageBatch(
  planner: Planner,
  node: PlanNode,
  plan: SavePlan,
  { save, existing, fields }: BatchTarget,
): Promise<Written & Pick<BatchTarget, 'fields'>> {
  const own = (await loadFormat(plan.format)).writer as Writer;
  // A task that takes a sample learns that it has no rows before it opens a file.
  const writer: Writer = { ...own, needsSample: () => true };
  const options = { ...(plan.options as object), ...toldAfter(fields, await storedFields(planner, node, writer)) };
  const plain = async (): Promise<Written> => {
    const count = await planner.partitions(node);
    const names = partNames(plan, count, 0, save.saveId);
    const { staging } = save;
    const agreed = await writeAgreeing<WrittenPart>(planner, {
      node,
      fn: builtin('writePartition', plan.format),
      writer,
      options,
      fileOf: (at) => ({ staging, fragment: false, name: names[at], compression: plan.compression }),
      tentative: count > 1,
      samples: [node],
    });
    return { layout: agreed?.layout, parts: agreed?.written.flatMap((part) => part ?? []) ?? [] };
  };
  const written = plan.partitionBy?.length
    ? await writePartitioned(planner, node, { ...plan, options }, { writer, save, existing })
    : await plain();
  if (written.parts.length === 0) return { ...written, fields };
  return { ...written, fields: await agreeingFields(planner.job, plan, fields, written.layout) };
}
