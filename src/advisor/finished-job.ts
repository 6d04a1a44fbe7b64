import { replacementOf } from '../driver/resolutions.js';
import { addWork, type NodeEvidence } from '../executor/evidence.js';
import type { PlanNode } from '../lineage/node.js';
import type { Job, TaskEvidence } from '../scheduler/job.js';
import type { StageInfo } from '../scheduler/metrics.js';
import type { Settings } from '../scheduler/settings.js';

/** A stage that ran tasks. */
export interface FinishedStage {
  readonly info: StageInfo;
  readonly tasks: readonly TaskEvidence[];
  /** The node whose shuffle it wrote. */
  readonly shuffle: PlanNode | undefined;
  /** What it computed, parents first. */
  readonly nodes: readonly PlanNode[];
  /** Whether it ran for all its partitions, and not as a sample. */
  readonly whole: boolean;
}

/** A job's plan beside its evidence, as rules read them. Deferred nodes are replaced by what they came to be. */
export class FinishedJob {
  readonly nodes: PlanNode[] = [];
  readonly stages: FinishedStage[] = [];
  /** By node id, over all stages. */
  readonly work: Record<number, NodeEvidence | undefined> = {};
  /** The nodes whose rows are persisted or checkpointed. */
  readonly kept = new Set<PlanNode>();
  private readonly readers = new Map<PlanNode, PlanNode[]>();
  private readonly writers = new Map<PlanNode | undefined, FinishedStage>();

  /** `planned` has parents first. */
  constructor(
    readonly job: Job,
    readonly planned: readonly PlanNode[],
    readonly settings: Settings,
  ) {
    for (const node of planned) {
      if (node.persisted || node.checkpoint) this.kept.add(settled(node));
      if (replacementOf(node)) continue;
      this.nodes.push(node);
      this.readers.set(node, []);
      for (const parent of parentsOf(node)) this.readers.get(parent)?.push(node);
    }
    const places = new Map(this.nodes.map((node, index) => [node.id, index]));
    for (const [target, info] of job.stages) {
      const tasks = job.evidence.get(info) ?? [];
      if (tasks.length === 0) continue;
      const computed = new Set<number>();
      for (const { nodes } of tasks) {
        for (const id in nodes) {
          addWork(this.work as Record<number, NodeEvidence>, +id, nodes[id]);
          computed.add(places.get(+id) ?? -1);
        }
      }
      const isMap = 'root' in target;
      const stage = {
        info,
        tasks,
        shuffle: isMap ? this.nodes[places.get(target.sink.node) ?? -1] : undefined,
        nodes: [...computed].sort((a, b) => a - b).flatMap((place) => this.nodes[place] ?? []),
        whole: tasks.length === (isMap ? target.root : target).partitions && !tasks[0].preliminary,
      };
      this.stages.push(stage);
      this.writers.set(stage.shuffle, stage);
    }
  }

  readersOf(node: PlanNode): readonly PlanNode[] {
    return this.readers.get(node) ?? [];
  }

  /** The one node that takes `node`'s rows, if nothing else has a use for them. */
  soleReader(node: PlanNode): PlanNode | undefined {
    const readers = this.readersOf(node);
    return readers.length === 1 && !this.kept.has(node) ? readers[0] : undefined;
  }

  /** The stage that wrote a shuffle node, if this job did. */
  writerOf(node: PlanNode): FinishedStage | undefined {
    return this.writers.get(node);
  }
}

function settled(node: PlanNode): PlanNode {
  const replacement = replacementOf(node);
  return replacement ? settled(replacement) : node;
}

export function parentsOf(node: PlanNode): PlanNode[] {
  return node.parents.map(settled);
}

/** The type of a row-by-row operator, the builtin of a transform, or else the node's kind. */
export function operationOf(node: PlanNode | undefined): string | undefined {
  const operator = node?.operator;
  return operator?.kind === 'element'
    ? operator.type
    : operator?.kind === 'transform'
      ? operator.fn.name
      : operator?.kind;
}

/** The text of the user's callback in a row-by-row operator. Empty for any other node. */
export function sourceOf(node: PlanNode | undefined): string {
  return node?.operator.kind === 'element' && typeof node.operator.fn === 'function' ? `${node.operator.fn}` : '';
}
