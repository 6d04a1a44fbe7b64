// Callbacks that wait, write or have rows built in vain.

import type { JobBundles } from '../driver/job-bundles.js';
import type { Planner } from '../driver/planner.js';
import type { Filled } from '../executor/evidence.js';
import type { PlanNode } from '../lineage/node.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import { count, MIN_MS, MIN_ROWS, percent, type Report, sum } from './finding.js';
import { type FinishedJob, sourceOf } from './finished-job.js';

const MIN_WAITS = 16;
/** From these on, building every field of a file's rows takes far longer than building a few. */
const WIDE_FIELDS = 8;
const LARGE_FILES = 16 * MB;

export function slowAsync(job: FinishedJob, report: Report): void {
  for (const { tasks, nodes } of job.stages) {
    const ms = sum(tasks, (task) => task.ms);
    for (const { id, origin, serial } of ms < MIN_MS ? [] : nodes) {
      const waits = sum(tasks, (task) => task.nodes[id]?.waits ?? 0);
      if (serial || waits < Math.max(MIN_WAITS, 2 * tasks.length)) continue;
      const waitMs = sum(tasks, (task) => Math.min(task.ms, task.nodes[id]?.waitMs ?? 0));
      if (waitMs < Math.max(MIN_MS, ms / 3, waits / 5)) continue;
      const remedies = [
        /^(map|flatMap|filter|foreach)/.test(origin.name) ? 'Pass' : 'Do the waiting in a map with',
        origin.name === 'foreach' ? 'foreachPartition' : 'mapBatches',
      ];
      report(
        'slow-async',
        origin,
        `${origin.name} awaited ${count(waits)} promises one at a time, about ${(waitMs / waits).toFixed(1)} ms each and ` +
          `${percent(waitMs, ms)} of its tasks' time. ${remedies[0]} { concurrency: 16 }, or send batches with ${remedies[1]}.`,
      );
    }
  }
}

export function lostMutation(job: FinishedJob, report: Report, bundles: JobBundles): void {
  const filled = job.stages.flatMap(({ tasks }) =>
    tasks.flatMap((task) => (task.preliminary ? [] : (task.filled ?? []))),
  );
  const totals = new Map<string, Filled>();
  for (const one of filled) {
    const key = `${one.bundle} ${one.index} ${one.name}`;
    totals.set(key, { ...one, added: one.added + (totals.get(key)?.added ?? 0) });
  }
  for (const container of totals.values()) {
    const { name, type, added, bundle, index } = container;
    const { value, origin } = bundles.find(bundle, index) ?? {};
    if (!origin || isMemo(container, typeof value === 'function' ? `${value}` : '', origin.name)) continue;
    report(
      'lost-mutation',
      origin,
      `${origin.name} added ${count(added)} ${added === 1 ? 'item' : 'items'} to the captured ${type} '${name}'. Workers have only copies, so ` +
        'yours is unchanged. Return the values and collect() or aggregate() them, or use an accumulator. For state ' +
        'that each worker keeps, use perWorker.',
    );
  }
}

export function wholeRows(job: FinishedJob, report: Report, { plan, builder }: Planner): void {
  const isLarge = (node: PlanNode) =>
    job.stages.some(({ nodes, info }) => nodes.includes(node) && info.inputRecords + info.cacheReadRecords >= MIN_ROWS);
  if (!plan.optimiser || !job.nodes.some(({ records }) => records)) return;
  for (const [, demands] of builder.regions) {
    for (const [node, { fields, open, fileBytes = 0 }] of plan.optimiser.forcingWholeRows(demands, plan)) {
      if (fileBytes < LARGE_FILES || (!open && fields.size < WIDE_FIELDS) || !isLarge(node)) continue;
      // These do use every field.
      if (/JSON\.stringify|Object\.(values|entries)|structuredClone/.test(sourceOf(node))) continue;
      report(
        'whole-rows',
        node.origin,
        `${node.origin.name} makes every row of ${formatBytes(fileBytes)} be built with all its ${open ? '' : `${fields.size} `}fields, ` +
          'as its callback uses a row in a way that cannot be followed: with a computed name, or by handing it to a package. ' +
          'If it needs only some fields, read those by name, as in fn({ id: row.id }).',
      );
    }
  }
}

/** A table that a callback fills to read it back, or that belongs to a function which it calls, loses nothing. */
function isMemo({ name, type }: Filled, code: string, method: string): boolean {
  if (type !== 'Map' && type !== 'Object') return false;
  const uses = code.split(new RegExp(`(?<![\\w$])${name.replace(/\W/g, '\\$&')}(?![\\w$])`)).slice(1);
  if (uses.length === 0) return true;
  return !method.startsWith('foreach') && uses.some((rest) => /^(\.(get|has)\(|\[[^\]]*\](?!\s*=[^=]))/.test(rest));
}
