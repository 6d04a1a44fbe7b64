import { MillraceError } from '../errors.js';
import type { Job } from '../scheduler/job.js';
import type { Warning } from '../scheduler/metrics.js';
import type { Settings } from '../scheduler/settings.js';
import { describeSite } from '../scheduler/task-error.js';
import type { WarningCode } from '../warning-codes.js';

const KEPT_CAUSES = 1000;

const some = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The counters of a job that mean its answer may be wrong, and what to say of each. */
export const COUNTED: Readonly<
  Record<string, [WarningCode, (action: string, count: number, example?: string) => string]>
> = {
  skippedRows: [
    'SKIPPED_ROWS',
    (action, count, example) => `${action} skipped ${some(count, 'bad row')}, such as ${example}`,
  ],
  titleLines: [
    'TITLE_LINES',
    (action, count, example) =>
      `${action} took ${some(count, 'line')} above a CSV header for a title (${example}). Set skipRows to say where the header is.`,
  ],
  spreadStrings: [
    'ARRAY_HABIT',
    (_action, _count, text) =>
      `A callback of flatMap or flatMapValues returned a string, such as '${text}', and each of its characters became a row. Return [text] for one row, or [...text] for the characters.`,
  ],
  lostSetup: [
    'LOST_MUTATION',
    (_action, _count, name) =>
      `setup changed its own copy of '${name}', which callbacks do not see. Change it before the action instead, or keep it in a perWorker.`,
  ],
};

export function warnOfCounters(job: Job): void {
  for (const [counter, { count, example }] of Object.entries(job.info.counters)) {
    if (!Object.hasOwn(COUNTED, counter)) continue;
    const [code, message] = COUNTED[counter];
    job.warn(code, job.origin, message(job.info.name, count, example));
  }
  for (const [name, message] of job.countedWarnings)
    job.warn(name.split(' ')[1] as WarningCode, job.origin, message, name);
}

/** Does with a context's warnings what its `warnings` option says. */
export class WarningHandler {
  private readonly printed = new Set<string>();

  constructor(
    private readonly mode: Settings['warnings'],
    private readonly terminal: boolean,
  ) {}

  /** What it throws fails the job. */
  handle(warning: Warning, cause: string): void {
    const { mode, printed } = this;
    if (typeof mode === 'function') mode(warning);
    else if (mode === 'throw') throw new MillraceError('WARNING', warning.message, { warning, site: warning.site });
    if (mode !== 'print' || printed.has(cause)) return;
    if (printed.size >= KEPT_CAUSES) printed.clear();
    printed.add(cause);
    const place = warning.site ? `\n  at ${describeSite(warning.site)}` : '';
    // A progress bar may be on this line. It is drawn again below.
    console.warn(`${this.terminal ? '\r\x1b[K' : ''}Millrace: ${warning.message}${place}`);
  }
}
