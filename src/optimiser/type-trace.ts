// Follows the types that files store through a job, so that a save can keep them.

import type { PlanNode } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import { FINE_TIMES } from '../schema/logical-values.js';
import { type Need, parts } from '../schema/need.js';
import { isStored, type RowSchema, recordOf, storedSchema, storedTypeOf } from '../schema/row-schema.js';
import type { Field } from '../schema/stored-type.js';
import { knowing, type LineageView } from './lineage-view.js';
import { type Reading, schemaFrom } from './schemas.js';
import { seenColumns } from './seen-columns.js';
import { warnOfTextDecimals } from './text-decimals.js';

interface Traced {
  readonly schema: RowSchema;
  /** Whether some source gives its decimals as text without having been asked to. */
  readonly textDecimals: boolean;
}

/** It outlasts the job, since a later one has no callbacks from above the shuffles and caches that it reuses. */
const traces = new WeakMap<PlanNode, Traced>();

/** Whether an earlier job found that the node's rows come from files of records. */
export function isTraced(node: PlanNode): boolean {
  return traces.has(node);
}

function sourceOf(node: PlanNode): Traced {
  const [read, stored] = [node.fields?.(), node.stored?.()];
  const types = new Map(stored?.map(({ name, type }) => [name, storedSchema(type)]));
  const names = [...(read ?? types).keys()];
  const fields = new Map(names.map((name) => [name, types.get(name) ?? read?.get(name) ?? 'unknown']));
  const { decimals } = Object(node.input?.options);
  return { schema: { kind: 'record', fields, open: !read && !stored }, textDecimals: !!stored && !decimals };
}

/** Serves one job. Nothing that it finds is certain, so writers check it against the rows. */
export class TypeTrace {
  private readonly know: Reading;
  /** What the job's result shows of the rows of `root`. */
  private shown: Need = 'all';

  constructor(
    private readonly lineage: LineageView,
    private root: PlanNode,
  ) {
    this.know = Object.assign(knowing(lineage), { hopeful: true });
  }

  /** `nodes` are resolved, with parents first. */
  follow(nodes: readonly PlanNode[], job: Job): void {
    const { lineage, know } = this;
    for (const node of nodes) {
      if (lineage.stands(node) || node.operator.kind === 'checkpointed') continue;
      if (node.records && node.operator.kind === 'transform') traces.set(node, sourceOf(node));
      const inputs = lineage.inputsOf(node).map((input) => traces.get(input));
      if (!inputs.some(Boolean)) continue;
      const schemas = inputs.map((input) => input?.schema ?? 'unknown');
      const textDecimals = inputs.some((input) => input?.textDecimals);
      if (textDecimals) warnOfTextDecimals(node, schemas, know, job);
      traces.set(node, { schema: schemaFrom(node, schemas, lineage, know), textDecimals });
    }
  }

  /** The fields of the rows that the job saves. With `keepsTimes`, those that come straight from files lose no digit. */
  saving(node: PlanNode, keepsTimes: boolean): readonly Field[] | undefined {
    const record = recordOf(traces.get(node)?.schema ?? 'unknown');
    if (!record) return undefined;
    if (keepsTimes && !record.open) {
      this.root = node;
      this.shown = parts(Array.from(record.fields, ([name, each]) => [name, shownOf(each)]));
    }
    return Array.from(record.fields, ([name, each]) => ({ name, type: storedTypeOf(each) }));
  }

  /** Takes back what readers said of digits in columns that nothing in the job looks at. */
  dropUnseen(warnings: Map<string, string>): void {
    let isSeen: ((column: string) => boolean) | undefined;
    for (const counter of warnings.keys()) {
      const at = counter.indexOf(FINE_TIMES);
      if (at < 0) continue;
      isSeen ??= seenColumns(this.root, this.shown, this.lineage);
      if (!isSeen(counter.slice(at + FINE_TIMES.length))) warnings.delete(counter);
    }
  }
}

function shownOf(schema: RowSchema): Need {
  if (isStored(schema)) return schema.includes('"kind":"unknown"') ? 'all' : 'none';
  const record = recordOf(schema);
  return record && !record.open ? parts(Array.from(record.fields, ([name, each]) => [name, shownOf(each)])) : 'all';
}
