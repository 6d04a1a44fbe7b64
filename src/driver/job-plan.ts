import { MillraceError } from '../errors.js';
import type { ScopeReader } from '../functions/scope-reader.js';
import type { PlanNode } from '../lineage/node.js';
import { isKept } from '../lineage/regions.js';
import type { CallbackReview } from '../optimiser/callback-review.js';
import type { JobNeeds, Optimised } from '../optimiser/demands.js';
import type { LineageView } from '../optimiser/lineage-view.js';
import { type Persisted, postOrder } from '../scheduler/step.js';
import { covers, type Need, union } from '../schema/need.js';
import type { JobBundles } from './job-bundles.js';
import { needsReview } from './plain-callbacks.js';
import { inputsOf, isUnresolved, type PlannedShuffle, shuffleOf } from './resolutions.js';

export type Optimiser = typeof import('../optimiser/index.js');

/** What one pass must compute. */
export interface PassPlan {
  /** Parents first. */
  readonly nodes: readonly PlanNode[];
  readonly optimised?: Optimised;
}

const optimiser = lazily(() => import('../optimiser/index.js'));
const reviewing = lazily(() => import('../optimiser/callback-review.js'));

/** One job's view of a lineage: what it must compute, what earlier work stands for, and what it needs of the rows. */
export class JobPlan implements LineageView {
  readonly needs: JobNeeds = { rows: new Map(), parents: new Map(), ordered: new Set() };
  /** The shuffles and caches that the job has planned, or has taken over from an earlier one. */
  readonly shuffles = new Map<PlanNode, PlannedShuffle>();
  readonly caches = new Set<Persisted>();
  /** Set once the job has met a dataset that it can do something for. */
  optimiser: Optimiser | undefined;
  /** Set once it has met a callback that may change something. */
  review: CallbackReview | undefined;
  /** Set once it has met rows from files of records, whether or not it optimises. */
  types: InstanceType<Optimiser['TypeTrace']> | undefined;
  readonly inputsOf = inputsOf;
  readonly isUnresolved = isUnresolved;
  /** Those that carry less than the job needs. */
  private readonly outgrown = new Set<PlannedShuffle>();

  constructor(
    readonly bundles: JobBundles,
    private readonly optimize: boolean,
    private readonly fullyCached: (persisted: Persisted) => boolean,
    private readonly scopes: () => ScopeReader | undefined,
  ) {}

  find(value: unknown): ReturnType<LineageView['find']> {
    return this.bundles.locate(value);
  }

  stands(node: PlanNode): boolean {
    return this.isCached(node) || this.standingShuffle(node) !== undefined;
  }

  /** Whether what a kept node's copies are computed from needs no planning. */
  isCached({ persisted, checkpoint }: PlanNode): boolean {
    if (persisted && this.fullyCached(persisted)) return true;
    const kept = [persisted, checkpoint].filter((each) => each !== undefined);
    return kept.length > 0 && kept.every((each) => this.caches.has(each));
  }

  standingShuffle(node: PlanNode): PlannedShuffle | undefined {
    if (node.operator.kind !== 'shuffle') return undefined;
    const earlier = shuffleOf(node);
    const isUsable = earlier && (earlier.dependency.stats !== undefined || earlier.dependency.users > 0);
    const shuffle = this.shuffles.get(node) ?? (isUsable ? earlier : undefined);
    return shuffle && !this.outgrown.has(shuffle) ? shuffle : undefined;
  }

  /** The nodes that `root` is computed from. Their callbacks are read now, unless they were before. */
  capture(root: PlanNode): PlanNode[] {
    const nodes = postOrder(root, (node) => (this.stands(node) ? [] : inputsOf(node)));
    this.bundles.add(nodes.filter((node) => !this.stands(node)));
    return nodes;
  }

  /** Gives a promise instead, if the optimiser must load first. Its result holds only until the next await. */
  pass(root: PlanNode, need: Need): PassPlan | Promise<unknown> {
    for (;;) {
      const nodes = this.capture(root);
      if (!this.review && nodes.some((node) => !this.stands(node) && needsReview(node, this.bundles))) {
        if (!reviewing.loaded) return reviewing.load();
        this.review = new reviewing.loaded.CallbackReview(this, this.scopes);
      }
      if (!this.types && nodes.some((node) => node.records || optimiser.loaded?.isTraced(node))) {
        if (!optimiser.loaded) return optimiser.load();
        this.types = new optimiser.loaded.TypeTrace(this, root);
      }
      if (!this.optimiser && !nodes.some((node) => this.mayGain(node))) return { nodes };
      this.optimiser ??= optimiser.loaded;
      if (!this.optimiser) return optimiser.load();
      const optimised = this.optimiser.optimise(nodes, need, this, this.needs);
      if (nodes.filter((node) => this.outgrow(node)).length === 0) return { nodes, optimised };
    }
  }

  /** Says why a file was read that an earlier job had read already, if reading it failed. */
  account(error: unknown): void {
    if (this.outgrown.size === 0 || !(error instanceof MillraceError) || error.code !== 'READ_FAILED') return;
    error.message +=
      ' An earlier action shuffled only some fields of it. To change a file between actions, persist() the dataset first.';
  }

  private mayGain(node: PlanNode): boolean {
    const isNarrow = (this.standingShuffle(node)?.carries ?? 'all') !== 'all';
    return this.optimize && (node.records !== undefined || isKept(node) || isNarrow);
  }

  /** Gives up a shuffle that carries too little. It is written again by the same callbacks, with the values of then. */
  private outgrow(node: PlanNode): boolean {
    const shuffle = this.standingShuffle(node);
    if (!shuffle?.narrowed || this.isCached(node)) return false;
    const wanted = isKept(node) ? 'all' : (this.needs.rows.get(node) ?? 'none');
    if (covers(shuffle.carries, (this.optimiser as Optimiser).carriedBy(node, wanted))) return false;
    this.outgrown.add(shuffle);
    this.bundles.inherit(shuffle.narrowed.bundles);
    // Jobs that take turns with their needs must not make each other write it again and again.
    this.needs.rows.set(node, union(wanted, shuffle.narrowed.rows));
    return true;
  }
}

/** A module that is loaded when it is first needed. After a failure, the next job tries again. */
function lazily<Module>(open: () => Promise<Module>): { loaded?: Module; load(): Promise<unknown> } {
  let loading: Promise<unknown> | undefined;
  return {
    load() {
      loading ??= open().then(
        (loaded) => Object.assign(this, { loaded }),
        (error) => {
          loading = undefined;
          throw error;
        },
      );
      return loading;
    },
  };
}
