import type { Engine } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { Caches } from './caches.js';
import { lostMutation, repeatedCalls, slowAsync, wholeRows } from './callback-rules.js';
import type { Report } from './finding.js';
import { FinishedJob } from './finished-job.js';
import { lowParallelism, skew, tinyPartitions } from './partition-rules.js';
import { Repeats } from './repeats.js';
import { allocatingReducer, filterAfterJoin, groupThenReduce, spill } from './shuffle-rules.js';
import { serialStream, watchEndless } from './streams.js';

const RULES = [
  groupThenReduce,
  allocatingReducer,
  filterAfterJoin,
  skew,
  lowParallelism,
  serialStream,
  tinyPartitions,
  slowAsync,
  repeatedCalls,
];

/** Every rule, with what some of them remember from job to job. */
export class Rules {
  readonly caches: Caches;
  readonly watch = watchEndless;
  private readonly repeats = new Repeats();

  constructor(private readonly engine: Engine) {
    this.caches = new Caches((persisted) => engine.backend.usage(persisted));
  }

  apply(planner: Planner, report: Report): void {
    const { job, planned } = planner;
    const finished = new FinishedJob(job, planned, this.engine.settings);
    for (const rule of RULES) rule(finished, report);
    spill(finished, report, this.engine.backend.memory().storage);
    lostMutation(finished, report, planner);
    wholeRows(finished, report, planner);
    this.repeats.review(finished, report, planner.plan.needs.rows);
    this.caches.review(finished, report);
  }
}
