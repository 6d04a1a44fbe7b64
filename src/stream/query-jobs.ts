import type { Engine } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import type { Bundle } from '../scheduler/step.js';

/**
 * What the jobs over a query's batches share, whoever starts them: the callbacks as they were when the query started,
 * which workers load once.
 */
export class QueryJobs {
  /** How many jobs have computed a batch. */
  enlisted = 0;
  private readonly bundles = new Set<Bundle>();
  /** Those of the batch under way. */
  private readonly planners: Planner[] = [];
  private closed = false;

  /** `own` plans the job that lasts as long as the query. */
  constructor(
    private readonly engine: Engine,
    private readonly own: Planner,
    private readonly id: number,
  ) {}

  get job(): number {
    return this.own.job.info.id;
  }

  /** Reads the callbacks of a lineage, now. */
  capture(outline: PlanNode): void {
    const { own, bundles } = this;
    for (const value of own.plan.capture(outline).flatMap(valuesOf)) own.bundles.refer(value, bundles);
    for (const bundle of bundles) bundle.lasting = true;
  }

  enlist(given: unknown): void {
    const planner = given as Planner;
    if (planner.job.info.query !== undefined || this.closed) return;
    planner.job.info.query = this.id;
    planner.bundles.inherit(this.own.bundles);
    this.planners.push(planner);
    this.enlisted++;
  }

  /** Frees the shuffles of a batch, which would otherwise wait for the collector. Those of tables stay. */
  release(): void {
    const shuffles = this.planners.splice(0).flatMap(({ plan }) => [...plan.shuffles]);
    this.engine.backend.release?.(shuffles.filter(([node]) => node.query).map(([, { dependency }]) => dependency));
  }

  close(): void {
    this.release();
    this.closed = true;
    for (const bundle of this.bundles) bundle.lasting = false;
    this.engine.backend.release?.([], { job: this.job, bundles: Array.from(this.bundles, ({ id }) => id) });
  }
}
