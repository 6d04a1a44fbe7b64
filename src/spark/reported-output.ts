import { addWork } from '../executor/evidence.js';
import type { CachedPartition, TaskOutput } from '../executor/task.js';
import { WARNING_COUNTER } from '../warning-codes.js';
import type { Rdd } from './lineage.js';
import type { Report } from './protocol.js';

const TWICE =
  'Spark computed a kept partition twice, and its rows came out differently. If two actions run at once, run count() on the kept dataset before them. If it was evicted or lost, use checkpoint().';

function differs(rdd: Rdd, { partition, checksum }: Report): boolean {
  rdd.checksums ??= new Map();
  const before = rdd.checksums.get(partition);
  rdd.checksums.set(partition, checksum);
  return before !== undefined && before !== checksum;
}

/**
 * What a task did, as a worker on this machine would tell it. On Spark each cached partition is made apart from the
 * task that reads it, so the making of those that nobody has counted yet is added here.
 */
export function outputOf(report: Report, rdds: ReadonlyMap<number, Rdd>): TaskOutput {
  const own = report.output as TaskOutput;
  const { counts, evidence } = own;
  const [updates, counters] = [[...own.updates], { ...own.counters }];
  const cached: CachedPartition[] = [];
  const pending = [...report.caches];
  for (let made = pending.pop(); made; made = pending.pop()) {
    const { partition, id, output } = made;
    const rdd = rdds.get(made.rdd);
    if (!output || (rdd ? rdd.seen.get(partition) === id : made.group !== report.group)) continue;
    rdd?.seen.set(partition, id);
    if (rdd && differs(rdd, made)) counters[`${WARNING_COUNTER}COMPUTED_TWICE`] = { count: 1, example: TWICE };
    pending.push(...made.caches);
    const cache = rdd?.boundary?.deref()?.id ?? -1;
    cached.push({ cache, partition, copies: [] });
    for (const update of output.updates) updates.push({ ...update, scope: `${made.rdd}:${partition}` });
    counts.shuffleReadBytes += output.counts.shuffleReadBytes;
    for (const [name, { count, example }] of Object.entries(output.counters)) {
      counters[name] = { count: count + (counters[name]?.count ?? 0), example: counters[name]?.example ?? example };
    }
    if (!evidence || !output.evidence) continue;
    for (const read of evidence.caches) {
      if (read.cache === cache && read.partition === partition) Object.assign(read, { hit: false });
    }
    evidence.caches.push(...output.evidence.caches);
    evidence.ms += output.evidence.ms;
    evidence.filled = [...(evidence.filled ?? []), ...(output.evidence.filled ?? [])];
    for (const [node, work] of Object.entries(output.evidence.nodes)) addWork(evidence.nodes, Number(node), work);
  }
  return { ...own, updates, counters, cached };
}
