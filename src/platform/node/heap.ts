import type { ResourceLimits } from 'node:worker_threads';

/** These do not enforce the budget. They set how much garbage V8 lets pile up, and end a callback that leaks. */
export function heapFor(megabytes: number): ResourceLimits {
  return {
    maxYoungGenerationSizeMb: Math.max(12, Math.min(96, megabytes / 5)),
    maxOldGenerationSizeMb: Math.max(1024, megabytes * 3),
  };
}
