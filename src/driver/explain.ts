import type { PlanNode } from '../lineage/node.js';
import { isKept } from '../lineage/regions.js';
import { postOrder } from '../scheduler/step.js';
import { formatBytes } from '../storage/byte-size.js';
import type { Planner } from './planner.js';
import { dependencyOf, inputsOf, shuffleOf } from './resolutions.js';

/** A longer run of fused operators is shown by its ends. */
const MAX_NAMES = 12;

/** One line of a stage: the nodes of one call, or of several calls that run as one loop. */
type Line = PlanNode[];

/** Lists the stages in the order in which they run, each with its operators in the order in which rows pass them. */
export async function explain(planner: Planner, root: PlanNode): Promise<string> {
  await planner.prepare(root);
  const isCached = ({ persisted }: PlanNode) => persisted !== undefined && planner.engine.fullyCached(persisted);
  const above = (node: PlanNode) => (isCached(node) ? [] : inputsOf(node));
  const shuffles = postOrder(root, above).filter((node) => isShuffle(node) && !isCached(node));
  const numbers = new Map(shuffles.map((shuffle, index) => [shuffle, index + 1]));

  const { optimiser } = planner.plan;
  /** What a stage builds of a file's or a cache's rows. A stage that an earlier job planned is not described. */
  const learnt = (node: PlanNode, stage: readonly PlanNode[]): string[] => {
    const isSource = (node.records && node.operator.kind === 'transform') || isKept(node);
    const regions = planner.builder.regions.filter(
      ([end]) => end === stage.at(-1) || (end !== node && isKept(end) && stage.includes(end)),
    );
    const demand = isSource && regions.findLast(([, demands]) => demands.has(node))?.[1].get(node);
    return demand && optimiser ? optimiser.describeDemand(demand, optimiser.schemaOf(node)) : [];
  };
  const notesOn = (node: PlanNode): string[] => {
    const { persisted, checkpoint, detail, name } = node;
    const reads = numbers.has(node) ? `reads stage ${numbers.get(node)}` : undefined;
    const kept = persisted && `${isCached(node) ? 'read from cache' : 'to be cached'}, ${persisted.level}`;
    const cut = checkpoint && (node.operator.kind === 'checkpointed' ? 'read from checkpoint' : 'to be checkpointed');
    return [name && JSON.stringify(name), reads, detail, kept, cut].filter((note) => note !== undefined);
  };
  const describe = (line: Line, stage: readonly PlanNode[]): string => {
    const last = line[line.length - 1];
    const names = [...new Set(line.map((node) => node.origin))].map((origin) => origin.name);
    const notes = [
      ...(names.length > 1 ? ['fused'] : []),
      ...line.flatMap((node) => [...notesOn(node), ...learnt(node, stage)]),
    ];
    if (last.partitioner) notes.push(`partitioned by ${last.partitioner}`);
    if (names.length > MAX_NAMES) names.splice(4, names.length - 8, `${names.length - 8} more`);
    return `  ${names.join(' → ')}${notes.length > 0 ? ` [${notes.join('; ')}]` : ''}${siteOf(line[0])}`;
  };
  const stage = (number: number, last: PlanNode, end: PlanNode, ending: string): string => {
    const nodes = postOrder(last, (node) => (isShuffle(node) ? [] : above(node)));
    const tasks = `${last.partitions} ${last.partitions === 1 ? 'task' : 'tasks'}`;
    return [
      `Stage ${number}: ${tasks}, ${ending}`,
      ...linesOf(nodes).map((line) => describe(line, [...nodes, end])),
    ].join('\n');
  };
  const maps = shuffles.map((shuffle, index) => {
    const { carries = 'all' } = shuffleOf(shuffle) ?? {};
    const narrowed = carries === 'all' || !optimiser ? '' : `, carrying ${optimiser.describeNeed(carries)}`;
    return stage(index + 1, shuffle.parents[0], shuffle, writing(shuffle) + narrowed);
  });
  const schema = optimiser?.describeSchema(optimiser.schemaOf(root)) ?? '';
  const rows = /\w/.test(schema) && planner.planned.some(({ records }) => records) ? [`Rows: ${schema}`] : [];
  return [...maps, stage(shuffles.length + 1, root, root, 'result'), ...rows].join('\n');
}

function isShuffle(node: PlanNode): boolean {
  return node.operator.kind === 'shuffle';
}

function writing(shuffle: PlanNode): string {
  const { origin, partitioner, partitions } = shuffle;
  const dependency = dependencyOf(shuffle);
  const written = dependency?.stats ? ` (already written, ${formatBytes(dependency.stats.bytes)})` : '';
  return `shuffled for ${origin.name} by ${partitioner ?? `round robin(${partitions})`}${written}`;
}

function linesOf(nodes: readonly PlanNode[]): Line[] {
  const lines: Line[] = [];
  for (const node of nodes) {
    const line = lines.at(-1);
    const previous = line?.at(-1);
    const oneLoop =
      node.operator.kind === 'element' &&
      node.parents[0] === previous &&
      line?.every((each) => each.operator.kind === 'element' && !each.persisted && !each.checkpoint);
    if (line && (oneLoop || previous?.origin === node.origin)) line.push(node);
    else lines.push([node]);
  }
  return lines;
}

export function siteOf({ origin }: PlanNode): string {
  const site = origin.site();
  return site ? ` at ${site.file.replace(/\?.*/, '').replace(/.*[/\\]/, '')}:${site.line}` : '';
}
