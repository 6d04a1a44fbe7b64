import type { Engine, Reviewer } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { describeSite, inert } from '../scheduler/task-error.js';
import type { Advice, Report } from './finding.js';
import type { Rules } from './rules.js';

/** Reads each job that succeeds, and keeps one finding for each rule and site. It keeps no dataset alive. */
export class Advisor implements Reviewer {
  private readonly found = new Map<string, Advice>();
  private readonly printed = new Set<string>();
  private rules: Rules | undefined;
  private loading: Promise<void> | undefined;

  constructor(private readonly engine: Engine) {}

  /** The rules come with the first job, as the workers' script does, so that a page loads less. */
  prepare(planner: Planner): Promise<void> {
    this.loading ??= import('./rules.js').then(({ Rules }) => {
      this.rules = new Rules(this.engine);
    }, failed);
    return this.loading.then(() => this.rules?.watch(planner, this.report));
  }

  readonly report: Report = (...finding) => {
    into(this.found)(...finding);
    this.print(this.found);
  };

  review(planner: Planner): void {
    try {
      this.rules?.apply(planner, into(this.found));
      this.print(this.found);
    } catch (error) {
      failed(error);
    }
  }

  advice(): Advice[] {
    const all = new Map(this.found);
    this.rules?.caches.unused(into(all));
    return [...all.values()];
  }

  release(id?: number): void {
    const unused = new Map<string, Advice>();
    this.rules?.caches.unused(into(unused), id);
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

/** A job's result must not be lost over advice. */
function failed(error: unknown): void {
  console.error('Millrace: the advisor failed.', error);
}

function into(findings: Map<string, Advice>): Report {
  return (rule, origin, message) => {
    const site = origin.site();
    const key = `${rule} ${describeSite(site)}`;
    if (!findings.has(key)) findings.set(key, Object.freeze({ rule, message: inert(message), site }));
  };
}
