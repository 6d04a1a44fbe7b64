import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { makeNode, type PlanNode, type TransformOperator, transform } from '../lineage/node.js';
import { HashPartitioner, type Partitioner } from '../lineage/partitioners.js';
import type { Settings } from '../scheduler/settings.js';
import { bucketsPerPartition } from '../shuffle/routing.js';
import type { Spec, Summary } from '../summaries/spec.js';
import { collect, type Target, take } from './actions.js';
import { element, slice } from './elements.js';
import { partitionBy } from './shuffles.js';

/** Each block costs a little, so there are fewer buckets than in other shuffles. */
const FEWER_BUCKETS = 4;
const MOST_SPLITS = 4;

/**
 * Parquet is split by the size of all its columns, of which a summary reads few, and each task ends by writing out all
 * its groups. So a task takes several neighbouring splits, as long as every worker still gets one.
 */
function severalSplits(settings: Settings): Pick<TransformOperator, 'count' | 'reads'> {
  const workers = Math.max(settings.workers, Math.ceil(settings.parallelism / 2));
  const count = ([splits]: readonly number[]) => Math.min(splits, Math.ceil(splits / MOST_SPLITS / workers) * workers);
  return {
    count,
    reads(task, counts) {
      const [start, end] = slice(counts[0], task, count(counts));
      return Array.from({ length: end - start }, (_, offset) => [0, start + offset] as const);
    },
  };
}

/** `[key, results]` pairs. Each partition is summarised, and the shuffle moves blocks of unfinished groups. */
export function summarizeBy(
  node: PlanNode,
  { key, specs }: Summary,
  partitioner: Partitioner,
  settings?: Settings,
): PlanNode {
  const partitions = partitioner.numPartitions;
  const buckets = key === undefined ? 1 : bucketsPerPartition(partitions * FEWER_BUCKETS);
  const summary: Builtin = builtin('summary', key, ...specs.map((spec) => builtin('list', ...spec)));
  const isParquet = node.records && node.origin.name === 'parquet' && !node.persisted;
  const tasks = isParquet && settings ? severalSplits(settings) : { divisible: true };
  const blocks = transform([node], builtin('partialSummaries', summary, partitions, buckets), tasks);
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
