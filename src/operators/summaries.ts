import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { makeNode, type PlanNode, transform } from '../lineage/node.js';
import { HashPartitioner, type Partitioner } from '../lineage/partitioners.js';
import { bucketsPerPartition } from '../shuffle/routing.js';
import type { Spec, Summary } from '../summaries/spec.js';
import { collect, type Target, take } from './actions.js';
import { element } from './elements.js';
import { partitionBy } from './shuffles.js';

/** `[key, results]` pairs. Each partition is summarised, and the shuffle moves blocks of unfinished groups. */
export function summarizeBy(parent: PlanNode, { key, specs }: Summary, partitioner: Partitioner): PlanNode {
  const partitions = partitioner.numPartitions;
  const buckets = key === undefined ? 1 : bucketsPerPartition(partitions);
  const summary: Builtin = builtin('summary', key, ...specs.map((spec) => builtin('list', ...spec)));
  const blocks = transform([parent], builtin('partialSummaries', summary, partitions, buckets), { divisible: true });
  const shape = { layout: 'pairs', partitions, buckets } as const;
  const moved = makeNode({ kind: 'shuffle', shape, route: builtin('plainRoute', 'bucket') }, [blocks], {
    shrinks: false,
  });
  const hashed = { partitioner: new HashPartitioner(partitions) };
  return partitionBy(transform([moved], builtin('mergedSummaries', summary), hashed), partitioner);
}

export async function summarize<T>(target: Target, specs: readonly Spec[]): Promise<T> {
  const root = summarizeBy(target.node, { key: undefined, specs }, new HashPartitioner(1));
  return (await collect<[unknown, T]>(target, root))[0][1];
}

export function distinctBy(parent: PlanNode, key: Callback | Summary['key'], partitioner: Partitioner): PlanNode {
  const firsts = summarizeBy(parent, { key, specs: [['row', 'firstRow', undefined, undefined]] }, partitioner);
  return element(element(firsts, 'map', builtin('valueOfPair')), 'map', builtin('elementAt', 'row' as never));
}

export async function describe<T>(target: Target): Promise<T> {
  return (await summarize<{ fields: T }>(target, [['fields', 'describe', undefined, undefined]])).fields;
}

export async function show(target: Target, n: number): Promise<void> {
  const [rows, { tableText }] = await Promise.all([take(target, n + 1), import('../summaries/table-text.js')]);
  console.log(tableText(rows, n));
}
