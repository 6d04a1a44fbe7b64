// Callbacks that wait, write or have rows built in vain.

import { lostChanges } from '../driver/lost-changes.js';
import type { Planner } from '../driver/planner.js';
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

export function lostMutation({ job }: FinishedJob, report: Report, { plan }: Planner): void {
  for (const { origin, message } of lostChanges(job, plan)) report('lost-mutation', origin, message);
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
