import type { Filled } from '../executor/evidence.js';
import { valuesOf } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { Origin } from '../scheduler/step.js';
import type { JobPlan } from './job-plan.js';

export interface LostChange {
  /** The call whose callback made it. */
  readonly origin: Origin;
  readonly variable: string;
  readonly message: string;
}

const REMEDIES = {
  unread:
    'Workers have only copies, so yours is unchanged. Return the values and collect() or aggregate() them, or use an ' +
    'accumulator. For state that each worker keeps, use perWorker.',
  carried:
    'Each worker has its own copy, so the answer depends on which rows each one gets. Use distinct(), reduceByKey() or ' +
    'zipWithIndex(), or change a copy, as in { ...value }. For state that each worker keeps, use perWorker.',
};

/** The changes that a job's callbacks made to captured values in their workers, but for those to memos and scratch buffers. */
export function lostChanges(job: Job, plan: JobPlan): LostChange[] {
  const tasks = [...job.evidence.values()].flat().filter((task) => !task.preliminary);
  const filled = tasks.flatMap((task) => task.filled ?? []);
  const lost = new Map<string, LostChange>();
  const add = (origin: Origin, variable: string, seen: readonly Filled[], remedy: string): void => {
    const message = `${origin.name} ${describe(variable, seen)}. ${remedy}`;
    if (!lost.has(variable)) lost.set(variable, { origin, variable, message });
  };
  const judged = new Set<string>();
  for (const [node, { names, verdict, certain }] of (tasks.length > 0 && plan.review?.changes()) || []) {
    for (const name of names) judged.add(name);
    const contents = plan.bundles.holding(valuesOf(node))[0];
    if (verdict === 'harmless' || !contents || 'values' in contents) continue;
    const seen = filled.filter(({ name }) => name === names[0]);
    const isWatched = contents.packed.containers.some(({ name }) => name === names[0]);
    // Workers say which containers did change, and which are too large to tell.
    if (!seen.some(({ doubtful }) => !doubtful) && !(certain && (seen.length > 0 || !isWatched))) continue;
    add(node.origin, names.join('.'), names.length > 1 ? [] : seen, REMEDIES[verdict]);
  }
  // Code that could not be read made these grow. A Map or an object is then more likely a memo.
  for (const { name, type, added, bundle, index } of filled) {
    const origin = plan.bundles.find(bundle, index)?.origin;
    if (!origin || added <= 0 || judged.has(name) || lost.has(name) || !/^(Array|Set)$/.test(type)) continue;
    add(
      origin,
      name,
      filled.filter((each) => each.name === name),
      REMEDIES.unread,
    );
  }
  return [...lost.values()];
}

function describe(variable: string, seen: readonly Filled[]): string {
  const added = seen.reduce((sum, each) => sum + each.added, 0);
  if (added <= 0) return `changed the captured '${variable}'`;
  return `added ${added.toLocaleString('en-US')} ${added === 1 ? 'item' : 'items'} to the captured ${seen[0].type} '${variable}'`;
}
