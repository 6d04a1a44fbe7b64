import type { Engine, Reviewer } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { describeSite, inert } from '../scheduler/task-error.js';
import { Caches } from './caches.js';
import { lostMutation, slowAsync, wholeRows } from './callback-rules.js';
import type { Advice, Report } from './finding.js';
import { FinishedJob } from './finished-job.js';
import { lowParallelism, skew, tinyPartitions } from './partition-rules.js';
import { Repeats } from './repeats.js';
import { allocatingReducer, filterAfterJoin, groupThenReduce, spill } from './shuffle-rules.js';

const RULES = [groupThenReduce, allocatingReducer, filterAfterJoin, skew, lowParallelism, tinyPartitions, slowAsync];

/** Reads each job that succeeds, and keeps one finding for each rule and site. It keeps no dataset alive. */
export class Advisor implements Reviewer {
  private readonly found = new Map<string, Advice>();
  private readonly printed = new Set<string>();
  private readonly repeats = new Repeats();
  private readonly caches: Caches;

  constructor(private readonly engine: Engine) {
    this.caches = new Caches((persisted) => engine.backend.usage(persisted));
  }

  review(planner: Planner): void {
    try {
      this.applyRules(planner);
    } catch (error) {
      // The job has succeeded, and its result must not be lost over advice.
      console.error('Millrace: the advisor failed.', error);
    }
  }

  private applyRules(planner: Planner): void {
    const { job, planned } = planner;
    const finished = new FinishedJob(job, planned, this.engine.settings);
    const report = into(this.found);
    for (const rule of RULES) rule(finished, report);
    spill(finished, report, this.engine.backend.memory().storage);
    lostMutation(finished, report, planner);
    wholeRows(finished, report, planner);
    this.repeats.review(finished, report, planner.plan.needs.rows);
    this.caches.review(finished, report);
    this.print(this.found);
  }

  advice(): Advice[] {
    const all = new Map(this.found);
    this.caches.unused(into(all));
    return [...all.values()];
  }

  release(id?: number): void {
    const unused = new Map<string, Advice>();
    this.caches.unused(into(unused), id);
    this.print(unused);
  }

  private print(findings: ReadonlyMap<string, Advice>): void {
    for (const [key, { rule, site, message }] of this.engine.settings.advice ? findings : []) {
      // That rule's finding is a warning too.
      if (this.printed.has(key) || (rule === 'lost-mutation' && this.engine.settings.warnings === 'print')) continue;
      this.printed.add(key);
      // Another job's progress bar may be on this line. It is drawn again below.
      const erase = this.engine.platform.terminal ? '\r\x1b[K' : '';
      console.warn(`${erase}Millrace advice (${rule}) at ${inert(describeSite(site))}\n  ${message}`);
    }
  }
}

function into(findings: Map<string, Advice>): Report {
  return (rule, origin, message) => {
    const site = origin.site();
    const key = `${rule} ${describeSite(site)}`;
    if (!findings.has(key)) findings.set(key, Object.freeze({ rule, message: inert(message), site }));
  };
}
