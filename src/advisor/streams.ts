// Sources that the driver reads: those that keep one worker too busy, and those that seem to have no end.

import type { Planner } from '../driver/planner.js';
import type { PlanNode } from '../lineage/node.js';
import { isLive } from '../scheduler/endless-tasks.js';
import { backgroundTimer } from '../scheduler/platform.js';
import { builtinOf, visitTask } from '../scheduler/task-inputs.js';
import { count, MIN_MS, percent, type Report, sum } from './finding.js';
import { type FinishedJob, operationOf } from './finished-job.js';

/** Below this a row costs the driver, which reads and encodes it, about as much as it costs the worker. */
const COSTLY_ROW_MS = 0.005;
const MIN_STREAM_ROWS = 50;
/** A task is watched in steps, and is taken to be endless once it has been running at so many of them. */
const WATCH_MS = 15_000;
const WATCHES = 5;

export function serialStream(job: FinishedJob, report: Report): void {
  const { workers } = job.settings;
  for (const { tasks, nodes, info } of workers < 2 ? [] : job.stages) {
    for (const source of nodes) {
      const from = source.operator.kind === 'transform' ? source.operator.source : undefined;
      if (!from?.streaming || from.parallel || info.tasks >= workers) continue;
      const shared: PlanNode[] = [];
      for (
        let node = job.soleReader(source);
        node?.operator.kind === 'element' && !node.serial;
        node = job.soleReader(node)
      ) {
        shared.push(node);
      }
      const rows = job.work[source.id]?.rows ?? 0;
      const ms = sum(shared, ({ id }) => job.work[id]?.ms ?? 0);
      const whole = sum(tasks, (task) => task.ms);
      // The rest of the task's time went to waiting for the source or the reader, or to operators that stay in one task.
      if (rows < MIN_STREAM_ROWS || ms < Math.max(1.5 * MIN_MS, rows * COSTLY_ROW_MS, 0.6 * whole)) continue;
      report(
        'serial-stream',
        source.origin,
        `One of ${workers} workers computed all ${count(rows)} rows of ${source.origin.name}, and spent ${percent(ms, whole)} of its ` +
          `time in ${[...new Set(shared.map(({ origin }) => origin.name))].join(' and ')}. Pass { parallel: true }, which shares ` +
          'that work and keeps the order of the rows.',
      );
    }
  }
}

/** Looks at a running job now and then, as one that waits for an endless source never ends. */
export function watchEndless({ job, builder, engine }: Planner, report: Report): void {
  const watches = new Map<string, number>();
  const look = (): void => {
    timer = backgroundTimer(look, WATCH_MS);
    for (const [target, info] of job.stages) {
      const root = 'root' in target ? target.root : target;
      const running = info.attempts.filter(({ status }) => status === 'running').map(({ partition }) => partition);
      const task = running.length > 0 ? Math.min(...running) : (info.attempts.at(-1)?.partition ?? 0);
      if (info.status !== 'running' || task >= root.partitions) continue;
      const visits = visitTask(root, task, (kept) => engine.fullyCached(kept));
      const source = visits.find((visit) => isLive(visit) || builtinOf(visit.step) === 'generate')?.step;
      // Between the blocks of a parallel source, no task is running.
      if (!source || (running.length === 0 && !source.source?.parallel)) continue;
      const key = `${info.id}:${task}`;
      watches.set(key, (watches.get(key) ?? 0) + 1);
      if (watches.get(key) !== WATCHES) continue;
      const [origin] = source.origins.values();
      const opening = `The source of ${origin.name} has not ended after a minute, and`;
      if ('root' in target) {
        report(
          'endless-source',
          target.origin,
          `${opening} ${target.origin.name} gives no row until it does. If it never ends, use stream(ctx, source) from ` +
            'millrace/stream, which has windows and state.',
        );
      } else if (/^(for await|toStream)$/.test(job.origin.name) && task < root.partitions - 1) {
        if (![...builder.planned].some((node) => operationOf(node) === 'concat' && node.parents.length > 1)) continue;
        report(
          'endless-source',
          origin,
          `${opening} the rest of the union waits behind it, to keep the order. If it never ends, use ` +
            'stream(ctx, a).union(stream(ctx, b)) from millrace/stream, which gives rows as they come.',
        );
      }
    }
  };
  let timer = backgroundTimer(look, WATCH_MS);
  job.onEnd(() => clearTimeout(timer));
}
