// Follows the types that files store through a job, so that a save can keep them.

import type { PlanNode } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import { FINE_TIMES } from '../schema/logical-values.js';
import { type Need, parts } from '../schema/need.js';
import { isStored, type RowSchema, recordOf, storedSchema, storedTypeOf } from '../schema/row-schema.js';
import type { Field } from '../schema/stored-type.js';
import { knowing, type LineageView } from './lineage-view.js';
import { type Reading, schemaFrom } from './schemas.js';
import { seenFineTimes, seenNeeds, seesColumn } from './seen-columns.js';
import { warnOfTextDecimals } from './text-decimals.js';

interface Traced {
  readonly schema: RowSchema;
  /** Whether some source gives its decimals as text without having been asked to. */
  readonly textDecimals: boolean;
}

/** It outlasts the job, since a later one has no callbacks from above the shuffles and caches that it reuses. */
const traces = new WeakMap<PlanNode, Traced>();

type Warning = readonly [counter: string, message: string];

/** For a shuffle, the warnings of finer digits that the job which made it had no cause to give. */
const unsaid = new WeakMap<PlanNode, readonly Warning[]>();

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
  /** The shuffles that the job makes, and what is unsaid of those that it takes from earlier jobs. */
  private readonly shuffles = new Set<PlanNode>();
  private readonly reused = new Map<PlanNode, readonly Warning[]>();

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
      const kept = unsaid.get(node);
      if (kept && lineage.stands(node) && !this.shuffles.has(node)) this.reused.set(node, kept);
      if (lineage.stands(node) || node.operator.kind === 'checkpointed') continue;
      if (node.operator.kind === 'shuffle') this.shuffles.add(node);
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

  /**
   * Takes back what readers said of digits in columns that nothing in the job looks at. The job's shuffles keep those
   * words, for a later job that looks at their rows and reads no file.
   */
  dropUnseen(warnings: Map<string, string>): void {
    const own = [...warnings].filter(([counter]) => counter.includes(FINE_TIMES));
    if (own.length === 0 && this.reused.size === 0) return;
    const needs = seenNeeds(this.root, this.shown, this.lineage);
    const columnOf = ([counter]: Warning) => counter.slice(counter.indexOf(FINE_TIMES) + FINE_TIMES.length);
    const unseen: Warning[] = own.filter((warning) => !seesColumn(needs, columnOf(warning)));
    for (const [counter] of unseen) warnings.delete(counter);
    for (const [node, kept] of this.reused) {
      const names = seenFineTimes(traces.get(node)?.schema ?? 'unknown', needs.get(node) ?? 'none');
      const named = kept.filter((warning) => names.includes(columnOf(warning).split(/[.[]/)[0]));
      // A field may have been renamed on its way.
      const seen = named.length > 0 || names.length === 0 ? named : kept.slice(0, 1);
      for (const [counter, message] of seen) warnings.set(counter, message);
      unseen.push(...kept.filter((warning) => !seen.includes(warning)));
    }
    for (const node of unseen.length > 0 ? this.shuffles : []) unsaid.set(node, unseen);
  }
}

function shownOf(schema: RowSchema): Need {
  if (isStored(schema)) return schema.includes('"kind":"unknown"') ? 'all' : 'none';
  const record = recordOf(schema);
  return record && !record.open ? parts(Array.from(record.fields, ([name, each]) => [name, shownOf(each)])) : 'all';
}
