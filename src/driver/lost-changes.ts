import type { Filled } from '../executor/evidence.js';
import type { Job } from '../scheduler/job.js';
import type { Origin } from '../scheduler/step.js';
import type { JobBundles } from './job-bundles.js';

export interface LostChange {
  /** The call whose callback made it. */
  readonly origin: Origin;
  readonly variable: string;
  readonly message: string;
}

/** The captured arrays, maps, sets and objects that a job's callbacks filled in their workers, where the driver cannot see it. */
export function lostChanges(job: Job, bundles: JobBundles): LostChange[] {
  const filled = [...job.evidence.values()].flat().flatMap((task) => (task.preliminary ? [] : (task.filled ?? [])));
  const totals = new Map<string, Filled>();
  for (const one of filled) {
    const key = `${one.bundle} ${one.index} ${one.name}`;
    totals.set(key, { ...one, added: one.added + (totals.get(key)?.added ?? 0) });
  }
  return [...totals.values()].flatMap((container) => {
    const { name, type, added, bundle, index } = container;
    const { value, origin } = bundles.find(bundle, index) ?? {};
    if (!origin || isMemo(container, typeof value === 'function' ? `${value}` : '', origin.name)) return [];
    const message =
      `${origin.name} added ${added.toLocaleString('en-US')} ${added === 1 ? 'item' : 'items'} to the captured ${type} '${name}'. Workers have only copies, so ` +
      'yours is unchanged. Return the values and collect() or aggregate() them, or use an accumulator. For state ' +
      'that each worker keeps, use perWorker.';
    return { origin, variable: name, message };
  });
}

/** A table that a callback fills to read it back, or that belongs to a function which it calls, loses nothing. */
function isMemo({ name, type }: Filled, code: string, method: string): boolean {
  if (type !== 'Map' && type !== 'Object') return false;
  const uses = code.split(new RegExp(`(?<![\\w$])${name.replace(/\W/g, '\\$&')}(?![\\w$])`)).slice(1);
  if (uses.length === 0) return true;
  return !method.startsWith('foreach') && uses.some((rest) => /^(\.(get|has)\(|\[[^\]]*\](?!\s*=[^=]))/.test(rest));
}
