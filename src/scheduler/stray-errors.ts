import type { Stray } from '../executor/stray-errors.js';
import { decodeThrown, thrownSite } from '../functions/thrown.js';
import type { Attempt } from './attempt.js';
import type { BackendSetup } from './backend.js';
import type { Job } from './job.js';
import { describeSite, inert, taskError, textOf } from './task-error.js';
import type { WorkerHandle } from './worker-handle.js';

/** Tells the error's own job, whether it is `running` or not. `attempt` is what the worker is doing now. */
export function reportStray(
  { job: id, thrown, kind }: Stray,
  worker: WorkerHandle,
  attempt: Attempt | undefined,
  running: Job | undefined,
  setup: BackendSetup,
): void {
  const error = decodeThrown(thrown);
  const own = attempt?.job === running ? attempt : undefined;
  // Cancelling a task rejects whatever was given its signal.
  if (own?.stopping) return;
  if (kind === 'thrown') {
    if (attempt && !own) void attempt.ended.then(() => worker.kill(error));
    else worker.kill(error);
  }
  if (running && !running.ending && kind === 'rejected') {
    const { partition = 0 } = own?.info ?? {};
    running.end(taskError(error, partition, running.origin, thrownSite(thrown)));
    return;
  }
  const info = setup.jobs.find((job) => job.id === id);
  if (info?.status === 'failed' || info?.status === 'cancelled') return;
  if (info?.warnings.some(({ code }) => code === 'UNHANDLED_ERROR')) return;
  const message = inert(
    `A callback of ${info?.name ?? 'an earlier job'} started work that nothing awaited, and it failed: ${textOf(error)}. ` +
      'Await or return every promise in a callback, and catch errors in its timers and listeners.',
  );
  const warning = Object.freeze({ code: 'UNHANDLED_ERROR', message, site: thrownSite(thrown) ?? info?.site } as const);
  info?.warnings.push(warning);
  try {
    setup.warned(warning, `${describeSite(warning.site)} ${message}`);
  } catch (refusal) {
    if (running && !running.ending) running.end(refusal);
    else console.warn('Millrace: a job had ended before this could fail it.', refusal);
  }
}
