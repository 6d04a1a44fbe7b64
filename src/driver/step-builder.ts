import type { Policy } from '../calls/policy.js';
import type { Copying } from '../executor/row-copies.js';
import { MAX_FUSED, NO_NODE } from '../executor/task.js';
import type { Operator, PlanNode } from '../lineage/node.js';
import { type Demands, isHeld, isKept, regionOf } from '../lineage/regions.js';
import type { RowCopies } from '../optimiser/sharing.js';
import type { Job } from '../scheduler/job.js';
import type { Bundle, Persisted, Step } from '../scheduler/step.js';
import type { Demand } from '../schema/demand.js';
import type { JobBundles } from './job-bundles.js';
import type { JobPlan, PassPlan } from './job-plan.js';
import { inputsOf, learnPartitions, type PlannedShuffle, replacementOf, setShuffle } from './resolutions.js';
import { skipping } from './skipping.js';

let nextId = 0;

/** Cuts lineage into steps: row-by-row operators are fused, and a shuffle ends its stage. */
export class StepBuilder {
  /** Every node that the job has needed, parents first. */
  readonly planned = new Set<PlanNode>();
  /** The demands of each region, by the node that it ends in: a shuffle, a kept node or a result. */
  readonly regions: (readonly [end: PlanNode, demands: Demands])[] = [];
  private readonly copies = new Map<PlanNode, RowCopies>();

  constructor(
    private readonly job: Job,
    private readonly bundles: JobBundles,
    private readonly plan: JobPlan,
  ) {}

  /** Plans the shuffles and caches of a pass whose nodes are all resolved. */
  hold({ nodes, optimised }: PassPlan): void {
    const { plan } = this;
    for (const [node, copies] of plan.review?.copies(nodes) ?? []) this.copies.set(node, copies);
    for (const node of nodes) {
      const habit = !this.planned.has(node) && !plan.stands(node) && plan.review?.habit(node);
      if (habit) this.job.warn('ARRAY_HABIT', node.origin, habit);
      learnPartitions(node);
      this.planned.add(node);
      const isCached = plan.isCached(node);
      if (node.operator.kind === 'shuffle' && !isCached) {
        const shuffle = plan.standingShuffle(node) ?? this.shuffle(node, node.operator, optimised?.shuffled.get(node));
        plan.shuffles.set(node, shuffle);
        this.job.use(shuffle.dependency);
      }
      if (isKept(node))
        this.keep(node, isCached ? undefined : this.region(node, node, optimised?.kept.get(node), node));
    }
  }

  /** The last step of a pass that has been through `hold`. */
  result({ nodes, optimised }: PassPlan): Step {
    const root = nodes[nodes.length - 1];
    return this.region(root, root, optimised?.result);
  }

  /** `computed` is undefined where the copies are there, or planned, already. */
  private keep(node: PlanNode, computed: Step | undefined): void {
    const { persisted, operator } = node;
    const checkpoint = operator.kind === 'checkpointed' ? undefined : node.checkpoint;
    if (persisted && computed) persisted.step = computed;
    if (checkpoint && !this.plan.caches.has(checkpoint))
      checkpoint.step = persisted ? keptStep(persisted, node) : computed;
    for (const kept of [persisted, node.checkpoint]) {
      if (!kept) continue;
      kept.partitions = node.partitions;
      this.plan.caches.add(kept);
    }
  }

  private shuffle(
    node: PlanNode,
    { shape, route, aggregator }: Extract<Operator, { kind: 'shuffle' }>,
    { carries = 'all', demands }: Partial<Pick<PlannedShuffle, 'carries'>> & { readonly demands?: Demands } = {},
  ): PlannedShuffle {
    const { bundles } = this;
    const used = new Set<Bundle>();
    const sink = {
      kind: 'shuffle',
      node: node.id,
      shape,
      route: bundles.refer(route, used),
      aggregator: aggregator && bundles.refer(aggregator, used),
      need: carries === 'all' ? undefined : carries,
    } as const;
    const root = copied(this.region(node, node.parents[0], demands), this.copies.get(node)?.before);
    const dependency = {
      id: nextId++,
      root,
      sink,
      bundles: [...used],
      origin: node.origin,
      users: 0,
      stats: undefined,
    };
    const narrowed = carries === 'all' ? undefined : { bundles, rows: this.plan.needs.rows.get(node) ?? 'none' };
    const shuffle = { dependency, carries, narrowed };
    setShuffle(node, shuffle);
    return shuffle;
  }

  private region(end: PlanNode, root: PlanNode, demands: Demands | undefined, filling?: PlanNode): Step {
    if (demands) this.regions.push([end, demands]);
    const steps = new Map<PlanNode, Step>();
    for (const node of regionOf(root, inputsOf, filling)) {
      const demand = demands?.get(node);
      const wanted = demand?.need === 'all' && !demand.comparisons && !demand.choosesBy ? undefined : demand;
      if (isHeld(node, filling)) steps.set(node, this.held(node, wanted, node === filling));
      else if (replacementOf(node)) steps.set(node, steps.get(replacementOf(node) as PlanNode) as Step);
      else
        steps.set(
          node,
          this.compute(
            node,
            node.parents.map((parent) => steps.get(parent) as Step),
            wanted,
            demands,
          ),
        );
    }
    return steps.get(root) as Step;
  }

  /** A node's rows go from its shuffle to its cache, and from there to its checkpoint until that is written. */
  private held(node: PlanNode, demand: Demand | undefined, isFilling: boolean): Step {
    const { operator, persisted, checkpoint } = node;
    const isCut = operator.kind === 'checkpointed';
    const kept = isCut ? (!isFilling && persisted) || checkpoint : !isFilling && (checkpoint ?? persisted);
    if (kept) return keptStep(kept, node, demand);
    const { dependency } = this.plan.shuffles.get(node) as PlannedShuffle;
    return { ...stepOf(node), spec: { kind: 'shuffled', shape: dependency.sink.shape, demand }, shuffle: dependency };
  }

  private compute(node: PlanNode, given: readonly Step[], demand: Demand | undefined, region?: Demands): Step {
    const { operator } = node;
    const { before, after } = this.copies.get(node) ?? {};
    const guard = operator.kind === 'transform' && operator.fn.name === 'guarded' ? operator.fn : undefined;
    // It copies for each call, and keeps the row itself for the next try.
    const lending = guard && before;
    const parents = lending ? given : given.map((parent) => copied(parent, before));
    const used = new Set<Bundle>();
    const divisible =
      this.plan.optimiser?.isStateless(node, this.plan) && (operator.kind === 'element' || node.divisible);
    const manner = { serial: node.serial, merged: node.divisible, calls: guard?.args[3] as Policy | undefined };
    const base = { ...stepOf(node), parents, sideEffects: node.sideEffects, divisible, manner };
    if (operator.kind === 'element') {
      const op = { type: operator.type, fn: this.bundles.refer(operator.fn, used), node: node.id };
      const [parent] = parents;
      // A serial operator ends what workers share of a parallel source. Otherwise the executor joins the two steps' loops.
      const isApart = !parent.manner?.serial !== !node.serial;
      if (parent.spec.kind !== 'fused' || parent.spec.ops.length >= MAX_FUSED || isApart) {
        return copied({ ...base, spec: { kind: 'fused', ops: [op] }, bundles: [...used] }, after);
      }
      const fused: Step = {
        ...base,
        spec: { kind: 'fused', ops: [...parent.spec.ops, op] },
        parents: parent.parents,
        origins: new Map([...parent.origins, ...base.origins]),
        bundles: [...new Set([...parent.bundles, ...used])],
        sideEffects: base.sideEffects || parent.sideEffects,
        divisible: divisible && parent.divisible,
      };
      return copied(fused, after);
    }
    const { fn, reads, param, source } = operator as Extract<Operator, { kind: 'transform' }>;
    const spec = {
      kind: 'transform',
      fn: this.bundles.refer(fn, used),
      node: node.id,
      demand,
      copying: after,
      lending,
    } as const;
    const counts = parents.map((parent) => parent.partitions);
    return {
      ...base,
      spec,
      bundles: [...used],
      param: skipping.get(node)?.params(region, this.plan) ?? (param && bound(param, counts)),
      source,
      reads: reads && bound(reads, counts),
    };
  }
}

/** The same rows, with objects of their own. In one loop, each is copied before the next is made. */
function copied(step: Step, copying: Copying | undefined): Step {
  if (!copying) return step;
  const op = { type: 'map', fn: { literal: undefined }, node: NO_NODE, copying } as const;
  if (step.spec.kind === 'fused')
    return { ...step, id: nextId++, spec: { kind: 'fused', ops: [...step.spec.ops, op] } };
  const spec = { kind: 'fused', ops: [op] } as const;
  return {
    id: nextId++,
    spec,
    partitions: step.partitions,
    parents: [step],
    origins: new Map(),
    bundles: [],
    divisible: true,
  };
}

/** Made outside the builder, so that a step which outlives its job does not hold on to it. */
function bound<T>(reads: (partition: number, counts: number[]) => T, counts: number[]): (partition: number) => T {
  return (partition) => reads(partition, counts);
}

function stepOf({ id, origin, partitions }: PlanNode): Omit<Step, 'spec'> {
  return { id: nextId++, partitions: partitions as number, parents: [], origins: new Map([[id, origin]]), bundles: [] };
}

export function keptStep(persisted: Persisted, node: PlanNode, demand?: Demand): Step {
  return { ...stepOf(node), spec: { kind: 'cached', cache: persisted.id, level: persisted.level, demand }, persisted };
}
