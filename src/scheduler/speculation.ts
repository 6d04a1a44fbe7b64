import type { Attempt } from './attempt.js';
import type { StageInfo } from './metrics.js';
import { backgroundTimer } from './platform.js';
import type { WorkerPool } from './worker-pool.js';

const CHECK_MS = 100;
/** A straggler has run this many times as long as the median task, once half of its stage is done. */
const SLOWNESS = 2;
const MIN_STRAGGLE_MS = 200;

/** Calls `launch` once if the task straggles while a worker is free. Gives a function that stops watching. */
export function whenStraggling(
  stage: StageInfo,
  task: { readonly running: ReadonlySet<Attempt> },
  pool: WorkerPool,
  launch: () => void,
): () => void {
  const straggles = ({ info, visits, worker }: Attempt): boolean => {
    if (!worker.started || visits.some(({ step }) => step.sideEffects || step.source?.streaming)) return false;
    const times = stage.attempts.filter(({ status }) => status === 'succeeded').map(({ duration }) => duration);
    if (times.length === 0 || times.length * 2 < stage.tasks) return false;
    const median = times.sort((a, b) => a - b)[times.length >> 1];
    return Date.now() - info.startTime > Math.max(MIN_STRAGGLE_MS, median * SLOWNESS);
  };
  const check = (): void => {
    if (pool.hasSpareWorker && [...task.running].some(straggles)) launch();
    else timer = backgroundTimer(check, CHECK_MS);
  };
  let timer = backgroundTimer(check, CHECK_MS);
  return () => clearTimeout(timer);
}
