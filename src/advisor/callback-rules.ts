// Callbacks that wait, write or have rows built in vain.

import type { Policy } from '../calls/policy.js';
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

/** A pass that samples or counts computes rows only to drop them, so each call that they wait for is made twice. */
export function repeatedCalls(job: FinishedJob, report: Report): void {
  const isComputedForGood = (node: PlanNode) =>
    job.stages.some(({ tasks, nodes }) => !tasks[0].preliminary && nodes.includes(node));
  for (const { tasks, nodes, info } of job.stages) {
    for (const node of tasks[0].preliminary ? nodes : []) {
      const work = tasks.flatMap((task) => task.nodes[node.id] ?? []);
      const waited = work.some(({ waitMs }) => waitMs > 0) ? sum(work, ({ waits }) => waits) : 0;
      const calls = waited || (isMeantToWait(node) ? sum(work, ({ rows }) => rows) : 0);
      if (calls < MIN_WAITS || !isComputedForGood(node)) continue;
      const { name } = node.origin;
      const method = info.name.split(' → ').at(-2) ?? 'the job';
      report(
        'repeated-calls',
        node.origin,
        `${name} made about ${count(calls)} async calls twice, since ${method} goes through its input once beforehand to ` +
          `sample or count it. Call persist() on the result of ${name}, so that each is made once.`,
      );
    }
  }
}

/** Whether the node has options that only a callback which waits has any use for. */
function isMeantToWait({ operator }: PlanNode): boolean {
  if (operator.kind !== 'transform') return false;
  const policy = operator.fn.name === 'guarded' ? (operator.fn.args[3] as Policy) : undefined;
  return (
    operator.fn.name === 'concurrently' || Boolean(policy?.timeout || policy?.rate || (policy?.concurrency ?? 1) > 1)
  );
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
