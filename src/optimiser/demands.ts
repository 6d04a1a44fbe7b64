// Carries what a job needs from its last node back to its sources.

import type { Builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import { type Demands, isHeld, isKept, regionOf } from '../lineage/regions.js';
import { type Comparison, type Demand, EVERYTHING } from '../schema/demand.js';
import { itemNeed, type Need, pairOf, union } from '../schema/need.js';
import { schemaAt } from '../schema/row-schema.js';
import { aggregating, elementNeed, type Knowing, needsOf } from './builtin-needs.js';
import { type ArgumentNeeds, WHOLE_ARGUMENTS } from './call-needs.js';
import { bounded } from './callback-needs.js';
import { choosesBy } from './choosing.js';
import { comparisonsIn } from './comparisons.js';
import { isHarmless } from './effects.js';
import { knowing, type LineageView } from './lineage-view.js';
import { canWriteAgain, sparesWork, traceAncestry } from './narrowing.js';
import { schemaOf, traceSchemas } from './schemas.js';
import { storedWhole } from './stored-dates.js';
import { checkFields, summaryIn } from './summary-needs.js';

/**
 * All that one job has been found to need. A pass that only samples or measures adds to this too, and its shuffles go by
 * it, so that they serve the rest of the job.
 */
export interface JobNeeds {
  /** Of each node's rows. */
  readonly rows: Map<PlanNode, Need>;
  /** For a deferred node that shuffles: of each parent's rows. */
  readonly parents: Map<PlanNode, readonly Need[]>;
  /** The nodes whose rows must come in the same order in every job. */
  readonly ordered: Set<PlanNode>;
}

/** The demands of each region. */
export interface Optimised {
  readonly result: Demands;
  readonly kept: ReadonlyMap<PlanNode, Demands>;
  /** `carries` is needed of each value, or of each row where the shuffle has no keys. */
  readonly shuffled: ReadonlyMap<PlanNode, { readonly carries: Need; readonly demands: Demands }>;
}

/** These go by the places of rows. */
const POSITIONAL = /^(sample(Range|WithReplacement|ByKey)|reservoir|numberRows|zip)$/;
/** The order of these depends on where they spill, and so on how large their rows are. */
const HASHING = /^(combine|cogroup|mapGroups|mergedSummaries|\w+Join)$/;

/** `nodes` are those of one pass, parents first, and `need` is needed of the last. */
export function optimise(nodes: readonly PlanNode[], need: Need, lineage: LineageView, needs: JobNeeds): Optimised {
  traceAncestry(nodes, lineage);
  traceSchemas(nodes, lineage);
  for (const { operator, parents, origin } of nodes) {
    if (operator.kind === 'transform' && operator.fn.name === 'partialSummaries')
      checkFields(summaryIn(operator.fn.args[0] as Builtin), schemaOf(parents[0]), origin.name);
  }
  return new Propagation(lineage, needs).run(nodes, need);
}

/** What a shuffle must carry for readers that need `rows`. */
export function carriedBy({ operator }: PlanNode, rows: Need): Need {
  return operator.kind === 'shuffle' && operator.shape.layout === 'rows' ? rows : itemNeed(rows, 1);
}

class Propagation {
  private readonly know: Knowing;

  constructor(
    private readonly lineage: LineageView,
    private readonly needs: JobNeeds,
  ) {
    this.know = knowing(lineage);
  }

  run(nodes: readonly PlanNode[], need: Need): Optimised {
    const result = this.record(this.region(nodes[nodes.length - 1], need));
    const kept = new Map<PlanNode, Demands>();
    const shuffled = new Map<PlanNode, { carries: Need; demands: Demands }>();
    // Readers first, so that all that is needed of a node is known when its turn comes.
    for (const node of nodes.toReversed()) {
      const { operator } = node;
      if (this.lineage.stands(node)) continue;
      if (isKept(node)) kept.set(node, this.record(this.region(node, 'all', node)));
      const rows = this.needs.rows.get(node) ?? 'none';
      if (operator.kind === 'shuffle') {
        shuffled.set(node, this.shuffle(node, operator.aggregator, rows));
      } else if (this.mayShuffle(node)) {
        const narrow = this.parentNeeds(node, rows);
        const whole = this.parentNeeds(node, 'all');
        const sides = node.parents.map((parent, side) => this.written(node, parent, narrow(side), whole(side)));
        this.needs.parents.set(
          node,
          sides.map(({ need }) => need),
        );
      }
    }
    return { result, kept, shuffled };
  }

  private shuffle(node: PlanNode, aggregator: Builtin | undefined, rows: Need): { carries: Need; demands: Demands } {
    const hasKeys = carriedBy(node, 'truth') === 'none';
    const given = (carried: Need): Need =>
      hasKeys ? pairOf('all', aggregator ? aggregating(aggregator, carried, this.know).values : carried) : carried;
    const carried = carriedBy(node, rows);
    const { demands, isNarrow } = this.written(node, node.parents[0], given(carried), given('all'));
    if (isNarrow)
      return { carries: aggregator ? aggregating(aggregator, carried, this.know).accumulator : carried, demands };
    // Any other reducer may make accumulators that the schema of the values does not describe.
    const keepsValues = !aggregator || choosesBy(aggregator, this.know) !== undefined;
    const schema = schemaOf(node.parents[0]);
    const stored = keepsValues ? storedWhole(hasKeys ? schemaAt(schema, 1) : schema) : 'all';
    // An earlier shuffle would take the list of all fields for a narrower need than it is.
    const readsFiles = [...demands.keys()].every((each) => !isHeld(each, undefined));
    return {
      carries: 'all',
      demands: stored !== 'all' && readsFiles ? this.region(node.parents[0], given(stored)) : demands,
    };
  }

  /** The region that `node` shuffles: for `narrow` where that is safe and pays, and otherwise for `whole`. */
  private written(node: PlanNode, parent: PlanNode, narrow: Need, whole: Need) {
    if (this.needs.ordered.has(node)) this.needs.ordered.add(parent);
    const most = this.region(parent, whole);
    const least = canWriteAgain(node, parent, this.know) && this.region(parent, narrow);
    const isNarrow = least && sparesWork(least, most, (each) => this.isSource(each, undefined));
    return { isNarrow, need: isNarrow ? narrow : whole, demands: this.record(isNarrow ? least : most) };
  }

  private record(demands: Demands): Demands {
    const { rows } = this.needs;
    for (const [node, { need }] of demands) rows.set(node, union(rows.get(node) ?? 'none', need));
    return demands;
  }

  private mayShuffle(node: PlanNode): boolean {
    return node.operator.kind === 'deferred' && node.operator.shuffles === true && this.lineage.isUnresolved(node);
  }

  private isSource(node: PlanNode, filling: PlanNode | undefined): boolean {
    return isHeld(node, filling) || this.mayShuffle(node) || this.lineage.inputsOf(node).length === 0;
  }

  private region(root: PlanNode, need: Need, filling?: PlanNode): Demands {
    const { lineage, needs } = this;
    const nodes = regionOf(root, (node) => (this.mayShuffle(node) ? [] : lineage.inputsOf(node)), filling);
    const demands = new Map<PlanNode, Demand>([[root, { need }]]);
    for (const node of nodes.toReversed()) {
      if (this.isSource(node, filling)) continue;
      const { operator } = node;
      const fn = this.builtinOf(node);
      if (this.keepsOrder(node)) demands.set(node, EVERYTHING);
      const demand = demands.get(node) as Demand;
      const shuffles = operator.kind === 'deferred' && operator.shuffles;
      const parentNeeds = this.parentNeeds(
        node,
        shuffles ? union(demand.need, needs.rows.get(node) ?? 'none') : demand.need,
      );
      const reads = fn?.name === 'combine' && choosesBy(fn.args[0] as Builtin, this.know);
      if (reads) demands.set(node, { ...demand, choosesBy: reads });
      const comparisons = this.comparisons(node, demand.comparisons ?? []);
      for (const [index, input] of lineage.inputsOf(node).entries()) {
        const other = demands.get(input);
        const wanted = bounded(union(other?.need ?? 'none', parentNeeds(index)));
        // With two readers, a row that one would drop may be wanted by the other.
        demands.set(input, other || comparisons.length === 0 ? { need: wanted } : { need: wanted, comparisons });
        if (needs.ordered.has(node) || POSITIONAL.test(fn?.name ?? '')) needs.ordered.add(input);
      }
    }
    return new Map(nodes.map((node) => [node, demands.get(node) as Demand]));
  }

  private builtinOf(node: PlanNode): Builtin | undefined {
    const { operator } = node;
    if (operator.kind === 'transform') return operator.fn;
    return operator.kind === 'deferred' && this.lineage.isUnresolved(node) ? operator.resembles : undefined;
  }

  private keepsOrder(node: PlanNode): boolean {
    return this.needs.ordered.has(node) && HASHING.test(this.builtinOf(node)?.name ?? '');
  }

  private parentNeeds(node: PlanNode, rows: Need): ArgumentNeeds {
    const { operator } = node;
    if (operator.kind === 'element') return () => elementNeed(operator.type, operator.fn, rows, this.know);
    if (operator.kind === 'deferred' && !this.lineage.isUnresolved(node)) return () => rows;
    const fn = this.builtinOf(node);
    if (!fn) return WHOLE_ARGUMENTS;
    const isOrdered = this.keepsOrder(node);
    if (isOrdered && fn.name !== 'combine') return WHOLE_ARGUMENTS;
    const need = isOrdered ? 'all' : rows;
    // Accumulators come out of a shuffle that combines, and it works out for itself what they need.
    if (fn.name === 'combine' && this.combines(node.parents[0])) return () => need;
    return needsOf(fn, need, this.know);
  }

  private combines(node: PlanNode): boolean {
    const { operator } = node;
    if (operator.kind === 'shuffle') return operator.aggregator !== undefined;
    return (
      operator.kind === 'deferred' && !this.lineage.isUnresolved(node) && this.combines(this.lineage.inputsOf(node)[0])
    );
  }

  /** A row may be left out early only if nothing that it would have passed through could tell. */
  private comparisons(node: PlanNode, later: readonly Comparison[]): readonly Comparison[] {
    const { operator } = node;
    if (operator.kind === 'deferred' && !this.lineage.isUnresolved(node)) return later;
    if (operator.kind === 'transform') return operator.fn.name === 'concat' ? later : [];
    if (operator.kind !== 'element' || operator.type !== 'filter' || node.sideEffects) return [];
    const filter = this.know(operator.fn);
    return isHarmless(filter) && filter.kind === 'function' ? [...comparisonsIn(filter.code), ...later] : [];
  }
}
