import type { ResourceLimits } from 'node:worker_threads';
import { MB } from '../../storage/byte-size.js';

/** These do not enforce the budget. They set how much garbage V8 lets pile up, and end a callback that leaks. */
export function heapFor(megabytes: number): ResourceLimits {
  return {
    maxYoungGenerationSizeMb: Math.max(12, Math.min(96, megabytes / 5)),
    maxOldGenerationSizeMb: Math.max(1024, megabytes * 3),
  };
}

/** The bytes of `--max-old-space-size`, which holds for workers too, whatever limits they are started with. */
export function heapCap(): number | undefined {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const last = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1);
  return Number(last?.[1]) * MB || undefined;
}
