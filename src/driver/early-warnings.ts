// Raises the warnings of a job that may never end, while it runs. It loads once such a job has run for a while.

import type { TaskOutput } from '../executor/task.js';
import type { Job, RunningAttempts } from '../scheduler/job.js';
import { backgroundTimer } from '../scheduler/platform.js';
import { FINE_TIMES } from '../schema/logical-values.js';
import { WARNING_COUNTER, type WarningCode } from '../warning-codes.js';
import { warnOfMissedState } from './missed-state.js';
import type { Planner } from './planner.js';
import { COUNTED } from './warnings.js';

const LOOK_MS = 1000;

/** The driver asks the tasks what they have counted, so rows pay nothing, and a task that gives no rows is heard too. */
export function warnEarly(planner: Planner, attempts: RunningAttempts): void {
  const { job, engine } = planner;

  const raise = (warn: () => void): void => {
    try {
      if (!job.ending) warn();
    } catch (error) {
      job.end(error);
    }
  };
  /** A worker that is deep in a callback answers late. */
  const asked = new Set<number>();
  let timer: ReturnType<typeof setTimeout>;
  const look = (): void => {
    timer = backgroundTimer(look, LOOK_MS);
    raise(() => warnOfCounted(job, job.info.counters));
    for (const [id, attempt] of attempts) {
      if (attempt.job.info !== job.info || asked.has(id)) continue;
      asked.add(id);
      attempt.worker
        .counters(id)
        .then((counters = {}) => raise(() => warnOfCounted(job, counters)))
        // A lost worker is for its task to tell.
        .catch(() => {})
        .finally(() => asked.delete(id));
    }
  };
  raise(() => warnOfMissedState(job, planner.planned, planner.bundles, engine));
  look();
  job.onEnd(() => clearTimeout(timer));
}

/** It adds to no count, as a task's counters come again when it ends. */
function warnOfCounted(job: Job, counters: TaskOutput['counters']): void {
  for (const [name, { count, example }] of Object.entries(counters)) {
    if (name.startsWith(WARNING_COUNTER)) job.count(name, 0, example);
    else if (name === 'skippedRows') warnOfSkipping(job, example);
    else if (Object.hasOwn(COUNTED, name) && count > 0) {
      // The job keeps the example, so that its end finds the same cause.
      job.count(name, 0, example);
      const [code, message] = COUNTED[name];
      const kept = job.info.counters[name];
      job.warn(code, job.origin, message(job.info.name, kept.count || count, kept.example));
    }
  }
  for (const [name, message] of job.countedWarnings) {
    // Whether anything looks at those digits is settled at the end.
    if (!name.includes(FINE_TIMES)) job.warn(name.split(' ')[1] as WarningCode, job.origin, message, name);
  }
}

function warnOfSkipping(job: Job, example: string | undefined): void {
  if (job.interim || example === undefined) return;
  job.warn('SKIPPED_ROWS', job.origin, `${job.info.name} is still running, and skips bad rows, such as ${example}`);
  job.interim = job.info.warnings.at(-1);
}
