import { isMainThread } from 'node:worker_threads';
import type { ModuleRef } from '../../functions/packed-values.js';

const first = process.env.TZ;
let hasChanged = false;
let followed: string | undefined;

/** On the driver. After one change it is always said, as a worker may have any earlier zone. */
export function changedTimeZone(): ModuleRef | undefined {
  hasChanged ||= process.env.TZ !== first;
  return hasChanged ? { specifier: process.env.TZ ?? '', format: 'timeZone' } : undefined;
}

/** On a worker. Node tells only the thread that assigns to TZ of the change. */
export function followTimeZone(zone: string): void {
  // Threads share the driver's environment, where an older value must not be put back.
  const wanted = isMainThread ? zone : (process.env.TZ ?? '');
  if (wanted === followed) return;
  followed = wanted;
  if (wanted || (!isMainThread && 'TZ' in process.env)) process.env.TZ = wanted;
  else delete process.env.TZ;
}
