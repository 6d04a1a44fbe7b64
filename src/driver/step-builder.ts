import type { Operator, PlanNode } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { Bundle, Persisted, ShuffleDependency, Step } from '../scheduler/step.js';
import type { JobBundles } from './job-bundles.js';
import { dependencyOf, replacementOf, setDependency } from './resolutions.js';

/** V8 stops inlining long before this; longer chains become several loops. */
const MAX_FUSED = 32;

let nextId = 0;

/** Cuts lineage into steps: row-by-row operators are fused, and a shuffle ends its stage. */
export class StepBuilder {
  readonly built = new Map<PlanNode, Step>();

  constructor(
    private readonly job: Job,
    private readonly bundles: JobBundles,
  ) {}

  /** Its inputs are built already. With `reused`, the node's shuffle or cache stands as an earlier job planned it. */
  build(node: PlanNode, reused: boolean): void {
    const { persisted, checkpoint, operator } = node;
    let step: Step;
    if (reused && persisted && operator.kind !== 'shuffle') step = keptStep(persisted, node);
    else step = keep(persisted, this.compute(node, reused), node);
    if (checkpoint && operator.kind !== 'checkpointed') step = keep(checkpoint, step, node);
    this.built.set(node, step);
  }

  private compute(node: PlanNode, reused: boolean): Step {
    const { operator } = node;
    if (operator.kind === 'checkpointed') return keptStep(node.checkpoint as Persisted, node);
    const replacement = replacementOf(node);
    if (replacement) return this.built.get(replacement) as Step;
    const base = { id: nextId++, partitions: node.partitions as number, sideEffects: node.sideEffects };
    const origins = new Map([[node.id, node.origin]]);
    if (operator.kind === 'shuffle') {
      if (!reused) setDependency(node, this.dependency(node, operator));
      const shuffle = dependencyOf(node) as ShuffleDependency;
      this.job.use(shuffle);
      return {
        ...base,
        spec: { kind: 'shuffled', shape: operator.shape },
        parents: [],
        origins,
        bundles: [],
        shuffle,
      };
    }
    const parents = node.parents.map((parent) => this.built.get(parent) as Step);
    const used = new Set<Bundle>();
    if (operator.kind === 'element') {
      const op = { type: operator.type, fn: this.bundles.refer(operator.fn, used), node: node.id };
      const [parent] = parents;
      if (parent.spec.kind !== 'fused' || parent.spec.ops.length >= MAX_FUSED) {
        return { ...base, spec: { kind: 'fused', ops: [op] }, parents, origins, bundles: [...used] };
      }
      return {
        ...base,
        spec: { kind: 'fused', ops: [...parent.spec.ops, op] },
        parents: parent.parents,
        origins: new Map([...parent.origins, ...origins]),
        bundles: [...new Set([...parent.bundles, ...used])],
        sideEffects: base.sideEffects || parent.sideEffects,
      };
    }
    const { fn, reads, param, source } = operator as Extract<Operator, { kind: 'transform' }>;
    const spec = { kind: 'transform', fn: this.bundles.refer(fn, used), node: node.id } as const;
    const counts = parents.map((parent) => parent.partitions);
    return {
      ...base,
      spec,
      parents,
      origins,
      bundles: [...used],
      param: param && bound(param, counts),
      source,
      reads: reads && bound(reads, counts),
    };
  }

  private dependency(
    node: PlanNode,
    { shape, route, aggregator }: Extract<Operator, { kind: 'shuffle' }>,
  ): ShuffleDependency {
    const used = new Set<Bundle>();
    const sink = {
      kind: 'shuffle',
      node: node.id,
      shape,
      route: this.bundles.refer(route, used),
      aggregator: aggregator && this.bundles.refer(aggregator, used),
    } as const;
    const root = this.built.get(node.parents[0]) as Step;
    return { id: nextId++, root, sink, bundles: [...used], origin: node.origin, users: 0, stats: undefined };
  }
}

/** Made outside the builder, so that a step which outlives its job does not hold on to it. */
function bound<T>(reads: (partition: number, counts: number[]) => T, counts: number[]): (partition: number) => T {
  return (partition) => reads(partition, counts);
}

function keep(persisted: Persisted | undefined, step: Step, node: PlanNode): Step {
  if (!persisted) return step;
  persisted.step = step;
  persisted.partitions = node.partitions;
  return keptStep(persisted, node);
}

export function keptStep(persisted: Persisted, node: PlanNode): Step {
  const spec = { kind: 'cached', cache: persisted.id, level: persisted.level } as const;
  const origins = new Map([[node.id, node.origin]]);
  return { id: nextId++, spec, partitions: node.partitions as number, parents: [], origins, bundles: [], persisted };
}
